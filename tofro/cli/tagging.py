"""``tofro tagger``, and the commands of ``tofro lattice`` that work with tags."""

import math
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from .. import tagging
from .console import say
from .help import App
from .lattice import FrameShift, Out, OutFormat, Scale, Source, Words, app, read_source, write_out

tagger = App(help="Train and test part-of-speech taggers.")


class Method(StrEnum):
    split = "split"  # type: ignore[assignment]
    mapper = "mapper"
    povey = "povey"


class Backoff(StrEnum):
    failure = "failure"
    lexicographic = "lexicographic"


class Column(StrEnum):
    xpos = "xpos"
    upos = "upos"


MethodFlag = Annotated[Method, typer.Option(help="They give the same paths, up to ties.")]
BackoffFlag = Annotated[Backoff, typer.Option(help="Failure arcs or ⟨T,T⟩; both are exact.")]
Beam = Annotated[float, typer.Option(help="Keep the word sequences within this of the best.")]
MaxArcs = Annotated[int, typer.Option(help="Tighten the beam, with a warning, at so many arcs.")]
Text = Annotated[Path, typer.Argument(help="CoNLL-U, or a sentence of word/TAG on each line.")]
ColumnFlag = Annotated[
    Column | None, typer.Option(help="CoNLL-U's tags.  [default: xpos, if the file has them]")
]
NoPunctuation = Annotated[
    bool, typer.Option("--no-punctuation", help="Leave out what a recognizer never writes.")
]
_MAX_ARCS = 1_000_000


@app.command()
def determinize(
    context: typer.Context,
    source: Source,
    out: Out,
    method: MethodFlag = Method.split,
    beam: Beam = math.inf,
    max_arcs: MaxArcs = _MAX_ARCS,
    format: OutFormat = None,
    words: Words = None,
    acoustic_scale: Scale = None,
) -> None:
    """Keep every word sequence of a word:tag transducer, each with only its best tags."""
    found = (
        tagging.determinize_tags(lattice, method.value, beam=beam, max_arcs=max_arcs)
        for lattice in read_source(context, tagged=True)
    )
    write_out(context, found)


@app.command()
def tag(
    context: typer.Context,
    source: Source,
    out: Out,
    tagger: Annotated[Path, typer.Option(help="A file from `tofro tagger train`.")],
    method: MethodFlag = Method.split,
    backoff: BackoffFlag = Backoff.failure,
    weight: Annotated[float, typer.Option(help="Add the tagger's costs, times this.")] = 0.0,
    beam: Beam = math.inf,
    max_arcs: MaxArcs = _MAX_ARCS,
    format: OutFormat = None,
    words: Words = None,
    acoustic_scale: Scale = None,
    frame_shift: FrameShift = 0.01,
) -> None:
    """Give every word sequence its best tags. The words keep their times."""
    model = tagging.Tagger.load(tagger)
    found = (
        model(own, method.value, weight=weight, beam=beam, max_arcs=max_arcs, backoff=backoff.value)
        for own in read_source(context)
    )
    write_out(context, found)


def _read(path: Path, column: Column | None, no_punctuation: bool) -> list[list[tuple[str, str]]]:
    return tagging.read_tagged(
        path, column.value if column else None, punctuation=not no_punctuation
    )


@tagger.command()
def train(
    text: Text,
    out: Annotated[Path, typer.Argument(help="The tagger's file.")],
    order: Annotated[int, typer.Option(help="On how many tags before a tag depends: 1 to 3.")] = 2,
    column: ColumnFlag = None,
    keep_case: Annotated[bool, typer.Option("--keep-case", help="Tell Bill from bill.")] = False,
    no_punctuation: NoPunctuation = False,
) -> None:
    """Train a hidden Markov model on tagged text."""
    sentences = _read(text, column, no_punctuation)
    model = tagging.Tagger.train(sentences, order, keep_case=keep_case)
    model.save(out)
    sizes = f"{len(model.tags)} tags from {sum(map(len, sentences)):,} words"
    say(f"wrote {out}: {sizes}; next: tofro lattice tag LATTICES OUT --tagger {out}")


@tagger.command("eval")
def evaluate(
    file: Annotated[Path, typer.Argument(metavar="TAGGER", help="The tagger's file.")],
    text: Text,
    column: ColumnFlag = None,
    backoff: BackoffFlag = Backoff.failure,
    no_punctuation: NoPunctuation = False,
) -> None:
    """Print the share of words that get their right tags."""
    model = tagging.Tagger.load(file)
    found = model.evaluate(_read(text, column, no_punctuation), backoff=backoff.value)
    unknown = f"{found.unknown_correct:,} of {found.unknown:,} unknown ones"
    print(f"accuracy {found.percent:.2f}% ({found.correct:,} of {found.words:,} words; {unknown})")

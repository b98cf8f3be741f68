"""The commands of ``tofro lattice`` that work with n-grams, and ``tofro index``."""

import sys
from collections.abc import Callable, Iterable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import lattice as lattices
from .. import posterior
from ..base.errors import TofroError, TooLarge
from ..base.files import file_name
from . import flags
from .console import say
from .help import App
from .lattice import (
    FrameShift,
    Out,
    OutFormat,
    Scale,
    Source,
    Words,
    app,
    each_lattice,
    read_source,
)

index = App(help="Search decoded speech for words and phrases.")


class Method(StrEnum):
    algorithm2 = "algorithm2"
    algorithm1 = "algorithm1"
    baseline = "baseline"


class Branching(StrEnum):
    paths = "paths"
    even = "even"


class Kind(StrEnum):
    posteriors = "posteriors"
    counts = "counts"
    unweighted = "unweighted"


class Loss(StrEnum):
    wer = "wer"
    bleu = "bleu"


Order = Annotated[str, typer.Option(metavar="N|all", help="The length of the longest n-grams.")]
PathScale = Annotated[float, typer.Option(help="A path weighs exp(-scale × its cost).")]
Limit = Annotated[int, typer.Option(help="Refuse a lattice that has more n-grams.")]
IndexFile = Annotated[Path, typer.Argument(metavar="INDEX", help="The index file.")]
Phrase = Annotated[list[str], typer.Argument(metavar="PHRASE", help="Its words, in any case.")]
_LIMIT = 2_000_000


def _order(text: str) -> int | None:
    if text != "all" and not (text.isdecimal() and int(text)):
        raise typer.BadParameter("give a number from 1 up, or all", param_hint="--order")
    return None if text == "all" else int(text)


def _list(context: typer.Context, rows: Callable[["lattices.Lattice"], Iterable[str]]) -> None:
    """Print each lattice's rows after its id. One that is too large is reported and passed over."""
    failures: list[TofroError] = []
    for lattice in each_lattice(context, failures):
        try:
            sys.stdout.writelines(f"{lattice.id}\t{row}\n" for row in rows(lattice))
        except TooLarge as error:
            say(f"error: {error}")
            failures.append(error)
    raise typer.Exit(1 if failures else 0)


def _rows(values: dict[str, float]) -> Iterable[str]:
    return (f"{ngram}\t{value:.7g}" for ngram, value in values.items())


@app.command()
def posteriors(
    context: typer.Context,
    source: Source,
    order: Order = "3",
    method: Annotated[Method, typer.Option(help="They differ only in speed.")] = Method.algorithm2,
    scale: PathScale = 1.0,
    limit: Limit = _LIMIT,
    words: Words = None,
    acoustic_scale: Scale = None,
) -> None:
    """Print the id, each n-gram, and the probability that the utterance has it."""
    longest, settings = _order(order), dict[str, Any](scale=scale, method=method.value, limit=limit)
    _list(context, lambda lattice: _rows(posterior.ngram_posteriors(lattice, longest, **settings)))


@app.command()
def counts(
    context: typer.Context,
    source: Source,
    order: Order = "3",
    srilm: Annotated[
        Path | None, typer.Option(help="Write the sums here instead, with <s> and </s>.")
    ] = None,
    branching: Annotated[
        Branching, typer.Option(help="Weigh paths by their costs, or split evenly at each node.")
    ] = Branching.paths,
    scale: PathScale = 1.0,
    limit: Limit = _LIMIT,
    words: Words = None,
    acoustic_scale: Scale = None,
) -> None:
    """Print the id, each n-gram, and its expected count."""
    longest, settings = (
        _order(order),
        dict[str, Any](scale=scale, branching=branching.value, limit=limit),
    )
    if srilm is None:
        _list(
            context, lambda lattice: _rows(posterior.expected_counts(lattice, longest, **settings))
        )
    else:
        lines = posterior.write_counts(read_source(context), srilm, longest, **settings)
        say(f"wrote {lines:,} counts; next: tofro lm train {srilm} OUT --counts")


@app.command()
def factors(
    context: typer.Context,
    source: Source,
    out: Annotated[Path | None, typer.Argument(help="A folder for OpenFst files.")] = None,
    find: Annotated[
        list[str] | None, typer.Option(metavar="PHRASE", help="Print its value; may be repeated.")
    ] = None,
    kind: Annotated[Kind, typer.Option(help="What an n-gram's value is.")] = Kind.posteriors,
    order: Order = "all",
    scale: PathScale = 1.0,
    words: Words = None,
    acoustic_scale: Scale = None,
) -> None:
    """Build each lattice's factor automaton; print its id, states, arcs and n-grams."""
    longest = _order(order)

    def rows(lattice: "lattices.Lattice") -> Iterable[str]:
        found = posterior.factor_automaton(lattice, kind.value, order=longest, scale=scale)
        if out is not None:
            found.write(out / f"{file_name(lattice.id)}.fst")
        sizes = f"{found.num_states}\t{found.num_arcs}\t{found.num_ngrams:.15g}"
        return _rows({" ".join(p.split()): found[p] for p in find}) if find else [sizes]

    _list(context, rows)


@app.command()
def mbr(
    context: typer.Context,
    source: Source,
    loss: Annotated[Loss, typer.Option(help="Word errors, or linear BLEU.")] = Loss.wer,
    gains: Annotated[
        str | None,
        typer.Option(help="For BLEU: a word's, and each order's.  [default: Tromble et al.'s]"),
    ] = None,
    scale: PathScale = 1.0,
    words: Words = None,
    acoustic_scale: Scale = None,
) -> None:
    """Print each lattice's id, and its words by minimum Bayes risk decoding."""
    own = {} if gains is None else {"gains": flags.numbers(gains, float, "--gains")}

    def rows(lattice: "lattices.Lattice") -> Iterable[str]:
        if loss == Loss.bleu or own:
            return [posterior.mbr_bleu(lattice, scale=scale, **own)[0]]
        return [" ".join(word.text for word in posterior.mbr_wer(lattice, scale=scale))]

    _list(context, rows)


@app.command()
def segment(
    text: Annotated[Path, typer.Argument(help="Lines whose words are not parted by spaces.")],
    dictionary: Annotated[Path, typer.Argument(help="A word at the start of each line.")],
    out: Out,
    format: OutFormat = None,
) -> None:
    """Write, for each line, the lattice of all the ways to divide it into words."""
    found = posterior.segmentations(text, dictionary)
    count = lattices.write_lattices(found, out, format.value if format else None)
    say(f"wrote {count:,} lattices; next: tofro lattice counts {out} --srilm COUNTS")


@index.command()
def build(
    context: typer.Context,
    source: Source,
    out: IndexFile,
    documents: Annotated[
        Path | None, typer.Option(help="Lines of an utterance and its document, as in utt2spk.")
    ] = None,
    scale: PathScale = 1.0,
    words: Words = None,
    acoustic_scale: Scale = None,
    frame_shift: FrameShift = 0.01,
) -> None:
    """Index lattices, such as those of a `decode` folder."""
    from ..corpus.tables import read_table

    rows = read_table(documents).items() if documents else ()
    owners = {name: text for name, (_, text) in rows if text} if documents else None
    count = posterior.build_index(read_source(context), out, documents=owners, scale=scale)
    say(f'indexed {count:,} utterances; next: tofro index search {out} "a phrase"')


@index.command()
def search(
    file: IndexFile,
    phrase: Phrase,
    n: Annotated[int | None, typer.Option("--n", "-n", help="How many.  [default: all]")] = None,
    least: Annotated[
        float, typer.Option(help="Leave out lower posteriors, and fainter hits.")
    ] = 0.001,
) -> None:
    """Print the utterances that may hold a phrase, likeliest first: id, posterior, and times."""
    matches = [
        m for m in posterior.Index(file).search(" ".join(phrase), limit=n) if m.posterior >= least
    ]
    for match in matches:
        faintest = min(least, max(count for _, _, count in match.hits))
        times = (f"{a:.2f}-{b:.2f}" for a, b, count in match.hits if count >= faintest and a >= 0)
        print(match.id, f"{match.posterior:.4f}", " ".join(times), sep="\t")
    if not matches:
        say("no lattice has that phrase")


@index.command()
def frequencies(file: IndexFile, phrase: Phrase) -> None:
    """Print each document and the phrase's expected count in it. The totals go to stderr."""
    terms, documents = posterior.Index(file).frequencies(" ".join(phrase))
    sys.stdout.writelines(f"{row}\n" for row in _rows(terms))
    say(f"term frequency {sum(terms.values()):.4f}, document frequency {documents:.4f}")

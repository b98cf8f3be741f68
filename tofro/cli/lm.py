"""``tofro lm``: train, score, prune, reverse and convert language models."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import tofro

from . import flags
from .console import say
from .help import App

app = App(help="Train, score, prune, reverse and convert language models.")

Input = Annotated[
    Path, typer.Argument(metavar="IN", help="An ARPA model or a Sphinx trie, or en-us.")
]
Output = Annotated[
    Path, typer.Argument(metavar="OUT", help="An ARPA file; compressed if it ends in .gz.")
]
Normalize = Annotated[
    bool, typer.Option("--normalize", help="Remove the text's capitals and punctuation.")
]


def _write(model: "tofro.LanguageModel", path: Path) -> None:
    tofro.write_lm(model, path)
    counts = ", ".join(f"{count:,} {n}-grams" for n, count in enumerate(model.counts, start=1))
    say(f"wrote {path}: {counts}")


class Smoothing(StrEnum):
    kneser_ney = "kneser-ney"
    witten_bell = "witten-bell"


@app.command()
def train(
    text: Annotated[Path, typer.Argument(metavar="IN", help="One sentence a line, or counts.")],
    out: Output,
    counts: Annotated[
        bool, typer.Option("--counts", help="IN holds counts in SRILM's format, maybe fractional.")
    ] = False,
    add_counts: Annotated[
        Path | None, typer.Option(help="Such counts, to add to a text's.")
    ] = None,
    weight: Annotated[float, typer.Option(help="Multiply the counts by this.")] = 1.0,
    order: Annotated[int, typer.Option(help="The length of the longest n-grams.")] = 3,
    smoothing: Annotated[
        Smoothing, typer.Option(help="Both are interpolated.")
    ] = Smoothing.kneser_ney,
    cutoffs: Annotated[
        str, typer.Option(help="Leave out bigrams, trigrams, ... seen no more often, as in 0,1.")
    ] = "0",
    max_words: Annotated[
        int | None, typer.Option(help="The rarer words become <unk>.  [default: keep all]")
    ] = None,
    normalize: Normalize = False,
) -> None:
    """Estimate a model from text or from counts."""
    least = flags.numbers(cutoffs, int, "--cutoffs")
    if counts and add_counts:
        raise typer.BadParameter("join the two files instead", param_hint="--add-counts")
    model = tofro.train_lm(
        None if counts else text,
        counts=text if counts else add_counts,
        counts_weight=weight,
        order=order,
        smoothing=smoothing.value,
        cutoffs=least,
        max_words=max_words,
        normalize=normalize,
    )
    _write(model, out)


@app.command()
def score(
    lm: Annotated[Path, typer.Argument(help="An ARPA model or a Sphinx trie, or en-us.")],
    text: Annotated[Path, typer.Argument(help="One sentence a line.")],
    normalize: Normalize = False,
) -> None:
    """Print each sentence's log10 probability, with <s> and </s>. The perplexity goes to stderr."""
    from ..lm.files import score_text

    scores = score_text(tofro.read_lm(lm), text, normalize=normalize)
    sys.stdout.writelines(f"{value:.6f}\n" for value in scores.log_probs)
    sizes = (
        f"{scores.log_probs.size:,} sentences, {scores.words:,} words, {scores.unknown:,} unknown"
    )
    say(f"perplexity {scores.perplexity:.2f} ({sizes})")


@app.command()
def prune(
    source: Input,
    out: Output,
    threshold: Annotated[
        float,
        typer.Option(
            "--threshold",
            "--prune",
            help="Drop an n-gram if that raises the perplexity by a share below this.",
        ),
    ] = 1e-7,
) -> None:
    """Prune a model by relative entropy."""
    _write(tofro.prune_lm(tofro.read_lm(source), threshold), out)


@app.command()
def reverse(source: Input, out: Output) -> None:
    """Write the model that scores each reversed sentence alike."""
    _write(tofro.reverse_lm(tofro.read_lm(source)), out)


@app.command()
def convert(source: Input, out: Output) -> None:
    """Write a model as ARPA."""
    _write(tofro.read_lm(source), out)

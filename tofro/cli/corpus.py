"""``tofro prepare`` and ``align``."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import tofro

from . import flags
from .console import ProgressDisplay, say, say_failures


class Corpus(StrEnum):
    librispeech = "librispeech"
    wsj = "wsj"


def prepare(
    corpus: Annotated[Corpus, typer.Argument(help="Whose layout the folder has.")],
    folder: Annotated[
        Path, typer.Argument(help="A LibriSpeech subset, or the folder of WSJ's discs.")
    ],
    out_dir: Annotated[Path, typer.Argument(help="The data directory; for WSJ, their folder.")],
) -> None:
    """Make a data directory from a corpus's folders."""
    for made, count in tofro.prepare(corpus.value, folder, out_dir).items():
        say(f"wrote {count:,} utterances; next: tofro decode {made} OUT_DIR")


@flags.also(*flags.SCORING, "extra_lexicon")
def align(
    context: typer.Context,
    data_dir: Annotated[Path, typer.Argument(help="Holds wav.scp, text, and maybe segments.")],
    out_dir: Annotated[Path, typer.Argument(help="Gets words.ctm, phones.ctm and textgrids.")],
    strict: Annotated[
        bool, typer.Option("--strict", help="Force every word in, and pass over no speech.")
    ] = False,
) -> None:
    """Find the times of the words and phones of known transcripts.

    Unknown words are guessed. report.jsonl tells how well each transcript fits, and where not.
    """
    with ProgressDisplay() as progress:
        chosen = flags.values(context, flags.ALL)
        done = tofro.align(data_dir, out_dir, **chosen, strict=strict, progress=progress)
    failed, total = done["failed"], done["utterances"]
    say_failures(failed)
    say(f"aligned {total - len(failed):,} of {total:,} utterances into {out_dir}")
    raise typer.Exit(1 if failed else 0)

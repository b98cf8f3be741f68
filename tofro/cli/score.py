"""``tofro score``."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

import tofro


def score(
    ref: Annotated[Path, typer.Argument(help="Lines of an utterance id and its true words.")],
    hyp: Annotated[Path, typer.Argument(help="The same for the recognized words.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON object.")] = False,
    alignments: Annotated[
        bool, typer.Option("--alignments", help="Show each utterance word by word.")
    ] = False,
    utt2spk: Annotated[
        Path | None,
        typer.Option(help="Lines of an utterance and its speaker.  [default: the one beside REF]"),
    ] = None,
    case_sensitive: Annotated[
        bool, typer.Option("--case-sensitive", help="Count a difference in case as an error.")
    ] = False,
) -> None:
    """Print the word error rate, its 95% interval, and each speaker's.

    A folder stands for its text file.
    """
    errors = tofro.score(
        ref, hyp, case_sensitive=case_sensitive, utt2spk=utt2spk, alignments=alignments
    )
    if as_json:
        print(json.dumps(errors.as_dict()))
        return
    print(errors)
    if errors.interval:
        print("95% interval: {:.2f} to {:.2f}".format(*errors.interval))
    for speaker, own in errors.speakers.items():
        print(f"speaker {speaker}: {own}")
    for name, pairs in errors.alignments.items():
        print(f"\n{name}\n{_in_columns(pairs)}")


def _in_columns(pairs: Sequence[tuple[str | None, str | None]]) -> str:
    rows = ["REF", "HYP", "   "]
    for spoken, recognized in pairs:
        mark = (
            "I" if spoken is None else "D" if recognized is None else "S" * (spoken != recognized)
        )
        cells = (spoken or "*", recognized or "*", mark)
        width = max(map(len, cells))
        rows = [f"{row} {cell:{width}}" for row, cell in zip(rows, cells, strict=True)]
    return "\n".join(row.rstrip() for row in rows)

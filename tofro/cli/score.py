"""``tofro score``."""

import json
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

import tofro


def score(
    ref: Annotated[
        Path, typer.Argument(help="Lines of an utterance id and its true words, a trn or an STM.")
    ],
    hyp: Annotated[Path, typer.Argument(help="The same for the recognized words, or a CTM.")],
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
    normalize: Annotated[
        bool, typer.Option("--normalize", help="Remove punctuation, and unify apostrophes.")
    ] = False,
    cer: Annotated[bool, typer.Option("--cer", help="Count characters, less spaces.")] = False,
    keep_noise: Annotated[
        bool, typer.Option("--keep-noise", help="Count <unk>, [laughter] and the like as words.")
    ] = False,
    ids: Annotated[
        bool | None,
        typer.Option(
            "--ids/--no-ids",
            help="Whether lines begin with an id, or are paired in order.  [default: as they look]",
            show_default=False,
        ),
    ] = None,
    compare: Annotated[
        Path | None, typer.Option(help="Another system's words, to tell which system is better.")
    ] = None,
) -> None:
    """Print the word error rate, its 95% interval, and each speaker's.

    A folder stands for its text file, or for its CTM if REF is an STM.
    """
    errors = tofro.score(
        ref,
        hyp,
        case_sensitive=case_sensitive,
        utt2spk=utt2spk,
        alignments=alignments,
        normalize=normalize,
        cer=cer,
        keep_noise=keep_noise,
        ids=ids,
        compare=compare,
    )
    if as_json:
        print(json.dumps(errors.as_dict()))
        return
    print(errors)
    if errors.interval:
        print("95% interval: {:.2f} to {:.2f}".format(*errors.interval))
    if compared := errors.comparison:
        print(f"{compare}: {compared.other}")
        print(f"difference, {hyp} less {compare}: {compared.difference:+.2f}")
        if compared.interval:
            print("95% interval of the difference: {:+.2f} to {:+.2f}".format(*compared.interval))
            print(f"probability that {hyp} is better: {compared.probability_better:.3f}")
    for speaker, own in errors.speakers.items():
        print(f"speaker {speaker}: {own}")
    for name, pairs in errors.alignments.items():
        print(f"\n{name}\n{_in_columns(pairs)}")


def _width(text: str) -> int:
    """Return the columns that a terminal gives the text."""
    if text.isascii():
        return len(text)
    shown = (own for own in text if unicodedata.category(own) not in ("Mn", "Me", "Cf"))
    return sum(1 + (unicodedata.east_asian_width(own) in "WF") for own in shown)


def _in_columns(pairs: Sequence[tuple[str | None, str | None]]) -> str:
    rows = [["REF"], ["HYP"], ["   "]]
    for spoken, recognized in pairs:
        mark = (
            "I" if spoken is None else "D" if recognized is None else "S" * (spoken != recognized)
        )
        cells = (spoken or "*", recognized or "*", mark)
        width = max(map(_width, cells))
        for row, cell in zip(rows, cells, strict=True):
            row.append(cell + " " * (width - _width(cell)))
    return "\n".join(" ".join(row).rstrip() for row in rows)

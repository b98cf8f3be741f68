"""The files that alignments are written to."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ...base.errors import TofroError, file_error
from ...base.files import atomic_output, file_name, to_json, write_text
from ...base.kaldi_reader import format_ints
from ...transcript.textgrid import Interval, format_textgrid, is_as_written
from .timing import Alignment

MISSING_WORDS, REPORT = "missing_words.txt", "report.jsonl"


def write_alignments(
    folder: Path,
    names: Collection[str],
    results: Iterator[tuple[str, Alignment | TofroError]],
    guesses: Mapping[str, list[str]],
) -> dict[str, Any]:
    """Write each TextGrid as it comes, and the other files at the end. Return what was done."""
    grids = {name: folder / "textgrids" / f"{file_name(name)}.TextGrid" for name in names}
    is_rerun = (folder / MISSING_WORDS).exists()
    for path in set((folder / "textgrids").glob("*.TextGrid")) - set(grids.values()):
        _remove_grid(path)
    lines = (f"{word} {way}".strip() for word, ways in guesses.items() for way in ways or [""])
    write_text(folder / MISSING_WORDS, "".join(f"{line}\n" for line in lines))

    failed, fits, mismatches, archive = {}, {}, dict[str, Any](), None
    with ExitStack() as stack:
        words, phones, report = (
            stack.enter_context(atomic_output(folder / name))
            for name in ("words.ctm", "phones.ctm", REPORT)
        )
        for name, result in results:
            if isinstance(result, TofroError):
                failed[name] = str(result)
                report.write(to_json({"id": name, "error": str(result)}).encode())
                _remove_grid(grids[name])
                continue
            write_text(grids[name], _textgrid(result))
            words.write(_ctm(name, result.words))
            phones.write(_ctm(name, result.phones))
            fits[name], untrue = result.fit, [own._asdict() for own in result.mismatches]
            mismatches |= {name: untrue} if untrue else {}
            report.write(to_json({"id": name, "fit": result.fit, "mismatches": untrue}).encode())
            if result.transition_ids is not None:
                archive = archive or stack.enter_context(atomic_output(folder / "ali.ark"))
                archive.write(f"{name} ".encode() + format_ints(result.transition_ids))
    if is_rerun and archive is None:
        _remove(folder / "ali.ark")
    done = {"utterances": len(grids), "failed": failed, "missing_words": list(guesses)}
    return done | {"fit": fits, "mismatches": mismatches}


def _ctm(name: str, intervals: list[Interval]) -> bytes:
    return "".join(f"{name} 1 {a:.2f} {b - a:.2f} {text}\n" for text, a, b in intervals).encode()


def _textgrid(result: Alignment) -> str:
    tiers = {"words": result.words, "phones": result.phones}
    if result.mismatches:
        tiers["mismatches"] = [
            Interval(f"{own.kind}: {own.text}" if own.text else own.kind, own.start, own.end)
            for own in result.mismatches
        ]
    return format_textgrid(tiers, result.seconds)


def _remove_grid(path: Path) -> None:
    """One that was saved from Praat is the user's own work, and stays."""
    if is_as_written(path):
        _remove(path)


def _remove(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        problem = f"cannot remove this outdated file: {error.strerror}"
        raise file_error(path, f"{problem}; choose another folder") from None

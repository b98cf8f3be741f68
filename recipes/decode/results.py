"""The files that `decode` writes."""

from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ...base.errors import FilePath, TofroError, file_error
from ...base.files import atomic_output, check_writable, to_json, write_text
from ...corpus.data_dir import DataDir
from ...corpus.scoring import count_errors
from ...decoder.search.islands import IslandCounts
from ...lattice.formats import native
from ...lattice.posteriors import Word
from ...transcript.ctm import format_ctm
from ...transcript.records import Result, record_of
from ...transcript.result import TIMES
from .journal import FILE_NAME, Entry


def prepare_output(path: FilePath) -> Path:
    """Make the output folder, and refuse one where the results would destroy references."""
    folder = check_writable(path)
    is_ours = any((folder / name).exists() for name in ("results.jsonl", FILE_NAME))
    if any((folder / name).exists() for name in ("wav.scp", "feats.scp")) or (
        (folder / "text").exists() and not is_ours
    ):
        problem = "this looks like a data directory, whose `text` the results would replace"
        raise file_error(folder, f"{problem}; choose another output folder")
    return folder


def entry_of(name: str, result: Result) -> Entry:
    record = {"id": name, **record_of(result)}
    if isinstance(result, TofroError):
        return Entry(record, {}, b"")
    return Entry(
        record, {key: getattr(result, key) for key in TIMES}, native.encode(result.lattice)
    )


def write_results(
    folder: Path, data: DataDir, entries: Iterable[Entry], settings: dict[str, Any]
) -> dict[str, Any]:
    """Write the entries as they come, and return the summary. The files appear at the end."""
    hypotheses, partial, failed, times = {}, [], {}, dict.fromkeys(TIMES, 0.0)
    islands = None
    with ExitStack() as stack:
        text, ctm, lattices, records = (
            stack.enter_context(atomic_output(folder / name))
            for name in ("text", "ctm", native.FILE_NAME, "results.jsonl")
        )
        lattices.write(native.HEADER)
        for record, seconds, lattice in entries:
            name = record["id"]
            records.write(to_json(record).encode())
            if "error" in record:
                failed[name] = record["error"]
                continue
            text.write(f"{name} {record['text']}".rstrip().encode() + b"\n")
            ctm.write(format_ctm(name, [Word(*w.values()) for w in record["words"]]).encode())
            lattices.write(lattice)
            hypotheses[name] = record["text"]
            if own := record.get("islands"):
                islands = IslandCounts.total([islands, IslandCounts(*list(own.values())[:-1])])
            partial += [] if record["final"] else [name]
            times = {key: total + seconds[key] for key, total in times.items()}
        lattices.write(native.FOOTER)

    summary: dict[str, Any] = {}
    if any(data.references.values()):
        words = {name: text.split() for name, text in hypotheses.items()}
        summary = count_errors(data.references, words).as_dict()
    summary |= {"utterances": len(data.utterances), "partial": partial, "failed": failed, **times}
    if islands:
        summary["islands"] = islands.as_dict()
    summary["settings"] = settings
    write_text(folder / "summary.json", to_json(summary, indent=2))
    return summary

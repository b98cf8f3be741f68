"""The files that `decode` writes."""

from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ...base.errors import FilePath, TofroError, examples, file_error, warn
from ...base.files import atomic_output, check_writable, to_json, write_text
from ...corpus.data_dir import DataDir
from ...corpus.scoring import RECORDINGS_CTM, count_errors
from ...corpus.tables import read_places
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


def _write_by_recording(path: Path, data: DataDir, timed: dict[str, list[Word]]) -> bool:
    """Write a CTM in the recordings' ids and times, sorted for sclite, if the tables allow."""
    try:
        places = read_places(data.folder)
        if lacking := [name for name in timed if name not in places]:
            raise file_error(data.folder / "segments", f"it lacks {examples(lacking)}")
    except TofroError as error:
        warn(f"{error}; correct that and decode again, to get {path.name}")
        return False
    channels: dict[tuple[str, str], list[Word]] = {}
    chosen = {u.id: u.channel for u in data.utterances if u.side is None}
    for name, words in timed.items():
        recording, channel, offset = places[name]
        channel = str((chosen.get(name) or 0) + 1) if channel == "1" else channel
        moved = (Word(w.text, w.start + offset, w.end + offset, w.confidence) for w in words)
        channels.setdefault((recording, channel), []).extend(moved)
    with atomic_output(path) as file:
        for (recording, channel), words in sorted(channels.items()):
            ordered = sorted(words, key=lambda word: word.start)
            file.write(format_ctm(recording, ordered, channel).encode())
    return True


def write_results(
    folder: Path, data: DataDir, entries: Iterable[Entry], settings: dict[str, Any]
) -> dict[str, Any]:
    """Write the entries as they come, and return the summary. The files appear at the end."""
    hypotheses, partial, failed, times = {}, [], {}, dict.fromkeys(TIMES, 0.0)
    islands, timed = None, dict[str, list[Word]]()
    has_segments = (data.folder / "segments").exists()
    with ExitStack() as stack:
        text, ctm, lattices, records = (
            stack.enter_context(atomic_output(folder / name))
            for name in ("text", "ctm", native.FILE_NAME, "results.jsonl")
        )
        lattices.write(native.HEADER)
        checksums = native.Checksums()
        for record, seconds, lattice in entries:
            name = record["id"]
            records.write(to_json(record).encode())
            if "error" in record:
                failed[name] = record["error"]
                continue
            text.write(f"{name} {record['text']}".rstrip().encode() + b"\n")
            found = [Word(*w.values()) for w in record["words"]]
            ctm.write(format_ctm(name, found).encode())
            if has_segments:
                timed[name] = found
            lattices.write(checksums.sealed(lattice))
            hypotheses[name] = record["text"]
            if own := record.get("islands"):
                islands = IslandCounts.total([islands, IslandCounts(*list(own.values())[:-1])])
            partial += [] if record["final"] else [name]
            times = {key: total + seconds[key] for key, total in times.items()}
        lattices.write(checksums.footer())
    if not (has_segments and _write_by_recording(folder / RECORDINGS_CTM, data, timed)):
        (folder / RECORDINGS_CTM).unlink(missing_ok=True)  # an earlier run's

    errors = count_errors(data.references, {name: own.split() for name, own in hypotheses.items()})
    summary = errors.as_dict() if errors.words else {}
    summary |= {"utterances": len(data.utterances), "partial": partial, "failed": failed, **times}
    if islands:
        summary["islands"] = islands.as_dict()
    summary["settings"] = settings
    write_text(folder / "summary.json", to_json(summary, indent=2))
    return summary

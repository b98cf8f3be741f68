"""Kaldi data directories: ``wav.scp`` or ``feats.scp``, perhaps ``segments`` and ``text``."""

import math
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from ..acoustic.audio import Audio, Recording
from ..acoustic.channels import check_channel
from ..base.errors import FilePath, TofroError, examples, file_error, warn
from ..base.files import check_exists, check_writable, write_text
from ..base.protection import allow_rewriting
from .scp import ScpEntry
from .tables import read_table, read_transcripts

_LETTERS = "ABCDEFGH"


class Utterance(NamedTuple):
    """A recording, or a stretch of one, as ``wav.scp`` names it."""

    id: str
    source: ScpEntry | None = None
    start: float = 0.0
    end: float | None = None
    channel: int | None = None
    side: int | None = None  # of a call; ``wav.scp`` may have taken that channel out already

    @contextmanager
    def open(self, usual_channel: int | None = None) -> Iterator[Recording]:
        if self.source is None:
            raise TofroError("this model needs audio, and there is no wav.scp; add one")
        with self.source.open_audio(self.start, self.end) as recording:
            if self.channel is not None:
                yield recording.only(self.channel)
            elif self.side is not None:
                yield recording.only(self.side, of_several=True)
            else:
                yield recording.only(usual_channel)

    def read(self) -> Audio:
        with self.open() as recording:
            return recording.whole()


class DataDir(NamedTuple):
    """The utterances in their files' order, and the references of those that have one."""

    folder: Path
    allow_pipes: bool
    utterances: list[Utterance]
    references: dict[str, list[str]]

    def transcribed(self) -> "DataDir":
        """Keep the utterances that have a reference, of which there must be some."""
        if not any(self.references.values()):
            layout = "add lines of an utterance id and its words"
            raise file_error(self.folder / "text", f"no transcripts here; {layout}")
        return self._replace(utterances=[u for u in self.utterances if u.id in self.references])

    def speakers(self) -> dict[str, str]:
        """Return each utterance's speaker. One that ``utt2spk`` lacks is a speaker by itself."""
        table = read_table(path) if (path := self.folder / "utt2spk").exists() else {}
        return {u.id: table.get(u.id, (0, ""))[1] or u.id for u in self.utterances}

    def one_in(self, every: int) -> "DataDir":
        """Keep evenly spaced utterances."""
        if every < 1:
            raise TofroError(f"every must be 1 or more, not {every}")
        kept, known = self.utterances[::every], self.references
        references = {u.id: known[u.id] for u in kept if u.id in known}
        return self._replace(utterances=kept, references=references)


def read_data_dir(
    path: FilePath,
    *,
    allow_pipes: bool = False,
    scored: Iterable[str] | None = None,
    channel: int | None = None,
) -> DataDir:
    """Read a directory's tables, and check them against each other. No audio is opened.

    Without a ``wav.scp``, the utterances are those that are ``scored``, or those of ``feats.scp``.
    ``channel`` is for the utterances to which the tables give none.
    """
    check_channel(channel)
    folder = Path(path)
    if os.path.exists(listing := folder / "wav.scp"):  # noqa: PTH110 (never raises)
        utterances, sides = {}, _read_sides(folder / "reco2file_and_channel")
        for name, (line, text) in read_table(listing).items():
            if not text:
                raise file_error(listing, f"{name} has no audio file; add its path", line)
            utterances[name] = Utterance(
                name, ScpEntry(text, listing, allow_pipes), side=sides.get(name)
            )
        if (folder / "segments").exists():
            utterances = _read_segments(listing := folder / "segments", utterances)
    elif scored is not None or os.path.exists(listing := folder / "feats.scp"):  # noqa: PTH110
        check_exists(folder)
        names = read_table(listing) if scored is None else scored
        utterances = {name: Utterance(name) for name in names}
    else:
        raise file_error(folder, "no wav.scp here; give a Kaldi data directory")
    if not utterances:
        raise file_error(listing, "it lists no utterances; add some")
    if channel is not None:
        utterances = _on_channel(utterances, channel, folder)

    references = read_transcripts(folder / "text") if (folder / "text").exists() else {}
    if extra := [name for name in references if name not in utterances]:
        warn(f"{folder / 'text'}: left out {len(extra)} with no audio: {examples(extra)}")
    if references and (lacking := [name for name in utterances if name not in references]):
        problem = f"{len(lacking)} with no reference will not be scored: {examples(lacking)}"
        warn(f"{folder / 'text'}: {problem}")
    kept = {name: words for name, words in references.items() if name in utterances}
    return DataDir(folder, allow_pipes, list(utterances.values()), kept)


def _on_channel(
    utterances: dict[str, Utterance], channel: int, folder: Path
) -> dict[str, Utterance]:
    named = {name: u.side if u.channel is None else u.channel for name, u in utterances.items()}
    if others := [name for name, own in named.items() if own not in (None, channel)]:
        problem = f"its tables name another channel than {channel} for {len(others)} utterances"
        warn(f"{folder}: {problem}, and are followed: {examples(others)}")
    return {
        name: own._replace(channel=channel) if named[name] is None else own
        for name, own in utterances.items()
    }


def _channel_named(label: str, first: int) -> int | None:
    """A is the first channel, and so is the number ``first``."""
    if label.isdecimal() and len(label) < 6:
        return int(label) - first
    return _LETTERS.index(label.upper()) if label.upper() in [*_LETTERS] else None


def _read_sides(path: Path) -> dict[str, int | None]:
    """A line is: recording, file, channel. Faults are reported where the file's names are used."""
    rows = {}
    with suppress(TofroError):
        rows = {name: rest.split() for name, (_, rest) in read_table(path).items()}
    labels = {name: row[1] for name, row in rows.items() if len(row) == 2}
    first = int(all(_channel_named(label, 1) != -1 for label in labels.values()))
    return {name: _channel_named(label, first) for name, label in labels.items()}


def _read_segments(path: Path, recordings: dict[str, Utterance]) -> dict[str, Utterance]:
    """A line is: utterance, recording, start, end, and perhaps a channel. -1 is no end, or none."""
    utterances = {}
    for name, (line, rest) in read_table(path).items():
        try:
            recording, *fields = rest.split()
            label = fields.pop() if len(fields) == 3 else "-1"
            start, end = map(float, fields)
        except ValueError:
            layout = "an utterance id, a recording id, and the start and end in seconds"
            raise file_error(path, f"expected {layout}, as in `a-1 a 0.5 3.2`", line) from None
        if recording not in recordings:
            raise file_error(path, f"the recording {recording} is not in wav.scp; add it", line)
        if not (0 <= start < math.inf and (start < end < math.inf or end == -1)):
            raise file_error(path, f"{name} runs from {start:g} to {end:g} s; correct that", line)
        if (channel := _channel_named(label, 0)) is None and label != "-1":
            raise file_error(path, f"{label} is no channel; write 0 for the first one", line)
        stop = None if end == -1 else end
        utterances[name] = recordings[recording]._replace(
            id=name, start=start, end=stop, channel=channel
        )
    return utterances


class Entry(NamedTuple):
    """What a corpus knows of an utterance."""

    audio: Path
    text: str
    speaker: str


def write_data_dir(path: FilePath, entries: dict[str, Entry]) -> None:
    """Write ``wav.scp``, ``text``, ``utt2spk`` and ``spk2utt``, sorted as Kaldi wants them.

    No table that says otherwise is replaced.
    """
    folder, names = check_writable(path), sorted(entries)
    speakers: dict[str, list[str]] = {}
    for name in names:
        speakers.setdefault(entries[name].speaker, []).append(name)
    tables = {
        file: {name: str(getattr(entries[name], part)) for name in names}
        for file, part in (("text", "text"), ("utt2spk", "speaker"), ("wav.scp", "audio"))
    }
    tables["spk2utt"] = {speaker: " ".join(speakers[speaker]) for speaker in sorted(speakers)}
    for file in ("segments", *tables):
        if (folder / file).exists():
            present = {key: value for key, (_, value) in read_table(folder / file).items()}
            if present != tables.get(file):
                raise file_error(folder / file, "this holds other data; choose another folder")
    for file, table in tables.items():
        allow_rewriting(folder / file)  # with what it holds already
        write_text(folder / file, "".join(f"{key} {value}\n" for key, value in table.items()))

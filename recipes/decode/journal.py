"""What a batch has decoded so far, on disk, so that it can go on after an interruption.

Entries are appended in the order of the data, each with a checksum. One that was cut short is
dropped, with all after it. docs/formats.md has the layout.
"""

import json
import math
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from ...base.arrayfile import MAGIC, read_header
from ...base.errors import FilePath, TofroError, file_error
from ...base.files import to_json, try_lock
from ...corpus.data_dir import Utterance
from ..settings import Settings

FORMAT_VERSION = 1
FILE_NAME = "unfinished.tofro"
_KIND = "decoding journal"

_IRRELEVANT = ("jobs", "scheduler")  # the settings on which no result depends


class Entry(NamedTuple):
    """An utterance's line of ``results.jsonl``, its times, and its encoded lattice."""

    record: dict[str, Any]
    seconds: dict[str, float]
    lattice: bytes


def _stamp(utterance: Utterance) -> list[Any]:
    return [
        utterance.id,
        utterance.source and utterance.source.text,
        utterance.start,
        utterance.end,
    ]


class Journal:
    """The first ``done`` utterances have their entries."""

    def __init__(self, file: BinaryIO, utterances: Sequence[Utterance]) -> None:
        self._file, self._utterances, self._first = file, utterances, file.tell()
        self.done, end = 0, file.tell()
        for _ in self.entries():
            self.done, end = self.done + 1, file.tell()
        file.truncate(end)

    def entries(self) -> Iterator[Entry]:
        """Yield them, as far as they are whole and of the same audio."""
        self._file.seek(self._first)
        for utterance in self._utterances:
            try:
                size, checksum = map(int, self._file.readline(64).split())
                body = self._file.read(min(max(size, 0), 1 << 31))
                text, _, lattice = body.partition(b"\n")
                stamp, record, seconds = json.loads(text)
            except (ValueError, TypeError):
                return
            if zlib.crc32(body) != checksum or stamp != _stamp(utterance):
                return
            yield Entry(record, seconds, lattice)

    def add(self, entry: Entry) -> None:
        body = to_json([_stamp(self._utterances[self.done]), *entry[:2]]).encode() + entry.lattice
        with _writing(Path(self._file.name)):
            self._file.write(b"%d %d\n" % (len(body), zlib.crc32(body)) + body)
            self._file.flush()
        self.done += 1


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        problem = f"cannot write: {error.strerror or error}"
        raise file_error(path, f"{problem}; make room, and the same command will go on") from None


@contextmanager
def open_journal(
    folder: Path, utterances: Sequence[Utterance], settings: dict[str, Any], overwrite: bool
) -> Iterator[Journal]:
    """Go on with the folder's journal, or begin one. It is removed when the block ends well."""
    path, settings = folder / FILE_NAME, json.loads(to_json(settings))
    with _writing(path):
        file = path.open("a+b")
    try:
        if not try_lock(file):
            raise file_error(folder, "another run is decoding into this folder; wait for it")
        begun = None
        try:
            begun = _settings_of(file, path)
            _compare(folder, begun or _finished_settings(folder), settings)
        except TofroError:
            if not overwrite:
                if not path.stat().st_size:
                    path.unlink()
                raise
            begun = None
        for leftovers in folder.glob(".*.partial"):
            leftovers.unlink()
        if begun is None:
            header = {"kind": _KIND, "version": FORMAT_VERSION, "settings": settings}
            with _writing(path):
                file.truncate(0)
                file.write(MAGIC + to_json(header).encode())
                file.flush()
                file.seek(0, 2)
        yield Journal(file, utterances)
    finally:
        with suppress(OSError):  # what a full disk would not take is decoded again
            file.close()
    path.unlink(missing_ok=True)


def as_begun(settings: Settings, folder: FilePath) -> Settings:
    """Return the settings with which to finish a journal from before there was a look-ahead.

    The default network and beams were others then, so what is left unset is taken from it.
    """
    begun = None
    with suppress(OSError, TofroError), (path := Path(folder, FILE_NAME)).open("rb") as file:
        begun = _settings_of(file, path)
    if begun is None or "look_ahead" in begun:
        return settings
    unset = (name for name, value in vars(settings.search).items() if value is None)
    values: Any = {
        name: math.inf if begun.get(name) == "inf" else begun.get(name, 0) for name in unset
    }
    network = settings.network
    if begun.get("network") == "static" and network.kind == "dynamic" and not network.phrases:
        network = replace(network, network=network.network or "static")
    costs = replace(
        settings.costs, acoustic_scale=settings.costs.acoustic_scale or begun.get("acoustic_scale")
    )
    return replace(
        settings, network=network, costs=costs, search=replace(settings.search, **values)
    )


def _settings_of(file: BinaryIO, path: Path) -> dict[str, Any] | None:
    """A journal whose header is not whole has no entries either."""
    file.seek(0)
    if not (file.readline() and file.readline().endswith(b"\n")):
        return None
    file.seek(0)
    try:
        return dict(read_header(file, path, _KIND, FORMAT_VERSION)["settings"])
    except (TofroError, KeyError, TypeError, ValueError):
        raise file_error(path, "this tofro cannot go on from here; give --overwrite") from None


def _finished_settings(folder: Path) -> dict[str, Any] | None:
    with suppress(OSError, ValueError, KeyError, TypeError):
        return dict(json.loads((folder / "summary.json").read_bytes())["settings"])
    return None


def _compare(folder: Path, old: dict[str, Any] | None, new: dict[str, Any]) -> None:
    if not old:
        return
    if "look_ahead" not in old:  # from the first release, which noted neither of these
        old = {**old, "look_ahead": 0, "lexicon_parts": new.get("lexicon_parts")}
    for name in old | new:
        if name not in _IRRELEVANT and old.get(name) != new.get(name):
            was = (
                "a file has changed"
                if name in ("sources", "lexicon_parts", "references")
                else f"{name} was {old.get(name)}"
            )
            problem = f"it holds results of other settings ({was[:80]})"
            raise file_error(folder, f"{problem}; choose another folder, or give --overwrite")

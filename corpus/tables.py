"""Kaldi's text tables, in which each line is an id and then its value."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ..base.errors import FilePath, file_error
from ..base.text import composed, read_lines


def read_table(path: FilePath) -> dict[str, tuple[int, str]]:
    """Return each id's line number and the rest of its line. A line like ``# note`` is skipped."""
    return parse_table(read_lines(path), path)


def parse_table(lines: Iterable[tuple[int, str]], path: FilePath) -> dict[str, tuple[int, str]]:
    """Do as `read_table`, for numbered lines that have been read."""
    table: dict[str, tuple[int, str]] = {}
    for number, line in lines:
        name, *rest = line.split(maxsplit=1)
        if not name.strip("#"):
            continue
        if (name := composed(name)) in table:
            problem = f"the id {name} is already on line {table[name][0]}; keep one of them"
            raise file_error(path, problem, number)
        table[name] = number, "".join(rest)
    return table


def read_transcripts(path: FilePath) -> dict[str, list[str]]:
    """Return the words of each utterance in a ``text`` file."""
    return {name: composed(text).split() for name, (_, text) in read_table(path).items()}


class Place(NamedTuple):
    """Where an utterance begins, in the names that a reference for sclite uses."""

    recording: str
    channel: str
    start: float


def read_places(folder: Path) -> dict[str, Place]:
    """Read a data directory's ``segments``, and its ``reco2file_and_channel`` if it has one.

    Otherwise the channel is 1, or follows from a segment's fifth column, which counts from 0.
    """
    names = {}
    if (path := folder / "reco2file_and_channel").exists():
        for recording, (line, rest) in read_table(path).items():
            if len(fields := rest.split()) != 2:
                layout = "a recording id, a file and a channel, as in `call-A call A`"
                raise file_error(path, f"expected {layout}", line)
            names[recording] = fields[0], fields[1]
    places = {}
    for name, (line, rest) in read_table(path := folder / "segments").items():
        try:
            recording, begin, _, *more = composed(rest).split()
            start, channel = float(begin), more[0] if more else "0"
        except ValueError:
            start = math.nan
        if not 0 <= start < math.inf:
            raise file_error(path, "expected a line like `a-1 a 0.5 3.2`", line)
        channel = str(int(channel) + 1) if channel.isdecimal() else channel
        places[name] = Place(*names.get(recording, (recording, channel)), start)
    return places

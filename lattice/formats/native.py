"""tofro's own lattice file, which loses nothing. docs/formats.md has the layout."""

import json
import os
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from ...base.arrayfile import MAGIC, format_header, read_header
from ...base.arrays import splits_of
from ...base.errors import FilePath, file_error
from ..lattice import ARC, Lattice, compacted

FORMAT_VERSION = 2
FILE_NAME = "lattices.tofro"
_KIND = "lattice archive"
_END = b"null\n"

HEADER = format_header(_KIND, FORMAT_VERSION)


class Checksums:
    """What follows each record of a file: a checksum of it and of all records before it.

    So a reader can trust a lattice at once, and notices one that is missing or out of place.
    """

    def __init__(self) -> None:
        self._value = 0

    def after(self, record: bytes) -> bytes:
        self._value = zlib.crc32(record, self._value)
        return b"%08x\n" % self._value

    def sealed(self, record: bytes) -> bytes:
        return record + self.after(record)

    def footer(self) -> bytes:
        return self.sealed(_END)


def _columns(tags: tuple[str, ...]) -> list[str]:
    return [name for name in ARC.names or () if name != "tag" or len(tags) > 1]


def encode(lattice: Lattice) -> bytes:
    """Return one lattice's record: a line of JSON, and its compressed arrays."""
    lattice = compacted(lattice)
    arrays = (
        lattice.times.astype("<f8"),
        np.diff(lattice.splits).astype("<i4"),
        *(lattice.arcs[name] for name in _columns(lattice.tags)),
        lattice.alignment.astype("<i4"),
    )
    packer = zlib.compressobj(1)
    packed = b"".join([*(packer.compress(array.tobytes()) for array in arrays), packer.flush()])
    entry = {"id": lattice.id, "words": lattice.words, "acoustic_scale": lattice.acoustic_scale}
    entry |= {"nodes": lattice.num_nodes, "arcs": lattice.arcs.size, "bytes": len(packed)}
    entry |= {"tags": lattice.tags} if len(lattice.tags) > 1 else {}
    return json.dumps(entry).encode() + b"\n" + packed


def read_native(file: BinaryIO, path: FilePath) -> Iterator[Lattice]:
    """Yield the lattices of an open file, one at a time. It may be several files, joined."""
    yield from _read_archive(file, path)
    while following := file.read(len(MAGIC)):
        if following != MAGIC:
            raise file_error(path, "other data follows its last lattice; copy or make it again")
        file.seek(-len(MAGIC), os.SEEK_CUR)
        yield from _read_archive(file, path)


def _read_archive(file: BinaryIO, path: FilePath) -> Iterator[Lattice]:
    header, checksums = read_header(file, path, _KIND, FORMAT_VERSION), Checksums()
    has_checksums, place = header != {"kind": _KIND, "version": 1}, "before its first lattice"

    def check(record: bytes) -> None:
        if not has_checksums:
            return
        expected = checksums.after(record)
        if "crc32" not in header or file.read(len(expected)) != expected:
            raise ValueError

    try:
        while (line := file.readline()) != _END:
            entry = json.loads(line)
            place = f"in {entry['id']}"
            check(line + (packed := file.read(entry["bytes"])))
            lattice = _decode(entry, zlib.decompress(packed))
            place = f"after {lattice.id}"
            yield lattice
        check(_END)
    except (ValueError, LookupError, TypeError, OverflowError, zlib.error):
        problem = f"the file is damaged or cut short {place}; copy or make it again"
        raise file_error(path, problem) from None


def _decode(entry: dict[str, Any], data: bytes) -> Lattice:
    nodes, size, words = entry["nodes"], entry["arcs"], tuple(entry["words"])
    tags = tuple(entry.get("tags", ("",)))
    if nodes < 1 or size < 0 or 12 * nodes + 4 * len(_columns(tags)) * size > len(data):
        raise ValueError
    times = np.frombuffer(data, "<f8", nodes).copy()
    degrees, offset = np.frombuffer(data, "<i4", nodes, 8 * nodes), 12 * nodes
    arcs = np.zeros(size, ARC)
    for name in _columns(tags):
        arcs[name] = np.frombuffer(data, ARC[name], size, offset)
        offset += arcs[name].nbytes
    alignment = np.frombuffer(data, "<i4", offset=offset).copy()
    name, scale = str(entry["id"]), float(entry["acoustic_scale"])
    lattice = Lattice(name, words, splits_of(degrees), arcs, times, scale, alignment, tags)
    first, frames = (arcs[name].view(np.uint32).astype(np.int64) for name in ("first", "frames"))
    if not (
        degrees[:-1].min(initial=1) > 0 == degrees[-1]
        and lattice.splits[-1] == size
        and ((lattice.sources < arcs["next"]) & (arcs["next"] < nodes)).all()
        and np.bincount(arcs["next"], minlength=nodes)[1:].all()
        and arcs["word"].view(np.uint32).max(initial=0) < len(words)
        and arcs["tag"].view(np.uint32).max(initial=0) < len(tags)
        and all(isinstance(text, str) for text in (*words, *tags))
        and (first + frames).max(initial=0) <= alignment.size
        and np.isfinite(lattice.costs).all()
    ):
        raise ValueError
    return lattice

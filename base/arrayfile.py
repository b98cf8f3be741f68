"""A versioned file of named arrays that opens by memory mapping. docs/formats.md has the layout."""

import json
import mmap
import zlib
from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr

from .arrays import Array
from .errors import FilePath, TofroError, file_error
from .files import atomic_output, open_input

MAGIC = b"tofro\n"
_ALIGNMENT = 64
_MAX_HEADER = 1 << 24
_FIELDS = {"kind", "version", "meta", "arrays", "crc32"}


def _checksum(array: Array) -> int:
    return zlib.crc32(array.reshape(-1).view(np.uint8).data)


def _sealed(fields: bytes) -> bytes:
    return b'%s, "crc32": %d}\n' % (fields, zlib.crc32(fields))


def format_header(kind: str, version: int, **others: Any) -> bytes:
    """Return the two lines that begin a file. The last field is a checksum of those before it."""
    return MAGIC + _sealed(json.dumps({"kind": kind, "version": version, **others})[:-1].encode())


def write_arrays(
    path: FilePath, kind: str, version: int, meta: Mapping[str, Any], arrays: Mapping[str, Array]
) -> None:
    """Write the arrays, and ``meta`` as JSON, atomically."""
    arrays = {name: np.ascontiguousarray(array) for name, array in arrays.items()}
    entries = {
        name: {"dtype": dtype_to_descr(a.dtype), "shape": a.shape, "crc32": _checksum(a)}
        for name, a in arrays.items()
    }
    with atomic_output(path) as file:
        size = file.write(format_header(kind, version, meta=meta, arrays=entries))
        for array in arrays.values():
            size += file.write(bytes(-size % _ALIGNMENT))
            size += file.write(array.reshape(-1).view(np.uint8).data)


def _damaged(path: FilePath, kind: str) -> TofroError:
    return file_error(path, f"the {kind} is damaged or cut short; make it again")


def read_header(file: BinaryIO, path: FilePath, kind: str, version: int) -> dict[str, Any]:
    """Read the two lines that begin each of our files, which must be of this kind and no newer."""
    if file.read(len(MAGIC)) != MAGIC:
        raise file_error(path, f"this is not a tofro {kind}; check the path")
    try:
        header = json.loads(line := file.readline(_MAX_HEADER))
        if "crc32" in header and line != _sealed(line.rpartition(b', "crc32": ')[0]):
            raise ValueError
        if header["kind"] != kind:
            raise file_error(path, f"this is a tofro {header['kind']}, not a {kind}")
        if header["version"] > version:
            found = f"this {kind} has format version {header['version']}"
            raise file_error(path, f"{found}, and this tofro reads up to {version}; upgrade tofro")
    except (ValueError, KeyError, TypeError):
        raise _damaged(path, kind) from None
    return header


def read_arrays(path: FilePath, kind: str, version: int) -> tuple[dict[str, Any], dict[str, Array]]:
    """Map a file of this kind, no newer than ``version``; return its meta and read-only arrays."""
    with open_input(path) as file:
        header, offset = read_header(file, path, kind, version), file.tell()
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    try:
        arrays = {}
        for name, entry in header["arrays"].items():
            padding = mapped[offset : offset + -offset % _ALIGNMENT]
            offset += -offset % _ALIGNMENT
            dtype, count = descr_to_dtype(entry["dtype"]), int(np.prod(entry["shape"]))
            arrays[name] = np.frombuffer(mapped, dtype, count, offset).reshape(entry["shape"])
            offset += arrays[name].nbytes
            if any(padding) or _checksum(arrays[name]) != entry["crc32"]:
                raise ValueError(name)
        if header.keys() - _FIELDS:  # the checksum's own name has changed
            raise ValueError
        return header["meta"], arrays
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError):
        raise _damaged(path, kind) from None


def pack_strings(strings: list[str] | tuple[str, ...]) -> Array:
    """Return strings that hold no newline as one array of bytes."""
    return np.frombuffer("".join(f"{s}\n" for s in strings).encode(), dtype=np.uint8)


def unpack_strings(packed: Array) -> tuple[str, ...]:
    """Undo `pack_strings`."""
    return tuple(packed.tobytes().decode().split("\n")[:-1])

"""OpenFst's binary files: their header, and ``vector`` and ``const`` FSTs with standard arcs."""

import struct
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, splits_of
from ..base.binary import BinaryReader
from ..base.errors import FilePath, file_error
from ..base.files import atomic_output, read_bytes
from ..base.jit import kernel
from ..base.text import decompress
from .fst import ARC, Fst

MAGIC = struct.pack("<i", 2125659606)

SYMBOLS_MAGIC = 2125658996
HAS_SYMBOLS = (1, 2)  # the flags for inputs and for outputs

_IS_ALIGNED, _ALIGNMENT = 4, 16
_VERSION, _EXPANDED_AND_MUTABLE = 2, 3

# After the header, the file is 32-bit cells. Each state has its final weight and a 64-bit count
# of arcs, and then the arcs.
_STATE_CELLS, _ARC_CELLS = 3, 4


def header(arc_type: str, flags: int, start: int, num_states: int, num_arcs: int) -> bytes:
    """Return what a vector FST's file begins with."""
    names = struct.pack(f"<i6si{len(arc_type)}s", 6, b"vector", len(arc_type), arc_type.encode())
    sizes = struct.pack("<4q", _EXPANDED_AND_MUTABLE, start, num_states, num_arcs)
    return MAGIC + names + struct.pack("<ii", _VERSION, flags) + sizes


def _layout(splits: Array) -> tuple[Array, Array]:
    """Return the first cell of each state, and which cells belong to arcs."""
    edges = _STATE_CELLS * np.arange(splits.size) + _ARC_CELLS * splits
    in_arc = np.ones(edges[-1], dtype=bool)
    for cell in range(_STATE_CELLS):
        in_arc[edges[:-1] + cell] = False
    return edges[:-1], in_arc


def write_openfst(fst: Fst, path: FilePath) -> None:
    """Write a file that OpenFst and Kaldi read."""
    firsts, in_arc = _layout(fst.splits)
    cells = np.zeros(in_arc.size, "<i4")
    cells[firsts] = fst.final.view("<i4")
    cells[firsts + 1] = np.diff(fst.splits)
    cells[in_arc] = fst.arcs.view("<i4")
    with atomic_output(path) as file:
        file.write(header("standard", 0, fst.start, fst.num_states, fst.arcs.size))
        file.write(cells.data)


class Header(NamedTuple):
    kind: str
    arc_type: str
    start: int
    num_states: int
    num_arcs: int
    is_aligned: bool
    symbols: dict[int, str] | None  # those of the outputs, or else of the inputs
    input_symbols: dict[int, str] | None


def read_header(reader: BinaryReader) -> Header:
    if reader.array(np.uint8, len(MAGIC)).tobytes() != MAGIC:
        raise reader.damaged("no FST begins here")
    kind, arc_type = (reader.counted_bytes().decode(errors="replace") for _ in range(2))
    version, flags = reader.array(np.int32, 2).tolist()
    _, start, num_states, num_arcs = reader.array(np.int64, 4).tolist()
    tables = [None, *(_read_symbols(reader) for flag in HAS_SYMBOLS if flags & flag)]
    inputs = tables[1] if flags & HAS_SYMBOLS[0] else None
    is_aligned = version == 1 or bool(flags & _IS_ALIGNED)
    return Header(kind, arc_type, start, num_states, num_arcs, is_aligned, tables[-1], inputs)


def _read_symbols(reader: BinaryReader) -> dict[int, str]:
    if reader.integer() != SYMBOLS_MAGIC:
        raise reader.damaged("its symbol table is missing")
    reader.counted_bytes()  # its name
    _, size = reader.array(np.int64, 2).tolist()
    data, at, symbols = reader.data, reader.offset, {}
    try:
        for _ in range(size):
            end = at + 4 + struct.unpack_from("<I", data, at)[0]
            symbols[struct.unpack_from("<q", data, end)[0]] = data[at + 4 : end].decode(
                errors="replace"
            )
            at = end + 8
    except struct.error:
        raise reader.damaged("it ends early") from None
    reader.offset = at
    return symbols


def unreadable(kind: str, arc_type: str) -> str:
    problem = f"tofro cannot read a {kind} FST of {arc_type} arcs"
    return f"{problem}; use `fstconvert --fst_type=vector` and standard arcs"


def const_arrays(
    reader: BinaryReader, num_states: int, num_arcs: int, is_aligned: bool
) -> list[tuple[int, Array]]:
    """Return the offset and the cells of the states and of the arcs.

    A state has its final weight, its first arc, its number of arcs, and two counts of ε.
    """
    found = []
    for count in (5 * num_states, _ARC_CELLS * num_arcs):
        reader.offset += -reader.offset % _ALIGNMENT * is_aligned
        found.append((reader.offset, reader.array(np.uint32, count)))
    return found


def read_openfst(path: FilePath) -> Fst:
    """Read what `write_openfst`, or OpenFst itself, wrote."""
    return parse_openfst(decompress(read_bytes(path), path), path)[0]


def parse_openfst(data: bytes, path: FilePath) -> tuple[Fst, dict[int, str] | None]:
    """Return the FST, and its symbols if it has any."""
    reader = BinaryReader(data, path)
    head = read_header(reader)
    if head.kind.endswith("_lookahead"):  # a plain FST follows, and then tables for composing it
        reader.integer()
        head = read_header(reader)
    if head.kind not in ("vector", "const") or head.arc_type != "standard":
        raise file_error(path, unreadable(head.kind, head.arc_type))
    if head.kind == "const":
        (_, states), (_, cells) = const_arrays(reader, *head[3:6])
        final, splits, arcs = states[::5].copy(), splits_of(states[2::5]), cells.copy()
    else:
        cells = reader.array(np.int32, (len(data) - reader.offset) // 4).copy()
        degrees = np.empty(min(max(head.num_states, 0), cells.size), np.int64)
        if not _read_degrees(cells, degrees):
            raise reader.damaged("its states do not fill it")
        splits = splits_of(degrees)
        firsts, in_arc = _layout(splits)
        final, arcs = cells[firsts], cells[in_arc]
    try:
        return Fst(head.start, final.view("<f4"), splits, arcs.view(ARC)), head.symbols
    except ValueError as error:
        raise reader.damaged(str(error)) from None


@kernel
def _read_degrees(cells: Array, degrees: Array) -> bool:
    at = 0
    for state in range(degrees.size):
        if at + _STATE_CELLS > cells.size or cells[at + 1] < 0:
            return False
        degrees[state] = cells[at + 1]
        at += _STATE_CELLS + _ARC_CELLS * degrees[state]
    return at == cells.size

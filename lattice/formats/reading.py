"""Read lattices from a file or a folder. The content tells the format."""

import io
import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

from ...base import arrayfile
from ...base.binary import BinaryReader
from ...base.errors import FilePath, TofroError, file_error, warn
from ...base.files import check_exists, open_input, read_bytes
from ...base.kaldi_reader import BINARY
from ...base.protection import note_input
from ...base.specifiers import Specifier, by_numbers, locate
from ...base.text import clean_text, composed, decompress, mapped, read_lines
from ...fst.openfst import MAGIC
from ...fst.symbols import read_symbols
from ..lattice import Lattice
from . import fst_binary, native, slf
from .fst_text import LineError, dangling_states, parse_fst
from .table import FINAL, Table, lattice_of, spelled

WORDS_SUFFIX = ".words.txt"
"""Added to a file's name, this names the symbol table that goes with it."""


class _Labels(NamedTuple):
    symbols: Mapping[int, str] | None
    tagged: bool


Entry = tuple[str, int, Callable[[], Table]]  # a lattice's name, its first line, and its parser

_SUFFIXES = re.compile(r"(\.(lat|slf|fst|ark|tofro|htk)(\.txt)?|\.txt)+(\.(gz|bz2|xz))?$", re.I)
_IN_FOLDER = re.compile(r"^lat\.\d+|\.(lat|slf|fst|ark|htk)(\.txt)?(\.(gz|bz2|xz))?$", re.I)
_BINARY_KEY = re.compile(rb"([^\0\n]{1,1000}?) (?:\0B)?(?=" + re.escape(MAGIC) + rb")")
_FIRST_LINES = re.compile(rb"^[ \t]*[^#\s].*", re.MULTILINE)
_BLOCK = re.compile(rb"^[ \t]*([^#\s].*)\n?((?:[ \t]*\S.*\n?)*)([ \t]*\n)?", re.MULTILINE)


def read_lattices(
    path: FilePath,
    *,
    words: FilePath | None = None,
    acoustic_scale: float | None = None,
    frame_shift: float = 0.01,
    tagged: bool = False,
    on_error: Callable[[TofroError], None] | None = None,
) -> Iterator[Lattice]:
    """Yield the lattices of a file, of a `decode` output folder, or of a folder of files.

    The formats are tofro's own, Kaldi's archives, HTK's SLF and OpenFst's, plain or compressed.
    Kaldi's ``ark:`` and ``scp:`` may stand before the name, and ``-`` is the standard input.

    Args:
        words: A symbol table for label numbers. Without one, the numbers are the words.
        acoustic_scale: Replaces the file's own. Kaldi's and OpenFst's files have none, so 1.
        frame_shift: The seconds that one label of an alignment takes.
        tagged: Whether an OpenFst transducer has words and tags even if its inputs are numbers,
            which otherwise are an alignment.
        on_error: Gets the error of a bad lattice, which is then skipped and not raised.
    """
    for name, value in (("acoustic-scale", acoustic_scale), ("frame-shift", frame_shift)):
        if value is not None and not 0 < value < math.inf:
            raise TofroError(f"{name} must be a number above 0, not {value}")
    given = None if words is None else read_symbols(words)

    @lru_cache(maxsize=1)
    def labels_of(file: Path) -> _Labels:
        beside = file.with_name(file.name + WORDS_SUFFIX)
        return _Labels(
            read_symbols(beside) if given is None and beside.is_file() else given, tagged
        )

    specifier = Specifier.of(path)
    read = _read_script if "scp" in specifier.options else _read_file
    files = [file for own in specifier.inputs() for file in _files(own)]
    for file in files:
        note_input(file)  # an early lattice's output may have a later one's name
    for file in files:
        for result in read(file, labels_of, frame_shift):
            if isinstance(result, Lattice):
                yield replace(result, acoustic_scale=acoustic_scale or result.acoustic_scale)
            elif on_error is None:
                raise result
            else:
                on_error(result)


def _files(path: Path) -> list[Path]:
    check_exists(path)
    if not path.is_dir():
        return [path]
    if (path / native.FILE_NAME).exists():
        return [path / native.FILE_NAME]
    files = [f for f in path.iterdir() if _IN_FOLDER.search(f.name) and f.name[0] != "."]
    if not (files := [file for file in files if not file.name.endswith(WORDS_SUFFIX)]):
        raise file_error(path, "no lattices here; give a file, or a folder that `decode` wrote")
    return sorted(files, key=lambda file: by_numbers(file.name))


def _read_script(
    path: Path, labels_of: Callable[[Path], _Labels], frame_shift: float
) -> Iterator[Lattice | TofroError]:
    """A line has an id and a file, which may have a colon and an offset after it."""
    content = lru_cache(maxsize=1)(mapped)
    for line, text in read_lines(path):
        if not (found := re.fullmatch(r"(\S+)\s+(.*?)(?::(\d{1,18}))?", text)):
            raise file_error(path, "expected an id and a file, as in `a lat.1.ark:12`", line)
        try:
            file = Path(locate(str(Specifier(frozenset(["ark"]), found[2]).inputs()[0]), path))
            data, offset = content(file), int(found[3] or 0)
            offset += len(BINARY) * (data[offset : offset + len(BINARY)] == BINARY)
            if data[offset : offset + len(MAGIC)] == MAGIC:
                table = fst_binary.read_fst(BinaryReader(data, file, offset), *labels_of(file))
            else:
                end = data.find(b"\n\n", offset)
                block = clean_text(data[offset : None if end < 0 else end + 1], file)
                table = parse_fst(block, warn, is_closed=end >= 0, tagged=labels_of(file).tagged)
                table = spelled(table, labels_of(file).symbols)
            yield lattice_of(composed(found[1]), table, frame_shift)
        except TofroError as error:
            yield file_error(path, f"{found[1]}: {error}", line)


def _read_file(
    path: Path, labels_of: Callable[[Path], _Labels], frame_shift: float
) -> Iterator[Lattice | TofroError]:
    if path.is_file():
        with open_input(path) as file:
            if file.read(len(arrayfile.MAGIC)) == arrayfile.MAGIC:  # one lattice at a time
                file.seek(0)
                yield from native.read_native(file, path)
                return
    data = decompress(read_bytes(path), path)
    if data.startswith(arrayfile.MAGIC):
        yield from native.read_native(io.BytesIO(data), path)
        return
    labels = labels_of(path)
    stem = "_".join(_SUFFIXES.sub("", path.name).split()) or path.name
    if data.startswith(MAGIC) or _BINARY_KEY.match(data):
        entries = _binary_entries(data, path, stem, labels)
    else:
        entries = _text_entries(clean_text(data, path), path, stem, labels)
    for name, line, parse in entries:
        try:
            yield lattice_of(composed(name), parse(), frame_shift)
        except TofroError as error:
            at = line + error.line if isinstance(error, LineError) else None
            yield file_error(path, f"{name}: {error}", at)


def _binary_entries(data: bytes, path: Path, stem: str, labels: _Labels) -> Iterator[Entry]:
    """Damage here ends the file, since nothing tells where the next lattice begins."""
    reader, name = BinaryReader(data, ""), stem
    while reader.offset < len(data):
        if key := None if data.startswith(MAGIC) else _BINARY_KEY.match(data, reader.offset):
            name, reader.offset = key[1].decode(errors="replace"), key.end()
        elif reader.offset:
            raise file_error(path, f"the file is damaged or cut short after {name}; copy it again")
        try:
            table = fst_binary.read_fst(reader, *labels)
        except TofroError as error:
            raise file_error(path, f"{name}: {error}") from None
        yield name, 0, partial(Table, *table)


def _text_entries(data: bytes, path: Path, stem: str, labels: _Labels) -> Iterator[Entry]:
    def parse(name: str, block: bytes, is_closed: bool, *, has_key: bool = True) -> Table:
        def notice(note: str) -> None:
            warn(f"{path}: {name}: {note}")

        table = parse_fst(block, notice, is_closed=is_closed, tagged=labels.tagged)
        if not is_closed and (dangling := dangling_states(table)).size:
            problem = f"state {dangling[0]} has no arcs and is not final; the file may be cut short"
            if has_key:  # Kaldi ends each lattice with a blank line
                raise TofroError(problem)
            if FINAL in table.target:
                notice(problem)
        return spelled(table, labels.symbols)

    if not (first := _FIRST_LINES.search(data)):
        raise file_error(path, f"{stem}: the file is empty; check the program that wrote it")
    if re.match(rb"\s*[A-Za-z]+=", first[0]):
        for name, line, block in slf.split_lattices(data):
            yield name or stem, line, partial(slf.parse_slf, block)
    elif not _is_archive(first, data):
        yield stem, 1, partial(parse, stem, data, False, has_key=False)
    else:
        line, counted = 1, 0
        for entry in _BLOCK.finditer(data):
            line, counted = line + data.count(b"\n", counted, entry.start(2)), entry.start(2)
            name = entry[1].decode().strip()
            yield name, line, partial(parse, name, entry[2], bool(entry[3]))


def _is_archive(first: re.Match[bytes], data: bytes) -> bool:
    """An archive begins with a key. A bare FST begins with an arc, or seldom a final state."""
    state, *others = first[0].split()
    if not state.isdigit():
        return True
    has_more = _FIRST_LINES.search(data, first.end()) is not None
    return not others and has_more and (b"," in data or first[0].endswith(b" "))

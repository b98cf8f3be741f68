"""Write lattices in any format that tofro reads."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Literal, get_args

import numpy as np

from ...base.errors import FilePath, TofroError, file_error, warn
from ...base.files import file_name, is_stream, write_compressible, write_text
from ...base.specifiers import Specifier
from ...fst.symbols import read_symbols
from ..lattice import Lattice, compacted, new_arcs
from . import fst_binary, fst_text, native, slf
from .reading import WORDS_SUFFIX
from .symbols import Numbering, are_labels
from .table import table_of

Format = Literal["tofro", "kaldi", "kaldi-text", "slf", "openfst", "openfst-text"]

_NAMES: dict[Format, str] = {  # the first that fits a file's name
    "openfst-text": r"\.fst\.txt$",
    "openfst": r"\.fst$",
    "slf": r"\.(slf|htk)$",
    "kaldi-text": r"\.txt$",
    "kaldi": r"\.(ark|lat)$|^lat\.\d+$",
}
_IN_FOLDER = {"slf": ".slf", "openfst": ".fst", "openfst-text": ".fst.txt"}


def format_of(path: FilePath) -> Format:
    """Return the format that an output's name asks for."""
    if options := Specifier.of(path).options:
        return "kaldi-text" if "t" in options else "kaldi"
    name = Path(path).name.lower().removesuffix(".gz")
    return next((key for key, fits in _NAMES.items() if re.search(fits, name)), "tofro")


def write_lattices(
    lattices: Iterable[Lattice],
    path: FilePath,
    format: Format | None = None,
    *,
    words: FilePath | None = None,
    compact: bool = True,
    symbols: bool = True,
    words_on_nodes: bool = False,
    log_base: float = math.e,
) -> int:
    """Write lattices atomically, compressed if the name ends in ``.gz``. Return their number.

    Kaldi's formats have unscaled acoustic costs, and no room for the scale.

    Args:
        path: A file. Or, for SLF and OpenFst, a folder, which gets a file for each lattice: one
            that exists, or a name with no suffix. Kaldi's ``ark:``, ``ark,t:`` and ``ark,scp:``
            choose its formats, and ``-`` is the standard output.
        format: By default the name tells it, and any other name gets tofro's own.
        words: The symbol table that gives words their label numbers. Without one, a table is
            made, and written beside the file with ``.words.txt`` added to its name.
        compact: Whether Kaldi's lattices are compact ones, or have an arc for each frame.
        symbols: Whether OpenFst's files hold the words, or only label numbers.
        words_on_nodes: Whether SLF has its words on nodes, or on links.
        log_base: The base of SLF's logarithms.
    """
    (target, *script), places = Specifier.of(path).outputs(), list[str]()
    format = format or format_of(path)
    if format not in get_args(Format):
        raise TofroError(f"format must be one of {', '.join(get_args(Format))}, not {format!r}")
    if not (0 < log_base < math.inf and log_base != 1):
        raise TofroError(f"log-base must be a number above 0 other than 1, not {log_base}")
    table = None if words is None else read_symbols(words)

    def write(group: Iterable[Lattice], file: Path) -> int:
        group, numbering = iter(group), Numbering(table)
        ahead = list(islice(group, 2))
        keyed = format.startswith("kaldi") or len(ahead) > 1

        def encode(lattice: Lattice) -> bytes:
            if format == "tofro":
                return native.encode(lattice)
            if len(lattice.tags) > 1 and not format.startswith("openfst"):
                warn(f"{path}: this format has no room for tags; use tofro's own, or OpenFst's")
                lattice = replace(lattice, tags=("",))
            if format == "slf":
                return slf.format_slf(
                    lattice, words_on_nodes=words_on_nodes, base=log_base
                ).encode()
            encoded = _as_fst(compacted(lattice), format, numbering, keyed, compact, symbols)
            if has_labels and numbering.is_new and is_stream(file):
                raise TofroError("a pipe has no room for a symbol table; give words.txt as --words")
            return encoded

        has_labels = format.startswith("kaldi") or (format.startswith("openfst") and not symbols)
        starts = _write_file(chain(ahead, group), file, encode, is_native=format == "tofro")
        places.extend(f"{name} {file}:{at + len(name.encode()) + 1}\n" for name, at in starts)
        beside = file.with_name(file.name + WORDS_SUFFIX)
        if has_labels:
            if numbering.is_new:
                write_text(beside, numbering.text())
            elif beside.is_file() and not (words and beside.samefile(words)):
                beside.unlink()  # it belonged to the replaced file, and would misname words
        return len(starts)

    if format in _IN_FOLDER and (
        target.is_dir() or not (target.suffix or target.exists() or is_stream(target))
    ):
        names: set[str] = set()
        for lattice in lattices:
            if (name := file_name(lattice.id)) in names:
                raise file_error(
                    path, f"two lattices are named {lattice.id}; write one file instead"
                )
            names.add(name)
            write([lattice], target / (name + _IN_FOLDER[format]))
        return len(names)
    if target.is_dir() and format != "tofro":
        raise file_error(path, "this is a folder; name a file for the archive")
    count = write(lattices, target / native.FILE_NAME if target.is_dir() else target)
    for file in script:
        write_text(file, "".join(places))
    return count


def _write_file(
    lattices: Iterable[Lattice], path: Path, encode: Callable[[Lattice], bytes], *, is_native: bool
) -> list[tuple[str, int]]:
    """Return each lattice's id, and where it begins after any header."""
    starts = []

    def pieces() -> Iterator[bytes]:
        size, checksums = 0, native.Checksums()
        yield native.HEADER if is_native else b""
        for lattice in lattices:
            try:
                encoded = encode(lattice)
            except TofroError as error:
                raise file_error(path, f"{lattice.id}: {error}") from None
            starts.append((lattice.id, size))
            size += len(encoded)
            yield checksums.sealed(encoded) if is_native else encoded
        yield checksums.footer() if is_native else b""

    write_compressible(path, pieces())
    return starts


def _as_fst(
    lattice: Lattice, format: str, numbering: Numbering, keyed: bool, compact: bool, symbols: bool
) -> bytes:
    """Return an FST, after its key if it goes into an archive."""
    is_kaldi, is_text = format.startswith("kaldi"), format.endswith("text")
    if spaced := [word for word in (*lattice.words, *lattice.tags[1:]) if len(word.split()) != 1]:
        raise TofroError(f"this format has no room for the space in {spaced[0]!r}; use SLF")
    if keyed and len(lattice.id.split()) != 1:
        warn(f"Kaldi itself reads no key with a space, such as {lattice.id!r}")
    arc_type = "standard" if not is_kaldi else "compactlattice44" if compact else "lattice4"
    spells = symbols and not is_kaldi and not are_labels(lattice.words)
    if is_text and spells and ("0" in lattice.words or len(lattice.tags) > 1):
        lattice = _with_epsilon(lattice)
    scale = 1.0 if is_kaldi else lattice.acoustic_scale  # OpenFst's one weight is the whole cost
    table, labels = (
        table_of(lattice, scale, compact=compact or not is_kaldi),
        numbering.of(lattice.words),
    )
    key = f"{lattice.id} ".encode() if keyed else b""
    if is_text:
        body = fst_text.format_fst(table, np.array(lattice.words) if spells else labels, arc_type)
        return key + (f"\n{body}\n" if keyed else body).encode()
    names = dict(zip(labels.tolist(), lattice.words, strict=True)) if spells else None
    return key + fst_binary.format_fst(table, labels, arc_type, names)


def _with_epsilon(lattice: Lattice) -> Lattice:
    """Add a last arc with no word. Beside ``<eps>``, numbers are read as words and tags."""
    return replace(
        lattice,
        splits=np.append(lattice.splits[:-1], [lattice.arcs.size + 1] * 2),
        arcs=np.append(lattice.arcs, new_arcs(1, next=lattice.num_nodes, non_lm=0)),
        times=np.append(lattice.times, lattice.times[-1]),
    )

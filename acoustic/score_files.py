"""Matrices by utterance id: in a Kaldi archive, an ``.npz``, an ``.npy``, or a folder of those."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import FilePath, file_error
from ..base.kaldi_reader import KaldiReader
from ..base.text import composed, mapped

Matrices = dict[str, Callable[[], Array]]
"""Each is read when it is called for."""

_KEY = re.compile(rb"(?:\xef\xbb\xbf)?\s*(\S{1,1000})[ \t]?")
_ZIP, _NUMPY = b"PK", b"\x93NUMPY"


def open_matrices(path: FilePath) -> Matrices:
    """The content tells the kind. An ``.npy`` has its file's name as its id."""
    if Path(path).is_dir():
        found = {composed(p.stem): partial(_load, p) for p in sorted(Path(path).glob("[!.]*.npy"))}
    elif (data := mapped(path))[: len(_NUMPY)] == _NUMPY:
        found = {composed(Path(path).stem): partial(_load, path)}
    elif data[: len(_ZIP)] == _ZIP and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
        found = {composed(m.removesuffix(".npy")): partial(_load, path, m) for m in members}
    else:
        found = _index(data, path)
    if not found:
        raise file_error(path, "found no matrices here; give a Kaldi archive or NumPy files")
    return dict(found)


def matrix_at(data: Any, path: FilePath, offset: int) -> Array:
    return KaldiReader(data, path, offset).matrix()


def _index(data: Any, path: FilePath) -> dict[str, Any]:
    found, offset = {}, 0
    while key := _KEY.match(data, offset):
        reader, name = KaldiReader(data, path, key.end()), composed(key[1].decode(errors="replace"))
        reader.matrix(skip=True)
        if name in found:
            raise file_error(path, f"the id {name} comes twice; keep one of them")
        found[name], offset = partial(matrix_at, data, path, key.end()), reader.offset
    return found


def _load(path: FilePath, member: str | None = None) -> Array:
    try:
        if member is None:
            return np.load(path, mmap_mode="r", allow_pickle=False)
        with zipfile.ZipFile(path) as archive:
            return np.load(io.BytesIO(archive.read(member)), allow_pickle=False)
    except (ValueError, OSError, EOFError, zipfile.BadZipFile, zlib.error):
        problem = "this is damaged, or holds Python objects; save plain arrays with numpy.save"
        raise file_error(path, problem) from None

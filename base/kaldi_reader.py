"""Kaldi's tokens, numbers, vectors and matrices, in its binary form or its text form."""

import math
import re
from typing import Any

import numpy as np

from .arrays import Array
from .binary import BinaryReader
from .errors import FilePath
from .files import read_bytes
from .text import clean_text, decompress
from .tokens import tokenize

BINARY = b"\0B"

_TOKEN = re.compile(rb"\s*(\S{1,80})\s?")
_SIZED_INT = np.dtype([("size", "i1"), ("value", "<i4")])
_IN_ONE_ROW = bytes.maketrans(b"\n,", b"  ")
_FLOATS = {"F": np.float32, "D": np.float64}


def format_ints(values: Array) -> bytes:
    """Return integers as an archive of alignments has them after a key."""
    items = np.empty(values.size + 1, _SIZED_INT)
    items["size"], items["value"] = 4, np.append(values.size, values)
    return BINARY + items.tobytes()


class KaldiReader(BinaryReader):
    """Reads one object, which tells by its first two bytes which form it has."""

    def __init__(self, data: Any, path: FilePath, offset: int = 0) -> None:
        self.is_binary = data[offset : offset + 2] == BINARY
        super().__init__(data, path, offset + len(BINARY) * self.is_binary)

    @classmethod
    def open(cls, path: FilePath) -> "KaldiReader":
        data = decompress(read_bytes(path), path)
        return cls(data if data.startswith(BINARY) else clean_text(data, path), path)

    def peek(self) -> str:
        """Return the next token without taking it; at the end, an empty one."""
        found = _TOKEN.match(self.data, self.offset)
        return found[1].decode(errors="replace") if found else ""

    def token(self, *expected: str) -> str:
        if not (found := _TOKEN.match(self.data, self.offset)):
            raise self.damaged("it ends early")
        token, self.offset = found[1].decode(errors="replace"), found.end()
        if expected and token not in expected:
            raise self.damaged(f"expected {' or '.join(expected)}, found {token[:20]!r}")
        return token

    def ints(self, count: int) -> Array:
        """Return so many integers that were written one by one."""
        if not self.is_binary:
            return np.array([self._parsed(np.int32) for _ in range(count)], np.int32)
        items = self.array(_SIZED_INT, count)
        if (np.abs(items["size"]) != 4).any():
            raise self.damaged("expected an integer")
        return items["value"]

    def whole(self) -> int:
        return int(self.ints(1)[0])

    def real(self) -> float:
        if not self.is_binary:
            return float(self._parsed(float))
        return float(self.array(np.float64 if self.integer(np.int8) == 8 else np.float32, 1)[0])

    def _parsed(self, kind: Any) -> Any:
        try:
            return kind(token := self.token())
        except (ValueError, OverflowError):
            raise self.damaged(f"expected a number, found {token[:20]!r}") from None

    def int_vector(self) -> Array:
        if self.is_binary:
            return self.array(np.int32, self.whole())
        return np.nan_to_num(self.vector()).clip(-(2**31), 2**31 - 1).astype(np.int32)

    def vector(self) -> Array:
        if not self.is_binary:
            return self._bracketed(in_rows=False).ravel()
        return self.array(_FLOATS[self.token("FV", "DV")[0]], self.whole())

    def matrix(self, *, skip: bool = False) -> Array:
        """With ``skip``, only move past it: the result then means nothing."""
        if not self.is_binary:
            return self._bracketed(skip)
        kind = self.token("FM", "DM", "CM", "CM2", "CM3")
        if kind[0] in _FLOATS:
            rows, columns = self._shape(self.ints(2))
            return self.array(_FLOATS[kind[0]], rows * columns).reshape(rows, columns)

        # Compressed values are shares of the whole matrix's range.
        least, width = self.array(np.float32, 2)
        rows, columns = self._shape(self.array(np.int32, 2))
        quartiles = self.array(np.uint16, 4 * columns * (kind == "CM"))
        codes = self.array(np.uint16 if kind == "CM2" else np.uint8, rows * columns)
        if skip:
            return codes
        if kind != "CM":
            return least + width / np.iinfo(codes.dtype).max * codes.reshape(rows, columns)
        # In CM each column, stored in a row, has its own scale through four of its percentiles.
        knots = (least + width / 65535 * quartiles).reshape(columns, 4)
        weights = [np.interp(np.arange(256), (0, 64, 192, 255), unit) for unit in np.eye(4)]
        scales = (knots @ weights).astype(np.float32)
        return np.take_along_axis(scales, codes.reshape(columns, rows), axis=1).T

    def symmetric(self) -> Array:
        """Return a matrix that is stored as its lower triangle."""
        if self.is_binary:
            kind, size = _FLOATS[self.token("FP", "DP")[0]], max(self.whole(), 0)
            values = self.array(kind, size * (size + 1) // 2)
        else:
            values = self.vector()
            size = math.isqrt(2 * values.size)
        if values.size != size * (size + 1) // 2:
            raise self.damaged("a triangular matrix has the wrong size")
        matrix, (rows, columns) = np.zeros((size, size)), np.tril_indices(size)
        matrix[rows, columns] = matrix[columns, rows] = values
        return matrix

    def _shape(self, sizes: Array) -> list[int]:
        if sizes.min() < 0:
            raise self.damaged("a matrix has a negative size")
        return sizes.tolist()

    def _bracketed(self, skip: bool = False, *, in_rows: bool = True) -> Array:
        """Read ``[ ... ]``, with a row on each line."""
        self.token("[")
        body = self.until(b"]")
        if skip:
            return np.empty(0)
        body = body.replace(b"\r", b"\n")
        tokens = tokenize(body if in_rows else body.translate(_IN_ONE_ROW))
        widths, values = np.diff(tokens.lines), tokens.numbers(np.arange(len(tokens.spans)))
        if np.isnan(values).sum() > body.lower().count(b"nan"):
            raise self.damaged("a matrix holds what is no number")
        if (widths[widths > 0] != widths.max(initial=0)).any():
            raise self.damaged("a matrix has rows of different lengths")
        return values.reshape((widths > 0).sum(), widths.max(initial=0))

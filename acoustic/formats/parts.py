"""The files that were joined into one, as ``cat`` does. A decoder would stop after the first."""

import io
import os
import re
from itertools import pairwise
from typing import Any, BinaryIO

_BEGINNINGS = [
    re.compile(pattern, re.DOTALL)
    for pattern in (
        rb"RIFF....WAVE",
        rb"FORM....AIF[FC]",
        rb"\.snd\0\0.{6}\0\0\0",
        rb"caff\0\x01\0\0",
        rb"0&\xb2u\x8ef\xcf\x11",  # WMA
        rb"NIST_1A\n",
        rb"fLaC[\0\x80]\0\0\x22",
        rb"OggS\0\x02\0{8}",
        rb"ID3[\2-\4]\0[\0\x40\x80][\0-\7][\0-\x7f]{3}",
        rb"ftyp(?<=\0\0\0.ftyp)[ -~]{4}",  # four bytes into MP4
        rb"\x1aE\xdf\xa3.{1,8}B\x86",  # Matroska and WebM
    )
]
_SCANNED, _OVERLAP = 1 << 20, 32  # bytes
_LEAST_PART = 512  # bytes; the tracks of one Ogg file begin closer together


class Part(io.RawIOBase):
    """A stretch of a file. It has no name, from which a decoder might guess its format."""

    def __init__(
        self, file: "BinaryIO | Part", first: int, end: int, patch: tuple[int, bytes] = (0, b"")
    ) -> None:
        self._file, self._first, self._at, self.size = file, first, 0, end - first
        self._patch = patch  # other bytes, which are read at that offset

    def bytes_at(self, offset: int, count: int) -> bytes:
        """A negative offset counts from the end."""
        offset = max(offset + self.size, 0) if offset < 0 else offset
        if offset >= self.size:
            return b""
        self._file.seek(self._first + offset)
        data, (at, patch) = self._file.read(min(count, self.size - offset)) or b"", self._patch
        if offset < at + len(patch):
            before, after = data[: max(at - offset, 0)], data[at + len(patch) - offset :]
            return (before + patch[max(offset - at, 0) :] + after)[: len(data)]
        return data

    def readinto(self, buffer: Any) -> int:
        data = self.bytes_at(self._at, len(buffer))
        buffer[: len(data)], self._at = data, self._at + len(data)
        return len(data)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._at = min(max(offset + (0, self._at, self.size)[whence], 0), 1 << 62)
        return self._at

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True


def tag_size(part: Part) -> int:
    """Return the bytes of the ID3 tag that a file begins with, if any."""
    head = part.bytes_at(0, 10)
    size = sum((byte & 127) << 7 * (3 - i) for i, byte in enumerate(head[6:]))
    return 10 + size if head.startswith(b"ID3") else 0


def split(whole: Part) -> list[Part]:
    """Cut a file wherever it begins anew, in the way that it began."""
    head, starts = whole.bytes_at(0, 16), [0]
    for beginning in _BEGINNINGS:
        if not (first := beginning.search(head)):
            continue
        for offset in range(0, whole.size, _SCANNED):
            for found in beginning.finditer(whole.bytes_at(offset, _SCANNED + _OVERLAP)):
                start = offset + found.start() - first.start()
                if start - starts[-1] >= _LEAST_PART and _holds_more(whole, starts[-1], start):
                    starts.append(start)
        break
    if len(starts) > 1 and not _holds_more(whole, starts[-1], whole.size):
        starts.pop()
    return [Part(whole, first, end) for first, end in pairwise([*starts, whole.size])]


def _holds_more(whole: Part, first: int, end: int) -> bool:
    """Whether a stretch is more than a tag."""
    size = tag_size(Part(whole, first, end))
    return not size or end - first >= size + _LEAST_PART

"""Audio from a pipe, as it comes: raw samples, or WAV with its header."""

import struct
from collections.abc import Iterator
from io import BufferedIOBase

import numpy as np

from ...base.arrays import Array
from ...base.errors import TofroError

_OTHERS = (b"fLaC", b"OggS", b"ID3\3", b"ID3\4", b"NIST", b"\x1aE\xdf\xa3", b"FORM", b".snd")
_TRAILERS = (b"LIST", b"id3 ", b"ID3 ", b"cue ", b"bext", b"_PMX")
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_TYPES = {(_PCM, 8): "u1", (_PCM, 16): "<i2", (_PCM, 24): "3u1", (_PCM, 32): "<i4"}
_TYPES |= {(_FLOAT, 32): "<f4", (_FLOAT, 64): "<f8"}
_READ = 1 << 12
_LONGEST_HEADER = 1 << 24


class PipedAudio:
    """``rate`` is None for raw samples, which are 16-bit, little-endian and mono."""

    def __init__(self, file: BufferedIOBase) -> None:
        self._file, self._held, self._left = file, file.read(4), 0
        self.rate: int | None = None
        self._type, self._channels = np.dtype("<i2"), 1
        if self._held in _OTHERS:
            problem = "the input is neither raw samples nor WAV"
            raise TofroError(f"{problem}; use `transcribe`, or convert it with ffmpeg or sox")
        if self._held in (b"RIFF", b"RF64"):
            self._held = b""
            self._read_header()

    def _exactly(self, size: int) -> bytes:
        if size > _LONGEST_HEADER or len(data := self._file.read(size)) < size:
            raise TofroError(
                "the input ends within its WAV header; check the program that writes it"
            )
        return data

    def _read_header(self) -> None:
        self._exactly(8)
        while (head := struct.unpack("<4sI", self._exactly(8)))[0] != b"data":
            body = self._exactly(head[1] + head[1] % 2).ljust(26, b"\0")
            if head[0] == b"fmt ":
                kind, self._channels, self.rate, bits, inner = struct.unpack_from(
                    "<HHI6xH8xH", body
                )
                if (key := (inner if kind == _EXTENSIBLE else kind, bits)) not in _TYPES:
                    raise TofroError("the WAV input is compressed; convert it to 16-bit PCM")
                self._type = np.dtype(_TYPES[key])
        if not (self.rate and self._channels):
            raise TofroError("the WAV header gives no rate; check the program that writes it")
        self._left = head[1] + head[1] % 2

    def __iter__(self) -> Iterator[Array]:
        """A header's length is believed only if no more sound follows it."""
        size = self._type.itemsize * self._channels
        while True:
            data = self._file.read1(min(_READ, self._left) if self._left > 0 else _READ)
            self._held, self._left = self._held + data, self._left - len(data)
            whole = len(self._held) // size
            samples = np.frombuffer(self._held, self._type, whole * self._channels)
            if self._type.shape:  # three bytes each
                samples = np.pad(samples, ((0, 0), (1, 0))).view("<i4")
            self._held = self._held[whole * size :]
            yield samples.reshape(whole, self._channels)
            if not data:
                return
            if not self._left:
                if (following := self._file.read(4)) in _TRAILERS:
                    return
                self._held += following

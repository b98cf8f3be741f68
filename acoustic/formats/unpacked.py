"""Samples in a temporary file, for audio whose length is only known once it has been decoded."""

import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import groupby

import numpy as np

from ...base.arrays import Array
from ...base.errors import TofroError
from ..audio import BLOCK

_IN_MEMORY = 1 << 23  # bytes


class Unpacked:
    """All of a file's samples, at the rate and the channels of its start. Threads may share it."""

    def __init__(self, blocks: Iterable[tuple[int, Array]]) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY, prefix="tofro-")  # noqa: SIM115
        weakref.finalize(self, _discard, self._file)
        self._lock = threading.Lock()
        self.rate = self.length = self._channels = 0
        for (rate, channels), run in groupby(blocks, lambda own: (own[0], own[1].shape[1])):
            self.rate, self._channels = self.rate or rate, self._channels or channels
            for block in _resampled((block for _, block in run), rate, self.rate, channels):
                self._add(block)
        if not self.length:
            raise TofroError("the audio is empty; check the recording")

    def _add(self, block: Array) -> None:
        if block.shape[1] != self._channels:
            block = block.mean(axis=1, keepdims=True).repeat(self._channels, axis=1)
        try:
            self._file.write(block.tobytes())
            self._file.flush()
        except OSError as error:
            problem = f"cannot unpack it in {tempfile.gettempdir()}: {error.strerror or error}"
            raise TofroError(f"{problem}; make room, or set TMPDIR") from None
        self.length += len(block)

    def blocks(self, first: int, count: int) -> Iterator[Array]:
        size = self._channels * np.float32().itemsize
        for start in range(first, first + count, BLOCK):
            with self._lock:
                self._file.seek(start * size)
                data = self._file.read(min(first + count - start, BLOCK) * size)
            yield np.frombuffer(data, np.float32).reshape(-1, self._channels)


def _discard(file: "tempfile.SpooledTemporaryFile[bytes]") -> None:
    with suppress(OSError):  # what a full disk would not take
        file.close()


def _resampled(blocks: Iterator[Array], rate: int, wanted: int, channels: int) -> Iterator[Array]:
    if rate == wanted:
        yield from blocks
        return
    import soxr

    resampler = soxr.ResampleStream(rate, wanted, channels)
    yield from map(resampler.resample_chunk, blocks)
    yield resampler.resample_chunk(np.empty((0, channels), np.float32), last=True)

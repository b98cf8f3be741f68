"""Turn chunks of any size into blocks of one size, at the model's rate."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ...acoustic.audio import float_samples
from ...acoustic.channels import check_finite, one_channel
from ...base.arrays import Array
from ...base.errors import TofroError

Chunk = bytes | bytearray | memoryview | ArrayLike

_RESAMPLED_AT_ONCE = 0.01  # seconds
_RATES = (1_000, 1_000_000)


class Blocks:
    """The same audio gives the same blocks, however it is cut."""

    def __init__(self, rate: int, model_rate: int, size: int, channel: int | None) -> None:
        if not (isinstance(rate, int | float | np.integer) and _RATES[0] <= rate <= _RATES[1]):
            raise TofroError(f"the sample rate must be in Hz, such as 16000, not {rate!r}")
        self._size, self._channel, self._odd_byte = size, channel, b""
        self._given = self._ready = np.empty(0, np.float32)
        self._resampler, self._step = None, max(round(_RESAMPLED_AT_ONCE * rate), 1)
        if rate != model_rate:
            import soxr

            self._resampler = soxr.ResampleStream(rate, model_rate, 1)

    def _samples(self, chunk: Chunk) -> Array:
        if isinstance(chunk, bytes | bytearray | memoryview):
            data = self._odd_byte + bytes(chunk)
            self._odd_byte = data[len(data) - len(data) % 2 :]
            chunk = np.frombuffer(data, "<i2", len(data) // 2)
        samples = float_samples(chunk)
        if samples.ndim == 2 and self._channel is not None:
            samples = one_channel(samples, self._channel)
        return check_finite(samples if samples.ndim == 1 else samples.mean(axis=1))

    def add(self, chunk: Chunk) -> Iterator[Array]:
        """Yield the blocks that are now whole."""
        samples = self._samples(chunk)
        if self._resampler:
            given = np.concatenate((self._given, samples))
            whole, self._given = np.split(given, [given.size - given.size % self._step])
            parts = map(self._resampler.resample_chunk, whole.reshape(-1, self._step))
            samples = np.concatenate([samples[:0], *parts])
        self._ready = np.concatenate((self._ready, samples))
        while self._ready.size >= self._size:
            block, self._ready = self._ready[: self._size], self._ready[self._size :]
            yield block

    def rest(self) -> Array:
        """Return all that is left at the end."""
        late = self._resampler.resample_chunk(self._given, True) if self._resampler else self._given
        return np.concatenate((self._ready, late))

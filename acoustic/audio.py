"""Audio of any rate and channel count, as mono samples at a model's rate."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.errors import FilePath, TofroError, file_error, warn
from ..base.files import open_input
from .channels import mix_down, one_channel

BLOCK = 1 << 18  # samples read at a time; a header's length is never trusted with an allocation
STDIN = "-"
SILENT = "the audio is silent: all its samples are equal; check the recording"


class Audio(NamedTuple):
    """One channel of float32 samples, with full scale at 1."""

    samples: Array
    rate: int

    @classmethod
    def from_samples(cls, samples: ArrayLike, rate: int, channel: int | None = None) -> "Audio":
        """Take what `float_samples` does, and one channel of it, or all mixed."""
        data = float_samples(samples)
        if not rate > 0:
            raise TofroError(f"the sample rate must be positive, not {rate}")
        if not data.size:
            raise TofroError("the audio is empty; check the recording")
        if data.ndim == 2 and data.shape[1] > data.shape[0]:
            raise TofroError(
                f"expected shape (samples, channels), found {data.shape}; transpose it"
            )
        data = data if channel is None else one_channel(data, channel)
        audio = cls(mix_down(data, rate), rate)
        if audio.is_silent:
            raise TofroError(SILENT)
        return audio

    @property
    def is_silent(self) -> bool:
        return self.samples.min() == self.samples.max()

    @property
    def seconds(self) -> float:
        return self.samples.size / self.rate

    def check_bandwidth(self, top: float, rate: int) -> None:
        """Warn if a model of this rate, which hears up to ``top`` Hz, would miss much."""
        if self.rate < 2 * top:
            warn(
                f"audio at {self.rate} Hz lacks the bandwidth that the model hears, up to "
                f"{top:.0f} Hz; expect more errors, or use recordings at {rate} Hz"
            )

    def at_rate(self, rate: int) -> Array:
        """Return the samples, resampled if need be."""
        if rate == self.rate:
            return self.samples
        import soxr

        return soxr.resample(self.samples, self.rate, rate)


def float_samples(samples: ArrayLike) -> Array:
    """Take floats in [-1, 1] or PCM integers, of shape (samples,) or (samples, channels)."""
    data = np.asarray(samples)
    if data.ndim not in (1, 2) or data.dtype.kind not in "fiu":
        found = f"{data.dtype} of shape {data.shape}"
        raise TofroError(f"expected numbers of shape (samples, channels), found {found}")
    if data.dtype.kind != "f":
        # Nobody records 64 bits: that is 16-bit PCM from a list of Python integers.
        half_range = 2.0 ** (8 * (data.itemsize if data.itemsize < 8 else 2) - 1)
        data = data / half_range - (data.dtype.kind == "u")
    return data.astype(np.float32, copy=False)


class Recording(NamedTuple):
    """Audio that is read as it is needed, and once."""

    blocks: Iterator[Array]  # float32 of shape (samples, channels)
    rate: int
    seconds: float
    name: str = ""  # for warnings

    @classmethod
    def of(cls, audio: Audio) -> "Recording":
        starts = range(0, audio.samples.size, BLOCK)
        blocks = (audio.samples[first : first + BLOCK, None] for first in starts)
        return cls(blocks, audio.rate, audio.seconds)

    def only(self, channel: int | None, *, of_several: bool = False) -> "Recording":
        """Keep one channel, or with None all. With ``of_several``, mono audio stays as it is."""
        if channel is None:
            return self
        blocks = (
            block if of_several and block.shape[1] == 1 else one_channel(block, channel)
            for block in self.blocks
        )
        return self._replace(blocks=blocks)

    def whole(self) -> Audio:
        data = np.concatenate(list(self.blocks) or [np.empty(0, np.float32)])
        return Audio.from_samples(mix_down(data, self.rate, self.name), self.rate)


@contextmanager
def open_audio(
    path: FilePath, start: float = 0.0, end: float | None = None, channel: int | None = None
) -> Iterator[Recording]:
    """Open a file with sound, or ``-`` for the standard input, from ``start`` to ``end`` s.

    Any `TofroError` that arises while it is open is given the file's name.
    """
    if (is_stdin := str(path) == STDIN) and (sys.stdin is None or sys.stdin.isatty()):
        raise TofroError("`-` is the standard input; pipe audio in, or name a file")
    with (
        nullcontext(sys.stdin.buffer) if is_stdin else open_input(path) as file,
        open_stream(file, "stdin" if is_stdin else path, start, end, channel) as recording,
    ):
        yield recording


@contextmanager
def open_stream(
    file: BinaryIO, name: FilePath, start: float, end: float | None, channel: int | None = None
) -> Iterator[Recording]:
    """Do `open_audio` for a file that is open."""
    from .formats.reading import open_recording  # given scores and samples need no decoder

    try:
        with open_recording(file, str(name), start, end) as recording:
            yield recording.only(channel)
    except TofroError as error:
        raise file_error(name, str(error)) from None

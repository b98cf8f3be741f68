"""Audio files of any rate and channel count, as mono samples at a model's rate."""

import io
import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO, NamedTuple

import numpy as np
import soundfile
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.errors import FilePath, TofroError, file_error, warn
from ..base.files import open_input
from ..base.interrupts import uninterrupted
from . import sphere

_BLOCK = 1 << 18  # samples read at a time; a header's length is never trusted with an allocation
_UNKNOWN_LENGTH = 0x7FFF0000  # what is written to a pipe claims about 2 or 4 GiB, or nothing
_END_SLACK = 0.5  # seconds by which a segment may overshoot its recording, as in Kaldi
_ADVICE = "copy or export it again"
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
        audio = cls(mix_down(data), rate)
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


def one_channel(data: Array, channel: int) -> Array:
    if channel >= (count := data.shape[1] if data.ndim == 2 else 1):
        problem = f"the audio has no channel {channel + 1}, counting from 1"
        raise TofroError(f"{problem}; choose one of its {count}")
    return data.reshape(len(data), -1)[:, channel : channel + 1]


def mix_down(data: Array) -> Array:
    """Average the channels, unless that loses most of the sound: then take the loudest."""
    if not np.isfinite(data).all():
        raise TofroError(f"the audio holds NaN or infinite samples; {_ADVICE}")
    if data.ndim == 1 or data.shape[1] == 1:
        return data.reshape(-1)
    mean, power = data.mean(axis=1), data.var(axis=0)
    return mean if mean.var() > power.max() / 2 else data[:, power.argmax()].copy()


class Recording(NamedTuple):
    """Audio that is read as it is needed, and once."""

    blocks: Iterator[Array]  # float32 of shape (samples, channels)
    rate: int
    seconds: float  # as far as the header tells

    @classmethod
    def of(cls, audio: Audio) -> "Recording":
        starts = range(0, audio.samples.size, _BLOCK)
        blocks = (audio.samples[first : first + _BLOCK, None] for first in starts)
        return cls(blocks, audio.rate, audio.seconds)

    def only(self, channel: int | None) -> "Recording":
        """Keep one channel, or with None all."""
        if channel is None:
            return self
        return self._replace(blocks=(one_channel(block, channel) for block in self.blocks))

    def whole(self) -> Audio:
        return Audio.from_samples(np.concatenate(list(self.blocks) or [np.empty(0)]), self.rate)


@contextmanager
def open_audio(
    path: FilePath, start: float = 0.0, end: float | None = None, channel: int | None = None
) -> Iterator[Recording]:
    """Open WAV, FLAC, OGG, MP3, SPHERE or what else libsndfile knows, from ``start`` to ``end`` s.

    Any `TofroError` that arises while it is open is given the file's name.
    """
    with open_input(path) as file, open_stream(file, path, start, end, channel) as recording:
        yield recording


@contextmanager
def open_stream(
    file: BinaryIO, name: FilePath, start: float, end: float | None, channel: int | None = None
) -> Iterator[Recording]:
    """Do `open_audio` for a file that is open."""
    try:
        file = _whole_file(file)
        with _sound_of(file) as sound:
            rate, length = sound.samplerate, sound.frames
            if (start and start * rate >= length) or (end and end - _END_SLACK > length / rate):
                raise TofroError(
                    f"the segment lies past the end, at {length / rate:.2f} s; correct it"
                )
            first = round(start * rate)
            wanted = (length if end is None else min(round(end * rate), length)) - first
            yield Recording(_blocks(file, sound, first, wanted), rate, wanted / rate).only(channel)
    except TofroError as error:
        raise file_error(name, str(error)) from None


@uninterrupted()
def _sound_of(file: BinaryIO) -> soundfile.SoundFile:
    try:
        return soundfile.SoundFile(file, closefd=False)
    except (soundfile.LibsndfileError, TypeError):  # TypeError: a name that ends in .raw
        raise TofroError("not audio that tofro reads; use WAV, FLAC, OGG, MP3 or SPHERE") from None


def _blocks(file: BinaryIO, sound: soundfile.SoundFile, first: int, wanted: int) -> Iterator[Array]:
    try:
        if first:
            uninterrupted()(sound.seek)(first)
        read = uninterrupted()(sound.read)
        while wanted and len(block := read(min(wanted, _BLOCK), "float32", True)):
            wanted -= len(block)
            yield block
    except soundfile.LibsndfileError:
        raise TofroError(f"the audio is truncated or damaged; {_ADVICE}") from None
    if wanted and (sound.format != "MP3" or _mp3_states_length(file)):
        raise TofroError(f"the audio is truncated: it ends before its header says; {_ADVICE}")


def _mp3_states_length(file: BinaryIO) -> bool:
    """Without a Xing or Info frame, an MP3 file's length is only the decoder's guess."""
    file.seek(0)
    tag = file.read(10)
    tag_size = sum(byte << 7 * (3 - i) for i, byte in enumerate(tag[6:]))
    file.seek(10 + tag_size if tag.startswith(b"ID3") else 0)
    first_frame = file.read(64)
    return b"Xing" in first_frame or b"Info" in first_frame


def _whole_file(file: BinaryIO) -> BinaryIO:
    """Return a seekable file. Refuse the truncations that libsndfile would pass over."""
    if not file.seekable():
        file = io.BytesIO(file.read())
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    head = file.read(12)
    if not size:
        raise TofroError("the file is empty; check the recording")
    if head.startswith(b"RIFF") and head.endswith(b"WAVE"):
        file = _whole_wav(file, size)
    elif head.startswith(sphere.MAGIC):
        file = sphere.sphere_as_wav(head + file.read())
    elif head.startswith(b"OggS"):
        _check_last_ogg_page(file, size)
    file.seek(0)
    return file


def _whole_wav(file: BinaryIO, size: int) -> BinaryIO:
    while len(header := file.read(8)) == 8:
        name, declared = struct.unpack("<4sI", header)
        if name != b"data":
            file.seek(declared + declared % 2, os.SEEK_CUR)
            continue
        offset, present = file.tell(), size - file.tell()
        if present < declared < _UNKNOWN_LENGTH:
            found = f"it holds {present} of its {declared} bytes"
            raise TofroError(f"the audio is truncated: {found}; {_ADVICE}")
        if declared == 0:  # libsndfile would believe it
            file.seek(0)
            file = io.BytesIO(file.read())
            file.getbuffer()[offset - 4 : offset] = struct.pack("<I", min(present, 0xFFFFFFFF))
        return file
    raise TofroError(f"the audio is truncated: it ends within its header; {_ADVICE}")


def _check_last_ogg_page(file: BinaryIO, size: int) -> None:
    """A page has 27 bytes of header, whose last counts the segment lengths that follow."""
    file.seek(max(0, size - (1 << 16)))
    tail = file.read()
    page = tail[tail.rfind(b"OggS\0") :]
    if len(page) < 27 or len(page) < 27 + page[26] + sum(page[27 : 27 + page[26]]):
        raise TofroError(f"the audio is truncated: its last page is cut short; {_ADVICE}")

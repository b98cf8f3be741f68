"""Choose a decoder by a file's content, and read the file to its true end.

libsndfile reads a stretch of a file in place, but only as far as the header promises. Everything
else is decoded once, as a whole, and read from there.
"""

import io
import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import chain
from typing import BinaryIO

import soundfile

from ...base.arrays import Array
from ...base.errors import TofroError, warn
from ...base.interrupts import uninterrupted
from ...base.protection import Identity, identity
from ..audio import BLOCK, Recording
from . import sphere
from .headers import ADVICE, Length, check_length, unbounded
from .parts import Part, split
from .unpacked import Unpacked

_END_SLACK = 0.5  # seconds by which a segment may overshoot its recording, as in Kaldi
_NO_LENGTH = 1 << 62  # libsndfile's number of samples, for a FLAC file that does not say
_TAG_BYTES = 128
_KEPT = 4  # unpacked recordings, whose other segments may follow
_HOLDS_MORE = "more sound follows than its header promises; all of it is read"

_lock = threading.Lock()
_kept: dict[Identity, Unpacked] = {}


@contextmanager
def open_recording(
    file: BinaryIO, name: str, start: float, end: float | None
) -> Iterator[Recording]:
    """Open a stretch of a file, in seconds. The errors do not name the file."""
    file = file if file.seekable() else io.BytesIO(file.read())
    if not (whole := Part(file, 0, file.seek(0, os.SEEK_END))).size:
        raise TofroError("the file is empty; check the recording")
    key = None
    if start or end is not None:
        with suppress(OSError):  # it is in memory
            key = identity(file.fileno())
    with ExitStack() as stack:
        sound = (key and _kept.get(key)) or _sound_of(whole, name, end, key, stack)
        rate, length = sound.rate, sound.length
        if (start and start * rate >= length) or (end and end - _END_SLACK > length / rate):
            raise TofroError(f"the segment lies past the end, at {length / rate:.2f} s; correct it")
        first = round(start * rate)
        count = (length if end is None else min(round(end * rate), length)) - first
        yield Recording(sound.blocks(first, count), rate, count / rate, name)


class _InPlace:
    """A file that libsndfile reads."""

    def __init__(self, file: Part | BinaryIO) -> None:
        file.seek(0)
        with uninterrupted():
            self._sound = soundfile.SoundFile(file)
        self.rate, self.length = self._sound.samplerate, self._sound.frames

    def close(self) -> None:
        self._sound.close()

    def blocks(self, first: int, count: int) -> Iterator[Array]:
        try:
            if first:
                uninterrupted()(self._sound.seek)(first)
            read = uninterrupted()(self._sound.read)
            while count and len(block := read(min(count, BLOCK), "float32", True)):
                count -= len(block)
                yield block
        except soundfile.LibsndfileError:
            raise TofroError(f"the audio is truncated or damaged; {ADVICE}") from None
        if count:
            raise TofroError(f"the audio is truncated: it ends before its header says; {ADVICE}")


def _sound_of(
    whole: Part, name: str, end: float | None, key: Identity | None, stack: ExitStack
) -> _InPlace | Unpacked:
    """A segment within the promised length needs no search for files that were joined."""
    is_sphere = whole.bytes_at(0, len(sphere.MAGIC)) == sphere.MAGIC
    if end is not None and not is_sphere and (sound := _in_place(whole, name)):
        stack.callback(sound.close)
        if end * sound.rate <= sound.length:
            return sound
    parts = split(whole)
    # All segments of a SPHERE file share one decoding of it.
    if len(parts) == 1 and not (is_sphere and key) and (sound := _in_place(whole, name)):
        return stack.enter_context(closing(sound))
    if key is None:
        return Unpacked(chain.from_iterable(_blocks(part, name) for part in parts))
    with _lock:
        if key not in _kept:
            _kept[key] = Unpacked(chain.from_iterable(_blocks(part, name) for part in parts))
        if len(_kept) > _KEPT:
            del _kept[next(iter(_kept))]
        return _kept[key]


def _in_place(part: Part, name: str) -> _InPlace | None:
    """Open a file with libsndfile, if that would read all of it."""
    if part.bytes_at(0, len(sphere.MAGIC)) == sphere.MAGIC:
        wav, holds_more = sphere.sphere_as_wav(part.bytes_at(0, part.size))
        if holds_more:
            warn(f"{name}: {_HOLDS_MORE}")
        return _InPlace(wav)
    if check_length(part) is Length.TRUE and not _is_longer_flac(part):
        with suppress(soundfile.LibsndfileError):
            if (sound := _InPlace(part)).length < _NO_LENGTH:
                return sound
            sound.close()
    return None


def _is_longer_flac(part: Part) -> bool:
    """Whether bytes are left after the last sample that a FLAC file's header promises."""
    if part.bytes_at(0, 4) == b"fLaC":
        with suppress(soundfile.LibsndfileError, TofroError), closing(_InPlace(part)) as sound:
            if sound.length < _NO_LENGTH and list(sound.blocks(sound.length - 1, 1)):
                return part.tell() < part.size - _TAG_BYTES
    return False


def _blocks(part: Part, name: str) -> Iterator[tuple[int, Array]]:
    """Yield the rate and the samples of one of the files that were joined."""
    if sound := _in_place(part, name):
        with closing(sound):
            yield from ((sound.rate, block) for block in sound.blocks(0, sound.length))
        return
    from .ffmpeg import decode  # which is slow to load

    if check_length(part) is Length.TOO_SHORT:
        warn(f"{name}: {_HOLDS_MORE}")
    yield from decode(unbounded(part), name)

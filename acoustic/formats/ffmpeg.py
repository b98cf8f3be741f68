"""Decode with FFmpeg's libraries, through PyAV, what libsndfile cannot read or would read short."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import av
import numpy as np

from ...base.arrays import Array
from ...base.errors import TofroError, warn
from ...base.interrupts import uninterrupted
from ..audio import BLOCK, float_samples
from .headers import ADVICE
from .parts import Part

# Playlists and scripts are left out, since they would open other files and addresses.
_FORMATS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dss,dts,eac3,flac,flv,loas,matroska,mov,mp3,mpeg,mpegts,"
    "mxf,ogg,rm,tta,voc,w64,wav,wv"
)
_RATES = range(1_000, 1_000_000)
_PACKETS_AT_ONCE = 64
_MP3_DELAY = 1105  # samples that the usual codec puts first; FFmpeg drops them only after a header

# In seconds:
_LEAST_GAP, _LONGEST_GAP = 0.05, 600.0  # between time stamps; beyond that, a clock was reset
_LEAST_LOSS = 0.1  # a tag between two frames costs less


def decode(part: Part, name: str) -> Iterator[tuple[int, Array]]:
    """Yield each rate and its samples. Gaps become silence, so that times fit a video's."""
    with _opened(part) as file:
        expected = (file.start_time or 0) / av.time_base
        delay = _MP3_DELAY if file.format.name == "mp3" and not file.start_time else 0
        for frame in _frames(file, _track(file, name), name):
            if (rate := frame.sample_rate) not in _RATES:
                raise TofroError(f"the audio is damaged: its rate is {rate} Hz; {ADVICE}")
            data, start = _samples(frame), expected if frame.time is None else frame.time
            if _LEAST_GAP < start - expected < _LONGEST_GAP:
                for left in range(round((start - expected) * rate), 0, -BLOCK):
                    yield rate, np.zeros((min(left, BLOCK), data.shape[1]), data.dtype)
            yield rate, data[delay:]
            delay = max(delay - len(data), 0)
            expected = start + frame.samples / rate


@uninterrupted()
def _opened(part: Part) -> Any:
    options = {"format_whitelist": _FORMATS, "protocol_whitelist": "none"}
    if part.bytes_at(8, 4) == b"WAVE":
        options["ignore_length"] = "1"
    part.seek(0)
    try:
        return av.open(part, "r", container_options=options, metadata_errors="replace")
    except av.FFmpegError:
        kinds = "WAV, FLAC, MP3, M4A, Ogg, WebM, SPHERE or a video"
        raise TofroError(f"not audio that tofro reads; use {kinds}") from None


def _track(file: Any, name: str) -> Any:
    if not (tracks := [own for own in file.streams.audio if own.codec_context]):
        raise TofroError("it has no sound track that tofro reads; check the recording")
    if len(tracks) > 1:
        warn(
            f"{name}: only the first of its {len(tracks)} sound tracks is read; take another "
            "out with `ffmpeg -i FILE -map 0:a:1 OUT.flac`"
        )
    tracks[0].codec_context.thread_count = 1
    return tracks[0]


def _samples(frame: Any) -> Array:
    data = frame.to_ndarray()
    return float_samples(data.T if frame.format.is_planar else data.reshape(frame.samples, -1))


def _frames(file: Any, track: Any, name: str) -> Iterator[Any]:
    packets, lost, is_empty = file.demux(track), 0.0, True
    while batch := _some(packets):
        for packet in batch:
            try:
                frames = packet.decode()
            except av.FFmpegError:
                lost += float((packet.duration or 0) * track.time_base)
                continue
            is_empty &= not frames
            yield from frames
    if is_empty:
        raise TofroError(f"the audio is empty or damaged; {ADVICE}")
    if lost >= _LEAST_LOSS:
        warn(f"{name}: {lost:.1f} s of it are damaged, and count as silence; {ADVICE}")


@uninterrupted()
def _some(packets: Iterator[Any]) -> list[Any]:
    try:
        return list(islice(packets, _PACKETS_AT_ONCE))
    except (av.FFmpegError, IndexError):  # IndexError: a track that the header did not list
        raise TofroError(f"the audio is truncated or damaged; {ADVICE}") from None

"""Cut a long recording into pieces at its pauses, as it is read."""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import TofroError
from .audio import SILENT, Audio, Recording
from .channels import mix_down

LONGEST = 40.0
"""Seconds of audio that are left whole."""

# In seconds:
_CUT_FROM, _CUT_TO = 12.0, 30.0  # into a piece
_SOUGHT = 0.6  # of quiet, which favours the ends of sentences
_PAUSE = 0.3  # longer than any silence within a word
_BREAK, _MARGIN = (
    3.0,
    0.5,
)  # a pause that becomes a piece of its own, and what is left beside speech
_REACH = 3.0  # what a `CutChooser` hears on each side
_OVERHANG = 0.1  # past a cut, so that the last frames have their whole windows

# In decibels:
_PAUSE_DEPTH = 30.0  # below the loud frames nearby
_BREAK_DEPTH, _BREAK_SWING = 15.0, 8.0  # the same for a break, and how far it may top the floor

CutChooser = Callable[[Audio], int | None]
"""Returns a frame of the audio that lies between two words, if it finds one."""


class Piece(NamedTuple):
    """Audio whose first ``frames`` frames, or all for None, begin at the frame ``first``."""

    audio: Audio
    first: int
    frames: int | None


def cut_into_pieces(
    recording: Recording, frame_shift: float, choose_cut: CutChooser | None = None
) -> Iterator[Piece]:
    """Yield the pieces. Where no pause is plain from its level, ``listen`` chooses the cut."""
    rate, first, has_sound = recording.rate, 0, False
    held: list[Array] = []
    for block in chain(recording.blocks, [None]):
        held += [] if block is None else [block]
        while (is_long := sum(map(len, held)) > LONGEST * rate) or (first and block is None):
            data = np.concatenate(held)
            audio = Audio(mix_down(data[: round(LONGEST * rate)], rate, recording.name), rate)
            has_sound |= not audio.is_silent
            levels = _Levels(audio, frame_shift)
            frames = levels.beside_break() or (levels.in_pause(choose_cut) if is_long else None)
            if frames is None:
                if not has_sound:
                    raise TofroError(SILENT)
                yield Piece(audio, first, None)
                return
            size = round((first + frames) * rate * frame_shift) - round(first * rate * frame_shift)
            kept = audio.samples[: size + round(_OVERHANG * rate)].copy()
            yield Piece(Audio(kept, rate), first, frames)
            held, first = [data[size:]], first + frames
    yield Piece(recording._replace(blocks=iter(held)).whole(), 0, None)


class _Levels:
    """Each frame's loudness, with hum and rumble taken out, and the cuts that it suggests."""

    def __init__(self, audio: Audio, frame_shift: float) -> None:
        self.audio, self.frame_shift = audio, frame_shift
        count = int(audio.seconds / frame_shift)
        self.edges = (np.arange(count) * frame_shift * audio.rate).round().astype(int)
        power = np.add.reduceat(np.diff(audio.samples, append=audio.samples[-1:]) ** 2, self.edges)
        self.level = 10 * np.log10(power + 1e-8 * power.max() + 1e-30)

    def _frames(self, seconds: float) -> int:
        return max(round(seconds / self.frame_shift), 1)

    def beside_break(self) -> int | None:
        """Cut a long pause off from speech, whose mean and noise estimates it would spoil."""
        floor, loud = np.percentile(self.level, [5, 99])
        is_quiet = self.level < min(floor + _BREAK_SWING, loud - _BREAK_DEPTH)
        edges, margin = (
            np.flatnonzero(np.diff(is_quiet, prepend=0, append=0)),
            self._frames(_MARGIN),
        )
        breaks = edges.reshape(-1, 2)[edges[1::2] - edges[::2] >= self._frames(_BREAK)]
        if not breaks.size:
            return None
        first, end = breaks[0].tolist()
        return first + margin if first > margin else end - margin

    def in_pause(self, choose_cut: CutChooser | None) -> int:
        """Cut at the quietest place, or near it where a listener says."""
        frames, level = self._frames, self.level
        quiet = np.convolve(level, np.hanning(2 * frames(_SOUGHT) + 1), "same")
        cut = frames(_CUT_TO) - int(quiet[frames(_CUT_TO) : frames(_CUT_FROM) : -1].argmin())

        half, reach = frames(_PAUSE / 2), frames(_REACH)
        is_plain = level[cut - half : cut + half].max() < np.percentile(level, 95) - _PAUSE_DEPTH
        samples = self.audio.samples[self.edges[cut - reach] : self.edges[cut + reach]]
        around = Audio(samples, self.audio.rate)
        if (
            is_plain
            or choose_cut is None
            or around.is_silent
            or (heard := choose_cut(around)) is None
        ):
            return cut
        return cut - reach + heard

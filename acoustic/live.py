"""What the scorers of live audio are made of. None of them waits for more than a fixed context."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from ..base.arrays import Array

_PRIOR_FRAMES, _REMEMBERED_FRAMES = 20, 1_000
_ABOVE_FLOOR, _FLOOR_RISE = 6.0, 0.8  # decibels, and decibels a second
_HANGOVER = 0.35  # seconds


class LiveScorer(Protocol):
    """Scores one stream. It is given whole frames' worth of samples, until the last call."""

    def __call__(self, samples: Array, is_speech: bool, is_last: bool) -> Array:
        """Return the scores of the frames that have their context now. Only speech adapts it."""


class SpeechGate:
    """Tells speech by its level above the noise, so that a long pause does not undo adaptation."""

    def __init__(self) -> None:
        self._floor, self._quiet_for = np.inf, np.inf

    def __call__(self, samples: Array, seconds: float) -> bool:
        level = 10 * np.log10(np.square(np.diff(samples), dtype=float).mean() + 1e-30)
        self._floor = min(self._floor + _FLOOR_RISE * seconds, level)
        self._quiet_for = 0 if level > self._floor + _ABOVE_FLOOR else self._quiet_for + seconds
        return bool(self._quiet_for < _HANGOVER)


class RunningCmvn:
    """Normalizes by the mean of the latest speech, and before there is much by a prior one."""

    def __init__(self, mean: Array | None, variance: Array | None = None, *, scales: bool) -> None:
        self._scales, self._count, self._sums = scales, 0.0, np.zeros((2, 1))
        if mean is not None:
            squares = mean**2 + (1 if variance is None else variance)
            self._count, self._sums = _PRIOR_FRAMES, _PRIOR_FRAMES * np.array([mean, squares])

    def __call__(self, frames: Array, is_speech: bool) -> Array:
        if len(frames) and (is_speech or not self._count):
            share = min(_REMEMBERED_FRAMES / (self._count + len(frames)), 1)
            heard = np.array([frames.sum(axis=0), (frames**2).sum(axis=0)])
            self._sums = share * (self._sums + heard)
            self._count = share * (self._count + len(frames))
        mean, square = self._sums / max(self._count, 1)
        return (frames - mean) / (
            np.sqrt(np.maximum(square - mean**2, 1e-6)) if self._scales else 1
        )


class WithContext:
    """Applies a function of each frame and its neighbours to frames that come a few at a time."""

    def __init__(self, function: Callable[[Array], Array], left: int, right: int) -> None:
        self._function, self._left, self._right = function, left, right
        self._held: Array | None = None

    def __call__(self, frames: Array, is_last: bool) -> Array | None:
        """Return None while no frame has its context."""
        held = frames[:1].repeat(self._left, axis=0) if self._held is None else self._held
        window = np.concatenate((held, frames))
        end = len(window) - self._right * (not is_last)
        self._held = window[max(end - self._left, 0) :] if len(window) else None
        return self._function(window)[self._left : end] if end > self._left else None

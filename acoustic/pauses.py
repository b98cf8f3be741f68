"""Long pauses, which would pass for the speaker's voice in a mean, an i-vector or noise removal.

They are cut out before the features are computed, as `muting` does with digital silence. Only
steady sound counts as a pause, so a faint speaker beside a loud one is kept.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..base.arrays import Array
from .audio import Audio
from .muting import with_pauses

_BANDS = (200.0, 700.0, 1800.0, 4000.0)  # Hz, at their edges
_STEP = 0.025  # seconds

# In steps:
_SMOOTHED = 2  # on each side
_LEAST_PAUSE = 56
_MARGIN = 10  # that is left beside other sound


class _Rule(NamedTuple):
    """A pause swings by less than so many decibels in every band, and lies so many below speech."""

    swing: float
    depth: float
    speech: int  # the steps for which that speech must last


_RULES = (_Rule(8.0, 12.0, 8), _Rule(16.0, 25.0, 30))
_FOREIGN = 4.0  # decibels below the noise around the speech


def long_pauses(audio: Audio, frame_shift: float) -> Array:
    """Return whether each whole frame lies within a long pause."""
    size, frames = round(_STEP * audio.rate), int(audio.seconds / frame_shift)
    if audio.rate <= 2 * _BANDS[-2] or audio.samples.size <= _LEAST_PAUSE * size:
        return np.zeros(frames, bool)
    is_cut = _pause_steps(_band_powers(audio.samples, size))
    middles = (np.arange(frames) + 0.5) * frame_shift * audio.rate / size
    return is_cut.take(middles.astype(int), mode="clip")


def _band_powers(samples: Array, size: int) -> Array:
    """Return shape (bands, steps). In noise, a vowel may show in one band only."""
    steps = samples[: samples.size - samples.size % size].reshape(-1, size) * np.hanning(size)
    edges = np.rint(np.array(_BANDS) * _STEP).astype(int)
    power = np.add.reduceat(np.abs(np.fft.rfft(steps)[:, : edges[-1]]) ** 2, edges[:-1], axis=1).T
    return _around(power, _SMOOTHED).mean(axis=-1) + 1e-9 * power.max() + 1e-30


def _pause_steps(power: Array) -> Array:
    """A margin protects faint onsets. It is dropped where the pause is not the room's own."""
    level, total = 10 * np.log10(power), 10 * np.log10(power.sum(axis=0))
    swing = np.ptp(sliding_window_view(level, _LEAST_PAUSE, 1), axis=-1).max(axis=0)
    peak, ranked = sliding_window_view(total, _LEAST_PAUSE).max(axis=-1), np.sort(total)
    begins = [(swing < own.swing) & (peak < ranked[-own.speech] - own.depth) for own in _RULES]
    is_pause = np.convolve(np.any(begins, axis=0), np.ones(_LEAST_PAUSE)) > 0
    is_foreign = total < np.percentile(total[~is_pause], 3) - _FOREIGN
    return _around(is_pause, _MARGIN).all(axis=-1) | (is_pause & is_foreign)


def _around(values: Array, reach: int) -> Array:
    """Add an axis with each value's neighbours."""
    padded = values.take(np.arange(-reach, values.shape[-1] + reach), axis=-1, mode="clip")
    return sliding_window_view(padded, 2 * reach + 1, -1)


def cut_pauses(audio: Audio, frame_shift: float) -> tuple[Audio, Array]:
    """Return the audio without its long pauses, and the frame before which each of theirs stood."""
    if not (is_cut := long_pauses(audio, frame_shift)).any():
        return audio, np.empty(0, np.int64)
    edges = np.rint(np.arange(is_cut.size) * frame_shift * audio.rate).astype(int)
    is_kept = np.repeat(~is_cut, np.diff(edges, append=audio.samples.size))
    return Audio(audio.samples[is_kept], audio.rate), np.cumsum(~is_cut)[is_cut]


def score_speech(
    score: Callable[[Audio], Array], audio: Audio, frame_shift: float, is_pause: Array
) -> Array:
    """Score all but the long pauses, whose frames then go to the pdfs of a pause."""
    speech, places = cut_pauses(audio, frame_shift)
    return with_pauses(score(speech), places, is_pause)

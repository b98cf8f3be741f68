"""Digital silence, as editors and noise gates leave it.

No microphone gives it, so a model takes it for the strangest sound that it knows, and it throws
off the noise and mean estimates of the speech around it. It is cut out before the features are
computed, and its frames are put back into the scores, so that times stay right.
"""

import numpy as np

from ..base.arrays import Array

_LEAST_SWING = 0.5 / 32768  # half a step of 16-bit audio: what codecs and resampling leave of zero
_LEAST_SHARE = 1e-4  # of the loudest swing, which keeps very quiet float audio from counting
_LEAST_SOUND = 4  # frames that must be left
_MUTED_SPEECH = -8.0  # the score of speech in a muted frame; a word can still span a short dropout


def pause_scores(is_pause: Array, frames: int) -> Array:
    """Return the scores of muted frames, given which pdfs are a pause's."""
    return np.tile(np.where(is_pause, 0, _MUTED_SPEECH).astype(np.float32), (frames, 1))


def with_pauses(scores: Array, places: Array, is_pause: Array) -> Array:
    """Put a frame of a pause before each of these frames."""
    if not places.size:
        return scores
    return np.insert(scores, places.clip(max=len(scores)), pause_scores(is_pause, 1), 0)


def is_muted(samples: Array) -> bool:
    return samples.size < 2 or bool(np.ptp(samples) < _LEAST_SWING)


def cut_muted(samples: Array, shift: int) -> tuple[Array, Array]:
    """Return the samples without their muted frames, and the frame before which each one stood."""
    blocks = samples[: samples.size - samples.size % shift].reshape(-1, shift)
    swing = np.ptp(blocks, axis=1)
    muted = swing < min(_LEAST_SWING, _LEAST_SHARE * swing.max(initial=0))
    if not muted.any() or (~muted).sum() < _LEAST_SOUND:
        return samples, np.empty(0, np.int64)
    sound = np.concatenate((blocks[~muted].ravel(), samples[blocks.size :]))
    return sound, np.cumsum(~muted)[muted]

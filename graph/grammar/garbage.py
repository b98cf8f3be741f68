"""A model of any speech, with which a grammar's sentences compete.

It is one more phone, whose states all read one more column of the scores. That column follows the
best path through all pdfs, on which a change of pdf has a small cost, and no order is ruled out.
Such a path fits better than any sentence does, so its frames of speech pay a toll.
"""

from dataclasses import dataclass

import numpy as np

from ...acoustic.model import Hmms, Position
from ...base.arrays import Array
from ...base.intrinsics import higher, lower
from ...base.jit import vector_kernel
from .acceptor import UNKNOWN_WORD

_CHANGE = 2.0  # the cost of going on to another pdf
_BESIDE_PAUSE = 0.05  # what a frame costs above the silence's, so that silence alone is no word


@dataclass(frozen=True, eq=False)
class WithGarbage:
    """`Hmms` with that phone last. It has the silence's topology, also as a context."""

    inner: Hmms

    def __getattr__(self, name: str) -> object:
        return getattr(self.inner, name)

    @property
    def phones(self) -> tuple[str, ...]:
        return (*self.inner.phones, UNKNOWN_WORD)

    def look_up(self, windows: Array, positions: Array) -> tuple[Array, Array]:
        inner, is_garbage = self.inner, windows == len(self.inner.phones)
        topologies, pdfs = inner.look_up(
            np.where(is_garbage, inner.silence, windows),
            np.where(is_garbage, Position.BETWEEN, positions),
        )
        return topologies, np.where(
            is_garbage[:, inner.context[0], None] & (pdfs >= 0), inner.num_pdfs, pdfs
        )


class Garbage:
    """Adds the column to one utterance's or one stream's frames, in their order."""

    def __init__(self, is_pause: Array, scale: float, toll: float) -> None:
        self._is_pause, self._scale, self._toll = is_pause, scale, toll
        self._lags = np.zeros(is_pause.size, np.float32)  # by pdf, behind the best path

    def __call__(self, scores: Array) -> Array:
        wider = np.empty((len(scores), scores.shape[1] + 1), np.float32)
        np.maximum(scores, -1e30, out=wider[:, :-1])
        _follow_best(wider, self._lags, np.float32(_CHANGE / self._scale))
        pause = wider[:, :-1][:, self._is_pause].max(axis=1) - _BESIDE_PAUSE / self._scale
        wider[:, -1] = np.maximum(wider[:, -1] - self._toll / self._scale, pause)
        wider[:, :-1] = scores
        return wider


@vector_kernel
def _follow_best(scores: Array, lags: Array, change: np.float32) -> None:
    """Write into the last column what each frame adds to the best path's score."""
    for t in range(len(scores)):
        best = np.float32(-1e30)
        for pdf in range(lags.size):
            lags[pdf] = scores[t, pdf] - lower(lags[pdf], change)
            best = higher(best, lags[pdf])
        for pdf in range(lags.size):
            lags[pdf] = best - lags[pdf]
        scores[t, lags.size] = best

"""Find a place between words on which the two directions agree, where audio is safe to cut."""

import numpy as np

from ...base.arrays import Array
from ..core.paths import Timeline
from .mismatch import find_islands

_EDGE = 1 / 6  # of the frames on each side: the audio may begin and end within a word
_PAUSE = 8  # frames; a shorter silence may be a stop consonant's


def safest_cut(one: Timeline, other: Timeline) -> int | None:
    """Return the middle of the longest pause that both have, or else a boundary of two words.

    One between words on which both agree comes first, then one at which both end some word.
    """
    size = one.labels.size
    inner = np.abs(np.arange(size) - size / 2) < (1 / 2 - _EDGE) * size
    edges = np.flatnonzero(np.diff(_pauses(one) & _pauses(other) & inner, prepend=0, append=0))
    if (lengths := edges[1::2] - edges[::2]).max(initial=0) >= _PAUSE:
        return int(edges[2 * lengths.argmax()] + lengths.max() // 2)

    disputed = np.zeros(size, bool)
    for first, end in find_islands(one, other, np.zeros(size, bool), context=1):
        disputed[first + 1 : end] = True
    cuts = one.splits[:-1][inner[one.splits[:-1]]]
    order = np.lexsort((np.abs(cuts - size / 2), ~np.isin(cuts, other.splits), disputed[cuts]))
    return int(cuts[order[0]]) if cuts.size else None


def _pauses(timeline: Timeline) -> Array:
    return np.repeat(timeline.words == 0, np.diff(timeline.splits))

"""Align a forward and a backward result, and group their mismatches into islands."""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.jit import kernel
from ..core.paths import NOT_REACHED, Timeline


class Island(NamedTuple):
    """The frames from ``first`` up to ``end``, in forward time."""

    first: int
    end: int


def find_islands(one: Timeline, other: Timeline, suspect: Array, context: int) -> list[Island]:
    """Return the stretches that differ, with ``context`` matching words on each side.

    Words match if they are the same word over the same frames, in the same HMM states. One that
    has a ``suspect`` frame never does. Islands that overlap or touch become one.
    """
    return [Island(*span) for span in _find(one, other, suspect, context).tolist()]


@kernel
def _find(one: Timeline, other: Timeline, suspect: Array, context: int) -> Array:
    count = one.words.size
    inside, twin = np.zeros(count + 1, np.bool_), 0
    for i in range(count):
        first, end = one.splits[i], one.splits[i + 1]
        while other.splits[twin + 1] < end:
            twin += 1
        same = other.splits[twin] == first and other.splits[twin + 1] == end
        same &= one.words[i] == other.words[twin] and one.words[i] != NOT_REACHED
        for t in range(first, end):
            same &= one.labels[t] == other.labels[t] and not suspect[t]
        for stride in (-1, 1):
            at, words = i, 0
            while not same and 0 <= at < count and words < context:
                inside[at] = True
                words += at != i and one.words[at] != 0
                at += stride

    spans, found = np.empty((count, 2), np.int64), 0
    for i in range(count):
        if inside[i] and not inside[i - 1]:  # before the first stands the spare last entry
            spans[found, 0] = one.splits[i]
        if inside[i] and not inside[i + 1]:
            spans[found, 1] = one.splits[i + 1]
            found += 1
    return spans[:found]

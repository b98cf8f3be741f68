"""One path through a graph: arc by arc, as words and costs, and frame by frame."""

from typing import NamedTuple

import numpy as np

from ...acoustic.model import Position
from ...base.arrays import Array, splits_of
from ...base.jit import kernel

NOT_REACHED = -1
_BEGIN, _SINGLE, _BETWEEN = int(Position.BEGIN), int(Position.SINGLE), int(Position.BETWEEN)


class Path(NamedTuple):
    """A path through the graph, in forward time whichever way it was found.

    If it is not ``final``, it stops short: of the utterance's end after a forward pass, and of its
    beginning after a backward one.
    """

    words: Array  # output labels
    pdfs: Array  # by frame
    graph_cost: float
    acoustic_cost: float  # scaled
    final: bool

    @property
    def cost(self) -> float:
        return self.graph_cost + self.acoustic_cost

    @property
    def rank(self) -> tuple[bool, int, float]:
        """Sorts the better path first: a complete one, then a longer one, then a cheaper one."""
        return not self.final, -self.pdfs.size, self.cost


class Timeline(NamedTuple):
    """A path in forward time, as a row of stretches: its words, and the pauses between them."""

    labels: Array  # by frame, the input label that the forward graph would give; 0 if not reached
    splits: Array  # stretch i has the frames splits[i]:splits[i + 1]
    words: Array  # by stretch: an output label, 0 for a pause, or NOT_REACHED

    def stretched(self, durations: Array) -> "Timeline":
        """Count the model's frames in place of the search's."""
        splits = splits_of(durations)[self.splits]
        kept = np.flatnonzero(np.diff(splits))
        return Timeline(
            self.labels.repeat(durations), np.append(splits[kept], splits[-1]), self.words[kept]
        )


class Traceback(NamedTuple):
    """A path's arcs in the order of its search, and the cost of its end: infinite if it is open."""

    arcs: Array  # TIMED_ARC
    final: float

    @property
    def is_complete(self) -> bool:
        return self.final < np.inf

    @property
    def cost(self) -> float:
        """Infinite for an open route."""
        return sum(self.arcs[part].sum(dtype=float) for part in ("weight", "acoustic")) + self.final

    def path(self, *, backward: bool) -> Path:
        arcs = self.arcs[::-1] if backward else self.arcs
        return Path(
            arcs["olabel"][arcs["olabel"] != 0],
            arcs["pdf"][arcs["pdf"] >= 0],
            float(arcs["weight"].sum(dtype=float)) + (self.final if self.is_complete else 0.0),
            float(arcs["acoustic"].sum(dtype=float)),
            self.is_complete,
        )

    def timeline(self, meanings: Array, num_frames: int, *, backward: bool) -> Timeline:
        """``meanings`` is the graph's table of input labels."""
        return Timeline(*_timeline(self.arcs, meanings, num_frames, backward))

    def place_after(self, steps: int) -> int:
        """Return how many arcs it takes to consume so many frames."""
        return int(np.searchsorted(self.arcs["frame"], steps)) + 1 if steps else 0


@kernel
def _timeline(
    arcs: Array, meanings: Array, num_frames: int, backward: bool
) -> tuple[Array, Array, Array]:
    """An odd label enters an HMM state; a backward pass enters each one at its last frame."""
    labels = np.zeros(num_frames, np.int32)
    for arc in arcs:
        if arc.ilabel:
            labels[num_frames - arc.frame if backward else arc.frame - 1] = arc.ilabel
    for t in range(num_frames - 1 if backward else -1, -1, -1):
        if labels[t]:
            stays = t > 0 and labels[t - 1] > 0 and labels[t - 1] % 2 == 0
            labels[t] += labels[t] % 2 - 1 + stays

    splits, words = np.empty(num_frames + 1, np.int64), np.zeros(num_frames, np.int32)
    count = 0
    for t in range(num_frames):
        label = meanings[max(labels[t] - 1 | 1, 0)]  # the one that enters its state
        is_initial = label.position in (_BEGIN, _SINGLE, _BETWEEN) and label.is_entry
        if t == 0 or (labels[t] > 0) != (labels[t - 1] > 0) or (is_initial and labels[t] % 2):
            is_pause = labels[t] > 0 and label.position == _BETWEEN
            splits[count], words[count] = t, 0 if is_pause else NOT_REACHED
            count += 1
    splits[count] = num_frames

    # The output labels come in the order of the words, if not at their times.
    stretch, stride = (count - 1, -1) if backward else (0, 1)
    for arc in arcs:
        if arc.olabel:
            while 0 <= stretch < count and words[stretch] == 0:
                stretch += stride
            if 0 <= stretch < count and labels[splits[stretch]]:
                words[stretch] = arc.olabel
                stretch += stride
    return labels, splits[: count + 1], words[:count]

"""Confusion networks, from the expected alignment of all paths to the best one.

Xu, Povey, Mangu and Zhu, "Minimum Bayes Risk decoding and system combination based on a recursion
for edit distance". It needs no times.
"""

import numpy as np

from ..base.arrays import Array
from ..base.errors import TooLarge
from ..base.jit import kernel
from .lattice import Lattice
from .paths import best_arcs, forward_backward

_PAIR, _EXTRA, _SKIP = range(3)
_TIE_BREAK = 1e-5  # makes a word fill an empty slot rather than go unplaced
_LEAST = 1e-6
_MAX_CELLS = 200_000_000


def confusion_network(lattice: Lattice, scale: float = 1.0) -> list[dict[str, float]]:
    """Return slots in order, each with its words' posteriors, likeliest first. "" is no word.

    There is a slot for each word of the best path, and one in each gap where other paths have a
    word. Of several words in one gap, one is placed.
    """
    best, spellings = lattice.arcs["word"][best_arcs(lattice)], ("", *lattice.words[1:])
    return [
        {spellings[i]: float(row[i]) for i in np.argsort(-row, kind="stable") if row[i] >= _LEAST}
        for row in align_paths(lattice, best[best > 0], scale)[:, :, 0]
        if row[1:].max(initial=0) >= _LEAST
    ]


def align_paths(lattice: Lattice, words: Array, scale: float) -> Array:
    """Align all paths with these words and the gaps around them.

    Return, by slot and word, the posterior, and that times the mean start and the mean end.
    """
    pivot = np.zeros(2 * words.size + 2, np.int32)  # slot 0 is only the origin
    pivot[2::2] = words
    if pivot.size * (lattice.num_nodes + len(lattice.words)) > _MAX_CELLS:
        raise TooLarge(f"{lattice.id}: the lattice is too large to align; prune it first")
    costs = scale * lattice.costs
    from_start, _ = forward_backward(lattice.splits, lattice.arcs, costs, True)
    shares = np.exp(from_start[lattice.arcs["next"]] - from_start[lattice.sources] - costs)
    return _align(lattice.sources, lattice.arcs, lattice.times, shares, pivot, len(lattice.words))[
        1:
    ]


@kernel
def _extend(before: Array, word: int, pivot: Array, after: Array, choice: Array) -> None:
    """Take one step of edit distance: from a node's row of distances, over an arc."""
    extra = 1 + _TIE_BREAK if word else 0.0
    after[0], choice[0] = before[0] + extra, _EXTRA
    for slot in range(1, pivot.size):
        after[slot], choice[slot] = before[slot - 1] + (word != pivot[slot]), _PAIR
        if before[slot] + extra < after[slot]:
            after[slot], choice[slot] = before[slot] + extra, _EXTRA
        if after[slot - 1] + (pivot[slot] != 0) < after[slot]:
            after[slot], choice[slot] = after[slot - 1] + (pivot[slot] != 0), _SKIP


@kernel
def _align(
    sources: Array, arcs: Array, times: Array, shares: Array, pivot: Array, num_words: int
) -> Array:
    """An arc's share is of the paths into its target."""
    size = arcs[-1].next + 1 if arcs.size else 1
    distance, mass = np.zeros((size, pivot.size)), np.zeros((size, pivot.size))
    row, choice = np.empty(pivot.size), np.empty(pivot.size, np.uint8)
    for slot in range(pivot.size):
        distance[0, slot] = slot // 2
    for x in range(arcs.size):
        _extend(distance[sources[x]], arcs[x].word, pivot, row, choice)
        for slot in range(pivot.size):
            distance[arcs[x].next, slot] += shares[x] * row[slot]

    table = np.zeros((pivot.size, num_words, 3))
    mass[-1, -1] = 1
    for x in range(arcs.size - 1, -1, -1):
        _extend(distance[sources[x]], arcs[x].word, pivot, row, choice)
        carried = 0.0
        for slot in range(pivot.size - 1, -1, -1):
            carried += shares[x] * mass[arcs[x].next, slot]
            if choice[slot] == _SKIP:
                table[slot, 0, 0] += carried
                continue
            if choice[slot] == _PAIR:
                for i, value in enumerate((1.0, times[sources[x]], times[arcs[x].next])):
                    table[slot, arcs[x].word, i] += carried * value
            mass[sources[x], slot - (choice[slot] == _PAIR)] += carried
            carried = 0.0
    carried = 0.0
    for slot in range(pivot.size - 1, 0, -1):
        carried += mass[0, slot]
        table[slot, 0, 0] += carried
    return table

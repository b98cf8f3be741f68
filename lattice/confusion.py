"""Confusion networks, from the expected alignment of all paths to the best one.

Xu, Povey, Mangu and Zhu, "Minimum Bayes Risk decoding and system combination based on a recursion
for edit distance". It needs no times. Here each node has only a band of the slots, around the place
where it leaves and rejoins the best path.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, splits_of
from ..base.containers import Int, number_of, to_array
from ..base.errors import TooLarge
from ..base.jit import kernel
from .lattice import Lattice
from .paths import best_arcs, forward_backward
from .pieces import bands

MARGIN = 40  # words

_PAIR, _EXTRA, _SKIP = range(3)
_TIE_BREAK = 1e-5  # makes a word fill an empty slot rather than go unplaced
_LEAST = 1e-6
_MAX_CELLS = 1_000_000_000


class Guess(NamedTuple):
    """Words to align with; and the best path's nodes, each with how many of them lie before it."""

    words: Array
    nodes: Array
    places: Array


class Entries(NamedTuple):
    """The words of all slots, by slot and likeliest first. The even slots are the gaps."""

    slot: Array
    word: Array
    posterior: Array
    times: Array  # the mean start and end, times the posterior


class _Trellis(NamedTuple):
    """Node n has the slots ``low[n]`` to ``high[n]``, and an arc those of both its ends."""

    sources: Array
    arcs: Array
    shares: Array  # by arc: of the paths into its target
    pivot: Array  # by slot: its word
    low: Array
    high: Array
    splits: Array  # by arc, into the choices
    choices: Array


def confusion_network(lattice: Lattice, scale: float = 1.0) -> list[dict[str, float]]:
    """Return slots in order, each with its words' posteriors, likeliest first. "" is no word.

    There is a slot for each word of the best path, and one in each gap where other paths have a
    word. Of several words in one gap, one is placed.
    """
    entries, slots = align_paths(lattice, best_guess(lattice), scale), dict[int, dict[str, float]]()
    kept = entries.posterior >= _LEAST
    for slot, word, posterior in zip(*(own[kept].tolist() for own in entries[:3]), strict=True):
        slots.setdefault(slot, {})[lattice.words[word] if word else ""] = posterior
    return [slot for slot in slots.values() if any(slot)]


def best_guess(lattice: Lattice) -> Guess:
    arcs = lattice.arcs[best_arcs(lattice)]
    return Guess(arcs["word"][arcs["word"] > 0], arcs["next"], np.cumsum(arcs["word"] > 0))


def align_paths(lattice: Lattice, guess: Guess, scale: float) -> Entries:
    """Align all paths with some words and the gaps around them."""
    pivot = np.zeros(2 * guess.words.size + 2, np.int32)  # slot 0 is only the origin here
    pivot[2::2] = guess.words
    low, high = bands(lattice, guess.nodes, guess.places, guess.words.size, MARGIN)
    low, high, sources, targets = 2 * low, 2 * high + 1, lattice.sources, lattice.arcs["next"]
    splits = splits_of(high[targets] + 1 - low[sources])
    if splits[-1] > _MAX_CELLS:
        raise TooLarge(f"{lattice.id}: the lattice is too large to align; prune it first")
    costs = scale * lattice.costs
    from_start, _ = forward_backward(lattice.splits, lattice.arcs, costs, True)
    shares = np.exp(from_start[targets] - from_start[sources] - costs)
    choices = np.empty(splits[-1], np.uint8)
    trellis = _Trellis(sources, lattice.arcs, shares, pivot, low, high, splits, choices)
    keys, sums = _backward(trellis, _forward(trellis), lattice.times)
    slots, words, sums = (keys >> 32) - 1, keys & 0xFFFFFFFF, sums.reshape(-1, 3)
    order = np.lexsort((words, -sums[:, 0], slots))
    return Entries(slots[order], words[order], sums[order, 0], sums[order, 1:])


@kernel
def _forward(trellis: _Trellis) -> Array:
    """Work out each node's row of expected edit distances, and note each arc's choices.

    A row is kept only while arcs need it. Return whether each arc is the first into its target.
    """
    sources, arcs, shares, pivot, low, high, splits, choices = trellis
    nothing, is_first = np.zeros(0), np.zeros(arcs.size, np.bool_)
    rows = [nothing] * low.size
    rows[0] = np.zeros(high[0] + 1)
    for slot in range(high[0] + 1):
        rows[0][slot] = slot // 2
    for x in range(arcs.size):
        source, target, word = sources[x], arcs[x].next, arcs[x].word
        if not rows[target].size:
            rows[target], is_first[x] = np.zeros(high[target] + 1 - low[target]), True
        before, after, first, skipped = rows[source], rows[target], low[source], low[target]
        extra, diagonal, distance = 1 + _TIE_BREAK if word else 0.0, np.inf, np.inf
        for i in range(splits[x + 1] - splits[x]):
            slot, above = first + i, before[i] if i < before.size else np.inf
            least, choice = diagonal + (word != pivot[slot]), _PAIR
            if above + extra < least:
                least, choice = above + extra, _EXTRA
            if distance + (pivot[slot] != 0) < least:
                least, choice = distance + (pivot[slot] != 0), _SKIP
            diagonal, distance, choices[splits[x] + i] = above, least, choice
            if slot >= skipped:
                after[slot - skipped] += shares[x] * distance
        if x + 1 < arcs.size and sources[x + 1] != source:
            rows[source] = nothing
    return is_first


@kernel
def _backward(trellis: _Trellis, is_first: Array, times: Array) -> tuple[Array, Array]:
    """Send the paths' mass back along the choices. Return keys of slot and word, and their sums."""
    sources, arcs, shares, _, low, high, splits, choices = trellis
    nothing, table = np.zeros(0), ([0][:0], [0][:0], [0.0][:0])
    rows = [nothing] * low.size
    rows[-1] = np.zeros(high[-1] + 1 - low[-1])
    rows[-1][-1] = 1
    for x in range(arcs.size - 1, -1, -1):
        source, target, carried = sources[x], arcs[x].next, 0.0
        if not rows[source].size:
            rows[source] = np.zeros(high[source] + 1 - low[source])
        before, after, first, skipped = rows[source], rows[target], low[source], low[target]
        for i in range(splits[x + 1] - splits[x] - 1, -1, -1):
            slot, choice = first + i, choices[splits[x] + i]
            carried += shares[x] * after[slot - skipped] if slot >= skipped else 0.0
            if not carried:
                continue
            if choice == _SKIP:
                _add(table, slot << 32, carried, 0.0, 0.0)
                continue
            if choice == _PAIR:
                _add(table, slot << 32 | Int(arcs[x].word), carried, times[source], times[target])
            before[i - (choice == _PAIR)] += carried
            carried = 0.0
        if is_first[x]:
            rows[target] = nothing
    carried = 0.0
    for slot in range(high[0], 0, -1):
        carried += rows[0][slot]
        _add(table, slot << 32, carried, 0.0, 0.0)
    return to_array(table[1], np.int64), to_array(table[2], np.float64)


@kernel
def _add(
    table: tuple[list[int], list[int], list[float]], key: int, mass: float, start: float, end: float
) -> None:
    places, keys, sums = table
    at = 3 * number_of(places, keys, key)
    while len(sums) < at + 3:
        sums.append(0.0)
    sums[at] += mass
    sums[at + 1] += mass * start
    sums[at + 2] += mass * end

"""The ways to keep the work on a long recording's lattice in proportion to its length.

A *cut* is a node that all paths pass, so what they do before it and after it is independent. And
where paths are aligned with a row of words, each node needs only a *band* of that row.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..base.arrays import Array, splits_of
from ..base.intrinsics import higher, lower
from ..base.jit import bare_kernel
from .lattice import Lattice
from .paths import best_arcs

FEWEST_WORDS, MOST_WORDS = 20, 150


def cut_nodes(lattice: Lattice) -> Array:
    """Return the nodes that no arc leaps over, among which are the first and the last."""
    furthest = np.maximum.accumulate(np.append(0, lattice.arcs["next"]))[lattice.splits[:-1]]
    return np.flatnonzero(furthest == np.arange(lattice.num_nodes))


def pieces(lattice: Lattice) -> Iterator[Lattice]:
    """Divide a lattice whose best path has over `MOST_WORDS`, at the cuts in its longest pauses.

    The pieces keep its word numbers, its alignment and its times.
    """
    path = best_arcs(lattice)
    nodes, is_word = lattice.arcs["next"][path], lattice.arcs["word"][path] > 0
    seconds = np.nan_to_num(lattice.times[nodes] - lattice.times[lattice.sources[path]])
    places, total = np.cumsum(is_word), np.count_nonzero(is_word)
    pauses = np.bincount(places, seconds * ~is_word)
    usable = np.isin(nodes, cut_nodes(lattice)) & (places <= total - FEWEST_WORDS)
    nodes, places = nodes[usable], places[usable]
    chosen, done = [0], 0
    while total - done > MOST_WORDS:
        first, end = np.searchsorted(places, [done + FEWEST_WORDS, done + MOST_WORDS + 1])
        if first == places.size:
            break
        end = max(end, first + 1)
        best = end - 1 - pauses[places[first:end]][::-1].argmax()
        chosen.append(nodes[best])
        done = places[best]
    return (between(lattice, *ends) for ends in pairwise([*chosen, lattice.num_nodes - 1]))


def between(lattice: Lattice, start: int, end: int) -> Lattice:
    """Return the piece from one cut to another."""
    splits = lattice.splits[np.append(np.arange(start, end + 1), end)]
    arcs = lattice.arcs[splits[0] : splits[-1]].copy()
    arcs["next"] -= start
    times = lattice.times[start : end + 1]
    return replace(lattice, splits=splits - splits[0], arcs=arcs, times=times)


def end_to_end(parts: Sequence[Lattice]) -> Lattice:
    """Undo `pieces`. Each end node, which has no arcs, gives way to the next start."""
    arcs = np.concatenate([part.arcs for part in parts])
    starts = splits_of([part.num_nodes - 1 for part in parts])[:-1].astype(np.int32)
    arcs["next"] += starts.repeat([part.arcs.size for part in parts])
    degrees = np.concatenate([*(np.diff(part.splits[:-1]) for part in parts), [0]])
    times = np.concatenate([*(part.times[:-1] for part in parts), parts[-1].times[-1:]])
    return replace(parts[0], splits=splits_of(degrees), arcs=arcs, times=times)


def bands(
    lattice: Lattice, anchors: Array, places: Array, length: int, margin: int
) -> tuple[Array, Array]:
    """Return each node's lowest and highest place in a row of ``length`` words.

    The ``anchors`` are nodes of one path, with their ``places``. Any other node lies between the
    last anchor that leads to it and the first that it leads to, give or take the ``margin``. The
    bands at the two ends of an arc overlap.
    """
    low, high = np.zeros(lattice.num_nodes, np.int64), np.full(lattice.num_nodes, length, np.int64)
    low[anchors], high[anchors] = (places - margin).clip(min=0), (places + margin).clip(max=length)
    high[-1] = length
    _spread(lattice.sources, lattice.arcs, low, high)
    return low, high


@bare_kernel
def _spread(sources: Array, arcs: Array, low: Array, high: Array) -> None:
    for x in range(arcs.size):
        low[arcs[x].next] = higher(low[arcs[x].next], low[sources[x]])
    for x in range(arcs.size - 1, -1, -1):
        high[sources[x]] = lower(high[sources[x]], high[arcs[x].next])
    for x in range(arcs.size):
        high[sources[x]] = higher(high[sources[x]], low[arcs[x].next])

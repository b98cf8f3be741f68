"""A back-off automaton as a dynamic network reads it: an LM, phrases, or new words' spellings."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Records, group_splits, sorting_order
from ..base.jit import bare_kernel

LANES = 16
"""How many entries a search compares at once, and so how many to spare follow the last."""

STATE = np.dtype([("first", "i4"), ("backoff", "i4"), ("cost", "f4"), ("prob", "f4")])
"""Where a state's arcs begin, and a copy of its failure arc, which spares two cache misses."""
TARGET = np.dtype([("weight", "f4"), ("next", "i4")])

_MOST_MASS = 1e12


class Automaton(NamedTuple):
    """Arcs that read entries, sorted. A state's first is its failure arc; state 0 never fails."""

    states: Records  # STATE, and one more that ends the last one's arcs
    entries: Array  # by arc
    sums: Array  # by arc: the probabilities of its state's arcs, summed up to it
    targets: Records  # TARGET, by arc

    @classmethod
    def of(cls, sources: Array, arcs: Array, probs: Array) -> "Automaton":
        """Take `ARC` records in any order, with entries as their input labels."""
        entries = arcs["ilabel"]
        order = sorting_order(sources.astype(np.int64) * (int(entries.max()) + 1) + entries)
        splits, targets = (
            group_splits(sources, int(sources.max()) + 1),
            np.empty(order.size, TARGET),
        )
        arcs = arcs.take(order)
        targets["weight"], targets["next"] = arcs["weight"], arcs["next"]
        _sum_within_states(splits, sums := probs[order].clip(max=_MOST_MASS))
        states, sums, firsts = np.zeros(splits.size, STATE), sums.astype(np.float32), splits[:-1]
        states["first"], states["prob"][:-1] = splits, sums[firsts]
        states["backoff"][:-1], states["cost"][:-1] = arcs["next"][firsts], arcs["weight"][firsts]
        return cls(states, np.pad(arcs["ilabel"], (0, LANES)), sums, targets)


@bare_kernel
def _sum_within_states(splits: Array, values: Array) -> None:
    for state in range(splits.size - 1):
        for x in range(splits[state] + 1, splits[state + 1]):
            values[x] += values[x - 1]

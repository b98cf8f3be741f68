"""Look entries up in a back-off `Automaton`, and weigh intervals of them.

The states on the way of failure arcs from some history are its *levels*. A caller lists them once,
in a stretch of its scratch array, and then asks about many entries or intervals.
"""

from typing import Any

import numpy as np

from ...base.arrays import Array, Records
from ...base.containers import Int
from ...base.intrinsics import choose
from ...base.jit import inlined_kernel
from ...base.simd import count_below, load
from ...graph.automaton import LANES, Automaton

U: Any = np.uint64
F: Any = np.float32

LEVEL = np.dtype(
    [*((name, "i8") for name in ("state", "first", "end")), ("cost", "f4"), ("prob", "f4")]
)
"""A state, those of its arcs that still matter, and its failure arc."""


@inlined_kernel
def span(entries: Array, first: int, end: int, low: int, high: int) -> tuple[int, int]:
    """Return those of the arcs whose entries lie in an interval.

    Two binary searches run side by side, until one comparison of vectors can finish each.
    """
    size, end = end - first, first
    while size > LANES:
        half = size >> 1
        first = choose(entries[U(first + half - 1)] < low, first + half, first)
        end = choose(entries[U(end + half - 1)] < high, end + half, end)
        size -= half
    first += count_below(load(entries, first, LANES), low, size)
    return first, end + count_below(load(entries, end, LANES), high, size)


@inlined_kernel
def list_levels(automaton: Automaton, state: int, levels: Records, at: int) -> int:
    """List the levels from a state down to, but without, state 0. Return where the list ends."""
    while state:
        own, level = automaton.states[U(state)], levels[U(at)]
        level.state, level.first, level.end = (
            state,
            own.first + 1,
            automaton.states[U(state + 1)].first,
        )
        level.cost, level.prob = own.cost, own.prob
        state, at = Int(own.backoff), at + 1
    return at


@inlined_kernel
def narrow(entries: Array, levels: Records, depth: int, low: int, high: int) -> None:
    """Forget the levels' arcs outside an interval, which shortens the searches that follow."""
    for at in range(U(depth)):
        level = levels[at]
        level.first, level.end = span(entries, level.first, level.end, low, high)


@inlined_kernel
def mass_in(
    entries: Array, sums: Array, levels: Records, top: int, bottom: int, low: int, high: int
) -> tuple[int, float, float, float]:
    """Return the first state with arcs in the interval, and the cost of failing down to it.

    Then come, from that state on, the mass of such arcs, and the weight that is left for those of
    state 0.
    """
    kept, cost, mass, share = 0, F(0), F(0), F(1)
    for at in range(U(top), U(bottom)):
        level = levels[at]
        first, end = span(entries, level.first, level.end, low, high)
        kept = choose((kept == 0) & (first < end), level.state, kept)
        mass += share * (sums[U(end - 1)] - sums[U(first - 1)])
        cost += choose(kept == 0, level.cost, F(0))
        share *= choose(kept == 0, F(1), level.prob)
    return kept, cost, mass, share


@inlined_kernel
def find(entries: Array, levels: Records, top: int, bottom: int, entry: int) -> tuple[int, float]:
    """Return the first level's arc that has the entry, or -1, and the cost of failing so far."""
    found, cost = -1, F(0)
    for at in range(U(top), U(bottom)):
        level = levels[at]
        first, end = span(entries, level.first, level.end, entry, entry + 1)
        found = choose((found < 0) & (first < end), first, found)
        cost += choose(found < 0, level.cost, F(0))
    return found, cost

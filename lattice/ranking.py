"""The n best word sequences of a lattice."""

from itertools import pairwise

import numpy as np

from ..base.arrays import Array
from ..base.containers import Int, heap_pop, heap_push, to_array
from ..base.errors import TofroError, TooLarge
from ..base.jit import kernel
from ..fst.semiring import DELTA
from .determinization import determinize_within
from .lattice import Lattice
from .paths import Hypothesis, best_costs, hypothesis_of

_FIRST_ARCS = 2_000
_MAX_ARCS = 30_000_000


def nbest(lattice: Lattice, n: int) -> list[Hypothesis]:
    """Return the ``n`` cheapest distinct word sequences, or all if there are fewer."""
    if n < 1:
        raise TofroError(f"n must be 1 or more, not {n}")
    max_arcs = _FIRST_ARCS
    while max_arcs < _MAX_ARCS:  # determinize only as far as it takes
        unique, beam = determinize_within(lattice, np.inf, max_arcs)
        _, to_end = best_costs(unique)
        arcs, splits = _cheapest(unique.splits, unique.arcs, unique.costs, to_end, n, beam + DELTA)
        if splits.size > n or beam == np.inf:
            found = [hypothesis_of(unique, arcs[a:b][::-1]) for a, b in pairwise(splits)]
            return sorted(found, key=lambda hypothesis: hypothesis.cost)
        max_arcs *= 4
    raise TooLarge(f"{lattice.id}: the {n:,} best take too much memory; ask for fewer")


@kernel
def _cheapest(
    splits: Array, arcs: Array, costs: Array, to_end: Array, n: int, beam: float
) -> tuple[Array, Array]:
    """Return the arcs of the paths, each from its end, and their splits.

    This is A* with the exact cost to the end. Of equals the newest goes first, which finishes one
    path before it begins another.
    """
    steps = [(-1, -1, 0, 0.0)]  # the step before, the arc, the node, the slack
    agenda, found, ends = [(0, 0)], [0][:0], [0]
    while agenda and len(ends) <= n:
        step = -heap_pop(agenda)[1]
        _, _, node, slack = steps[step]
        for x in range(splits[node], splits[node + 1]):
            through = slack + (costs[x] + to_end[arcs[x].next] - to_end[node])
            if through <= beam:
                heap_push(agenda, (round(min(through, 1e9) * 1e9), -len(steps)))
                steps.append((step, x, Int(arcs[x].next), through))
        if node == to_end.size - 1:
            while step:
                found.append(steps[step][1])
                step = steps[step][0]
            ends.append(len(found))
    return to_array(found, np.int64), to_array(ends, np.int64)

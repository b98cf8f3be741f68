"""Determinization of acceptors over any lexicographic semiring.

Mohri, "Weighted Automata Algorithms", section 6.2. A new state is a set of old ones, each with
the weight that is still owed on the way to it.
"""

import numpy as np

from ..base.arrays import Array
from ..base.containers import Int, intern, sort, to_array
from ..base.errors import TooLarge
from ..base.jit import kernel
from .compose import MAX_ARCS
from .fst import EPSILON
from .semiring import DELTA, Weighted, add_to, set_product


def determinize(fst: Weighted, *, max_arcs: int = MAX_ARCS) -> Weighted:
    """Return a deterministic acceptor that gives each string the ⊕ of its paths' weights.

    The input must be an acceptor with no ε. One with cycles may have no such equivalent, and then
    runs into the limit.
    """
    if (fst.arcs["ilabel"] != fst.arcs["olabel"]).any() or (fst.arcs["ilabel"] == EPSILON).any():
        raise ValueError("determinization needs an acceptor with no ε")
    rows, weights, final = _determinize(fst, max_arcs)
    if rows.size > 4 * max_arcs:
        raise TooLarge(f"determinization gives more than {max_arcs:,} arcs; prune first")
    return Weighted.from_rows(rows, weights, final, fst.width)


@kernel
def _determinize(fst: Weighted, max_arcs: int) -> tuple[Array, Array, Array]:
    # A member of a set takes 1 + width places in the pool: its state, and what it is owed, rounded.
    # `owed` has the exact amounts, in the same places.
    width = fst.final.shape[1]
    pool, splits, table, codes = [fst.start] + [0] * width, [0], [0][:0], [0][:0]
    intern(table, codes, pool, splits)
    owed = [0.0] * len(pool)
    rows, weights, final = [0][:0], [0.0][:0], [0.0][:0]
    member, weight, common = np.empty(width), np.empty(width), np.empty(width)
    best = np.full(fst.final.shape, np.inf)  # by old state, for one label
    source = 0
    while source < len(splits) - 1 and len(rows) <= 4 * max_arcs:
        moves = [(0, 0, 0, 0)][:0]
        common[:] = np.inf
        for at in range(splits[source], splits[source + 1], 1 + width):
            for column in range(width):
                weight[column] = owed[at + 1 + column] + fst.final[pool[at], column]
            add_to(common, weight)
            for x in range(fst.splits[pool[at]], fst.splits[pool[at] + 1]):
                moves.append((Int(fst.arcs[x].ilabel), Int(fst.arcs[x].next), at, x))
        for column in range(width):
            final.append(common[column])
        sort(moves)

        first = 0
        while first < len(moves):
            label, end, common[:] = moves[first][0], first, np.inf
            while end < len(moves) and moves[end][0] == label:
                _, state, at, x = moves[end]
                for column in range(width):
                    member[column] = owed[at + 1 + column]
                set_product(weight, member, fst.weights[x])
                add_to(best[state], weight)
                add_to(common, weight)
                end += 1
            for i in range(first, end):
                state = moves[i][1]
                if best[state, 0] < np.inf:
                    pool.append(state)
                    owed.append(0.0)
                    for column in range(width):
                        owed.append(best[state, column] - common[column])
                        pool.append(round(owed[-1] / DELTA))
                    best[state] = np.inf
            rows.extend([source, label, label, intern(table, codes, pool, splits)])
            while len(owed) > len(pool):
                owed.pop()
            for column in range(width):
                weights.append(common[column])
            first = end
        source += 1
    return to_array(rows, np.int64), to_array(weights, np.float32), to_array(final, np.float32)

"""Operations on an FST's shape: trimming, reversal and the order of its states."""

import numpy as np

from ..base.arrays import Array
from ..base.jit import bare_kernel
from .fst import EPSILON, Fst, make_arcs


def reverse(fst: Fst) -> Fst:
    """Return the FST of the reversed paths. Its start is a new last state, with ε arcs."""
    turned = fst.arcs.copy()
    turned["next"] = fst.sources()
    start = fst.num_states
    final = np.full(start + 1, np.inf)
    final[fst.start] = 0
    entries = make_arcs(EPSILON, EPSILON, fst.final, np.arange(start))
    return Fst.from_arcs(start, final, (fst.arcs["next"], turned), (start, entries))


def depth_first_order(fst: Fst) -> Array:
    """Return the states that the start reaches; each one's first new successor comes next."""
    order, stack = np.empty(fst.num_states, np.int32), np.empty(fst.arcs.size + 1, np.int32)
    stack[0], seen = fst.start, np.zeros(fst.num_states, bool)
    return order[: _depth_first(fst.splits.copy(), fst.arcs["next"].copy(), seen, stack, order)]


def useful_states(fst: Fst) -> Array:
    """Return, in order, the states that lie on a path from the start to a final state."""
    return np.intersect1d(depth_first_order(fst), depth_first_order(reverse(fst)))


@bare_kernel
def _depth_first(splits: Array, targets: Array, seen: Array, stack: Array, order: Array) -> int:
    depth, count = 1, 0
    while depth:
        depth -= 1
        state = stack[depth]
        if not seen[state]:
            seen[state] = True
            order[count] = state
            count += 1
            for arc in range(splits[state + 1] - 1, splits[state] - 1, -1):
                stack[depth] = targets[arc]
                depth += 1
    return count


def topological_order(start: int, is_end: Array, splits: Array, targets: Array) -> Array | None:
    """Return the states on paths from the start to an end, so that every arc leads on.

    Return None if the start reaches a cycle.
    """
    status, (stack, order) = np.zeros(is_end.size, np.uint8), np.empty((2, is_end.size), np.int64)
    scratch = (is_end.copy(), splits[1:].copy(), status, stack)
    first = _sort_topologically(start, splits, targets, *scratch, order)
    return None if first < 0 else order[first:]


@bare_kernel
def _sort_topologically(
    start: int,
    splits: Array,
    targets: Array,
    leads_on: Array,
    cursor: Array,
    status: Array,
    stack: Array,
    order: Array,
) -> int:
    """Fill ``order`` from its end. Return where it begins, or -1."""
    unseen, is_open, useless, useful = 0, 1, 2, 3
    stack[0], status[start], depth, first = start, is_open, 1, order.size
    while depth:
        state = stack[depth - 1]
        if cursor[state] == splits[state]:
            depth -= 1
            status[state] = useful if leads_on[state] else useless
            if leads_on[state]:
                first -= 1
                order[first] = state
            continue
        target = targets[cursor[state] - 1]
        if status[target] == is_open:
            return -1
        if status[target] == unseen:
            stack[depth], status[target] = target, is_open
            depth += 1
        else:
            leads_on[state] |= status[target] == useful
            cursor[state] -= 1
    return first


def successions(
    fst: Fst, emits: Array, before: Array, after: Array, opening: int | None = None
) -> Array:
    """Return each pair of ``before[x]`` and ``after[y]``, where the arc y can follow the arc x.

    Both arcs emit, and any that do not may lie between them. ``opening`` comes before the start.
    """
    from scipy.sparse import csr_array

    def relation(rows: Array, columns: Array, shape: tuple[int, int]) -> csr_array:
        return csr_array((np.ones(rows.size, bool), (rows, columns)), shape)

    sources, targets, size = fst.sources(), fst.arcs["next"], fst.num_states
    firsts, ends = before[emits], targets[emits]
    if opening is not None:
        firsts, ends = np.append(firsts, opening), np.append(ends, fst.start)
    reached = newest = relation(firsts, ends, (int(firsts.max(initial=0)) + 1, size))
    epsilons = relation(sources[~emits], targets[~emits], (size, size))
    while (newest := newest @ epsilons > reached).nnz:
        reached = reached + newest
    leaving = relation(sources[emits], after[emits], (size, int(after.max(initial=0)) + 1))
    return np.column_stack((reached @ leaving).nonzero())

"""Determinization of an acceptor whose weights are a cost and a categorial weight.

This is the standard algorithm of `fst.determinize`: a state is a set of old ones, each with the
weight that it is still owed, and an arc takes out a common divisor of its members' weights. In the
⟨T,C⟩ semiring that is their ⊕. For Povey et al.'s strings it is their longest common prefix.

States are expanded best first, so that stopping at a size limit only tightens the beam.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.containers import Int, intern, sort, to_array
from ..base.jit import kernel
from ..fst.categorial import ONE, common_prefix, divide, new_terms, pair_plus, times
from ..fst.semiring import DELTA
from ..lattice.agenda import EMPTY, is_new, new_agenda, pop, relax
from ..lattice.paths import TOLERANCE
from .chains import Acceptor

_MEMBER = 3  # places in the pool: an old state, its rounded cost, and its categorial weight


class Deterministic(NamedTuple):
    """State 0 is the start, and ``end`` the only final one. It holds all sequences in ``beam``."""

    source: Array  # by arc
    next: Array
    word: Array
    weight: Array
    cost: Array
    end: int
    keys: Array  # those of `Terms`
    lengths: Array
    beam: float


def determinize(
    acceptor: Acceptor, beam: float, max_arcs: int, *, strings: bool = False
) -> Deterministic:
    rows, cost, *others, reached = _determinize(acceptor, beam + TOLERANCE, max_arcs, strings)
    columns = np.ascontiguousarray(rows.reshape(-1, 4).T)
    return Deterministic._make((*columns, cost, *others, min(reached, beam)))


@kernel
def _determinize(
    fst: Acceptor, beam: float, max_arcs: int, strings: bool
) -> tuple[Array, Array, int, Array, Array, float]:
    size, terms = fst.to_end.size, new_terms(fst.chains.size - 1)
    pool, sets, table, owed = [0, 0, ONE], [0], [0][:0], [0.0]
    codes = [0][:0]
    intern(table, codes, pool, sets)
    agenda = new_agenda(fst.to_end[0])
    rows, costs, moves, members = [0][:0], [0.0][:0], [(0, 0.0, 0, 0)][:0], [(0, 0.0, 0)][:0]
    end, has_best = -1, False
    while True:
        current, slack = pop(agenda)
        if current == EMPTY or (has_best and len(costs) > max_arcs):
            break
        so_far = agenda.cost_to[current]
        moves.clear()
        for at in range(sets[current], sets[current + 1], _MEMBER):
            for x in range(fst.splits[pool[at]], fst.splits[pool[at] + 1]):
                cost = owed[at // _MEMBER] + fst.cost[x]
                if so_far + cost + fst.to_end[fst.next[x]] <= beam:
                    key = Int(fst.word[x]) * size + fst.next[x]
                    moves.append((key, cost, pool[at + 2], Int(fst.atom[x])))
        sort(moves)

        i = 0
        while i < len(moves):
            word, least, onward, divisor = moves[i][0] // size, np.inf, np.inf, Int(ONE)
            members.clear()
            while i < len(moves) and moves[i][0] < (word + 1) * size:
                key, cost, residual, atom = moves[i]
                weight = times(terms, residual, atom)
                while i + 1 < len(moves) and moves[i + 1][0] == key:
                    i += 1
                    if moves[i][1] == cost:  # the others lose by their costs alone
                        other = times(terms, moves[i][2], moves[i][3])
                        weight = pair_plus(terms, cost, weight, cost, other)[1]
                if strings:
                    divisor = common_prefix(terms, divisor, weight) if members else weight
                    least = min(least, cost)
                else:
                    least, divisor = pair_plus(terms, least, divisor, cost, weight)
                members.append((key - word * size, cost, weight))
                onward, i = min(onward, cost + fst.to_end[key - word * size]), i + 1
            for state, cost, weight in members:
                pool.append(state)
                pool.append(round((cost - least) / DELTA))
                pool.append(ONE if weight == divisor else divide(terms, weight, divisor))
            following = intern(table, codes, pool, sets)
            if is_new(agenda, following):
                for _, cost, _ in members:
                    owed.append(cost - least)
            for field in (current, following, word, divisor):
                rows.append(field)
            costs.append(least)
            if members[0][0] == size - 1:
                end = following
                has_best |= so_far + least <= slack + TOLERANCE
            else:
                relax(agenda, following, so_far + least, so_far + onward, members[0][0])
    keys, lengths = to_array(terms.keys, np.int64), to_array(terms.lengths, np.int64)
    return to_array(rows, np.int64), to_array(costs, np.float64), end, keys, lengths, slack

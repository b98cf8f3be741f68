"""Pruned determinization: keep one path for each word sequence, the cheapest.

As in Povey et al., "Generating exact lattices in the WFST framework", a state is the set of nodes
that some words lead to, each with its cost above the best of them, and states are expanded best
first, so that stopping early only tightens the beam.

Their method carries the alignments along as strings, which then lag behind their words. Here each
member of a set remembers only the one arc that reached it most cheaply, and the members are the
nodes of the result. A word sequence passes through one chain of sets, and going back from its end
there is one arc at each step, so it has one path. That path is made of the input's own arcs, with
their times. The price is that two arcs of a node may share a word, when they end at other times.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.containers import Int, heap_pop, heap_push, intern, sort, to_array
from ..base.errors import warn
from ..base.intrinsics import lower
from ..base.jit import kernel
from ..fst.semiring import DELTA
from .agenda import EMPTY, is_new, new_agenda, pop, relax
from .lattice import Lattice, unfold
from .paths import TOLERANCE, best_costs, check_beam

MAX_ARCS = 1_000_000


class Determinized(NamedTuple):
    """A result, and the beam within which it holds every word sequence at its best cost."""

    lattice: Lattice
    beam: float


def determinize(lattice: Lattice, beam: float = np.inf, *, max_arcs: int = MAX_ARCS) -> Lattice:
    """Return a lattice with one path for each word sequence within ``beam`` of the best.

    Where the work passes ``max_arcs``, the beam is tightened, with a warning.
    """
    check_beam(beam)
    result = determinize_within(lattice, beam, max_arcs)
    if result.beam < beam:
        warn(tightened(lattice.id, result.beam))
    return result.lattice


def tightened(name: str, beam: float) -> str:
    """Return the warning for a lattice that met a size limit."""
    return f"{name}: the lattice grew too large, so its beam was tightened to {beam:.1f}"


def determinize_within(lattice: Lattice, beam: float, max_arcs: int) -> Determinized:
    _, to_end = best_costs(lattice)
    scratch = np.full(to_end.size, np.inf), *np.empty((2, to_end.size), np.int64)
    rows, origin, ends, reached = _determinize(
        lattice.splits, lattice.arcs, lattice.costs, to_end, beam + TOLERANCE, max_arcs, scratch
    )
    sources, targets, which = rows.reshape(-1, 3).T
    arcs = lattice.arcs.take(which)
    arcs["next"] = targets
    return Determinized(unfold(lattice, sources, arcs, origin, ends), min(reached, beam))


@kernel
def _determinize(
    splits: Array,
    arcs: Array,
    costs: Array,
    to_end: Array,
    beam: float,
    max_arcs: int,
    by_node: tuple[Array, ...],
) -> tuple[Array, Array, Array, float]:
    """Return rows of source, target and input arc; the nodes' input nodes; the ends; the beam."""
    rows, origin, owed, ends = [0][:0], [0], [0.0], [0][:0]
    pool, sets = [0, 0], [0]  # a member is its input node and its rounded cost
    table, codes = [0][:0], [0][:0]
    intern(table, codes, pool, sets)
    first_member, agenda = [0], new_agenda(to_end[0])
    cost_at, copy_of, arc_into = by_node
    nodes, members, moves, has_best = [0][:0], [0][:0], [(0, 0.0, 0, 0)][:0], False
    while True:
        current, slack = pop(agenda)
        if current == EMPTY or (has_best and len(rows) > 3 * max_arcs):
            break
        so_far = agenda.cost_to[current]

        # Follow the arcs that have no word, in topological order, and collect the others.
        for i in range((sets[current + 1] - sets[current]) // 2):
            node = pool[sets[current] + 2 * i]
            nodes.append(node)
            copy_of[node], arc_into[node] = first_member[current] + i, -1
            cost_at[node] = owed[copy_of[node]]
        moves.clear()
        while nodes:
            node = heap_pop(nodes)
            if arc_into[node] >= 0:  # until here, copy_of has the source of that arc
                for field in (copy_of[node], len(origin), arc_into[node]):
                    rows.append(field)
                copy_of[node] = len(origin)
                origin.append(node)
                owed.append(0.0)
            if node == to_end.size - 1:
                ends.append(copy_of[node])
                has_best |= so_far + cost_at[node] <= slack + TOLERANCE
            for x in range(splits[node], splits[node + 1]):
                target, cost = Int(arcs[x].next), cost_at[node] + costs[x]
                if so_far + cost + to_end[target] > beam:
                    continue
                if arcs[x].word:
                    moves.append((Int(arcs[x].word) * to_end.size + target, cost, copy_of[node], x))
                elif cost < cost_at[target]:
                    if cost_at[target] == np.inf:
                        heap_push(nodes, target)
                    cost_at[target], copy_of[target], arc_into[target] = cost, copy_of[node], x
            cost_at[node] = np.inf
        sort(moves)

        # Each word leads to a set, whose members are the cheapest move into each node.
        end = 0
        while end < len(moves):
            word, least, onward = moves[end][0] // to_end.size, np.inf, np.inf
            members.clear()
            while end < len(moves) and moves[end][0] // to_end.size == word:
                key, cost, _, _ = moves[end]
                if not members or key != moves[end - 1][0]:
                    members.append(end)
                    least, onward = (
                        lower(least, cost),
                        lower(onward, cost + to_end[key % to_end.size]),
                    )
                end += 1
            for i in members:
                pool.append(moves[i][0] % to_end.size)
                pool.append(round((moves[i][1] - least) / DELTA))
            following = intern(table, codes, pool, sets)
            if is_new(agenda, following):
                first_member.append(len(origin))
                for i in members:
                    origin.append(moves[i][0] % to_end.size)
                    owed.append(moves[i][1] - least)
            for place, i in enumerate(members):
                for field in (moves[i][2], first_member[following] + place, moves[i][3]):
                    rows.append(field)
            relax(agenda, following, so_far + least, so_far + onward, pool[sets[following]])
    return to_array(rows, np.int64), to_array(origin, np.int64), to_array(ends, np.int64), slack

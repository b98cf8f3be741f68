"""A lattice as the algorithms of this subpackage take it: without ε, and with probabilities."""

import math
from typing import Literal, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.containers import Int, heap_pop, heap_push, sorted_by_row, to_array
from ..base.errors import TofroError, TooLarge
from ..base.jit import kernel
from ..lattice.lattice import Lattice
from ..lattice.paths import forward_backward

Branching = Literal["paths", "even"]

LEAST = 1e-100
"""No probability is less, so that an unlikely path is still a path."""

_MAX_ARCS = 30_000_000


class Acceptor(NamedTuple):
    """Each state's arcs and its end sum to one, so no product of many grows small without cause.

    State 0 is the start. States are sorted by their ``depth``, the most words that lead to them.
    """

    splits: Array
    word: Array  # by arc
    next: Array
    prob: Array
    origin: Array  # the lattice's arc
    final: Array  # by state
    visits: Array  # the share of all paths that pass it
    depth: Array


def check_scale(scale: float) -> None:
    if not 0 <= scale < math.inf:
        raise TofroError(f"scale must be a number from 0 up, not {scale}")


def acceptor_of(lattice: Lattice, scale: float = 1.0, branching: Branching = "paths") -> Acceptor:
    """A path weighs exp(-scale × its cost); or with ``"even"``, each node's arcs weigh the same."""
    check_scale(scale)
    if branching not in ("paths", "even"):
        raise TofroError(f"branching must be paths or even, not {branching!r}")
    splits, arcs = lattice.splits, lattice.arcs
    costs = (
        scale * lattice.costs if branching == "paths" else np.log(np.diff(splits)[lattice.sources])
    )
    _, to_end = forward_backward(splits, arcs, costs, True)
    acceptor = Acceptor(*_without_epsilons(splits, arcs, costs, to_end))
    if acceptor.word.size > _MAX_ARCS:
        raise TooLarge(f"{lattice.id}: without ε it has over {_MAX_ARCS:,} arcs; prune it first")
    return acceptor


@kernel
def _without_epsilons(splits: Array, arcs: Array, costs: Array, to_end: Array) -> tuple[Array, ...]:
    """States are the start and the nodes that words enter. Each takes the arcs that ε reaches."""
    size = to_end.size
    depth, is_state = np.zeros(size, np.int32), np.zeros(size, np.bool_)
    prob = np.empty(arcs.size)
    is_state[0] = True
    for node in range(size):
        for x in range(splits[node], splits[node + 1]):
            target = arcs[x].next
            prob[x] = np.exp(to_end[node] - costs[x] - to_end[target])
            depth[target] = max(depth[target], depth[node] + (arcs[x].word > 0))
            is_state[target] |= arcs[x].word > 0
    nodes = [node for node in sorted_by_row(depth, size)[0] if is_state[node]]
    state_of = np.empty(size, np.int32)
    for state, node in enumerate(nodes):
        state_of[node] = state

    origin, probs, firsts = [0][:0], [0.0][:0], [0]
    final, visits, mass = np.zeros(len(nodes)), np.zeros(len(nodes)), np.zeros(size)
    visits[0], agenda = 1, [0][:0]
    for state, node in enumerate(nodes):
        visits[state], mass[node] = max(visits[state], LEAST), 1
        agenda.append(node)
        while agenda and len(origin) <= _MAX_ARCS:
            at = heap_pop(agenda)
            final[state] = mass[at] if at == size - 1 else 0
            for x in range(splits[at], splits[at + 1]):
                target, share = Int(arcs[x].next), max(mass[at] * prob[x], LEAST)
                if arcs[x].word:
                    origin.append(x)
                    probs.append(share)
                    visits[state_of[target]] += visits[state] * share
                    continue
                if not mass[target]:
                    heap_push(agenda, target)
                mass[target] += share
            mass[at] = 0
        firsts.append(len(origin))
    return (
        to_array(firsts, np.int64),
        to_array([arcs[x].word for x in origin], np.int32),
        to_array([state_of[arcs[x].next] for x in origin], np.int32),
        to_array(probs, np.float64),
        to_array(origin, np.int32),
        final,
        visits,
        to_array([depth[node] for node in nodes], np.int32),
    )

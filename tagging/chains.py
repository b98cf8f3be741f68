"""From a tagged lattice to an acceptor without ε whose arcs have one atom each, and back.

This is the paper's CONVERT. An *atom* stands for all that an arc carries beside its word and its
cost: its tag, and its times and alignment if it has them. Arcs with no word join the word after
them in a *chain*, which is an atom too, and is undone at the end. So pauses and further tags stay.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.containers import Int, heap_pop, heap_push, number_of, to_array
from ..base.errors import TooLarge
from ..base.jit import kernel
from ..fst.categorial import MASK, SHIFT
from ..lattice.lattice import ARC, Lattice, assemble, new_arcs
from ..lattice.paths import best_costs

_MAX_ARCS = 30_000_000
_BITS = np.dtype([(name, "<i4") for name in ARC.names or ()])


class Acceptor(NamedTuple):
    """It has the lattice's nodes, and one more, the only final one, which an end mark leads to."""

    splits: Array
    word: Array  # by arc
    next: Array
    atom: Array
    cost: Array
    to_end: Array  # by state: the best cost
    chains: Array  # by atom: the atom before its last link, and that link
    arc_of: Array  # by link: an arc of the lattice, or its number of arcs for the end mark


class Synchronized(NamedTuple):
    """Arcs with one atom each, on paths from ``start`` to state 0."""

    source: Array
    next: Array
    word: Array
    atom: Array
    cost: Array
    start: int


def acceptor_of(lattice: Lattice) -> Acceptor:
    size, times = lattice.arcs.size, lattice.times.astype(np.float32).view(np.int32)
    link, arc_of = _links(lattice.arcs.view(_BITS), lattice.sources, times)
    word = np.append(lattice.arcs["word"], np.int32(len(lattice.words)))
    targets = np.append(lattice.arcs["next"], np.int32(lattice.num_nodes))
    splits = np.append(lattice.splits[:-1], [size + 1] * 2)
    *found, chains = _without_epsilons(splits, word, targets, link, np.append(lattice.costs, 0))
    if found[1].size > _MAX_ARCS:
        raise TooLarge(f"{lattice.id}: without ε it has over {_MAX_ARCS:,} arcs; prune it first")
    return Acceptor._make((*found, np.append(best_costs(lattice)[1], 0), chains, arc_of))


def lattice_of(lattice: Lattice, acceptor: Acceptor, found: Synchronized) -> Lattice:
    """Give each link its own arc. A chain's cost goes to its word."""
    own = np.append(lattice.arcs, new_arcs(1, next=lattice.num_nodes - 1, non_lm=0))
    link_cost = np.append(lattice.costs, 0)[acceptor.arc_of]
    rows, cost = _unchained(found, acceptor.chains, link_cost)
    sources, targets, words, links = rows.reshape(-1, 4).T
    arcs = own.take(acceptor.arc_of[links])
    times = np.full(max(sources.max(), targets.max()) + 1, lattice.times[0])
    times[targets] = lattice.times[arcs["next"]]
    arcs["word"], arcs["next"] = words % len(lattice.words), targets
    arcs["graph"] = cost - lattice.acoustic_scale * arcs["acoustic"].astype(float)
    return assemble(lattice, sources, arcs, times, found.start, 0)


@kernel
def _links(arcs: Array, sources: Array, times: Array) -> tuple[Array, Array]:
    """Number the arcs from 1, by a hash of what they carry. The end mark comes last."""
    link, arc_of, slots, keys = np.empty(arcs.size + 1, np.int32), [0], [0][:0], [-1]
    for x in range(arcs.size):
        arc, key = arcs[x], Int(arcs[x].tag)
        for part in (arc.first, arc.acoustic, arc.non_lm, times[sources[x]], times[arc.next]):
            key = (key ^ key >> 29 ^ Int(part) << 24) * 0x2545F4914F6CDD1D
        link[x] = number_of(slots, keys, key)
        if link[x] == len(arc_of):
            arc_of.append(x)
    link[-1] = len(arc_of)
    arc_of.append(arcs.size)
    return link, to_array(arc_of, np.int64)


@kernel
def _without_epsilons(
    splits: Array, words: Array, targets: Array, link: Array, costs: Array
) -> tuple[Array, ...]:
    """Each node that a word enters takes the words that ε reaches, each by its best way."""
    size = splits.size - 1
    is_entered, firsts = np.zeros(size, np.bool_), np.zeros(size + 1, np.int64)
    cost_at, chain_at = np.full(size, np.inf), np.zeros(size, np.int64)
    slots, chains = [0][:0], list(range(link[-1] + 1))
    origin, atoms, totals, agenda = [0][:0], [0][:0], [0.0][:0], [0][:0]
    is_entered[0] = True
    for state in range(size):
        if is_entered[state] and len(origin) <= _MAX_ARCS:
            cost_at[state], chain_at[state] = 0, 0
            agenda.append(state)
        while agenda:
            node = heap_pop(agenda)
            for x in range(splits[node], splits[node + 1]):
                target, cost, atom = Int(targets[x]), cost_at[node] + costs[x], Int(link[x])
                if not words[x] and cost >= cost_at[target]:
                    continue
                if chain_at[node]:
                    atom = number_of(slots, chains, chain_at[node] << SHIFT | atom)
                if words[x]:
                    is_entered[target] = True
                    origin.append(x)
                    atoms.append(atom)
                    totals.append(cost)
                    continue
                if cost_at[target] == np.inf:
                    heap_push(agenda, target)
                cost_at[target], chain_at[target] = cost, atom
            cost_at[node] = np.inf
        firsts[state + 1] = len(origin)
    return (
        firsts,
        to_array([words[x] for x in origin], np.int32),
        to_array([targets[x] for x in origin], np.int32),
        to_array(atoms, np.int32),
        to_array(totals, np.float64),
        to_array(chains, np.int64),
    )


@kernel
def _unchained(found: Synchronized, chains: Array, link_cost: Array) -> tuple[Array, Array]:
    """Return rows of source, target, word and link. A state's chains share their beginnings."""
    rows, costs, slots, inner = [0][:0], [0.0][:0], [0][:0], [0][:0]
    fresh = found.source.max() + 1
    for x in range(found.source.size):
        chain, cost, before = chains[found.atom[x]], found.cost[x], Int(found.atom[x])
        while chains[before] >> SHIFT:
            before = chains[before] >> SHIFT
            cost -= link_cost[chains[before] & MASK]
        target, word, is_new = Int(found.next[x]), Int(found.word[x]), True
        while is_new:
            source, before, known = Int(found.source[x]), chain >> SHIFT, len(inner)
            if before:
                source = fresh + number_of(slots, inner, source << SHIFT | before)
            for field in (source, target, word, chain & MASK):
                rows.append(field)
            costs.append(cost)
            target, word, chain, is_new = source, 0, chains[before], len(inner) > known
            cost = link_cost[chain & MASK]
    return to_array(rows, np.int64), to_array(costs, np.float64)

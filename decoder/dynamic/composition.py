"""The arcs of HCL ∘ LM ∘ phrases, computed one state at a time.

A state's *key* packs three numbers: its state of HCL, its history in the language model, and its
state among the phrases. While HCL spells a new word, a node of the trie stands in for the history.

Back-off is by failure, and comes as early as it can: once no entry in a state's interval has an
arc of its own in a history, every way on must fail, so the state pays for that now. Tokens whose
histories no longer matter thus recombine, as in a static graph. And each state is charged ahead for
the summed probability of its interval, which the arcs out of it refund. So a path's cost is exact.

Without phrases the ``bias`` is None, and numba then compiles nothing that concerns them.
"""

from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array, Records
from ...base.containers import Int
from ...base.intrinsics import choose, higher, lower
from ...base.jit import bare_kernel, inlined_kernel
from ...base.simd import filled, load, logarithm, store
from ...graph.automaton import Automaton
from ...graph.boosting import NEW, Bias
from ...graph.components import END, SPELL
from .backoff import LEVEL, find, list_levels, mass_in, narrow, span

U: Any = np.uint64
F: Any = np.float32

LANES = 8
DESTINATION = np.dtype([("key", "i8"), ("label", "i4"), ("word", "i4")])
"""Where an arc leads, with its input label and its word."""

_INF = F(np.inf)
_LEAST_MASS, _MOST_MASS = F(1e-18), F(1e18)  # so that the ratio of two is a float


class Factors(NamedTuple):
    """One direction's `Tables`, and where the parts of a key begin."""

    states: Records
    arcs: Records
    words: Array
    lm: Automaton
    history_shift: int
    phrase_shift: int


class Draft(NamedTuple):
    """One state's arcs, in HCL's order, and scratch space. An impossible one weighs infinity."""

    destinations: Records  # DESTINATION
    weights: Array
    masses: Array
    levels: Records  # LEVEL

    @classmethod
    def of(cls, most_arcs: int, most_levels: int) -> "Draft":
        weights, masses = np.ones((2, most_arcs + LANES), np.float32)
        return cls(np.empty(most_arcs, DESTINATION), weights, masses, np.empty(most_levels, LEVEL))


@inlined_kernel
def unpack(key: int, history_shift: int, phrase_shift: int) -> tuple[int, int, int]:
    rest = key & (1 << phrase_shift) - 1
    return rest & (1 << history_shift) - 1, rest >> history_shift, key >> phrase_shift


@bare_kernel
def _read_phrases(
    phrases: Automaton, state: int, entry: int, levels: Records, top: int
) -> tuple[int, float]:
    x, cost = find(phrases.entries, levels, top, list_levels(phrases, state, levels, top), entry)
    if x < 0:
        x, end = span(phrases.entries, 1, Int(phrases.states[1].first), entry, entry + 1)
        if x == end:
            return 0, cost
    return Int(phrases.targets[x].next), cost + phrases.targets[x].weight


@bare_kernel
def _phrase_mass(
    phrases: Automaton, state: int, low: int, high: int, levels: Records, top: int
) -> tuple[int, float, float]:
    bottom = list_levels(phrases, state, levels, top)
    state, cost, mass, _ = mass_in(phrases.entries, phrases.sums, levels, top, bottom, low, high)
    first, end = span(phrases.entries, 1, Int(phrases.states[1].first), low, high)
    return state, cost, mass + (phrases.sums[end - 1] - phrases.sums[first - 1])


@bare_kernel
def _spelling_arcs(trie: Automaton, node: int, low: int, high: int) -> tuple[int, int]:
    return span(
        trie.entries, trie.states[node].first + 1, Int(trie.states[node + 1].first), low, high
    )


@inlined_kernel
def _enter(
    lm: Automaton,
    bias: Bias | None,
    last_entry: int,
    interval: Any,
    history: int,
    phrase: int,
    levels: Records,
    top: int,
    bottom: int,
) -> tuple[int, int, float, float]:
    """Return the history and phrase that still matter in an interval, whose levels are given.

    Then come the cost of failing down to them, and the mass that the state is charged for.
    """
    low, high, cost, mass = Int(interval.low), Int(interval.high), F(0), F(1)
    if bias is not None and history >= lm.states.size - 1:
        first, end = _spelling_arcs(bias.spellings, history - (lm.states.size - 1), low, high)
        cost, mass = _INF if first == end and high else F(0), F(np.exp(lower(bias.gain, 50.0)))
    elif 0 < high <= last_entry + SPELL + 1:
        history, cost, mass, share = mass_in(lm.entries, lm.sums, levels, top, bottom, low, high)
        mass += share * interval.mass
        if bias is not None:
            phrase, refund, boosted = _phrase_mass(bias.phrases, phrase, low, high, levels, bottom)
            cost, mass = cost + refund, mass + share * boosted
    return history, phrase, cost, lower(higher(mass, _LEAST_MASS), _MOST_MASS)


@inlined_kernel
def compose_state(factors: Factors, bias: Bias | None, key: int, draft: Draft) -> None:
    """Work out all of a state's arcs, other than its self-loop."""
    state, history, phrase = unpack(key, factors.history_shift, factors.phrase_shift)
    own, lm, levels, last = (
        factors.states[U(state)],
        factors.lm,
        draft.levels,
        factors.words.size - 1,
    )
    first, first_node = U(own.first), lm.states.size - 1
    count, depth, charged = factors.states[U(state + 1)].first - first, 0, F(1)
    if own.mass >= 0:
        depth = list_levels(lm, history if history < first_node else 0, levels, 0)
        if own.high:
            narrow(lm.entries, levels, depth, own.low, own.high)
        charged = _enter(lm, bias, last, own, history, phrase, levels, 0, depth)[3]

    rest, word, cost, mass = 0, 0, F(0), charged
    for i in range(count):
        arc, destination = factors.arcs[first + i], draft.destinations[i]
        before = factors.arcs[first + i - U(i > 0)]
        is_alike = (arc.entry == before.entry) & (arc.low == before.low) & (arc.high == before.high)
        if is_alike & (i > 0):  # the LM's part is the same
            destination.key, destination.label, destination.word = rest | arc.next, arc.label, word
            draft.weights[i], draft.masses[i] = arc.weight + cost, mass
            continue
        entry, cost, mass, word = Int(arc.entry), F(0), charged, 0
        new_history, new_phrase, top, bottom = history, phrase, 0, depth
        if entry and history < first_node and entry <= last:
            x, more = find(lm.entries, levels, 0, depth, entry)
            target, word = lm.targets[U(choose(x < 0, entry, x))], Int(factors.words[U(entry)])
            new_history, cost, top = Int(target.next), cost + more + target.weight, depth
            bottom = list_levels(lm, new_history if arc.high else 0, levels, top)
        elif entry:
            more, top = _INF, depth
            if bias is not None:
                new_history, more, word = _spell(
                    lm, bias.spellings, last, history, entry, levels, top
                )
            cost, entry = cost + more, NEW + word
        if bias is not None and word:
            new_phrase, more = _read_phrases(bias.phrases, phrase, entry, levels, bottom)
            cost += more
        if arc.mass >= 0:
            new_history, new_phrase, more, mass = _enter(
                lm, bias, last, arc, new_history, new_phrase, levels, top, bottom
            )
            cost += more
        rest = new_phrase << factors.phrase_shift | new_history << factors.history_shift
        destination.key, destination.label, destination.word = rest | arc.next, arc.label, word
        draft.weights[i], draft.masses[i] = arc.weight + cost, mass

    for at in range(0, Int(count) if own.mass >= 0 else 0, LANES):
        masses = load(draft.masses, at, LANES)
        charges = logarithm(filled(masses, charged) / masses)
        store(draft.weights, at, load(draft.weights, at, LANES) + charges)


@bare_kernel
def _spell(
    lm: Automaton, trie: Automaton, last: int, history: int, entry: int, levels: Records, depth: int
) -> tuple[int, float, int]:
    """Begin a new word, or go on with one. Return the history, the cost, and any finished word."""
    first_node = lm.states.size - 1
    if history < first_node:
        if entry != last + SPELL or trie.targets.size == 1:
            return history, _INF, 0
        failing = find(lm.entries, levels, 0, depth, entry)[1]
        return first_node, failing + lm.targets[entry].weight, 0
    x, end = _spelling_arcs(trie, history - first_node, entry, entry + 1)
    if x == end:
        return history, _INF, 0
    node = Int(trie.targets[x].next)
    return (0, F(0), -node) if node < 0 else (first_node + node, F(0), 0)


@bare_kernel
def add_final_costs(
    factors: Factors, bias: Bias | None, keys: Array, levels: Records, costs: Array
) -> None:
    """Add to HCL's final costs what the LM and the phrases charge for the sentence's end."""
    lm, last = factors.lm, factors.words.size - 1
    for i in range(keys.size):
        state, history, phrase = unpack(keys[i], factors.history_shift, factors.phrase_shift)
        if history >= lm.states.size - 1:
            costs[i] = _INF
            continue
        depth = list_levels(lm, history, levels, 0)
        charged = _enter(lm, bias, last, factors.states[state], history, phrase, levels, 0, depth)[
            3
        ]
        x, cost = find(lm.entries, levels, 0, depth, last + END)
        costs[i] += cost + lm.targets[last + END if x < 0 else x].weight + np.log(charged)
        if bias is not None:
            costs[i] += _read_phrases(bias.phrases, phrase, last + END, levels, depth)[1]

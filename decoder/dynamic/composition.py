"""The arcs of HCL ∘ LM ∘ phrases, computed one at a time.

A state's *key* packs three numbers: its state of HCL, its history in the language model, and its
state among the phrases. While HCL spells a new word, a node of the trie stands in for the history.

Back-off is by failure, and comes as early as it can: once no entry in the interval has an arc of
its own in a history, every way on must fail, so the state pays for that now. Tokens whose histories
no longer matter thus recombine, as in a static graph. And each state is charged ahead for the
summed probability of its interval, which the arcs out of it refund. So a path's cost is exact.
"""

from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array, Records
from ...base.containers import Float, Int, to_array
from ...base.intrinsics import choose
from ...base.jit import bare_kernel, inlined_kernel, kernel
from ...fst.fst import ARC
from ...graph.boosting import NEW
from ...graph.components import END, SPELL, Automaton

BLOCKED = -1
U: Any = np.uint64

LEVEL = np.dtype(
    [*((name, "i8") for name in ("state", "first", "end")), ("cost", "f4"), ("prob", "f4")]
)
"""A state on the way of failure arcs, those of its arcs that still matter, and its own such arc."""


class Factors(NamedTuple):
    """All that one direction's arcs follow from."""

    splits: Array  # HCL's
    arcs: Records
    final: Array
    intervals: Records  # INTERVAL, by state
    onward: Records  # the same by arc, for its target
    words: Array
    lm: Automaton
    phrases: Automaton
    spellings: Automaton
    gain: float
    history_shift: int  # where the parts of a key begin
    phrase_shift: int
    depth: int  # how many levels a caller must have room for


@inlined_kernel
def _search(arcs: Records, first: int, end: int, entry: int) -> int:
    """Return the first arc that reads this entry or a higher one. There is at least one arc."""
    size = end - first
    while size > 1:
        half = size >> 1
        first = choose(arcs[U(first + half - 1)].ilabel < entry, first + half, first)
        size -= half
    return first + (arcs[U(first)].ilabel < entry)


@inlined_kernel
def _span(arcs: Records, first: int, end: int, low: int, high: int) -> tuple[int, int]:
    """Return those of the arcs whose entries lie in a range. The two searches run side by side."""
    size, end = end - first, first
    if not size:
        return first, end
    while size > 1:
        half = size >> 1
        first = choose(arcs[U(first + half - 1)].ilabel < low, first + half, first)
        end = choose(arcs[U(end + half - 1)].ilabel < high, end + half, end)
        size -= half
    return first + (arcs[U(first)].ilabel < low), end + (arcs[U(end)].ilabel < high)


@inlined_kernel
def _list_levels(automaton: Automaton, state: int, levels: Records, at: int) -> int:
    """List the levels from a state down to, but without, state 0. Return where the list ends."""
    while state:
        x, level = automaton.splits[U(state)], levels[U(at)]
        level.state, level.first, level.end = state, x + 1, automaton.splits[U(state + 1)]
        level.cost, level.prob = automaton.arcs[U(x)].weight, automaton.mass[U(x)]
        state, at = Int(automaton.arcs[U(x)].next), at + 1
    return at


@inlined_kernel
def _mass_in(
    automaton: Automaton, levels: Records, top: int, bottom: int, interval: Any, narrows: bool
) -> tuple[int, float, float, float]:
    """Return the first state with arcs in the interval, and the cost of failing down to it; from
    there on, the mass of such arcs, and the weight that is left for those of state 0."""
    kept, cost, mass, share = 0, 0.0, 0.0, 1.0
    for at in range(top, bottom):
        level = levels[U(at)]
        first, end = _span(automaton.arcs, level.first, level.end, interval.low, interval.high)
        if narrows:
            level.first, level.end = first, end
        if first == end and not kept:
            cost += level.cost
        else:
            mass += share * (automaton.mass[U(end - 1)] - automaton.mass[U(first - 1)])
            kept, share = kept if kept else level.state, share * level.prob
    return kept, cost, mass, share


@inlined_kernel
def _read(
    automaton: Automaton, levels: Records, top: int, bottom: int, entry: int
) -> tuple[int, float]:
    """Return the first level's arc that has the entry, or -1, and the cost of failing so far."""
    cost = 0.0
    for at in range(top, bottom):
        level = levels[U(at)]
        if level.first < level.end:
            x = _search(automaton.arcs, level.first, level.end, entry)
            if x < level.end and automaton.arcs[U(x)].ilabel == entry:
                return x, cost
        cost += level.cost
    return -1, cost


@inlined_kernel
def _read_word(lm: Automaton, levels: Records, depth: int, entry: int) -> tuple[int, float]:
    x, cost = _read(lm, levels, 0, depth, entry)
    arc = lm.arcs[U(entry if x < 0 else x)]
    return Int(arc.next), cost + arc.weight


@bare_kernel
def _read_phrases(
    phrases: Automaton, state: int, entry: int, levels: Records, top: int
) -> tuple[int, float]:
    x, cost = _read(phrases, levels, top, _list_levels(phrases, state, levels, top), entry)
    x, end = (x, x + 1) if x >= 0 else _span(phrases.arcs, 1, phrases.splits[1], entry, entry + 1)
    return (Int(phrases.arcs[x].next), cost + phrases.arcs[x].weight) if x < end else (0, cost)


@bare_kernel
def _phrase_mass_in(
    phrases: Automaton, state: int, interval: Any, levels: Records, top: int
) -> tuple[int, float, float]:
    bottom = _list_levels(phrases, state, levels, top)
    state, cost, mass, _ = _mass_in(phrases, levels, top, bottom, interval, False)
    first, end = _span(phrases.arcs, 1, phrases.splits[1], interval.low, interval.high)
    return state, cost, mass + phrases.mass[end - 1] - phrases.mass[first - 1]


@inlined_kernel
def unpack(factors: Factors, key: int) -> tuple[int, int, int]:
    rest = key & (1 << factors.phrase_shift) - 1
    state = rest & (1 << factors.history_shift) - 1
    return state, rest >> factors.history_shift, key >> factors.phrase_shift


@inlined_kernel
def _enter(
    factors: Factors,
    interval: Any,
    history: int,
    phrase: int,
    levels: Records,
    span: tuple[int, int],
    narrows: bool,
) -> tuple[int, float, float]:
    """Return a key without its state, the cost of failing early, and the charge for the interval.

    The history's levels are those in ``span``.
    """
    cost, ahead, node = 0.0, 0.0, history - (factors.lm.splits.size - 1)
    if node >= 0:
        trie = factors.spellings
        first, end = _span(
            trie.arcs, trie.splits[node] + 1, trie.splits[node + 1], interval.low, interval.high
        )
        if first == end and interval.high:
            return BLOCKED, cost, ahead
        ahead = -factors.gain
    elif 0 < interval.high <= factors.words.size + SPELL:
        history, cost, mass, share = _mass_in(
            factors.lm, levels, span[0], span[1], interval, narrows
        )
        boosted, ahead = 0.0, Float(interval.cost)
        if factors.phrases.arcs.size > 1:
            phrase, refund, boosted = _phrase_mass_in(
                factors.phrases, phrase, interval, levels, span[1]
            )
            cost += refund
        if history or boosted > 0:
            ahead = -np.log(np.float32(max(mass + share * (interval.mass + boosted), 1e-30)))
    return phrase << factors.phrase_shift | history << factors.history_shift, cost, ahead


@inlined_kernel
def open_state(factors: Factors, key: int, levels: Records) -> tuple[int, float]:
    """Prepare to `take` a state's arcs. Return its number of levels, and what it was charged."""
    state, history, phrase = unpack(factors, key)
    depth = _list_levels(
        factors.lm, history if history < factors.lm.splits.size - 1 else 0, levels, 0
    )
    interval = factors.intervals[U(state)]
    return depth, _enter(factors, interval, history, phrase, levels, (0, depth), True)[2]


@inlined_kernel
def is_plain(factors: Factors, x: int) -> bool:
    """Whether HCL's arc x changes only the key's state, and costs just its own weight."""
    return factors.onward[U(x)].mass < 0


@inlined_kernel
def take(factors: Factors, key: int, x: int, levels: Records, depth: int) -> tuple[int, float, int]:
    """Take HCL's arc x. Return a key or `BLOCKED`, the cost before any refund, and the word."""
    _, history, phrase = unpack(factors, key)
    arc, interval, first_node = factors.arcs[U(x)], factors.onward[U(x)], factors.lm.splits.size - 1
    entry, cost, word, last = Int(arc.olabel), Float(arc.weight), 0, factors.words.size - 1
    span = (0, depth)
    if entry and history >= first_node:
        trie, node = factors.spellings, history - first_node
        y, end = _span(trie.arcs, trie.splits[node] + 1, trie.splits[node + 1], entry, entry + 1)
        if y == end:
            return BLOCKED, cost, word
        word = Int(trie.arcs[y].olabel)
        history, entry = 0 if word else first_node + trie.arcs[y].next, NEW + word
    elif entry:
        if entry > last and (entry != last + SPELL or factors.spellings.arcs.size == 1):
            return BLOCKED, cost, word
        history, more = _read_word(factors.lm, levels, depth, entry)
        cost += more
        span = (depth, _list_levels(factors.lm, history if interval.high else 0, levels, depth))
        history, word = (first_node, 0) if entry > last else (history, Int(factors.words[U(entry)]))
    if word and factors.phrases.arcs.size > 1:
        phrase, more = _read_phrases(factors.phrases, phrase, entry, levels, span[1])
        cost += more
    key, more, ahead = _enter(factors, interval, history, phrase, levels, span, False)
    return key | arc.next, cost + more + ahead, word


@kernel
def final_costs(factors: Factors, keys: Array) -> Array:
    costs, end = np.full(keys.size, np.inf, np.float32), factors.words.size - 1 + END
    levels = np.empty(factors.depth, LEVEL)
    for i, key in enumerate(keys):
        state, history, phrase = unpack(factors, key)
        if factors.final[state] < np.inf and history < factors.lm.splits.size - 1:
            depth, charge = open_state(factors, key, levels)
            cost = factors.final[state] + _read_word(factors.lm, levels, depth, end)[1] - charge
            costs[i] = cost + _read_phrases(factors.phrases, phrase, end, levels, depth)[1]
    return costs


@kernel
def arcs_between(factors: Factors, sources: Array, targets: Array) -> tuple[Array, Array]:
    """Return the arcs from each key to its partner, and their splits."""
    found, splits, levels = [(0, 0.0, 0)][:0], [0], np.empty(factors.depth, LEVEL)
    for i, key in enumerate(sources):
        state, wanted = unpack(factors, key)[0], unpack(factors, targets[i])[0]
        for x in range(factors.splits[state], factors.splits[state + 1]):
            if factors.arcs[x].next == wanted:
                target, cost, word = key - state + wanted, Float(factors.arcs[x].weight), 0
                if not is_plain(factors, x):
                    depth, charge = open_state(factors, key, levels)
                    target, cost, word = take(factors, key, x, levels, depth)
                    cost -= charge
                if target == targets[i]:
                    found.append((x, cost, word))
        splits.append(len(found))
    arcs = np.zeros(len(found), ARC)
    for i, (x, cost, word) in enumerate(found):
        arcs[i].ilabel, arcs[i].olabel, arcs[i].weight = factors.arcs[x].ilabel, word, cost
    return to_array(splits, np.int64), arcs

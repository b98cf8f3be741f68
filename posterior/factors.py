"""Build the automaton of all of a lattice's n-grams, with their expected counts or posteriors.

Algorithm 2 of Can and Narayanan, "A Dynamic Programming Algorithm for Computing N-gram Posteriors
from Lattices".

An n-gram's *ends* are the states in which it can end, each with the share of all paths that arrive
there just after it. They sum to its expected count, and following one word's arcs from them gives
the ends of the longer n-gram. N-grams whose ends are in proportion go on alike, so they share a
state of the factor automaton. That is weighted determinization, started from all states at once.

A posterior equals the count unless the n-gram repeats on some path, and it can repeat only if its
prefix does. So the few that repeat form a tree at the automaton's start, and only there is the
`excess` worked out. The paper does that for all of one order at once, and as printed loses a path's
mass when its history stops repeating. Here each has its own pass over each piece that has it.
"""

from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.containers import Int, grown, number_of, sorted_by_row, to_array
from ..base.jit import kernel
from .acceptor import LEAST, Acceptor
from .repeats import Cuts, excess_by_pieces

UNWEIGHTED, COUNTS, POSTERIORS = range(3)

U: Any = np.uint64


@kernel
def mixed(code: int, value: int) -> int:
    """Fold a number into a hash. Of a million states, two share one with a chance of 1e-7."""
    bits = U(code ^ value) * U(0x9E3779B97F4A7C15)
    bits = (bits ^ bits >> U(32)) * U(0xC2B2AE3D27D4EB4F)
    return Int(bits ^ bits >> U(29))


@kernel
def _rounded(weight: float) -> int:
    """Keep the exponent and 20 bits, so that weights within a millionth of each other are equal."""
    return Int(np.float64(weight).view(np.int64)) + (1 << 31) >> 32


@kernel
def _moves(lattice: Acceptor) -> tuple[Array, Array, Array]:
    """Number the distinct pairs of a word and a target, in order. Return each arc's, and them."""
    by_next = sorted_by_row(lattice.next, lattice.final.size)[0]
    words = to_array([lattice.word[x] for x in by_next], np.int32)
    move, pairs = np.empty(words.size, np.int32), np.empty((2, words.size), np.int32)
    count = 0
    for i in sorted_by_row(words, words.max() + 1 if words.size else 0)[0]:
        word, target = words[i], lattice.next[by_next[i]]
        if not count or pairs[0, count - 1] != word or pairs[1, count - 1] != target:
            pairs[0, count], pairs[1, count], count = word, target, count + 1
        move[by_next[i]] = count - 1
    return move, pairs[0], pairs[1]


@kernel
def _sort(values: Array, count: int) -> None:
    """Shell's sort, which is quick for the few values that there mostly are."""
    gap = count
    while gap > 1:
        gap = 1 if gap < 12 else gap * 5 // 11
        for i in range(gap, count):
            value, at = values[i], i
            while at >= gap and values[at - gap] > value:
                values[at], at = values[at - gap], at - gap
            values[at] = value


@kernel
def build(lattice: Acceptor, cuts: Cuts, kind: int, order: int, max_arcs: int) -> tuple[Array, ...]:
    """Return the minimal automaton's splits, words, targets and weights; no splits if too large.

    An arc weighs the value of the longer n-gram over that of the shorter. Every state is final.
    """
    size = lattice.final.size
    height = np.zeros(size, np.int64)  # the most words that can follow
    for state in range(size - 1, -1, -1):
        for x in range(lattice.splits[state], lattice.splits[state + 1]):
            height[state] = max(height[state], height[lattice.next[x]] + 1)
    move_of, word_of, next_of = _moves(lattice)
    mass, touched = np.zeros(move_of.size), np.empty(move_of.size + 1, np.int32)

    # The ends of the states that wait are on a stack, as shares of their n-gram's value.
    ends, shares, top = grown(np.arange(size), size), grown(lattice.visits, size), size
    waiting = [(0, 0, Int(0 if kind == POSTERIORS else -1))]  # a state, its ends, its tree place
    tree = [(0, 0, 0)]  # for n-grams that repeat: the prefix's place, the last word, the length
    posteriors = [1.0]  # by place in the tree
    reach, spans = [min(order, height[0])], [(0, 0)]  # by state: the words left to it; its arcs
    words, targets, weights = [0][:0], [0][:0], [0.0][:0]
    slots, codes, known = [0][:0], [0][:0], [0][:0]
    while waiting and len(words) <= max_arcs:
        state, bottom, place = waiting.pop()
        count = 0
        for i in range(bottom, top if reach[state] else bottom):
            for x in range(lattice.splits[ends[i]], lattice.splits[ends[i] + 1]):
                touched[count] = move_of[x]
                count += mass[move_of[x]] == 0
                mass[move_of[x]] += max(shares[i], LEAST) * lattice.prob[x]
        _sort(touched, count)
        top, first_arc, i = bottom, len(words), 0
        if top + count > ends.size:
            ends, shares = grown(ends, top + count), grown(shares, top + count)
        while i < count:
            word, first, value, left = Int(word_of[touched[i]]), top, 0.0, 0
            while i < count and word_of[touched[i]] == word:
                ends[top], shares[top] = next_of[touched[i]], mass[touched[i]]
                value, left = value + shares[top], max(left, height[ends[top]])
                mass[touched[i]], top, i = 0, top + 1, i + 1
            left, again = min(left, reach[state] - 1), 0.0
            if place >= 0 and top - first > 1:
                ngram, unit = _ngram(tree, place, word), posteriors[place]
                again = excess_by_pieces(
                    lattice, cuts, ngram, ends[first:top], shares[first:top], unit
                )
            value, code = value - again, mixed(Int(1), left)
            for at in range(first, top if left else first):
                shares[at] = 1.0 if kind == UNWEIGHTED else max(shares[at] / value, LEAST)
                code = mixed(code, Int(ends[at]) << 32 ^ _rounded(shares[at]) & 0xFFFFFFFF)
            repeats = again > 0 and left > 0
            target = len(reach)
            if not repeats:
                number = number_of(slots, codes, code)
                if number == len(known):
                    known.append(target)
                target = known[number]
            if target == len(reach):
                reach.append(left)
                spans.append((0, 0))
                waiting.append((target, first, len(tree) if repeats else -1))
                if repeats:
                    tree.append((place, word, tree[place][2] + 1))
                    posteriors.append(posteriors[place] * value)
            else:
                top = first
            words.append(word)
            targets.append(target)
            weights.append(1.0 if kind == UNWEIGHTED else value)
        spans[state] = (first_arc, len(words))
    return _minimized(reach[:0] if len(words) > max_arcs else reach, spans, words, targets, weights)


@kernel
def _ngram(tree: list[tuple[int, int, int]], place: int, word: int) -> Array:
    ngram = np.full(tree[place][2] + 1, word, np.int32)
    while place:
        place, word, length = tree[place]
        ngram[length - 1] = word
    return ngram


@kernel
def _minimized(
    reach: list[int],
    spans: list[tuple[int, int]],
    words: list[int],
    targets: list[int],
    weights: list[float],
) -> tuple[Array, ...]:
    """Merge the states that have the same arcs, from the last to the first, which gets number 0."""
    twin, kept, slots, codes = np.empty(len(reach), np.int32), [0][:0], [0][:0], [0][:0]
    num_arcs = 0
    for state in sorted_by_row(to_array(reach, np.int32), reach[0] + 1 if reach else 0)[0]:
        code = Int(1)
        for x in range(*spans[state]):
            code = mixed(mixed(code, words[x] << 32 | twin[targets[x]]), _rounded(weights[x]))
        twin[state] = number_of(slots, codes, code)
        if twin[state] == len(kept):
            kept.append(state)
            num_arcs += spans[state][1] - spans[state][0]
    splits = np.zeros(len(kept) + bool(kept), np.int64)
    word, target = np.empty(num_arcs, np.int32), np.empty(num_arcs, np.int32)
    weight, at = np.empty(num_arcs), 0
    for number, state in enumerate(kept[::-1]):
        for x in range(*spans[state]):
            word[at], target[at] = words[x], len(kept) - 1 - twin[targets[x]]
            weight[at], at = weights[x], at + 1
        splits[number + 1] = at
    return splits, word, target, weight

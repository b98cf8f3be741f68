r"""The left-categorial semiring, with every weight interned as an integer.

Sproat, Yarmohammadi, Shafran and Roark, "Applications of Lexicographic Semirings to Problems in
Speech and Language Processing", section 3.2.

A weight stands for its *history*, a string of factors. A factor is an atom, such as a tag, or a
division ``a\b`` of two weights: what gives ``b`` when it has ``a`` on its left. ⊗ joins histories,
and ⊕ takes the first in lexicographic order. The *value* is the history with those cancellations
made. Equal histories have one number, so that determinization compares and hashes them in one step.

Plain strings, as in Povey et al.'s weights, are the weights that have no division.
"""

from typing import NamedTuple

from ..base.containers import Int, number_of
from ..base.jit import kernel

ZERO, ONE = -1, 0

SHIFT = 31
MASK = (1 << SHIFT) - 1
_DIVISION = 1 << 2 * SHIFT


class Terms(NamedTuple):
    """All weights so far. The atoms are numbered from 1, and factors are ordered by their numbers.

    A key holds two numbers: a division's two sides, or a string's last factor and all before it.
    """

    slots: list[int]
    keys: list[int]
    lengths: list[int]  # in factors


@kernel
def new_terms(atoms: int) -> Terms:
    return Terms([0][:0], list(range(atoms + 1)), [0] + [1] * atoms)


@kernel
def _term(terms: Terms, key: int, length: int) -> int:
    weight = number_of(terms.slots, terms.keys, key)
    if weight == len(terms.lengths):
        terms.lengths.append(length)
    return weight


@kernel
def split(terms: Terms, weight: int) -> tuple[int, int]:
    """Return all but the last factor, and that."""
    if terms.lengths[weight] > 1:
        return terms.keys[weight] >> SHIFT, terms.keys[weight] & MASK
    return ONE, weight


@kernel
def times(terms: Terms, a: int, b: int) -> int:
    if min(a, b) <= ONE:
        return ZERO if min(a, b) == ZERO else a + b
    if terms.lengths[b] == 1:
        return _term(terms, a << SHIFT | b, terms.lengths[a] + 1)
    return _joined(terms, a, b, Int(ONE))


@kernel
def _joined(terms: Terms, a: int, b: int, prefix: int) -> int:
    """Return ``a``, and then what follows the prefix in ``b``."""
    factors = [0][:0]
    while b != prefix:
        b, factor = split(terms, b)
        factors.append(factor)
    while factors:
        factor = factors.pop()
        a = _term(terms, a << SHIFT | factor, terms.lengths[a] + 1) if a else factor
    return a


@kernel
def common_prefix(terms: Terms, a: int, b: int) -> int:
    """Povey et al.'s common divisor."""
    while a != b:
        if terms.lengths[a] > terms.lengths[b]:
            a = split(terms, a)[0]
        else:
            b = split(terms, b)[0]
    return a


@kernel
def _after(terms: Terms, weight: int, prefix: int) -> int:
    if prefix in (ONE, weight):
        return weight - prefix
    before, last = split(terms, weight)
    return last if before == prefix else _joined(terms, Int(ONE), weight, prefix)


@kernel
def plus(terms: Terms, a: int, b: int) -> int:
    if min(a, b) == ZERO:
        return max(a, b)
    prefix = common_prefix(terms, a, b)
    if prefix in (a, b):
        return prefix
    return a if _following(terms, a, prefix) < _following(terms, b, prefix) else b


@kernel
def _following(terms: Terms, weight: int, prefix: int) -> int:
    before, factor = split(terms, weight)
    while before != prefix:
        before, factor = split(terms, before)
    return factor


@kernel
def divide(terms: Terms, a: int, b: int) -> int:
    r"""Return ``b\a``: ``b`` times this has the value of ``a``. Neither may be zero.

    What both begin with is left out, so that more subsets of a determinization are equal.
    """
    prefix = common_prefix(terms, a, b)
    a, b = _after(terms, a, prefix), _after(terms, b, prefix)
    return _term(terms, _DIVISION | b << SHIFT | a, Int(1)) if b else a


@kernel
def value(terms: Terms, weight: int) -> int:
    """The paper's REDUCE: cancel greedily, from right to left."""
    kept = Int(ONE)
    while weight > ONE:
        weight, factor = split(terms, weight)
        before, wanted = weight, terms.keys[factor] >> SHIFT & MASK  # an atom wants nothing
        cancels = wanted != ONE
        while cancels and wanted:
            (before, found), (wanted, last) = split(terms, before), split(terms, wanted)
            cancels = found == last
        if cancels:
            weight = times(terms, before, terms.keys[factor] & MASK)
        else:
            kept = times(terms, factor, kept)
    return kept if weight == ONE else ZERO


@kernel
def pair_plus(terms: Terms, cost: float, a: int, other: float, b: int) -> tuple[float, int]:
    """⊕ in the lexicographic ⟨T,C⟩ semiring. Its other operations go part by part."""
    if cost == other:
        return cost, plus(terms, a, b)
    return (cost, a) if cost < other else (other, b)

"""The cache of a dynamic network's states, in the layout that the search core reads.

A state gets its number and its arcs when a token first enters it. Until then, the arcs into it are
*pending*: in place of a number they say where the key is kept. Most are never taken.
"""

from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array, Records
from ...base.containers import Float, Int
from ...base.intrinsics import prefetch
from ...base.jit import bare_kernel, inlined_kernel
from ..layout import Layout, fill_state
from .composition import BLOCKED, Factors, is_plain, open_state, take, unpack

U: Any = np.uint64

_PENDING, _IS_STEP = (
    1 << 31,
    1 << 30,
)  # a transition's index follows, or for a step its state's number
_INDEX = _IS_STEP - 1
_DRAFT = 0xFFFFFFFF


class Cache(NamedTuple):
    """One thread's states of one network."""

    factors: Factors
    pdf_of_label: Array  # and last the pdf of an ε transition
    layout: Layout
    used: Array  # how many states, and how many transitions
    keys: Array  # by state
    slots: Array  # a hash table of the keys: each one's state plus one
    step_keys: Array  # by state
    transition_keys: Array
    draft: Records  # ARC, for the state that is being expanded
    draft_keys: Array
    levels: Records  # LEVEL
    waiting: Array  # (candidates, 2): the place and the key of each that is pending


@inlined_kernel
def _first_slot(cache: Cache, key: int) -> Any:
    return U(key) * U(0x9E3779B97F4A7C15) >> U(36) & U(cache.slots.size - 1)


@inlined_kernel
def _lm_state(factors: Factors, key: int) -> int:
    return min(unpack(factors, key)[1], factors.lm.splits.size - 1)


@bare_kernel
def resolve(cache: Cache, candidates: Records, count: int) -> bool:
    """Give the pending candidates their states. Return False if the cache is too full for that."""
    waiting, found = cache.waiting, 0
    for i in range(count):
        waiting[found, 0] = i
        found += candidates[i].state >= _PENDING
    for i in range(found):
        mark = candidates[waiting[i, 0]].state
        waiting[i, 1] = (cache.step_keys if mark & _IS_STEP else cache.transition_keys)[
            mark & _INDEX
        ]
    if not look_up(cache, found):
        return False
    for i in range(found):
        candidate = candidates[waiting[i, 0]]
        if candidate.state & _IS_STEP:
            cache.layout.states[candidate.state & _INDEX].step_next = waiting[i, 1]
        else:
            cache.layout.transitions[candidate.state & _INDEX].next = waiting[i, 1]
        candidate.state = waiting[i, 1]
    return True


@bare_kernel
def look_up(cache: Cache, count: int) -> bool:
    """Replace the keys that wait by their states. The first loops let the cache misses overlap."""
    factors, waiting = cache.factors, cache.waiting
    for i in range(count):
        prefetch(cache.slots, _first_slot(cache, waiting[i, 1]))
        prefetch(factors.splits, unpack(factors, waiting[i, 1])[0])
        prefetch(factors.intervals, unpack(factors, waiting[i, 1])[0])
        prefetch(factors.lm.splits, _lm_state(factors, waiting[i, 1]))
    for i in range(count):
        prefetch(cache.keys, cache.slots[_first_slot(cache, waiting[i, 1])])
        prefetch(factors.arcs, factors.splits[unpack(factors, waiting[i, 1])[0]])
        prefetch(factors.onward, factors.splits[unpack(factors, waiting[i, 1])[0]])
        prefetch(factors.lm.arcs, factors.lm.splits[_lm_state(factors, waiting[i, 1])])
    for i in range(count):
        key = waiting[i, 1]
        slot = _first_slot(cache, key)
        while cache.slots[slot] and cache.keys[cache.slots[slot] - 1] != key:
            slot = slot + U(1) & U(cache.slots.size - 1)
        if not cache.slots[slot]:
            number, end = cache.used[0], cache.used[1] + cache.draft.size
            if number == cache.keys.size or end > cache.transition_keys.size:
                return False
            _expand(cache, key, unpack(factors, key)[0], number)
            cache.keys[number], cache.slots[slot], cache.used[0] = key, number + 1, number + 1
        waiting[i, 1] = cache.slots[slot] - 1
    return True


@inlined_kernel
def _expand(cache: Cache, key: int, state: int, number: int) -> None:
    factors, count, depth, refund = cache.factors, 0, -1, 0.0
    for x in range(factors.splits[U(state)], factors.splits[U(state + 1)]):
        arc = factors.arcs[U(x)]
        target, cost = key - state + arc.next, Float(arc.weight)
        if not is_plain(factors, x):
            if depth < 0:
                depth, refund = open_state(factors, key, cache.levels)
            target, cost, _ = take(factors, key, x, cache.levels, depth)
            cost -= refund
        own = cache.draft[U(count)]
        own.ilabel, own.weight, own.next = arc.ilabel, cost, number if target == key else -1 - count
        cache.draft_keys[U(count)] = target
        count += target != BLOCKED

    layout, first, no_pdf = cache.layout, cache.used[1], cache.pdf_of_label[-1]
    end = fill_state(layout, number, cache.draft[:count], first, cache.pdf_of_label, no_pdf)
    for at in range(first, end):
        transition = layout.transitions[U(at)]
        if transition.next != number:
            cache.transition_keys[U(at)], transition.next = (
                cache.draft_keys[_DRAFT - transition.next],
                _PENDING | at,
            )
    record, cache.used[1] = layout.states[U(number)], end
    if record.step_next >= _PENDING:
        cache.step_keys[U(number)] = cache.draft_keys[_DRAFT - Int(record.step_next)]
        record.step_next = _PENDING | _IS_STEP | number

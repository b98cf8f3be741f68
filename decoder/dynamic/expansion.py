"""The cache of a dynamic network's states, in the layout that the search core reads.

A state gets its number and its arcs when a token first enters it. Until then, the arcs into it are
*pending*: in place of a number they say where the key is kept. Most are never taken.

A state's transitions lie together: first its step, then its ε arcs and its branches.
"""

from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array, Records
from ...base.containers import Int
from ...base.intrinsics import choose, lower, prefetch
from ...base.jit import bare_kernel, inlined_kernel
from ...base.simd import count_below, load
from ...graph.boosting import Bias
from ..layout import Layout
from .composition import LANES, Draft, Factors, compose_state, unpack

U: Any = np.uint64
_INF = np.float32(np.inf)

_PENDING, _IS_STEP = 1 << 31, 1 << 30  # the index of a transition follows
_INDEX = _IS_STEP - 1
_MOST_SORTED, BINS, _BINS_PER_NAT = 24, 48, np.float32(3)


class Cache(NamedTuple):
    """One thread's states of one network."""

    factors: Factors
    bias: Bias | None
    layout: Layout
    used: Array  # how many states there are
    keys: Array  # by state
    firsts: Array  # by state, and one more: its first transition
    destinations: Records  # DESTINATION, by transition
    slots: Array  # a hash table of the keys: each one's state plus one
    draft: Draft
    order: Array  # of the draft's arcs
    bins: Array  # `BINS` of them
    waiting: Array  # the candidates that are pending
    wanted: Array  # their keys


@inlined_kernel
def _first_slot(slots: Array, key: int) -> Any:
    return U(key) * U(0x9E3779B97F4A7C15) >> U(36) & U(slots.size - 1)


@bare_kernel
def resolve(cache: Cache, candidates: Records, count: int) -> bool:
    """Give the pending candidates their states. Return False if the cache is too full for that."""
    waiting, wanted, found = cache.waiting, cache.wanted, U(0)
    for i in range(count):
        waiting[found] = i
        found += U(candidates[i].state >= _PENDING)
    if not found:
        return True
    for i in range(found):
        wanted[i] = cache.destinations[U(candidates[waiting[i]].state & _INDEX)].key
    if not look_up(cache, found):
        return False
    for i in range(found):
        candidate = candidates[waiting[i]]
        transition = cache.layout.transitions[U(candidate.state & _INDEX)]
        if candidate.state & _IS_STEP:  # its transition names the state that it leaves
            cache.layout.states[transition.next].step_next = wanted[i]
        else:
            transition.next = wanted[i]
        candidate.state = wanted[i]
    return True


@bare_kernel
def number_states(cache: Cache, start: int, tracked: Records) -> int:
    """Replace the keys of tracked arcs by states. Return the start's, or -1 if there is no room."""
    wanted = cache.wanted
    for first in range(0, tracked.size, wanted.size // 2):
        part = tracked[first : first + wanted.size // 2]
        for i in range(part.size):
            wanted[2 * i], wanted[2 * i + 1] = part[i].source, part[i].target
        if not look_up(cache, U(2 * part.size)):
            return -1
        for i in range(part.size):
            part[i].source, part[i].target = wanted[2 * i], wanted[2 * i + 1]
    wanted[0] = start
    return wanted[0] if look_up(cache, U(1)) else -1


@bare_kernel
def look_up(cache: Cache, count: Any) -> bool:
    """Replace the wanted keys by their states. The first loops let the cache misses overlap."""
    factors, wanted, slots, lm = cache.factors, cache.wanted, cache.slots, cache.factors.lm
    for i in range(count):
        state, history, _ = unpack(wanted[i], factors.history_shift, factors.phrase_shift)
        prefetch(slots, _first_slot(slots, wanted[i]))
        prefetch(factors.states, state)
        prefetch(lm.states, history)
    for i in range(count):
        state, history, _ = unpack(wanted[i], factors.history_shift, factors.phrase_shift)
        first, own = (
            factors.states[U(state)].first,
            lm.states[U(lower(history, lm.states.size - 1))],
        )
        prefetch(cache.keys, slots[_first_slot(slots, wanted[i])])
        prefetch(factors.arcs, first)
        prefetch(factors.arcs, first + 2)
        prefetch(lm.entries, own.first)
        prefetch(lm.entries, own.first + 16)
        prefetch(lm.sums, own.first)
        prefetch(lm.states, own.backoff)
    for i in range(count):
        key, slot = wanted[i], _first_slot(slots, wanted[i])
        while slots[slot] and cache.keys[slots[slot] - 1] != key:
            slot = slot + U(1) & U(slots.size - 1)
        if not slots[slot]:
            number = cache.used[0]
            end = cache.firsts[number] + cache.order.size
            if number == cache.keys.size or end > cache.destinations.size:
                return False
            compose_state(factors, cache.bias, key, cache.draft)
            _lay_out(cache, unpack(key, factors.history_shift, factors.phrase_shift)[0], number)
            cache.keys[number], slots[slot], cache.used[0] = key, number + 1, number + 1
        wanted[i] = slots[slot] - 1
    return True


@inlined_kernel
def _sort(weights: Array, first: int, end: int, order: Array) -> None:
    """Put the places of these weights in order, by counting how many are lower than each."""
    for i in range(first, end):
        order[U(i)] = -1
    for i in range(first, end):
        rank = first
        for at in range(first, end, LANES):
            rank += count_below(load(weights, at, LANES), weights[U(i)], lower(end - at, LANES))
        while order[U(rank)] >= 0:
            rank += 1
        order[U(rank)] = i


@bare_kernel
def _sort_roughly(weights: Array, first: int, end: int, order: Array, bins: Array) -> None:
    """Do the same in linear time, but leave weights that are nearly equal as they come."""
    least, last = _INF, bins.size - 1
    for i in range(first, end):
        least = lower(least, weights[U(i)])
    least = lower(least, np.float32(1e30))
    for i in range(bins.size):
        bins[i] = 0
    for i in range(first, end):
        bins[U(lower((weights[U(i)] - least) * _BINS_PER_NAT, last))] += 1
    for i in range(bins.size):
        bins[i], first = first, first + bins[i]
    for i in range(bins[0], end):
        own = U(lower((weights[U(i)] - least) * _BINS_PER_NAT, last))
        order[U(bins[own])] = i
        bins[own] += 1


@inlined_kernel
def _lay_out(cache: Cache, state: int, number: int) -> None:
    """Turn the draft into a state's record and transitions."""
    own, record = cache.factors.states[U(state)], cache.layout.states[U(number)]
    count, epsilons = Int(cache.factors.states[U(state + 1)].first) - own.first, Int(own.epsilons)
    first, order, transitions = Int(cache.firsts[number]), cache.order, cache.layout.transitions
    branches = first + epsilons + (count > epsilons)
    record.loop_weight, record.loop_pdf, record.branches = own.loop_weight, own.loop_pdf, branches
    record.step_weight, record.step_pdf, record.step_next = _INF, 0, 0
    cache.firsts[number + 1] = first + count

    after = _INF
    for is_epsilon in range(2 if epsilons else 1):  # from the dearest to the cheapest of each kind
        low, high = (0, epsilons) if is_epsilon else (epsilons, count)
        if high - low > _MOST_SORTED:
            _sort_roughly(cache.draft.weights, low, high, order, cache.bins)
        else:
            _sort(cache.draft.weights, low, high, order)
        after = _INF
        for rank in range(high - low - 1, -1, -1):
            i = U(order[U(low + rank)])
            is_step = (rank == 0) & (is_epsilon == 0)
            at = choose(is_step, first, branches - 1 + choose(is_epsilon > 0, -rank, rank))
            transition, weight = transitions[U(at)], cache.draft.weights[i]
            transition.weight, transition.weight_after = weight, after
            transition.pdf = cache.factors.arcs[own.first + i].pdf
            transition.next = choose(is_step, number, _PENDING | at)
            cache.destinations[U(at)] = cache.draft.destinations[i]
            after = choose(is_step, after, lower(after, weight))
        if not is_epsilon:
            record.branch_weight = after
    record.epsilon_weight = after if epsilons else _INF
    if count > epsilons:
        step = transitions[U(first)]
        record.step_weight, record.step_pdf = step.weight, step.pdf
        record.step_next = _PENDING | _IS_STEP | first


@bare_kernel
def arcs_between(
    states: Records,
    state_mask: int,
    transitions: Records,
    keys: Array,
    firsts: Array,
    destinations: Records,
    sources: Array,
    targets: Array,
    splits: Array,
    arcs: Records,
) -> bool:
    """Find the arcs from each state to its partner. Return False if they need more room."""
    count = splits[0] = 0
    for i in range(sources.size):
        source, key = sources[i], keys[targets[i]]
        if count + firsts[source + 1] - firsts[source] >= arcs.size:
            return False
        if source == targets[i]:
            own, arc = states[key & state_mask], arcs[count]
            arc.ilabel, arc.olabel, arc.weight = own.loop_label, 0, own.loop_weight
            count += own.loop_weight < _INF
        for at in range(firsts[source], firsts[source + 1]):
            if destinations[at].key == key and transitions[at].weight < _INF:
                arc, count = arcs[count], count + 1
                arc.ilabel, arc.olabel = destinations[at].label, destinations[at].word
                arc.weight = transitions[at].weight
        splits[i + 1] = count
    return True

"""The search core: one time-synchronous Viterbi pass with beam pruning.

A token is a state at a frame, with the cost of the best way there and the token before it on that
way. "Frame t" holds the tokens that have consumed t rows of scores. Going to the next frame is:

1. `_cutoff`: which tokens go on, and how wide the next beam is.
2. `_advance` and `_fan_out`: cost the emitting arcs, which settles the next frame's limit.
3. `_stay` and `_recombine`: make tokens of the candidates within it, one for each state.
4. `_follow_epsilons`: the same for ε arcs, until nothing improves.

Tokens recombine on their costs, and are pruned on their *estimates*: the cost plus the look-ahead,
which is zero unless the scores have one.

Two rules shape the loops. Whether a candidate survives is close to a coin toss, and a mispredicted
branch costs more than the rest of a token's work. So no loop branches on it: each writes the entry,
and then counts it or not (``count += cost < limit``). But where such an entry goes is known late,
and many processors let no load pass a store whose address is unknown. So a loop either looks things
up or packs the survivors, never both. That way its cache misses overlap.

A dynamic network has a ``cache``, in which the candidates' states are expanded before they
recombine. A static one has None, and numba then compiles the core without those two lines.

Costs are float32, and relative to the best estimate of the frame before, so they never grow.
"""

from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array, Records
from ...base.intrinsics import choose, higher, lower, prefetch
from ...base.jit import bare_kernel
from ..dynamic.expansion import Cache, number_states, resolve
from ..layout import Layout
from .look_ahead import UNIT
from .records import Frames, Memory, Pruning, TrackedArcs

Index = Any  # unsigned, which spares each subscript the test for a negative index
U: Any = np.uint64
F: Any = np.float32
_INF = F(np.inf)

DONE, OUT_OF_ROOM, NEGATIVE_CYCLE, CACHE_FULL = range(4)

_BEAM_MARGIN = F(0.5)  # added to a beam that a limit on tokens sets, as Kaldi's beam_delta is
_PREFETCH = U(16)  # how many entries before its use a record is fetched
_CACHE_LINE = 64
_TIE = F(1e-20)


class _Window(NamedTuple):
    """A frame's beam while its best estimate is still falling. See `_limit`."""

    narrow: float
    wide: float
    reach: float  # the worst tracked estimate plus the extra beam


class _Row(NamedTuple):
    """One frame's scores."""

    values: Array
    look_ahead: Array
    peak: float
    scale: float
    unit: float
    floor: float  # no pdf adds less to an estimate
    stride: int  # in rows, to the next frame


@bare_kernel
def run_pass(
    layout: Layout,
    cache: Cache | None,
    start: int,
    scores: Frames,
    pruning: Pruning,
    tracked_arcs: TrackedArcs,
    memory: Memory,
    base: Index,
    frames: Array,
    done: int,
) -> tuple[int, int]:
    """Fill ``memory`` and ``frames``; return a status and the last frame that has tokens.

    ``frames`` has two entries more than there are steps. No entry of ``memory.token_of`` may reach
    ``base``, which must be positive. With a ``cache``, the tracked arcs are changed. If some steps
    are ``done``, the pass goes on from the memory and the frames that an earlier call left.
    """
    if cache is not None:
        start = number_states(cache, start, tracked_arcs.arcs)
        if start < 0:
            return CACHE_FULL, 0
    for pdf in range(memory.masked.size):
        memory.masked[pdf] = -_INF
    first, end, links = U(0), U(1), U(0)
    memory.state[0], memory.cost[0], memory.ahead[0], memory.back[0] = start, 0, 0, 0
    memory.token_of[start] = higher(memory.token_of[start], base)
    best, limit, row = F(0), F(pruning.beam), _row_at(scores, 0, memory.masked)
    frames[0].tokens = frames[0].links = 0
    t, splits = done, tracked_arcs.splits
    if done:
        first, end, links = U(frames[t].tokens), U(frames[t + 1].tokens), U(frames[t + 1].links)
        best = frames[t].best
    while True:
        tracked = tracked_arcs.arcs[splits[t] : splits[t + 1]]
        if t > done or not done:
            status, end, links, best = _follow_epsilons(
                layout, cache, pruning, tracked, row, memory, base, first, end, links, best, limit
            )
            if status != DONE:
                return status, t
        beam = _tracking_beam(pruning, tracked, memory, base, best)
        cutoff, narrow, wide = _cutoff(pruning, memory, first, end, best, beam)
        frames[t].best, frames[t].beam = best, lower(beam, cutoff - best)
        frames[t + 1].tokens, frames[t + 1].links = end, links
        if t == scores.rows.size:
            return DONE, t

        row = _row_at(scores, t, memory.masked)
        tracked = tracked_arcs.arcs[splits[t + 1] : splits[t + 2]]
        exempt, lowest, worst = _take_tracked(tracked, True, memory, base, first, best, row, U(0))
        window = _Window(narrow, wide, F(worst + pruning.extra_beam))
        lowest = lower(lowest, _advance(layout, memory, first, end, best, row, cutoff))
        bound = _limit(window, lowest) - row.floor
        busy = _enqueue(memory, first, end, bound)
        count, cheapest = _fan_out(layout, memory, busy, 1, best, row, exempt, bound)
        lowest = lower(lowest, cheapest)
        limit = _limit(window, lowest)
        count = _step(memory, first, end, _within(memory.candidates, exempt, count, limit), limit)
        if not _has_room(memory, end + end - first + count, links + count):
            return OUT_OF_ROOM, t
        if cache is not None and not resolve(cache, memory.candidates, count):
            return CACHE_FULL, t
        first, end, best = end, _stay(memory, base, first, end, limit), lowest
        end, links = _recombine(layout, pruning, memory, base, first, end, links, count)
        if end == first:
            return DONE, t
        t += 1


@bare_kernel
def _has_room(memory: Memory, tokens: Index, links: Index) -> bool:
    return tokens < U(memory.state.size) and links < U(memory.links.size)


@bare_kernel
def _row_at(scores: Frames, t: int, masked: Array) -> _Row:
    """The scores are read where they lie, since a narrow beam needs few of them."""
    row, unit = scores.rows[t], F(scores.look_ahead_unit)
    values, ahead = scores.values[row], scores.look_ahead[row if unit else 0]
    stride = scores.rows[lower(t + 1, scores.rows.size - 1)] - row
    if scores.allowed_splits.size:
        for i in range(scores.allowed_splits[higher(t - 1, 0)], scores.allowed_splits[t]):
            masked[scores.allowed[i]] = -_INF
        for i in range(scores.allowed_splits[t], scores.allowed_splits[t + 1]):
            masked[scores.allowed[i]] = values[scores.allowed[i]]
        values, stride = masked, 0
    floor = lower(unit, F(UNIT)) * F(higher(ahead[ahead.size - 1] - 1, 0))
    for at in range(0, ahead.size if unit else 0, _CACHE_LINE):
        prefetch(ahead, stride * ahead.size + at)
    return _Row(values, ahead, scores.peak[row], F(scores.scale), unit, floor, stride)


@bare_kernel
def _emit(row: _Row, pdf: Index) -> tuple[Any, Any]:
    """Return a pdf's acoustic cost, which is never negative, and its look-ahead."""
    return row.scale * (row.peak - row.values[pdf]), row.unit * row.look_ahead[pdf]


@bare_kernel
def _tracking_beam(
    pruning: Pruning, tracked: Array, memory: Memory, base: Index, best: float
) -> float:
    """Return max(beam, min(max_beam, D + extra_beam)); D is the worst tracked token's lag."""
    lag = -_INF
    for i in range(tracked.size):
        token = memory.token_of[tracked[i].target] - base
        lag = higher(lag, memory.cost[token] + memory.ahead[token] - best)
    return F(higher(pruning.beam, lower(pruning.max_beam, lag + pruning.extra_beam)))


@bare_kernel
def _limit(window: _Window, lowest: float) -> float:
    """Return the same rule as an estimate, for a frame whose best one is ``lowest``."""
    return higher(lower(lowest + window.wide, window.reach), lowest + window.narrow)


@bare_kernel
def _cutoff(
    pruning: Pruning, memory: Memory, first: Index, end: Index, best: float, beam: float
) -> tuple[float, float, float]:
    """Return the estimate below which tokens go on, and the next frame's least and most beam."""
    if np.int64(end - first) <= pruning.min_active:
        return _INF, _INF, _INF
    cutoff, inside, estimates = best + beam, 0, memory.keys[: end - first]
    for token in range(first, end):
        estimate = estimates[token - first] = memory.cost[token] + memory.ahead[token]
        inside += estimate < cutoff
    if pruning.min_active <= inside <= pruning.max_active:
        return cutoff, F(pruning.beam), F(pruning.max_beam)
    too_many = inside > pruning.max_active
    cutoff = _ranked(estimates, pruning.max_active if too_many else pruning.min_active, memory.bins)
    cutoff = higher(cutoff, np.nextafter(best, _INF))  # tokens that tie for the best all go on
    beam = cutoff - best + _BEAM_MARGIN
    return cutoff, beam, beam if too_many else F(pruning.max_beam)


@bare_kernel
def _ranked(values: Array, rank: int, bins: Array) -> float:
    """Return the value that would stand at index ``rank`` if they were sorted. They are lost.

    A histogram finds the bin that holds it; then the same is done to that bin alone.
    """
    size = U(values.size)
    while True:
        low, high = _INF, -_INF
        for i in range(size):
            low, high = lower(low, values[i]), higher(high, values[i])
        if high - low < _TIE:
            return low
        per_bin = F(bins.size - 1) / (high - low)
        for i in range(bins.size):
            bins[i] = 0
        for i in range(size):
            bins[np.uint32((values[i] - low) * per_bin)] += 1
        found, count = 0, U(0)
        while rank >= bins[found]:
            rank -= bins[found]
            found += 1
        for i in range(size):
            if np.uint32((values[i] - low) * per_bin) == found:
                values[count] = values[i]
                count += U(1)
        size = count


@bare_kernel
def _advance(
    layout: Layout,
    memory: Memory,
    first: Index,
    end: Index,
    best: float,
    row: _Row,
    cutoff: float,
) -> float:
    """Cost each token's self-loop and first arc, and return the lowest estimate.

    A token's key becomes the least that any of its other arcs, its branches, can cost.
    """
    states, lowest = layout.states, _INF
    for token in range(first, end):
        state, successor = states[memory.state[token]], memory.successors[token - first]
        cost = memory.cost[token]
        cost = choose(cost + memory.ahead[token] < cutoff, cost - best, _INF)
        stay, stay_ahead = _emit(row, state.loop_pdf)
        step, step_ahead = _emit(row, state.step_pdf)
        stay, step = cost + state.loop_weight + stay, cost + state.step_weight + step
        prefetch(row.values, row.stride * row.values.size + state.loop_pdf)
        prefetch(row.values, row.stride * row.values.size + state.step_pdf)
        successor.stay, successor.step, successor.next = stay, step, state.step_next
        successor.stay_ahead, successor.step_ahead = stay_ahead, step_ahead
        memory.keys[token - first] = cost + state.branch_weight
        lowest = lower(lowest, lower(stay + stay_ahead, step + step_ahead))
    return lowest


@bare_kernel
def _enqueue(memory: Memory, first: Index, end: Index, limit: float) -> Index:
    """Queue the tokens whose keys are below the limit, and return their number."""
    keys, queue, count = memory.keys, memory.queue, U(0)
    for token in range(first, end):
        chosen = keys[token - first] < limit
        queue[count] = token
        count += U(chosen)
    return count


@bare_kernel
def _step(memory: Memory, first: Index, end: Index, count: Index, limit: float) -> Index:
    """Add the first arcs that end below the limit to the candidates."""
    for token in range(first, end):
        successor, candidate = memory.successors[token - first], memory.candidates[count]
        cost, ahead, state = successor.step, successor.step_ahead, successor.next
        candidate.state, candidate.cost, candidate.ahead, candidate.back = state, cost, ahead, token
        count += U(cost + ahead < limit)
    return count


@bare_kernel
def _fan_out(
    layout: Layout,
    memory: Memory,
    waiting: Index,
    stride: int,
    shift: float,
    row: _Row,
    count: Index,
    limit: float,
) -> tuple[Index, float]:
    """Add candidates for the queued tokens' branches, or with a ``stride`` of -1 their ε arcs.

    Each round takes one more arc from every token whose next is still below the limit; an inner
    loop for each token would be mispredicted at its end. An ε arc keeps its token's look-ahead.
    Return the number of candidates, and their lowest estimate.
    """
    transitions, branchings, keys, lowest = layout.transitions, memory.branchings, memory.keys, _INF
    for i in range(waiting):
        own, token = branchings[i], memory.queue[i]
        index = layout.states[memory.state[token]].branches + lower(stride, 0)
        own.transition, own.cost, own.token = index, memory.cost[token] - shift, token
        own.ahead = choose(stride < 0, memory.ahead[token], F(0))
        prefetch(transitions, index)
    while waiting:
        for i in range(waiting):
            own, candidate = branchings[i], memory.candidates[count + i]
            arc = transitions[own.transition]
            cost, ahead = _emit(row, arc.pdf) if stride > 0 else (F(0), own.ahead)
            cost = own.cost + arc.weight + cost
            candidate.state, candidate.cost, candidate.ahead = arc.next, cost, ahead
            candidate.back, keys[i] = own.token, own.cost + arc.weight_after + own.ahead
            lowest = lower(lowest, cost + ahead)
        count, kept = count + waiting, U(0)
        for i in range(waiting):
            old, new, chosen = branchings[i], branchings[kept], keys[i] < limit
            index, cost, ahead, token = old.transition, old.cost, old.ahead, old.token
            new.transition, new.cost, new.ahead, new.token = index + stride, cost, ahead, token
            kept += U(chosen)
        waiting = kept
    return count, lowest


@bare_kernel
def _within(candidates: Records, exempt: Index, count: Index, limit: float) -> Index:
    """Keep the ``exempt`` first candidates, and the others that are below the final limit."""
    kept = exempt
    for i in range(exempt, count):
        old, new = candidates[i], candidates[kept]
        state, cost, ahead, back = old.state, old.cost, old.ahead, old.back
        new.state, new.cost, new.ahead, new.back = state, cost, ahead, back
        kept += U(cost + ahead < limit)
    return kept


@bare_kernel
def _take_tracked(
    tracked: Array,
    emitting: bool,
    memory: Memory,
    base: Index,
    first: Index,
    shift: float,
    row: _Row,
    count: Index,
) -> tuple[Index, float, float]:
    """Add candidates for the tracked arcs of one kind; return their extreme estimates too.

    No limit applies to them. An arc leaves whichever token holds its state, so a token that beats
    a tracked one in recombination is tracked from then on.
    """
    lowest, highest = _INF, -_INF
    for i in range(tracked.size):
        arc = tracked[i]
        if (arc.pdf >= 0) == emitting and memory.token_of[arc.source] >= base + first:
            token, candidate = memory.token_of[arc.source] - base, memory.candidates[count]
            cost, ahead = memory.cost[token] - shift + arc.weight, memory.ahead[token]
            if emitting:
                acoustic, ahead = _emit(row, arc.pdf)
                cost += acoustic
            candidate.state, candidate.cost, candidate.ahead = arc.target, cost, ahead
            candidate.back, count = token, count + U(1)
            lowest, highest = lower(lowest, cost + ahead), higher(highest, cost + ahead)
    return count, lowest, highest


@bare_kernel
def _stay(memory: Memory, base: Index, first: Index, end: Index, limit: float) -> Index:
    """Open the next frame with the self-loops. No two share a state, so none needs a look-up."""
    state_of, new = memory.state, end
    for token in range(first, end):
        successor = memory.successors[token - first]
        state, cost, ahead = state_of[token], successor.stay, successor.stay_ahead
        state_of[new], memory.cost[new], memory.ahead[new] = state, cost, ahead
        memory.back[new] = token
        new += U(cost + ahead < limit)
    for token in range(end, new):
        memory.token_of[state_of[token]] = base + token
    return new


@bare_kernel
def _recombine(
    layout: Layout,
    pruning: Pruning,
    memory: Memory,
    base: Index,
    first: Index,
    end: Index,
    num_links: Index,
    count: Index,
) -> tuple[Index, Index]:
    """Merge the candidates into the frame's tokens, and keep the close losers as links.

    Return the new ends of the tokens and of the links. A candidate that beats no token before it
    is left with an infinite cost.
    """
    state_of, cost_of, back_of, token_of = memory.state, memory.cost, memory.back, memory.token_of
    candidates, links, lattice_beam = memory.candidates, memory.links, F(pruning.lattice_beam)
    for token in range(end, end + count):
        cost_of[token] = _INF
    for i in range(count):
        state = candidates[i].state
        prefetch(token_of, candidates[i + _PREFETCH].state)
        prefetch(layout.states, state)
        is_new = token_of[state] < base + first
        token = choose(is_new, end, token_of[state] - base)
        token_of[state], candidates[i].token = base + token, token
        end += U(is_new)
    for i in range(count):
        candidate = candidates[i]
        token, state, cost, back = candidate.token, candidate.state, candidate.cost, candidate.back
        old_cost, old_back = cost_of[token], back_of[token]
        wins = cost < old_cost
        state_of[token], cost_of[token] = state, lower(cost, old_cost)
        memory.ahead[token] = choose(wins, candidate.ahead, memory.ahead[token])
        back_of[token] = choose(wins, back, old_back)
        candidate.cost = choose(wins, cost, _INF)
        if lattice_beam >= 0:
            link, loser = links[num_links + i], higher(old_cost, cost)
            link.cost = choose(abs(cost - old_cost) < lattice_beam, loser, _INF)
            link.token, link.back = token, choose(wins, old_back, back)
    for i in range(num_links, num_links + (count if lattice_beam >= 0 else U(0))):
        token, cost, back = links[i].token, links[i].cost, links[i].back
        link = links[num_links]
        link.token, link.cost, link.back = token, cost, back
        num_links += U(cost < _INF)
    return end, num_links


@bare_kernel
def _follow_epsilons(
    layout: Layout,
    cache: Cache | None,
    pruning: Pruning,
    tracked: Array,
    row: _Row,
    memory: Memory,
    base: Index,
    first: Index,
    end: Index,
    links: Index,
    best: float,
    limit: float,
) -> tuple[int, Index, Index, float]:
    """Close the frame under ε arcs, in rounds: a token that improves is expanded in the next.

    Return a status, the new ends of the tokens and links, and the lowest estimate.
    """
    states, cost_of, candidates = layout.states, memory.cost, memory.candidates
    for token in range(first, end):
        weight = states[memory.state[token]].epsilon_weight
        memory.keys[token - first] = cost_of[token] + weight + memory.ahead[token]
    waiting, rounds = _enqueue(memory, first, end, limit), U(0)
    while rounds <= end - first:  # with no negative cycle, no best way visits a token twice
        count, _ = _fan_out(layout, memory, waiting, -1, F(0), row, U(0), limit)
        count, _, _ = _take_tracked(tracked, False, memory, base, first, F(0), row, count)
        if not _has_room(memory, end + count, links + count):
            return OUT_OF_ROOM, end, links, best
        if cache is not None and not resolve(cache, candidates, count):
            return CACHE_FULL, end, links, best
        end, links = _recombine(layout, pruning, memory, base, first, end, links, count)
        lowest, waiting = _INF, U(0)
        for i in range(count):
            candidate = candidates[i]
            cost = choose(candidate.cost == cost_of[candidate.token], candidate.cost, _INF)
            candidate.cost = cost + states[candidate.state].epsilon_weight + candidate.ahead
            lowest = lower(lowest, cost + candidate.ahead)
        for i in range(count):
            token, chosen = candidates[i].token, candidates[i].cost < limit
            memory.queue[waiting] = token
            waiting += U(chosen)
        if lowest == _INF:
            return DONE, end, links, best
        best, rounds = lower(best, lowest), rounds + U(1)
    return NEGATIVE_CYCLE, end, links, best

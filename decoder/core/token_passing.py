"""The search core: one time-synchronous Viterbi pass with beam pruning.

A token is a state at a frame, with the cost of the best way there and the token before it on that
way. "Frame t" holds the tokens that have consumed t rows of scores. Going to the next frame is:

1. `_cutoff`: which tokens go on, and how wide the next beam is.
2. `_advance` and `_fan_out`: cost the emitting arcs, which settles the next frame's limit.
3. `_stay` and `_recombine`: make tokens of the candidates within it, one for each state.
4. `_follow_epsilons`: the same for ε arcs, until nothing improves.

Two rules shape the loops. Whether a candidate survives is close to a coin toss, and a mispredicted
branch costs more than the rest of a token's work. So no loop branches on it: each writes the entry,
and then counts it or not (``count += cost < limit``). But where such an entry goes is known late,
and many processors let no load pass a store whose address is unknown. So a loop either looks things
up or packs the survivors, never both. That way its cache misses overlap.

A dynamic network has a ``cache``, in which the candidates' states are expanded before they
recombine. A static one has None, and numba then compiles the core without those two lines.

Costs are float32, and relative to the best token of the frame before, so they never grow.
"""

from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array, Records
from ...base.intrinsics import choose, prefetch
from ...base.jit import bare_kernel
from ..dynamic.expansion import Cache, resolve
from ..layout import Layout
from .records import Frames, Memory, Pruning, TrackedArcs

Index = Any  # unsigned, which spares each subscript the test for a negative index
U: Any = np.uint64
F: Any = np.float32
_INF = F(np.inf)

DONE, OUT_OF_ROOM, NEGATIVE_CYCLE, CACHE_FULL = range(4)

_BEAM_MARGIN = F(0.5)  # added to a beam that a limit on tokens sets, as Kaldi's beam_delta is
_AHEAD = U(16)  # how many entries before its use a record is prefetched
_TIE = F(1e-20)


class _Window(NamedTuple):
    """A frame's beam while its best cost is still falling. See `_limit`."""

    narrow: float
    wide: float
    reach: float  # the worst tracked cost plus the extra beam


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
) -> tuple[int, int]:
    """Fill ``memory`` and ``frames``; return a status and the last frame that has tokens.

    ``frames`` has two entries more than there are steps. No entry of ``memory.token_of`` may reach
    ``base``, which must be positive.
    """
    first, end, links = U(0), U(1), U(0)
    memory.state[0], memory.cost[0], memory.back[0] = start, 0, 0
    memory.token_of[start] = base
    best, limit = F(0), F(pruning.beam)
    frames[0].tokens = frames[0].links = 0
    memory.acoustic[:-1] = _INF
    t: Any = np.int64(0)  # a literal 0 would compile the callees twice
    while True:
        tracked = tracked_arcs.arcs[tracked_arcs.splits[t] : tracked_arcs.splits[t + 1]]
        status, end, links, best = _follow_epsilons(
            layout, cache, pruning, tracked, memory, base, first, end, links, best, limit
        )
        if status != DONE:
            return status, t
        beam = _tracking_beam(pruning, tracked, memory, base, best)
        cutoff, narrow, wide = _cutoff(pruning, memory, memory.cost[first:end], best, beam)
        frames[t].best, frames[t].beam = best, min(beam, cutoff - best)
        frames[t + 1].tokens, frames[t + 1].links = end, links
        if t == scores.rows.size:
            return DONE, t

        _load_acoustic_costs(scores, t, memory.acoustic)
        tracked = tracked_arcs.arcs[tracked_arcs.splits[t + 1] : tracked_arcs.splits[t + 2]]
        exempt, lowest, worst = _take_tracked(tracked, True, memory, base, first, best, U(0))
        window = _Window(narrow, wide, F(worst + pruning.extra_beam))
        lowest = _lower(lowest, _advance(layout, memory, first, end, best, cutoff))
        limit = _limit(window, lowest)
        busy = _enqueue(memory, first, end, limit)
        count, cheapest = _fan_out(layout, memory, busy, np.int64(1), best, exempt, limit)
        lowest = _lower(lowest, cheapest)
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
def _load_acoustic_costs(scores: Frames, t: int, acoustic: Array) -> None:
    row, peak, scale = scores.values[scores.rows[t]], scores.peak[scores.rows[t]], F(scores.scale)
    if not scores.allowed_splits.size:
        for pdf in range(acoustic.size - 1):
            acoustic[pdf] = scale * (peak - row[pdf])
        return
    for i in range(scores.allowed_splits[max(t - 1, 0)], scores.allowed_splits[t]):
        acoustic[scores.allowed[i]] = _INF
    for i in range(scores.allowed_splits[t], scores.allowed_splits[t + 1]):
        acoustic[scores.allowed[i]] = scale * (peak - row[scores.allowed[i]])


@bare_kernel
def _tracking_beam(
    pruning: Pruning, tracked: Array, memory: Memory, base: Index, best: float
) -> float:
    """Return max(beam, min(max_beam, D + extra_beam)); D is the worst tracked token's lag."""
    lag = -_INF
    for arc in tracked:
        lag = max(lag, memory.cost[memory.token_of[arc.target] - base] - best)
    return F(max(pruning.beam, min(pruning.max_beam, lag + pruning.extra_beam)))


@bare_kernel
def _limit(window: _Window, lowest: float) -> float:
    """Return the same rule as a cost, for a frame whose best token costs ``lowest``."""
    widened = _lower(lowest + window.wide, window.reach)
    return choose(widened > lowest + window.narrow, widened, lowest + window.narrow)


@bare_kernel
def _cutoff(
    pruning: Pruning, memory: Memory, costs: Array, best: float, beam: float
) -> tuple[float, float, float]:
    """Return the cost below which tokens go on, and the next frame's narrowest and widest beam."""
    if costs.size <= pruning.min_active:
        return _INF, _INF, _INF
    cutoff, inside = best + beam, 0
    for i in range(costs.size):
        inside += costs[i] < cutoff
    if pruning.min_active <= inside <= pruning.max_active:
        return cutoff, F(pruning.beam), F(pruning.max_beam)
    too_many = inside > pruning.max_active
    cutoff = _ranked_cost(
        costs, pruning.max_active if too_many else pruning.min_active, best, memory
    )
    cutoff = max(cutoff, np.nextafter(best, _INF))  # tokens that tie for the best all go on
    beam = cutoff - best + _BEAM_MARGIN
    return cutoff, beam, beam if too_many else F(pruning.max_beam)


@bare_kernel
def _ranked_cost(costs: Array, rank: int, best: float, memory: Memory) -> float:
    """Return the cost that would stand at index ``rank`` if they were sorted.

    A histogram finds the bin that holds it; then the same is done to that bin alone.
    """
    bins, chosen, low = memory.bins, memory.keys, best
    while True:
        high = low
        for i in range(costs.size):
            high = choose(costs[i] > high, costs[i], high)
        if high - low < _TIE:
            return low
        per_bin = F(bins.size - 1) / (high - low)
        bins[:] = 0
        for i in range(costs.size):
            bins[np.uint32((costs[i] - low) * per_bin)] += 1
        found = 0
        while rank >= bins[found]:
            rank -= bins[found]
            found += 1
        count = U(0)
        for i in range(costs.size):
            if np.uint32((costs[i] - low) * per_bin) == found:
                chosen[count] = costs[i]
                count += U(1)
        costs, low = chosen[:count], high
        for i in range(costs.size):
            low = _lower(low, costs[i])


@bare_kernel
def _advance(
    layout: Layout, memory: Memory, first: Index, end: Index, best: float, cutoff: float
) -> float:
    """Cost each token's self-loop and first arc, and return the lowest cost.

    A token's key becomes the least that any of its other arcs, its branches, can cost.
    """
    states, acoustic, state_of, cost_of = layout.states, memory.acoustic, memory.state, memory.cost
    successors, keys, lowest = memory.successors, memory.keys, _INF
    for token in range(first, end):
        state, successor = states[state_of[token]], successors[token - first]
        cost = choose(cost_of[token] < cutoff, cost_of[token] - best, _INF)
        stay = cost + state.loop_weight + acoustic[state.loop_pdf]
        step = cost + state.step_weight + acoustic[state.step_pdf]
        successor.stay, successor.step, successor.next = stay, step, state.step_next
        keys[token - first] = cost + state.branch_weight
        lowest = _lower(lowest, _lower(stay, step))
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
    successors, candidates = memory.successors, memory.candidates
    for token in range(first, end):
        cost, state = successors[token - first].step, successors[token - first].next
        candidate = candidates[count]
        candidate.state, candidate.cost, candidate.back = state, cost, token
        count += U(cost < limit)
    return count


@bare_kernel
def _lower(a: float, b: float) -> float:
    return choose(a < b, a, b)


@bare_kernel
def _fan_out(
    layout: Layout,
    memory: Memory,
    waiting: Index,
    stride: Any,
    shift: float,
    count: Index,
    limit: float,
) -> tuple[Index, float]:
    """Add candidates for the queued tokens' branches, or with a ``stride`` of -1 their ε arcs.

    Each round takes one more arc from every token whose next is still below the limit; an inner
    loop for each token would be mispredicted at its end. No acoustic cost is negative, so no arc
    that matters is missed. Return the number of candidates, and their lowest cost.
    """
    states, transitions, acoustic, state_of = (
        layout.states,
        layout.transitions,
        memory.acoustic,
        memory.state,
    )
    branchings, keys, candidates, lowest = memory.branchings, memory.keys, memory.candidates, _INF
    for i in range(waiting):
        branching, token = branchings[i], memory.queue[i]
        transition = states[state_of[token]].branches + min(stride, 0)
        branching.transition, branching.cost, branching.token = (
            transition,
            memory.cost[token] - shift,
            token,
        )
        prefetch(transitions, transition)
    while waiting:
        for i in range(waiting):
            branching, candidate = branchings[i], candidates[count + i]
            transition = transitions[branching.transition]
            cost = branching.cost + transition.weight + acoustic[transition.pdf]
            candidate.state, candidate.cost, candidate.back = transition.next, cost, branching.token
            keys[i], lowest = branching.cost + transition.weight_after, _lower(lowest, cost)
        count, kept = count + waiting, U(0)
        for i in range(waiting):
            index, cost, token, chosen = (
                branchings[i].transition,
                branchings[i].cost,
                branchings[i].token,
                keys[i] < limit,
            )
            branching = branchings[kept]
            branching.transition, branching.cost, branching.token = index + stride, cost, token
            kept += U(chosen)
        waiting = kept
    return count, lowest


@bare_kernel
def _within(candidates: Records, exempt: Index, count: Index, limit: float) -> Index:
    """Keep the ``exempt`` first candidates, and the others that are below the final limit."""
    kept = exempt
    for i in range(exempt, count):
        state, cost, back = candidates[i].state, candidates[i].cost, candidates[i].back
        candidate = candidates[kept]
        candidate.state, candidate.cost, candidate.back = state, cost, back
        kept += U(cost < limit)
    return kept


@bare_kernel
def _take_tracked(
    tracked: Array,
    emitting: bool,
    memory: Memory,
    base: Index,
    first: Index,
    shift: float,
    count: Index,
) -> tuple[Index, float, float]:
    """Add candidates for the tracked arcs of one kind; return their lowest and highest cost too.

    No limit applies to them. An arc leaves whichever token holds its state, so a token that beats
    a tracked one in recombination is tracked from then on.
    """
    lowest, highest = _INF, -_INF
    for arc in tracked:
        if (arc.pdf >= 0) == emitting and memory.token_of[arc.source] >= base + first:
            token = memory.token_of[arc.source] - base
            cost = memory.cost[token] - shift + arc.weight
            cost += memory.acoustic[arc.pdf] if emitting else F(0)
            candidate = memory.candidates[count]
            candidate.state, candidate.cost, candidate.back = arc.target, cost, token
            count += U(1)
            lowest, highest = min(lowest, cost), max(highest, cost)
    return count, lowest, highest


@bare_kernel
def _stay(memory: Memory, base: Index, first: Index, end: Index, limit: float) -> Index:
    """Open the next frame with the self-loops. No two share a state, so none needs a look-up."""
    state_of, cost_of, back_of, token_of = memory.state, memory.cost, memory.back, memory.token_of
    successors, new = memory.successors, end
    for token in range(first, end):
        state, cost = state_of[token], successors[token - first].stay
        state_of[new], cost_of[new], back_of[new] = state, cost, token
        new += U(cost < limit)
    for token in range(end, new):
        token_of[state_of[token]] = base + token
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
        prefetch(token_of, candidates[i + _AHEAD].state)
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
        state_of[token], cost_of[token] = state, _lower(cost, old_cost)
        back_of[token] = choose(wins, back, old_back)
        candidate.cost = choose(wins, cost, _INF)
        if lattice_beam >= 0:
            link, loser = links[num_links + i], choose(old_cost > cost, old_cost, cost)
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
    memory: Memory,
    base: Index,
    first: Index,
    end: Index,
    links: Index,
    best: float,
    limit: float,
) -> tuple[int, Index, Index, float]:
    """Close the frame under ε arcs, in rounds: a token that improves is expanded in the next.

    Return a status, the new ends of the tokens and links, and the lowest cost.
    """
    states, state_of, cost_of = layout.states, memory.state, memory.cost
    keys, queue, candidates = memory.keys, memory.queue, memory.candidates
    for token in range(first, end):
        keys[token - first] = cost_of[token] + states[state_of[token]].epsilon_weight
    waiting, rounds = _enqueue(memory, first, end, limit), U(0)
    while rounds <= end - first:  # with no negative cycle, no best way visits a token twice
        count, _ = _fan_out(layout, memory, waiting, np.int64(-1), F(0), U(0), limit)
        count, _, _ = _take_tracked(tracked, False, memory, base, first, F(0), count)
        if not _has_room(memory, end + count, links + count):
            return OUT_OF_ROOM, end, links, best
        if cache is not None and not resolve(cache, candidates, count):
            return CACHE_FULL, end, links, best
        end, links = _recombine(layout, pruning, memory, base, first, end, links, count)
        lowest, waiting = _INF, U(0)
        for i in range(count):
            candidate = candidates[i]
            cost = choose(candidate.cost == cost_of[candidate.token], candidate.cost, _INF)
            candidate.cost = cost + states[candidate.state].epsilon_weight
            lowest = _lower(lowest, cost)
        for i in range(count):
            token, chosen = candidates[i].token, candidates[i].cost < limit
            queue[waiting] = token
            waiting += U(chosen)
        if lowest == _INF:
            return DONE, end, links, best
        best, rounds = _lower(best, lowest), rounds + U(1)
    return NEGATIVE_CYCLE, end, links, best

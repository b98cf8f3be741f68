"""The best path through the graph of one sentence, for audio of any length."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from ...base.arrays import Array
from ...base.errors import TofroError
from ...graph.detours import DETOUR_COST, SKIP_COST, Detours
from ...graph.hclg import Hclg
from ..core.paths import Traceback
from ..core.scores import Scores
from ..core.static import StaticNetwork
from ..core.viterbi import Endpoints, Limits, Viterbi

_WIDE = Limits(beam=150.0, max_active=5_000)
_WIDER = Limits(max_active=50_000)

_AMONG_DETOURS = Limits(beam=100.0, max_active=5_000)
_REACH = int(DETOUR_COST / SKIP_COST)  # words that such a search surely gets past
_LOST, _EXCERPT = 100, 400  # frames: of speech on a detour, and to find the place again by
_CHANCE_WORDS = 10  # so many may fit the wrong speech

Search = Callable[[Scores, Endpoints], Traceback]


def force_through(graph: Hclg, pieces: Iterable[Scores]) -> Traceback:
    """The traceback is open if the frames run out before the sentence does."""
    viterbi = Viterbi(StaticNetwork(graph, backward=False))
    return _in_windows(partial(_search, viterbi, _WIDE), graph, pieces)


def force_with_detours(
    detours: Detours, pieces: Iterable[Scores], is_speech: Callable[[Scores], Array]
) -> Traceback:
    """Only the labels and frames of the path's arcs count, since it jumps over unspoken words."""
    viterbi = Viterbi(StaticNetwork(detours.graph, backward=False))
    near = partial(_search, viterbi, _AMONG_DETOURS)

    def search(scores: Scores, endpoints: Endpoints) -> Traceback:
        traceback = _search_far(near, detours, is_speech, scores, endpoints)
        _skip_late(traceback.arcs, detours.first)
        return traceback

    return _in_windows(search, detours.graph, pieces)


def _in_windows(search: Search, graph: Hclg, pieces: Iterable[Scores]) -> Traceback:
    """Search two pieces at a time, and keep the path through the first: the second settles it."""
    window = next(remaining := iter(pieces))
    settled, endpoints, kept, offset = 0, Endpoints(), [], 0
    nowhere = graph.fst.num_states  # a goal that spares the sentence from ending before the audio
    for piece in remaining:
        if settled:
            traceback = search(window, endpoints._replace(goal=nowhere))
            arcs = traceback.arcs[: traceback.place_after(settled)]
            if not arcs.size or arcs["frame"][-1] < settled:
                raise TofroError("no path of the transcript fits the audio; check that they match")
            arcs["frame"] += offset
            kept.append(arcs)
            endpoints, offset = Endpoints(int(arcs["target"][-1])), offset + settled
        rest = window.between(settled, window.num_frames)
        window = Scores.checked(np.concatenate((rest.values, piece.values)), piece.scale)
        settled = rest.num_frames

    traceback = search(window, endpoints)
    traceback.arcs["frame"] += offset
    return Traceback(np.concatenate([*kept, traceback.arcs]), traceback.final)


def _search(viterbi: Viterbi, limits: Limits, scores: Scores, endpoints: Endpoints) -> Traceback:
    traceback = viterbi.run(scores, limits, endpoints=endpoints).traceback
    if traceback.is_complete or endpoints.goal is not None:
        return traceback
    return viterbi.run(scores, _WIDER, endpoints=endpoints).traceback


def _skip_late(arcs: Array, first_gap: int) -> None:
    """Let each detour stay in the gap where it began, in case the next window goes on from there.

    Otherwise a chance likeness at the end of this window would put words out of reach for good.
    """
    states = np.append(arcs["source"][:1], arcs["target"])
    goes_on = np.append(False, (states[:-1] >= first_gap) & (states[1:] >= first_gap))
    arcs["target"] = states[np.maximum.accumulate(np.arange(states.size) * ~goes_on)][1:]


def _search_far(
    search: Search,
    detours: Detours,
    is_speech: Callable[[Scores], Array],
    scores: Scores,
    endpoints: Endpoints,
) -> Traceback:
    """Where a long detour has few words after it, look for its speech in all the later words."""
    traceback, nowhere = search(scores, endpoints), detours.graph.fst.num_states
    arcs, frames = traceback.arcs, np.append(0, traceback.arcs["frame"])
    edges = np.flatnonzero(np.diff(arcs["source"] >= detours.first, prepend=0, append=0))
    runs, words = edges.reshape(-1, 2), np.flatnonzero(arcs["olabel"])
    if not (runs := runs[words.size - np.searchsorted(words, runs[:, 1]) < _CHANCE_WORDS]).size:
        return traceback
    lost = int(runs[np.diff(frames[runs]).argmax(), 0])
    gap, rest = int(arcs["source"][lost]), scores.between(int(frames[lost]), scores.num_frames)
    starts, speech = range(gap, nowhere - 1, _REACH), is_speech(rest)
    if len(starts) < 2 or speech.sum() < _LOST:
        return traceback

    size = min(_EXCERPT, speech.size)
    densest = int(np.convolve(speech, np.ones(size), "valid").argmax())
    excerpt = rest.between(densest, densest + size)
    costs = [_cost(search(excerpt, Endpoints(start, nowhere)).arcs) for start in starts]
    if min(costs) > costs[0] - DETOUR_COST:
        return traceback
    start = max(starts[int(np.argmin(costs))] - _REACH, gap)
    after = search(rest, endpoints._replace(start=start))
    if _cost(after.arcs) > _cost(arcs[lost:]) - DETOUR_COST:
        return traceback
    after.arcs["frame"] += frames[lost]
    after.arcs["source"][0] = gap
    return Traceback(np.concatenate((arcs[:lost], after.arcs)), after.final)


def _cost(arcs: Array) -> float:
    return float(arcs["weight"].sum(dtype=float) + arcs["acoustic"].sum(dtype=float))

"""Island search: both directions at a narrow beam, and again, wider, only where they differ.

Section 2.1 of Hannemann's thesis, after Nolden et al. Each direction keeps one path through its
own graph, and `redecode` improves it island by island.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from itertools import product
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.threads import ThreadPool
from ...graph.hclg import Graphs
from ..core.paths import Traceback
from ..core.scores import Scores
from ..core.trellis import Trellis
from ..core.viterbi import Limits, Viterbi
from .mismatch import Island, find_islands
from .redecoding import PassResult, first_pass, redecode, spliced
from .tracking import DRIFT, mask_of, tracked_arcs_of

_FORWARD, _BACKWARD = _DIRECTIONS = range(2)
_MOST_ROUNDS = 16


@dataclass(frozen=True)
class IslandCounts:
    """What island search had to do.

    Attributes:
        rounds: How many rounds of re-decoding followed the first passes; of several searches, the
            most that any took.
        islands: The islands of all rounds.
        unresolved: Those on which the two directions still differed at ``max_beam``.
        frames: All frames.
        frames_redecoded: Those that lay in an island in any round.
    """

    rounds: int
    islands: int
    unresolved: int
    frames: int
    frames_redecoded: int

    @staticmethod
    def total(parts: Sequence["IslandCounts | None"]) -> "IslandCounts | None":
        if not (rows := [list(vars(part).values()) for part in parts if part]):
            return None
        rounds, *others = zip(*rows, strict=True)
        return IslandCounts(max(rounds), *map(sum, others))

    def as_dict(self) -> dict[str, Any]:
        """Return the fields, and ``share_redecoded`` from 0 to 1."""
        return {**vars(self), "share_redecoded": round(self.frames_redecoded / self.frames, 4)}


@dataclass(frozen=True, eq=False)
class IslandTrellis(Trellis):
    """The spliced path and its alternatives, and how they came about."""

    rounds: list[list[Island]]
    counts: IslandCounts
    widest: Array  # by frame: the widest beam of any pass


class IslandSearch:
    """One utterance's search. The passes of a round are independent, and go to a `ThreadPool`."""

    def __init__(
        self,
        graphs: Graphs,
        passes: Sequence[Viterbi],
        scores: Scores,
        limits: Limits,
        threads: ThreadPool,
    ) -> None:
        self.graphs, self.passes, self.scores, self.threads = graphs, passes, scores, threads
        self.limits = [limits, limits._replace(lattice_beam=None)]  # the lattice is the forward one
        first = threads.map(
            lambda direction: first_pass(passes[direction], scores, self.limits[direction]),
            _DIRECTIONS,
        )
        self.tracebacks = [result.traceback for result in first]
        self.results = [[result] for result in first]  # by direction
        self.tied: set[Island] = set()

    def run(self, beam_step: float) -> IslandTrellis:
        """Re-decode until the directions agree, or the beam is at its widest."""
        rounds, islands = [], self._islands()
        for beam in _widening(self.limits[_FORWARD], beam_step):
            if not islands:
                break
            self._redecode(islands, beam)
            rounds.append(islands)
            islands = self._islands()

        frames = self.scores.num_frames
        redecoded, widest = np.zeros(frames, bool), np.zeros(frames, np.float32)
        for first, end in (island for found in rounds for island in found):
            redecoded[first:end] = True
        for result in (result for own in self.results for result in own):
            widest[slice(*result.island)] = np.maximum(widest[slice(*result.island)], result.beams)
        found = sum(map(len, rounds))
        counts = IslandCounts(len(rounds), found, len(islands), frames, int(redecoded.sum()))
        trellis = self._joined()
        own = {field.name: getattr(trellis, field.name) for field in fields(trellis)}
        return IslandTrellis(**own, rounds=rounds, counts=counts, widest=widest)

    def _islands(self) -> list[Island]:
        """A word's cost depends on N - 1 words, and its HMMs on one. An open end is suspect."""
        labels, frames = self.graphs.forward.labels, self.scores.num_frames
        timelines = (
            self.tracebacks[w].timeline(labels, frames, backward=bool(w)) for w in _DIRECTIONS
        )
        suspect = np.zeros(frames, bool)
        suspect[-1] |= not self.tracebacks[_FORWARD].is_complete
        suspect[0] |= not self.tracebacks[_BACKWARD].is_complete
        found = find_islands(
            next(timelines), next(timelines), suspect, max(self.graphs.order - 1, 1)
        )
        return [island for island in found if island not in self.tied]

    def _redecode(self, islands: list[Island], beam: float) -> None:
        def work(task: tuple[Island, int]) -> PassResult | None:
            island, direction = task
            limits, own, other = (
                self.limits[direction],
                self.tracebacks[direction],
                self.tracebacks[1 - direction],
            )
            return redecode(
                self.passes[direction], self.scores, island, own, other, limits._replace(beam=beam)
            )

        tasks = list(
            product(sorted(islands, key=lambda i: i.first - i.end), _DIRECTIONS)
        )  # longest first
        found = dict(zip(tasks, self.threads.map(work, tasks), strict=True))
        self.tied.update(
            i for i in islands if not any(found[i, direction] for direction in _DIRECTIONS)
        )
        for direction in _DIRECTIONS:
            results = [result for island in islands if (result := found[island, direction])]
            self.tracebacks[direction] = spliced(self.tracebacks[direction], results)
            self.results[direction] += results

    def _joined(self) -> Trellis:
        """Make one trellis, by a pass that takes the arcs found so far and no others."""
        scores, frames = self.scores, self.scores.num_frames
        paths = [
            self.tracebacks[direction].path(backward=bool(direction)) for direction in _DIRECTIONS
        ]
        direction, extra = _FORWARD, []
        if paths[_BACKWARD].final:
            if not paths[_FORWARD].final or abs(paths[0].cost - paths[1].cost) > DRIFT / 2:
                extra.append(self._best_of([path.pdfs for path in paths]).arcs)
        elif paths[_BACKWARD].rank < paths[_FORWARD].rank:
            direction = _BACKWARD
        extra += [result.alternatives for result in self.results[direction]]
        tracked_arcs = tracked_arcs_of(
            np.concatenate([self.tracebacks[direction].arcs, *extra]), frames
        )
        lattice_beam = self.limits[_FORWARD].lattice_beam
        if lattice_beam is not None:
            lattice_beam = min(lattice_beam, *(p.lattice_beam for p in self.results[direction]))
        emits = tracked_arcs.arcs["pdf"] >= 0  # the mask spares loading all other scores
        mask = mask_of(
            tracked_arcs.arcs["frame"][emits] - 1, tracked_arcs.arcs["pdf"][emits], scores
        )
        limits = Limits(0.0, lattice_beam=lattice_beam)
        return self.passes[direction].run(scores, limits, mask=mask, tracked_arcs=tracked_arcs)

    def _best_of(self, pdfs: list[Array]) -> Traceback:
        """Return the best forward path made of both results, which may differ in back-off too."""
        steps = np.concatenate([np.arange(own.size) for own in pdfs])
        mask = mask_of(steps, np.concatenate(pdfs), self.scores)
        return self.passes[_FORWARD].run(self.scores, Limits(), mask=mask).traceback


def _widening(limits: Limits, step: float) -> Iterator[float]:
    """Yield each round's beam. The last is the widest allowed."""
    widest = max(limits.beam, limits.max_beam)
    for number in range(1, _MOST_ROUNDS):
        if limits.beam + number * step < widest:
            yield limits.beam + number * step
    yield widest

"""Island search: both directions at a narrow beam, and again, wider, only where they differ.

Section 2.1 of Hannemann's thesis, after Nolden et al. Each direction keeps one path through its
own graph, and `redecode` improves it island by island. In the thesis's *symmetric* form, each
direction does that on its own. In the usual form here, it also tracks the other's path.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import product
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.threads import ThreadPool
from ...graph.hclg import Graphs
from ..core.paths import Timeline, Traceback
from ..core.scores import Scores
from ..core.trellis import PassRecord, Trellis
from ..core.viterbi import Limits, Viterbi
from .mismatch import Island, find_islands
from .redecoding import PassResult, first_pass, redecode, spliced
from .tracking import DRIFT, Desired, mask_of, tracked_arcs_of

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
    open: list[Island]  # where the directions still differ
    timelines: tuple[Timeline, ...]  # each direction's own path

    @property
    def passes(self) -> tuple[PassRecord, ...]:
        """This last pass only joins the others' results."""
        return self.earlier


class IslandSearch:
    """One utterance's search. The passes of a round are independent, and go to a `ThreadPool`."""

    def __init__(
        self,
        graphs: Graphs,
        passes: Sequence[Viterbi],
        scores: Scores,
        limits: Limits,
        threads: ThreadPool,
        *,
        is_symmetric: bool = False,
        desired: Desired | None = None,
    ) -> None:
        self.graphs, self.passes, self.scores, self.threads = graphs, passes, scores, threads
        self.limits = [limits, limits._replace(lattice_beam=None)]  # the lattice is the forward one
        self.is_symmetric = is_symmetric
        first = threads.map(
            lambda way: first_pass(passes[way], scores, self.limits[way], desired), _DIRECTIONS
        )
        self.tracebacks = [result.traceback for result in first]
        self.results = [[result] for result in first]  # by direction
        self.records = [result.record for result in first]
        self.tied: set[Island] = set()
        self.rounds: list[list[Island]] = []
        self.open = self._islands()

    def steps(self, beam_step: float) -> Iterator[None]:
        """Pause after the first passes, and after each round.

        The rounds go on until the directions agree, or the beam is at its widest.
        """
        yield
        for beam in _widening(self.limits[_FORWARD], beam_step):
            if not self.open:
                return
            self._redecode(self.open, beam)
            self.rounds.append(self.open)
            self.open = self._islands()
            yield

    def trellis(self) -> IslandTrellis:
        """Return the result so far."""
        frames, islands = self.scores.num_frames, [own for found in self.rounds for own in found]
        redecoded = np.zeros(frames, bool)
        for first, end in islands:
            redecoded[first:end] = True
        sizes = len(self.rounds), len(islands), len(self.open), frames, int(redecoded.sum())
        trellis = replace(self._joined(), earlier=tuple(self.records))
        return IslandTrellis(
            **{field.name: getattr(trellis, field.name) for field in fields(trellis)},
            rounds=list(self.rounds),
            counts=IslandCounts(*sizes),
            open=self.open,
            timelines=self._timelines,
        )

    def _islands(self) -> list[Island]:
        """A word's cost depends on N - 1 words, and its HMMs on one. An open end is suspect."""
        labels, frames = self.graphs.forward.labels, self.scores.num_frames
        forward, backward = self._timelines = tuple(
            self.tracebacks[way].timeline(labels, frames, backward=bool(way)) for way in _DIRECTIONS
        )
        suspect = np.zeros(frames, bool)
        suspect[-1] |= not self.tracebacks[_FORWARD].is_complete
        suspect[0] |= not self.tracebacks[_BACKWARD].is_complete
        found = find_islands(forward, backward, suspect, max(self.graphs.order - 1, 1))
        return [island for island in found if island not in self.tied]

    def _redecode(self, islands: list[Island], beam: float) -> None:
        def work(task: tuple[Island, int]) -> PassResult | None:
            island, way = task
            limits, own = self.limits[way]._replace(beam=beam), self.tracebacks[way]
            if self.is_symmetric:
                limits = limits._replace(max_beam=beam)
            other = None if self.is_symmetric else self.tracebacks[1 - way]
            return redecode(self.passes[way], self.scores, island, own, other, limits)

        longest_first = sorted(islands, key=lambda island: island.first - island.end)
        tasks = list(product(longest_first, _DIRECTIONS))
        found = dict(zip(tasks, self.threads.map(work, tasks), strict=True))
        for way in _DIRECTIONS:
            results = [result for island in islands if (result := found[island, way])]
            for result in results:
                path = spliced(self.tracebacks[way], [result]).path(backward=bool(way))
                self.records.append(result.record._replace(path=path))
            self.tracebacks[way] = spliced(self.tracebacks[way], results)
            self.results[way] += results
        self.tied.update(own for own in islands if not any(found[own, way] for way in _DIRECTIONS))
        if self.is_symmetric and self._costs_agree():
            self.tied.update(islands)

    def _costs_agree(self) -> bool:
        one, other = (traceback.cost for traceback in self.tracebacks)
        return one < np.inf and abs(one - other) < DRIFT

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

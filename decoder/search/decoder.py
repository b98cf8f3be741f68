"""The searches: one pass in either direction; two, where the second tracks the first; or islands.

Hannemann, "Finite-state based recognition networks for forward-backward speech decoding",
chapter 2.
"""

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...acoustic.beams import USUAL_BEAMS, Beams
from ...base.arrays import Array
from ...base.errors import TofroError
from ...base.threads import ONE_THREAD, ThreadPool
from ...graph.boosting import Boosted
from ...graph.components import Components
from ...graph.hclg import DIRECTIONS, Graphs
from ...graph.pdf_graph import pdf_successions
from ..core.look_ahead import RelaxedNetwork, in_lanes, look_ahead
from ..core.paths import Timeline
from ..core.scores import Scores
from ..core.static import StaticNetwork
from ..core.trellis import PassRecord, Trellis
from ..core.viterbi import Limits, Viterbi
from ..dynamic.network import DynamicNetwork
from .islands import IslandSearch
from .options import ISLAND_SEARCHES, Search, SearchOptions, with_defaults
from .tracking import Desired, map_lattice, tracked_arcs_of

_OPPOSITE = {"forward": "backward", "backward": "forward"}


def _limits(chosen: Any, lattice: bool) -> Limits:
    """Return those of a pass that may have paths to track."""
    widening = chosen.max_beam, chosen.extra_beam
    lattice_beam = chosen.lattice_beam if lattice else None
    return Limits(chosen.beam, chosen.max_active, chosen.min_active, lattice_beam, *widening)


class Decoder:
    """Searches over one pair of graphs. Any number of threads may share it."""

    def __init__(self, graphs: Graphs, beams: Beams = USUAL_BEAMS) -> None:
        self.graphs, self.beams = graphs, beams
        self.passes: dict[str, Viterbi] = {}
        for backward, graph in enumerate(filter(None, (graphs.forward, graphs.backward))):
            self.passes[DIRECTIONS[backward]] = Viterbi(
                DynamicNetwork(graphs, None, backward=bool(backward))
                if isinstance(graphs, Components)
                else StaticNetwork(graph, backward=bool(backward))
            )

    def boosted(self, boost: Boosted) -> "Decoder":
        """Return a decoder of the same dynamic network, with these phrases."""
        assert isinstance(self.graphs, Components)
        other = copy(self)
        networks = (
            DynamicNetwork(self.graphs, bias, backward=bool(backward))
            for backward, bias in enumerate(boost.biases)
        )
        other.graphs = copy(self.graphs)  # `replace` would check all its tables again
        object.__setattr__(other.graphs, "words", boost.words)
        other.passes = {name: own.over(next(networks)) for name, own in self.passes.items()}
        if boost.extra_beam:
            one, two = (self._wider(search, boost.extra_beam) for search in ("forward", "tracked"))
            factor, one_pass, two_passes = self.beams
            other.beams = Beams(factor, one_pass + one, two_passes + two)
        return other

    def _wider(self, search: Search, by: float) -> tuple[tuple[str, float], ...]:
        usual = self.chosen(SearchOptions(search=search))
        return ("beam", usual.beam + by), ("max_beam", usual.max_beam + by)

    def afresh(self) -> "Decoder":
        """Return the same decoder without the states that it has expanded, for fair timings."""
        other = copy(self)
        other.passes = {name: Viterbi(own.network) for name, own in self.passes.items()}
        return other

    def chosen(self, options: SearchOptions) -> Any:
        """Return the options with their defaults, if these graphs allow that search."""
        if not self.graphs.backward:
            if options.search not in (None, "forward"):
                raise TofroError(
                    f"{options.search} search needs a backward graph, and HCLG.fst is only the "
                    "forward one; build both from final.mdl, tree, the lexicon and the LM, with "
                    "`tofro graph OUT_DIR --model FOLDER --lexicon LANG --lm ARPA`"
                )
            options = replace(options, search="forward")
        return with_defaults(
            options,
            self.beams,
            is_peaked=self.graphs.spells,
            is_dynamic=isinstance(self.graphs, Components),
        )

    @cached_property
    def _relaxed(self) -> list[RelaxedNetwork]:
        graphs, size = self.graphs, self.passes["forward"].network.num_pdfs
        pairs = (
            graphs.successions
            if isinstance(graphs, Components)
            else pdf_successions(graphs.forward)
        )
        return [RelaxedNetwork.of(pairs, size, backward=backward) for backward in (False, True)]

    def looking_ahead(
        self, scores: Scores, chosen: Any, threads: ThreadPool = ONE_THREAD
    ) -> Scores:
        """Return the scores with the look-ahead that a search needs.

        Where any of many tokens may follow any other, it would be dear, and tell nothing.
        """
        if not chosen.look_ahead or "many_tokens" in self.graphs.meta:
            return scores
        costs, relaxed = in_lanes(scores, self.passes["forward"].network.num_pdfs), self._relaxed

        def one_way(backward: bool) -> Array:
            if chosen.search == DIRECTIONS[not backward]:
                return np.empty((0, 0), np.uint8)
            return look_ahead(relaxed[backward], costs, backward=backward)

        tables = tuple(threads.map(one_way, (False, True)))
        return scores._replace(look_ahead=tables, look_ahead_weight=chosen.look_ahead)

    def search(
        self,
        scores: Scores,
        options: SearchOptions,
        *,
        lattice: bool = False,
        threads: ThreadPool = ONE_THREAD,
        desired: Desired | None = None,
    ) -> Trellis:
        """Return the last pass's tokens; with ``lattice``, linked within the lattice beam.

        A ``desired`` path is tracked, as the thesis's section 4.1 proposes.
        """
        chosen = self.chosen(options)
        if chosen.search in ISLAND_SEARCHES:
            islands = self.islands(scores, chosen, lattice, threads, desired)
            for _ in islands.steps(chosen.beam_step):
                pass
            return islands.trellis()
        scores, last = self.looking_ahead(scores, chosen, threads), _limits(chosen, lattice)
        if chosen.search in self.passes:
            return self._last_pass(chosen.search, scores, last, [], desired)

        # Only a complete path can be tracked. If the first pass finds none, the other direction
        # goes first; if that fails too, both try again at the widest beam.
        partial, failed = [], list[PassRecord]()
        for beam in sorted({chosen.beam, max(chosen.beam, chosen.max_beam)}):
            first = Limits(beam, chosen.max_active, chosen.min_active, chosen.track_beam)
            for direction in (chosen.first, _OPPOSITE[chosen.first]):
                trellis = self.passes[direction].run(scores, first)
                if failed:
                    trellis = replace(trellis, earlier=tuple(failed))
                if trellis.path.final:
                    return self.track(trellis, chosen.track_beam, last, desired=desired)
                partial.append((trellis.path.rank, direction, beam))
                failed.append(trellis.record)
        _, direction, beam = min(partial)
        trellis = self._last_pass(direction, scores, last._replace(beam=beam), [], desired)
        return replace(trellis, earlier=tuple(failed))

    def islands(
        self,
        scores: Scores,
        chosen: Any,
        lattice: bool,
        threads: ThreadPool,
        desired: Desired | None = None,
    ) -> IslandSearch:
        """Run the first passes of an island search."""
        return IslandSearch(
            self.graphs,
            list(self.passes.values()),
            self.looking_ahead(scores, chosen, threads),
            _limits(chosen, lattice),
            threads,
            is_symmetric=chosen.search == "symmetric",
            desired=desired,
        )

    def track(
        self,
        first: Trellis,
        beam: float,
        limits: Limits,
        scores: Scores | None = None,
        desired: Desired | None = None,
    ) -> Trellis:
        """Go the other way, never pruning the first pass's paths within ``beam`` of its best.

        The ``scores`` may have a look-ahead that the first pass lacked.
        """
        direction, scores = _OPPOSITE[first.direction], scores or first.scores
        lattice = first.lattice(beam)
        arcs = map_lattice(lattice, first.path.cost, beam, scores, self.passes[direction])
        if arcs is None:
            return first
        last = self._last_pass(direction, scores, limits, [arcs], desired)
        return replace(last, earlier=first.passes)

    def _last_pass(
        self,
        direction: str,
        scores: Scores,
        limits: Limits,
        tracked: list[Array],
        desired: Desired | None,
    ) -> Trellis:
        viterbi = self.passes[direction]
        if desired:
            tracked = [*tracked, desired(viterbi.network.backward)]
        if not tracked:
            return viterbi.run(scores, limits._replace(max_beam=0.0, extra_beam=0.0))
        arcs = tracked_arcs_of(np.concatenate(tracked), scores.num_frames)
        return viterbi.run(scores, limits, tracked_arcs=arcs)

    def timeline(self, trellis: Trellis) -> Timeline:
        """Return the best path's words and pauses with their frames."""
        labels, frames = self.graphs.forward.labels, trellis.scores.num_frames
        return trellis.traceback.timeline(labels, frames, backward=trellis.network.backward)

    def both_ways(self, scores: Scores) -> list[Timeline]:
        """Return the words of a narrow pass each way, in the model's own frames."""
        narrow = with_defaults(SearchOptions(search="islands"), Beams(self.beams.factor))
        narrow = replace(narrow, look_ahead=self.chosen(SearchOptions()).look_ahead)
        scores = self.looking_ahead(scores, narrow)
        limits = Limits(narrow.beam, narrow.max_active, narrow.min_active)
        found = [self.timeline(viterbi.run(scores, limits)) for viterbi in self.passes.values()]
        return [found[i].stretched(scores.durations) for i in (0, -1)]

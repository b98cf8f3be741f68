"""Run every search on one utterance's scores, and keep what the report needs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array, splits_of
from ...base.errors import TofroError
from ...base.threads import processor_time
from ...decoder.core.scores import Scores
from ...decoder.core.trellis import Trellis
from ...decoder.core.viterbi import Limits
from ...decoder.search.decoder import Decoder
from ...decoder.search.islands import IslandCounts, IslandTrellis
from ...decoder.search.options import SearchOptions
from ...decoder.search.tracking import map_lattice
from ...graph.hclg import DIRECTIONS
from ...lattice.posteriors import Word
from ..transcribe.pipeline import Pipeline
from ..transcribe.study import final_cost

SEARCHES = ("forward", "backward", "tracked", "islands")


class Plan(NamedTuple):
    """The settings to compare. Utterances are shown at the beam of ``options``."""

    own: SearchOptions  # those with which `decode` would run
    options: Any  # SearchOptions
    searches: tuple[str, ...]
    beams: tuple[float, ...]
    wide: SearchOptions

    @classmethod
    def checked(
        cls,
        decoder: Decoder,
        own: SearchOptions,
        beams: Sequence[float] | None,
        wide_beam: float | None,
    ) -> "Plan":
        """A graph with no backward one has only the forward search, and so wider beams."""
        unit, has_both = decoder.beams.factor, bool(decoder.graphs.backward)
        options = decoder.chosen(replace(own, search="tracked" if has_both else "forward"))
        shown, others = float(options.beam), [11 * unit, 13 * unit] if beams is None else beams
        beams = sorted(
            {shown, *(float(decoder.chosen(SearchOptions(beam=b)).beam) for b in others)}
        )
        if wide_beam is None:
            wide_beam = max(15 * unit, beams[-1] + (2 if has_both else 6) * unit)
        if not beams[-1] <= wide_beam < np.inf:
            raise TofroError(f"wide-beam must be finite, and at least the beam {beams[-1]:g}")
        # The wide search ends with a forward pass, whose tokens tell the beam that is needed.
        wide = SearchOptions(
            search=options.search,
            first="backward",
            beam=wide_beam,
            max_active=max(20_000, options.max_active),
            lattice_beam=options.lattice_beam,
            track_beam=3 * unit,
            max_beam=wide_beam + 10 * unit,
            extra_beam=4 * unit,
            look_ahead=options.look_ahead,
        )
        searches = SEARCHES if has_both else SEARCHES[:1]
        return cls(decoder.chosen(own), replace(options, beam=shown), searches, tuple(beams), wide)


class Found(NamedTuple):
    """The words that a user would get, and their cost after any rescoring."""

    words: tuple[Word, ...]
    cost: float

    @property
    def texts(self) -> list[str]:
        return [word.text for word in self.words]


class BeamResults(NamedTuple):
    """All searches at one beam. The frames are the model's."""

    found: dict[str, Found]
    seconds: dict[str, float]  # by search, and for "noextra" and the "mapping"
    used: dict[str, Array]  # the widest beam at each frame, of the two-pass searches
    rounds: list[list[list[int]]]  # of islands, each with its first frame and its end
    counts: IslandCounts | None


def search_once(
    pipeline: Pipeline, name: str, scores: Scores, options: SearchOptions
) -> tuple[Found, Trellis, float]:
    """Return also the last pass, and the seconds that the search alone took."""
    began = processor_time()
    trellis = pipeline.decoder.search(scores, options, lattice=True)
    seconds, result = processor_time() - began, pipeline.transcript_of(name, trellis, options)
    return Found(result.words, final_cost(result)), trellis, seconds


def search_widely(
    pipeline: Pipeline, name: str, scores: Scores, plan: Plan
) -> tuple[Found, dict[str, Array]]:
    """Return also the beam that the best path needs at each frame, in each direction."""
    found, trellis, _ = search_once(pipeline, name, scores, plan.wide)
    needed = dict.fromkeys(DIRECTIONS, np.zeros(0))
    needed[trellis.direction] = trellis.by_frame(trellis.lags).repeat(scores.durations)
    if trellis.path.final and pipeline.graphs.backward:
        other = pipeline.decoder.track(trellis, 0.0, Limits(plan.options.beam))
        needed[other.direction] = other.by_frame(other.lags).repeat(scores.durations)
    return found, needed


def search_at(
    pipeline: Pipeline, name: str, scores: Scores, plan: Plan, beam: float
) -> BeamResults:
    """The single passes are those that tracked search is made of, with its max-active."""
    chosen, results = (
        replace(plan.options, beam=beam),
        BeamResults({}, {"mapping": 0}, {}, [], None),
    )
    for search in plan.searches:
        options = replace(chosen, search=search)
        results.found[search], trellis, results.seconds[search] = search_once(
            pipeline, name, scores, options
        )
        if search not in DIRECTIONS:
            results.used[search] = _widest(trellis).repeat(scores.durations)
        elif search == chosen.first and trellis.path.final and pipeline.graphs.backward:
            results.seconds["mapping"] = _time_mapping(pipeline.decoder, trellis, chosen.track_beam)
    if not isinstance(trellis, IslandTrellis):
        return results
    rounds = [splits_of(scores.durations)[np.array(own)].tolist() for own in trellis.rounds]
    began = processor_time()
    pipeline.decoder.search(scores, replace(chosen, max_beam=beam), lattice=True)
    results.seconds["noextra"] = processor_time() - began
    return results._replace(rounds=rounds, counts=trellis.counts)


def _widest(trellis: Trellis) -> Array:
    widest = np.zeros(trellis.scores.num_frames, np.float32)
    for record in trellis.passes:
        own = widest[record.first : record.first + record.beams.size]
        np.maximum(own, record.beams, out=own)
    return widest


def _time_mapping(decoder: Decoder, first: Trellis, beam: float) -> float:
    began, beam = processor_time(), min(beam, first.lattice_beam)
    other = decoder.passes[DIRECTIONS[not first.network.backward]]
    map_lattice(first.lattice(beam), first.path.cost, beam, first.scores, other)
    return processor_time() - began

"""Run every search on one utterance's scores, and keep what the report needs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from ...base.arrays import Array
from ...base.errors import TofroError
from ...base.threads import processor_time
from ...decoder.core.paths import Path, Timeline
from ...decoder.core.scores import Scores
from ...decoder.core.trellis import Trellis
from ...decoder.core.viterbi import Limits
from ...decoder.search.decoder import Decoder
from ...decoder.search.islands import IslandTrellis
from ...decoder.search.options import SearchOptions
from ...decoder.search.tracking import map_lattice

SEARCHES = ("forward", "backward", "tracked", "islands")
Result = TypeVar("Result")


class Plan(NamedTuple):
    """The settings to compare. Utterances are shown at the beam of ``options``."""

    options: Any  # SearchOptions
    beams: tuple[float, ...]
    wide: SearchOptions

    @classmethod
    def checked(
        cls,
        decoder: Decoder,
        options: SearchOptions,
        beams: Sequence[float] | None,
        wide_beam: float | None,
    ) -> "Plan":
        options, unit = (
            decoder.chosen(replace(options, search="tracked", first="forward", look_ahead=0)),
            decoder.beams.factor,
        )
        shown, others = float(options.beam), [11 * unit, 13 * unit] if beams is None else beams
        beams = sorted(
            {shown, *(float(decoder.chosen(SearchOptions(beam=b)).beam) for b in others)}
        )
        wide_beam = max(15 * unit, beams[-1] + 2 * unit) if wide_beam is None else wide_beam
        if not beams[-1] <= wide_beam < np.inf:
            raise TofroError(f"wide-beam must be finite, and at least the beam {beams[-1]:g}")
        # The wide search ends with a forward pass, whose tokens tell the beam that is needed.
        wide = SearchOptions(
            search="tracked",
            first="backward",
            beam=wide_beam,
            max_active=max(20_000, options.max_active or 0),
            track_beam=3 * unit,
            max_beam=wide_beam + 10 * unit,
            extra_beam=4 * unit,
        )
        return cls(replace(options, beam=shown), tuple(beams), wide)


class BeamResults(NamedTuple):
    """All searches at one beam."""

    paths: dict[str, Path]
    seconds: dict[str, float]  # by search, and for "noextra" and the "mapping"
    used: dict[str, Array]  # the beam at each frame, of the two-pass searches
    spliced: IslandTrellis  # for its rounds and counts; its tokens are gone


class WideResult(NamedTuple):
    """The wide search's path, and the beam that it needs at each frame, in each direction."""

    path: Path
    timeline: Timeline
    needed: dict[str, Array]


def search_widely(decoder: Decoder, scores: Scores, plan: Plan) -> WideResult:
    trellis = decoder.search(scores, plan.wide, lattice=True)
    path, timeline = trellis.path, decoder.timeline(trellis)
    needed = {"forward": np.zeros(0), "backward": np.zeros(0)}
    needed[trellis.direction] = trellis.by_frame(trellis.lags)
    if path.final:
        other = decoder.track(trellis, 0.0, Limits(plan.options.beam))
        needed[other.direction] = other.by_frame(other.lags)
    return WideResult(path, timeline, needed)


def search_at(decoder: Decoder, scores: Scores, chosen: Any) -> BeamResults:
    """The single passes are those that tracked search is made of, with its max-active."""
    seconds = {"mapping": 0.0}

    def timed(name: str, work: Callable[..., Result], *arguments: Any) -> Result:
        began = processor_time()
        result = work(*arguments)
        seconds[name] = processor_time() - began
        return result

    def search(name: str, settings: SearchOptions) -> Trellis:
        trellis = timed(name, decoder.search, scores, settings)
        paths[name] = trellis.path
        return trellis

    limits = Limits(chosen.beam, chosen.max_active, chosen.min_active, chosen.track_beam)
    first = timed("forward", decoder.passes["forward"].run, scores, limits)
    paths = {"forward": first.path}
    if first.path.final:
        rest = (first.path.cost, chosen.track_beam, scores, decoder.passes["backward"])
        timed("mapping", lambda: map_lattice(first.lattice(chosen.track_beam), *rest))
    search("backward", replace(chosen, search="backward"))
    search("noextra", replace(chosen, max_beam=chosen.beam))
    tracked = search("tracked", chosen)
    used = {"tracked": tracked.by_frame(tracked.beams)}
    spliced = cast(IslandTrellis, search("islands", replace(chosen, search="islands")))
    return BeamResults(paths, seconds, used | {"islands": spliced.widest}, spliced)

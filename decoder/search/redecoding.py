"""Re-decode one island in one direction, and splice the result into that direction's traceback.

The pass starts in the state in which the traceback enters the island, and must end in the state in
which the traceback leaves it. So the new stretch fits, with its LM and cross-word contexts exact.
"""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import TooLarge
from ..core.paths import Traceback
from ..core.scores import Scores
from ..core.trellis import PassRecord, Trellis, tighter
from ..core.viterbi import Endpoints, Limits, Viterbi
from .mismatch import Island
from .tracking import DRIFT, Desired, mask_of, tracked_arcs_of


class PassResult(NamedTuple):
    """What a pass found for some frames. Its arcs count the frames of the whole utterance."""

    island: Island
    replaced: slice  # of the old traceback's arcs
    traceback: Traceback
    alternatives: Array  # TIMED_ARC: the pass's lattice, if it kept one
    lattice_beam: float  # that of the alternatives, if a size limit tightened it; else infinite
    record: PassRecord  # whose path is that of the island alone


def first_pass(
    viterbi: Viterbi, scores: Scores, limits: Limits, desired: Desired | None
) -> PassResult:
    """Search all frames."""
    tracked = desired and tracked_arcs_of(desired(viterbi.network.backward), scores.num_frames)
    trellis = viterbi.run(scores, limits, tracked_arcs=tracked)
    return _pass_result(trellis, limits, Island(0, scores.num_frames), slice(0), 0)


def redecode(
    viterbi: Viterbi,
    scores: Scores,
    island: Island,
    own: Traceback,
    other: Traceback | None,
    limits: Limits,
) -> PassResult | None:
    """Search an island again, unless the traceback is as good there as the other direction's.

    Both tracebacks are tracked, so the result is no worse than either, and the beam widens just
    where the better one lags. With no ``other``, the island is searched in any case.
    """
    total, part = scores.num_frames, scores.between(*island)
    first, end = (total - island.end, total - island.first) if viterbi.network.backward else island
    replaced = slice(own.place_after(first), own.place_after(end) if end < total else None)
    arcs = own.arcs[replaced].copy()
    arcs["frame"] -= first
    start = int(own.arcs["target"][replaced.start - 1]) if first else None
    endpoints = Endpoints(start, int(arcs["target"][-1]) if end < total else None)
    present = Traceback(arcs, 0.0 if end < total else own.final)

    if other is not None:
        step, pdfs = total - other.arcs["frame"] - first, other.arcs["pdf"]
        inside = (pdfs >= 0) & (step >= 0) & (step < end - first)
        mask = mask_of(step[inside], pdfs[inside], part)
        rival = viterbi.run(part, Limits(), mask=mask, endpoints=endpoints).traceback
        if rival.is_complete:
            if present.cost < rival.cost + DRIFT:
                return None
            arcs = np.concatenate((arcs, rival.arcs))
    trellis = viterbi.run(
        part, limits, tracked_arcs=tracked_arcs_of(arcs, end - first), endpoints=endpoints
    )
    return _pass_result(trellis, limits, island, replaced, first)


def _pass_result(
    trellis: Trellis, limits: Limits, island: Island, replaced: slice, offset: int
) -> PassResult:
    """Copy out all that is needed, before the thread's next pass overwrites the tokens."""
    record = trellis.record._replace(first=island.first)
    traceback, beam, tightened = trellis.traceback, limits.lattice_beam, np.inf
    alternatives = traceback.arcs[:0]
    while beam is not None:
        try:
            alternatives, beam = trellis.lattice(beam, trellis.arc_limit).timed_arcs, None
        except TooLarge:
            beam = tightened = tighter(beam or 0.0)
    for arcs in (traceback.arcs, alternatives):
        arcs["frame"] += offset
    return PassResult(island, replaced, traceback, alternatives, tightened, record)


def spliced(traceback: Traceback, results: list[PassResult]) -> Traceback:
    """Return the traceback with the passes' paths in place of the stretches that they redid."""
    for result in sorted(results, key=lambda result: -result.replaced.start):
        start, stop = result.replaced.start, result.replaced.stop
        rest = Traceback(traceback.arcs[:0], result.traceback.final) if stop is None else traceback
        arcs = np.concatenate((traceback.arcs[:start], result.traceback.arcs, rest.arcs[stop:]))
        traceback = Traceback(arcs, rest.final)
    return traceback

"""Carry a first pass's lattice over to the graph of the other direction.

The two graphs share no states, but a path and its reverse emit the same pdfs at the same frames.
So a pass over the other graph that may use only the lattice's pdfs at each frame finds every one
of the lattice's paths, at the same cost, and little else. This takes the place of the composition
in algorithm 1 of Hannemann's thesis.
"""

from collections.abc import Callable

import numpy as np

from ...base.arrays import Array, group_splits
from ...base.containers import sorted_by_row
from ..core.records import TrackedArcs
from ..core.scores import Scores
from ..core.trellis import StateLattice
from ..core.viterbi import Limits, Mask, Viterbi

DRIFT = 0.01
"""How far rounding may set a path's costs in the two graphs apart."""

Desired = Callable[[bool], Array]
"""Gives the `TIMED_ARC` records of a path that must not be pruned, in the backward graph or not."""


def mask_of(step: Array, pdfs: Array, scores: Scores) -> Mask:
    """Allow these pairs of a step and a pdf."""
    steps, width = scores.values.shape
    step, pdfs = np.divmod(np.sort(step.astype(np.int64) * width + pdfs), width)
    return Mask(group_splits(step, steps), pdfs)


def tracked_arcs_of(arcs: Array, steps: int) -> TrackedArcs:
    """Track these `TIMED_ARC` records."""
    order, splits = sorted_by_row(np.ascontiguousarray(arcs["frame"]), steps + 1)
    return TrackedArcs(splits, arcs.take(order))


def map_lattice(
    lattice: StateLattice, cost: float, beam: float, scores: Scores, other: Viterbi
) -> Array | None:
    """Return the arcs of the other graph that its pass must track, if it has such a path at all.

    The lattice holds the complete paths within ``beam`` of its best, which costs ``cost``.
    """
    steps, emits = scores.num_frames, lattice.pdf >= 0
    mask = mask_of(steps - lattice.frame[lattice.target[emits]], lattice.pdf[emits], scores)

    # The mask lets pieces of different paths join, which may give a path better than any of them.
    trellis = other.run(scores, Limits(lattice_beam=np.inf), mask=mask)
    best = trellis.path
    if not best.final:
        return None
    return trellis.lattice(max(cost - best.cost, 0.0) + beam + DRIFT).timed_arcs

"""What the search core is given, and what it writes."""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, Records

CANDIDATE = np.dtype(
    [("state", "u4"), ("cost", "f4"), ("ahead", "f4"), ("back", "u4"), ("token", "u4")]
)
"""A way into a state of the frame that is being made, and the token that it joins there."""
SUCCESSOR = np.dtype(
    [*((name, "f4") for name in ("stay", "stay_ahead", "step", "step_ahead")), ("next", "u4")]
)
"""A token's cost and look-ahead after its self-loop and after its first arc, which leads on."""
BRANCHING = np.dtype([("transition", "u4"), ("cost", "f4"), ("ahead", "f4"), ("token", "u4")])
"""A token that has more arcs to take, and the next of them."""
LINK = np.dtype([("token", "u4"), ("cost", "f4"), ("back", "u4")])
"""A way into a token that lost to its best one, but is close enough for the lattice."""
FRAME = np.dtype([("tokens", "i8"), ("links", "i8"), ("best", "f4"), ("beam", "f4")])
"""Where a frame's tokens and links begin, its lowest estimate, and the beam that pruned it."""
TIMED_ARC = np.dtype(
    [
        *((name, "u8") for name in ("source", "target")),
        *((name, "i4") for name in ("frame", "pdf", "ilabel", "olabel")),
        *((name, "f4") for name in ("weight", "acoustic")),
    ]
)
"""An arc of the graph that a path takes, by its states' names, and the frame in which it ends."""


class Pruning(NamedTuple):
    """One pass's limits. A negative ``lattice_beam`` keeps no links."""

    beam: float
    max_beam: float
    extra_beam: float
    lattice_beam: float
    min_active: int
    max_active: int


class Frames(NamedTuple):
    """The scores in the order of the search, and optionally the only pdfs allowed at each."""

    values: Array
    peak: Array
    scale: float
    rows: Array  # the row of values that each step consumes
    allowed_splits: Array  # empty if all pdfs are allowed
    allowed: Array
    look_ahead: Array  # from `look_ahead.look_ahead`; or one row of zeros
    look_ahead_unit: float  # what a step of those counts for; zero if there is no look-ahead


class TrackedArcs(NamedTuple):
    """The tracked arcs, which are taken whatever they cost, by the frame in which they end."""

    splits: Array
    arcs: Array  # TIMED_ARC


class Memory(NamedTuple):
    """What a pass writes: all frames' tokens and links, and scratch space. One for each thread."""

    state: Array  # by token
    cost: Array
    ahead: Array  # the look-ahead, which pruning adds to the cost
    back: Array
    links: Records  # LINK
    token_of: Array  # by state: `base` + its latest token, so that it never needs clearing
    candidates: Records  # CANDIDATE
    successors: Records  # SUCCESSOR, by token of the frame
    keys: Array  # costs by which tokens are chosen for the queue
    queue: Array
    branchings: Records  # BRANCHING
    masked: Array  # by pdf: this frame's score where a mask allows it, and else -inf
    bins: Array

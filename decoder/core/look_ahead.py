"""Acoustic look-ahead: what the rest of the audio will cost a token, by the pdf that it is in.

A pass that has it prunes on a token's cost plus this estimate, and recombines on the cost alone.
So the estimate decides only which paths survive, and never what one costs. See Nolden, Schlüter
and Ney, "Acoustic look-ahead for more efficient decoding in LVCSR".

The estimate comes from an unpruned pass against the search's direction, over a relaxed network
whose states are the pdfs. A pdf may stay, or at a small cost change to any that can follow it in
the real network. That pass works on bytes. It depends mostly on the next few dozen frames, so the
utterance is cut into as many blocks as a vector has lanes, and all blocks are done at once. Each
begins a little way into its neighbour.
"""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, aligned, group_splits
from ...base.intrinsics import lower
from ...base.jit import bare_kernel
from ...base.simd import (
    TILE,
    converted,
    filled,
    load,
    saturating_add,
    saturating_subtract,
    store,
    transpose,
)
from .scores import Scores

UNIT = 0.1
"""The cost that one step of a byte stands for."""

_CHANGE = 7  # the cost of going on to another pdf, in those steps
_OVERLAP = 16  # frames
_MOST = 255


class RelaxedNetwork(NamedTuple):
    """One direction's pdfs, sorted by their numbers of successors, which keeps branches steady."""

    pdfs: Array
    splits: Array  # by place in `pdfs`
    successors: Array  # like `pdfs`, each is multiplied by the number of lanes

    @classmethod
    def of(cls, successions: Array, num_pdfs: int, *, backward: bool) -> "RelaxedNetwork":
        sources, targets = (successions[:, ::-1] if backward else successions).T
        degrees = np.bincount(sources, minlength=_padded(num_pdfs))
        pdfs = np.argsort(degrees, kind="stable")
        places = np.argsort(pdfs)[sources]
        return cls(
            (TILE * pdfs).astype(np.uint32),
            group_splits(places, pdfs.size).astype(np.uint32),
            (TILE * targets[np.lexsort((targets, places))]).astype(np.uint32),
        )


def _padded(num_pdfs: int) -> int:
    return (num_pdfs // TILE + 1) * TILE


def in_lanes(scores: Scores, num_pdfs: int) -> Array:
    """Return the costs as bytes, by frame of a block, pdf and block. Both directions use them."""
    length, width = -(-scores.num_frames // TILE), _padded(num_pdfs)
    costs = aligned(length * width * TILE, np.uint8).reshape(length, width, TILE)
    rows, factor = aligned(TILE * width, np.uint8), np.float32(scores.scale / UNIT)
    _quantize(scores.values, scores.peak, factor, num_pdfs, rows, costs)
    return costs


def look_ahead(network: RelaxedNetwork, costs: Array, *, backward: bool) -> Array:
    """Return, by frame and pdf, the least cost of what follows in the search's direction.

    It is in steps of `UNIT`, above that of the frame's best pdf. There may be rows to spare.
    The last column is no pdf's: it has the frame's least sum of acoustic cost and look-ahead.
    """
    length, width, _ = costs.shape
    ahead = aligned(costs.size, np.uint8).reshape(TILE * length, width)
    scratch = aligned(3 * (width + 2) * TILE, np.uint8).reshape(3, -1)
    scratch[:] = 0
    _relax(network, costs, backward, scratch[0], scratch[1], scratch[2], ahead)
    return ahead


@bare_kernel
def _quantize(
    values: Array, peak: Array, factor: np.float32, num_pdfs: int, rows: Array, costs: Array
) -> None:
    """Frames past the end cost nothing, and pdfs that do not exist the most."""
    length, width, whole = costs.shape[0], costs.shape[1], num_pdfs - num_pdfs % TILE
    for step in range(length):
        for lane in range(TILE):
            t, first = lane * length + step, lane * width
            most = np.float32(_MOST if t < peak.size else 0)
            t = lower(t, peak.size - 1)
            for pdf in range(0, whole, TILE):
                value = load(values, t * values.shape[1] + pdf, TILE)
                cost = (filled(value, peak[t]) - value) * filled(value, factor) + filled(value, 0.5)
                store(rows, first + pdf, converted(lower(cost, filled(cost, most)), np.uint8))
            for pdf in range(whole, width):
                own = (peak[t] - values[t, pdf]) * factor + 0.5 if pdf < num_pdfs else _MOST
                rows[first + pdf] = lower(own, most if pdf < num_pdfs else _MOST)
        for pdf in range(0, width, TILE):
            transpose(rows, pdf, width, costs, (step * width + pdf) * TILE, TILE)


@bare_kernel
def _relax(
    network: RelaxedNetwork,
    costs: Array,
    backward: bool,
    later: Array,
    now: Array,
    rest: Array,
    ahead: Array,
) -> None:
    """``later`` and ``now`` hold, by pdf and block, the cost from a frame on, with that frame.

    ``rest`` holds the same without it. All three begin with one vector to spare.
    """
    length, width = costs.shape[0], costs.shape[1]
    pdfs, splits, successors = network
    least = load(later, 0, TILE)
    for i in range(length + _OVERLAP - 1, -1, -1):
        step = length - 1 - i % length if backward else i % length
        lowest = filled(least, _MOST)
        for place in range(pdfs.size):
            best, own = filled(least, _MOST), TILE + pdfs[place]
            for x in range(splits[place], splits[place + 1]):
                best = lower(best, load(later, TILE + successors[x], TILE))
            best = saturating_add(best, filled(best, _CHANGE))
            store(rest, own, saturating_subtract(lower(best, load(later, own, TILE)), least))
        for at in range(0, width * TILE, TILE):
            total = saturating_add(
                load(rest, TILE + at, TILE), load(costs, step * width * TILE + at, TILE)
            )
            store(now, TILE + at, total)
            lowest = lower(lowest, total)
        if i < length:
            store(rest, width * TILE, lowest)
            for pdf in range(0, width, TILE):
                transpose(rest, (pdf + 1) * TILE, TILE, ahead, step * width + pdf, length * width)
        later, now, least = now, later, lowest

        if i % length == 0:  # each block takes over from its neighbour, and the last begins afresh
            shift, edge = (-1, 0) if backward else (1, TILE - 1)
            store(now, 0, filled(least, _MOST))
            now[edge] = 0
            kept = load(now, 0, TILE)
            store(now, TILE, least)
            least = load(now, TILE + shift, TILE) & kept
            for at in range(TILE, (width + 1) * TILE, TILE):
                store(now, at, load(later, at + shift, TILE) & kept)
            later, now = now, later

"""Cut a state-level lattice at the boundaries of its words.

A graph gives out a word's label as soon as the word is certain, which may be during the word
before; the boundaries show only in the HMM states. So one sweep carries, at each node, the best
subpath from each earlier boundary with each queue of labels that wait for their words. At the next
boundary such a subpath becomes an arc, and takes the first label from its queue.
"""

from typing import NamedTuple

import numpy as np

from ...acoustic.model import Position
from ...base.arrays import Array, Records, group_splits
from ...base.containers import Int, number_of, sorted_by_row, to_array
from ...base.errors import TofroError, TooLarge
from ...base.jit import kernel
from ...fst.structure import topological_order
from ...lattice.paths import TOLERANCE
from ..core.trellis import StateLattice

SUBPATH = np.dtype(
    [
        ("cost", "f8"),
        *((name, "i4") for name in ("key", "label", "back", "arc")),
        ("is_closed", "?"),
    ],
    align=True,
)
"""A path from a boundary to a node: its total cost, its boundary and queue, and its last label."""

START, END = 0, 1
_LOW = (1 << 32) - 1


class Cuts(NamedTuple):
    """By input label. A boundary lies between a label that closes and the next, if that opens."""

    closes: Array
    opens: Array
    in_word: Array
    needs_word: Array  # false where the graph does not mark which phones make up a word

    @classmethod
    def of(cls, labels: Array, *, backward: bool, marks_words: bool) -> "Cuts":
        """A word or a pause begins, in forward time, in the first state of its first phone."""
        emits = np.arange(labels.size) > 0
        positions = (Position.BEGIN, Position.SINGLE, Position.BETWEEN)
        initial = emits & labels["is_entry"] & np.isin(labels["position"], positions)
        closes, opens = (initial, emits) if backward else (emits, initial)
        in_word = emits & (labels["position"] != Position.BETWEEN)
        return cls(closes, opens & ~labels["is_loop"], in_word, in_word & marks_words)


class Segments(NamedTuple):
    """Arcs between boundaries, from `START` to `END`, in the search's direction."""

    source: Array
    target: Array
    word: Array
    subpath: Array  # the last of the arc's subpaths, or -1 for an arc with no frames
    cost: Array
    frame: Array  # by boundary
    subpaths: Array  # SUBPATH


def cut_at_words(
    lattice: StateLattice, costs: Array, cuts: Cuts, beam: float, max_subpaths: int
) -> Segments:
    """Return the best subpath between each two boundaries, for each word, within the beam."""
    size = lattice.frame.size
    by_source, splits = sorted_by_row(lattice.source, size)
    order = topological_order(0, np.isfinite(lattice.final), splits, lattice.target[by_source])
    if order is None:
        raise TofroError("the graph has a cycle of ε arcs, so it gives no lattice; rebuild it")
    incoming = group_splits(lattice.target, size)
    rows, cost, nodes, subpaths = _sweep(
        lattice, costs, order, incoming, cuts, beam + TOLERANCE, max_subpaths
    )
    if subpaths.size == max_subpaths:
        raise TooLarge(f"the words of the lattice take more than {max_subpaths:,} steps to find")
    frame = lattice.frame[nodes]
    frame[END] = lattice.frame.max()
    source, target, word, subpath = rows.reshape(-1, 4).T
    return Segments(source, target, word, subpath, cost, frame, subpaths)


@kernel
def _number(table: list[int], pairs: list[int], high: int, low: int) -> int:
    """Number pairs of integers by first appearance."""
    return number_of(table, pairs, Int(high) << 32 | low)


@kernel
def _pop(table: list[int], queues: list[int], queue: int) -> tuple[int, int]:
    """Return a queue's first label and its rest. A queue is a shorter one and a last label."""
    if not queues[queue] >> 32:
        return queues[queue] & _LOW, 0
    labels, rest = [0][:0], 0
    while queue:
        labels.append(queues[queue] & _LOW)
        queue = queues[queue] >> 32
    for label in labels[-2::-1]:
        rest = _number(table, queues, rest, label)
    return labels[-1], rest


@kernel
def _sweep(
    lattice: StateLattice,
    costs: Array,
    order: Array,
    incoming: Array,
    cuts: Cuts,
    beam: float,
    max_subpaths: int,
) -> tuple[Array, Array, Array, Array]:
    size, arcs = lattice.frame.size, lattice.arcs
    to_end, may_cut = np.empty(size), np.zeros(size, np.bool_)
    for node in range(size):
        to_end[node] = lattice.final[node]
    for node in order[::-1]:
        for x in range(incoming[node], incoming[node + 1]):
            to_end[lattice.source[x]] = min(to_end[lattice.source[x]], costs[x] + to_end[node])
            may_cut[lattice.source[x]] |= cuts.opens[arcs[x].ilabel]

    # A boundary is a node and a queue; a key is a boundary and a queue.
    queue_ids, queues, key_ids, keys = [0][:0], [0], [0][:0], [0]
    boundary_ids, boundaries, reach = [0][:0], [-1, -2], [0.0, 0.0]
    rows, row_costs = [0][:0], [0.0][:0]
    subpaths: Records = np.empty(
        max_subpaths + 1, SUBPATH
    )  # pages that are not reached cost nothing
    subpaths[0].cost, subpaths[0].key, subpaths[0].label, subpaths[0].back = 0, 0, 0, -1
    subpath_of_key, count = [0], 1
    first, fresh, last = (
        np.zeros(size, np.int64),
        np.zeros(size, np.int64),
        np.zeros(size, np.int64),
    )

    def key_of(boundary: int, queue: int) -> int:
        key = _number(key_ids, keys, boundary, queue)
        if key == len(subpath_of_key):
            subpath_of_key.append(-1)
        return key

    def add_arc(source: int, node: int, queue: int, word: int, subpath: int, cost: float) -> int:
        """Add an arc into a node's boundary, and return that."""
        target = END if node < 0 else _number(boundary_ids, boundaries, node, queue)
        if target == len(reach):
            reach.append(np.inf)
        reach[target] = min(reach[target], reach[source] + cost)
        for field in (source, target, word, subpath):
            rows.append(field)
        row_costs.append(cost)
        return target

    for node in order:
        first[node], limit = count if node else 0, to_end[0] + beam - to_end[node]
        for x in range(incoming[node], incoming[node + 1]):
            source, label, opens = lattice.source[x], arcs[x].ilabel, cuts.opens[arcs[x].ilabel]
            for back in range(first[source], last[source] if opens else fresh[source]):
                key, cost = Int(subpaths[back].key), subpaths[back].cost + costs[x]
                if cost > limit or (opens and subpaths[back].is_closed):
                    continue
                if arcs[x].olabel:
                    queue = _number(queue_ids, queues, keys[key] & _LOW, Int(arcs[x].olabel))
                    key = key_of(keys[key] >> 32, queue)
                if subpath_of_key[key] < first[node]:
                    subpath_of_key[key], subpaths[count].cost = count, np.inf
                    count = min(count + 1, max_subpaths)
                subpath = subpaths[subpath_of_key[key]]
                if cost < subpath.cost:
                    subpath.cost, subpath.key, subpath.back, subpath.arc = cost, key, back, x
                    subpath.label = label if label else subpaths[back].label

        # Close the subpaths that may end here, and start a fresh one from each boundary so made.
        fresh[node], known, is_end = count, len(boundaries), lattice.final[node] < np.inf
        for i in range(first[node], count if may_cut[node] or is_end else 0):
            source, queue, word = keys[subpaths[i].key] >> 32, keys[subpaths[i].key] & _LOW, 0
            if cuts.in_word[subpaths[i].label] and queue:
                word, queue = _pop(queue_ids, queues, queue)
            # A word whose label has not come yet stays open, and takes in what follows it.
            label = subpaths[i].label
            subpaths[i].is_closed = cuts.closes[label] and (word > 0 or not cuts.needs_word[label])
            if may_cut[node] and subpaths[i].is_closed:
                add_arc(source, node, queue, word, i, subpaths[i].cost - reach[source])
            if is_end:  # labels are left over only where a path stops short
                cost = subpaths[i].cost - reach[source]
                source = add_arc(source, node + size, queue, word, i, cost)
                while queue:
                    word, queue = _pop(queue_ids, queues, queue)
                    source = add_arc(source, node + size, queue, word, -1, 0.0)
                add_arc(source, -1, 0, 0, -1, np.float64(lattice.final[node]))
        for boundary in range(known, len(boundaries)):
            if boundaries[boundary] >> 32 == node:
                subpath, count = subpaths[count], min(count + 1, max_subpaths)
                subpath.cost, subpath.key = (
                    reach[boundary],
                    key_of(boundary, boundaries[boundary] & _LOW),
                )
                subpath.label, subpath.back, subpath.is_closed = 0, -1, False
        last[node] = count
        if count == max_subpaths:
            break
    nodes = to_array([max(pair >> 32, 0) % size for pair in boundaries], np.int64)
    return to_array(rows, np.int64), to_array(row_costs, np.float64), nodes, subpaths[:count]

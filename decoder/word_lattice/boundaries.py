"""Cut a state-level lattice at the boundaries of its words.

A graph gives out a word's label as soon as the word is certain, which may be during the word
before; the boundaries show only in the HMM states. So one sweep carries, at each node, the best
subpath from each earlier boundary with each queue of labels that wait for their words. At the next
boundary such a subpath becomes an arc, and takes the first label from its queue.
"""

from typing import Any, NamedTuple

import numpy as np

from ...acoustic.model import Position
from ...base.arrays import Array, Records, group_splits
from ...base.containers import Int, sorted_by_row
from ...base.errors import TofroError, TooLarge
from ...base.intrinsics import lower
from ...base.jit import bare_kernel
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

_ARC = np.dtype(
    [*((name, "i8") for name in ("source", "target", "word", "subpath")), ("cost", "f8")]
)
_NODE = np.dtype(
    [
        ("final", "f8"),
        ("to_end", "f8"),
        *((name, "i8") for name in ("first", "fresh", "last", "may_cut")),
    ]
)
"""A node's subpaths lie from ``first`` to ``last``; those from ``fresh`` on begin at the node."""

START, END = 0, 1
_SUBPATHS_PER_ARC, _SUBPATHS_PER_KEY = 8, 8  # the room that is tried first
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
    by_source, splits = sorted_by_row(lattice.source, int(size))
    order = topological_order(0, np.isfinite(lattice.final), splits, lattice.target[by_source])
    if order is None:
        raise TofroError("the graph has a cycle of ε arcs, so it gives no lattice; rebuild it")
    incoming, ends = group_splits(lattice.target, size), np.isfinite(lattice.final)
    arcs = _Arcs(incoming, lattice.source, lattice.arcs, costs)
    nodes = np.zeros(size, _NODE)
    nodes["final"] = nodes["to_end"] = lattice.final
    room = min(_SUBPATHS_PER_ARC * costs.size + 8 * int(ends.sum()) + 8, max_subpaths)
    while True:
        own = _Found.with_room(room)
        if count := _sweep(arcs, nodes, order, cuts, beam + TOLERANCE, own):
            break
        if room == max_subpaths:
            raise TooLarge(f"the words of the lattice take more than {room:,} steps to find")
        room = min(4 * room, max_subpaths)
    pairs, found = own.boundaries.items[: own.boundaries.size[0]], own.arcs[: own.num_arcs[0]]
    frame = lattice.frame[(pairs >> 32).clip(min=0) % size]
    frame[END] = lattice.frame.max()
    return Segments._make(
        (*(found[name] for name in _ARC.names or ()), frame, own.subpaths[:count])
    )


class _Arcs(NamedTuple):
    """A state-level lattice's arcs, by target."""

    incoming: Array
    source: Array
    labels: Records
    cost: Array


class _Numbering(NamedTuple):
    """Numbers pairs of integers by first appearance. Once it is full, its numbers mean nothing."""

    slots: Array  # a hash table: each pair's number plus one
    items: Array
    size: Array

    @classmethod
    def with_room(cls, room: int, *first: int) -> "_Numbering":
        items = np.empty(room + len(first), np.int64)
        items[: len(first)] = first
        return cls(np.zeros(2 << room.bit_length(), np.int32), items, np.array([len(first)]))


class _Found(NamedTuple):
    """What the sweep writes. A boundary is a node and a queue; a key is a boundary and a queue.

    A queue is a shorter one and a last label.
    """

    queues: _Numbering
    keys: _Numbering
    boundaries: _Numbering
    reach: Array  # by boundary: the best cost from the start
    subpath_of_key: Array
    subpaths: Records  # SUBPATH
    arcs: Records  # _ARC
    num_arcs: Array
    labels: Array  # scratch space

    @classmethod
    def with_room(cls, room: int) -> "_Found":
        fewer = room // _SUBPATHS_PER_KEY + 2
        tables = (_Numbering.with_room(fewer, *first) for first in ((0,), (0,), (-1, -2)))
        reach, of_key = np.full(fewer + 2, np.inf), np.full(fewer + 1, -1)
        reach[:2], of_key[0] = 0, 0
        written = np.empty(room + 1, SUBPATH), np.empty(room + 1, _ARC), np.zeros(1, np.int64)
        return cls._make((*tables, reach, of_key, *written, np.empty(fewer + 1, np.int64)))


@bare_kernel
def _number(table: _Numbering, high: int, low: int) -> int:
    slots, items, size = table
    item = Int(high) << 32 | low
    slot = item * 0x2545F4914F6CDD1D >> 32 & slots.size - 1
    while slots[slot] and items[slots[slot] - 1] != item:
        slot = slot + 1 & slots.size - 1
    if not slots[slot]:
        if size[0] == items.size:
            return 0
        items[size[0]], slots[slot] = item, size[0] + 1
        size[0] += 1
    return slots[slot] - 1


@bare_kernel
def _pop(queues: _Numbering, queue: int, labels: Array) -> tuple[int, int]:
    """Return a queue's first label and its rest."""
    count, rest = 0, 0
    while queue:
        labels[count], count = queues.items[queue] & _LOW, count + 1
        queue = queues.items[queue] >> 32
    for i in range(count - 2, -1, -1):
        rest = _number(queues, rest, labels[i])
    return labels[count - 1], rest


@bare_kernel
def _add_arc(
    found: _Found, source: int, node: int, queue: int, word: int, subpath: int, cost: float
) -> int:
    """Add an arc into a node's boundary, and return that."""
    target = END if node < 0 else _number(found.boundaries, node, queue)
    found.reach[target] = lower(found.reach[target], found.reach[source] + cost)
    arc = found.arcs[found.num_arcs[0]]
    arc.source, arc.target, arc.word, arc.subpath, arc.cost = source, target, word, subpath, cost
    found.num_arcs[0] = lower(found.num_arcs[0] + 1, found.arcs.size - 1)
    return target


@bare_kernel
def _sweep(
    arcs: _Arcs, nodes: Records, order: Array, cuts: Cuts, beam: float, found: _Found
) -> int:
    """Return the number of subpaths, or 0 if something ran out of room."""
    for at in range(order.size - 1, -1, -1):
        for x in range(arcs.incoming[order[at]], arcs.incoming[order[at] + 1]):
            before = nodes[arcs.source[x]]
            before.to_end = lower(before.to_end, arcs.cost[x] + nodes[order[at]].to_end)
            before.may_cut |= cuts.opens[arcs.labels[x].ilabel]

    subpaths, keys, boundaries = found.subpaths, found.keys.items, found.boundaries
    subpaths[0].cost, subpaths[0].key, subpaths[0].label, subpaths[0].back = 0, 0, 0, -1
    count, most = 1, subpaths.size - 1
    for node in order:
        own = nodes[node]
        own.first, limit = count if node else 0, nodes[0].to_end + beam - own.to_end
        for x in range(arcs.incoming[node], arcs.incoming[node + 1]):
            before, label, word = (
                nodes[arcs.source[x]],
                arcs.labels[x].ilabel,
                arcs.labels[x].olabel,
            )
            opens = cuts.opens[label]
            for back in range(before.first, before.last if opens else before.fresh):
                key, cost = Int(subpaths[back].key), subpaths[back].cost + arcs.cost[x]
                if cost > limit or (opens and subpaths[back].is_closed):
                    continue
                if word:
                    queue = _number(found.queues, keys[key] & _LOW, Int(word))
                    key = _number(found.keys, keys[key] >> 32, queue)
                if found.subpath_of_key[key] < own.first:
                    found.subpath_of_key[key], subpaths[count].cost = count, np.inf
                    count = lower(count + 1, most)
                subpath = subpaths[found.subpath_of_key[key]]
                if cost < subpath.cost:
                    subpath.cost, subpath.key, subpath.back, subpath.arc = cost, key, back, x
                    subpath.label = label if label else subpaths[back].label
        own.fresh, known = count, boundaries.size[0]
        if count < most and (own.may_cut or own.final < np.inf):
            _close(found, cuts, own, node, node + nodes.size)

        for boundary in range(known, boundaries.size[0]):  # a fresh subpath starts from each
            if boundaries.items[boundary] >> 32 == node:
                subpath, count = subpaths[count], lower(count + 1, most)
                subpath.key = _number(found.keys, boundary, boundaries.items[boundary] & _LOW)
                subpath.cost, subpath.label = found.reach[boundary], 0
                subpath.back, subpath.is_closed = -1, False
        own.last = count
        is_full = count == most or found.num_arcs[0] == most
        for table in (found.queues, found.keys, boundaries):
            is_full |= table.size[0] == table.items.size
        if is_full:
            return 0
    return count


@bare_kernel
def _close(found: _Found, cuts: Cuts, own: Any, node: int, end_node: int) -> None:
    """Turn the subpaths that may end at a node into arcs."""
    for i in range(own.first, own.fresh):
        subpath, word = found.subpaths[i], 0
        source, queue = found.keys.items[subpath.key] >> 32, found.keys.items[subpath.key] & _LOW
        if cuts.in_word[subpath.label] and queue:
            word, queue = _pop(found.queues, queue, found.labels)
        # A word whose label has not come yet stays open, and takes in what follows it.
        is_named = word > 0 or not cuts.needs_word[subpath.label]
        subpath.is_closed = cuts.closes[subpath.label] and is_named
        if own.may_cut and subpath.is_closed:
            _add_arc(found, source, node, queue, word, i, subpath.cost - found.reach[source])
        if own.final < np.inf:  # labels are left over only where a path stops short
            cost = subpath.cost - found.reach[source]
            source = _add_arc(found, source, end_node, queue, word, i, cost)
            while queue:
                word, queue = _pop(found.queues, queue, found.labels)
                source = _add_arc(found, source, end_node, queue, word, -1, 0.0)
            _add_arc(found, source, -1, 0, 0, -1, own.final)

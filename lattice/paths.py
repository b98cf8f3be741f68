"""Best costs through a lattice: its best path, and pruning."""

from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np

from ..base.arrays import Array
from ..base.errors import TofroError
from ..base.intrinsics import lower
from ..base.jit import bare_kernel
from .lattice import Lattice, assemble

TOLERANCE = 1e-3
"""Added to a lattice beam, so that rounding loses no path on its edge."""


@dataclass(frozen=True)
class Hypothesis:
    """A path's words, and its ``cost``: the ``graph_cost`` plus the scaled ``acoustic_cost``.

    In a tagged lattice, ``tags`` has one for each word. A word's several are joined by ``+``.
    """

    text: str
    cost: float
    graph_cost: float
    acoustic_cost: float
    tags: tuple[str, ...] = ()
    words: tuple[str, ...] = field(default=(), repr=False, compare=False)

    @property
    def tagged_text(self) -> str:
        """The text, with ``word/TAG`` where a word has a tag."""
        pairs = zip_longest(self.words, self.tags)
        return " ".join(f"{word}/{tag}" if tag else word for word, tag in pairs)


def hypothesis_of(lattice: Lattice, path: Array) -> Hypothesis:
    """Describe the path that takes these arcs."""
    arcs = lattice.arcs[path]
    words = tuple(lattice.words[word] for word in arcs["word"].tolist() if word)
    graph, acoustic = (float(arcs[part].sum(dtype=float)) for part in ("graph", "acoustic"))
    cost = graph + lattice.acoustic_scale * acoustic
    return Hypothesis(" ".join(words), cost, graph, acoustic, _tags(lattice, arcs), words)


def _tags(lattice: Lattice, arcs: Array) -> tuple[str, ...]:
    """A tag on an arc with no word belongs to the word before, or else to the first."""
    if len(lattice.tags) == 1 or not (count := np.count_nonzero(arcs["word"])):
        return ()
    own: list[list[str]] = [[] for _ in range(count)]
    places = (np.cumsum(arcs["word"] > 0) - 1).clip(min=0)
    for place, tag in zip(places.tolist(), arcs["tag"].tolist(), strict=True):
        own[place] += [lattice.tags[tag]] if tag else []
    return tuple("+".join(tags) for tags in own)


def best_path(lattice: Lattice) -> Hypothesis:
    """Return the cheapest path."""
    return hypothesis_of(lattice, best_arcs(lattice))


def best_arcs(lattice: Lattice) -> Array:
    """Return the arcs of the cheapest path."""
    _, to_end = best_costs(lattice)
    path = np.empty(to_end.size, np.int64)
    return path[: _descend(lattice.splits, lattice.arcs, lattice.costs, to_end, path)]


def best_costs(lattice: Lattice) -> tuple[Array, Array]:
    """Return the best cost from the start to each node, and from each node to the end."""
    return forward_backward(lattice.splits, lattice.arcs, lattice.costs, False)


def slacks(lattice: Lattice) -> Array:
    """Return how much worse than the best path the best one through each arc is."""
    from_start, to_end = best_costs(lattice)
    return from_start[lattice.sources] + lattice.costs + to_end[lattice.arcs["next"]] - to_end[0]


def check_beam(beam: float) -> None:
    if not beam >= 0:
        raise TofroError(f"the beam must be 0 or more, not {beam}")


def prune(lattice: Lattice, beam: float) -> Lattice:
    """Keep the arcs that lie on a path within ``beam`` of the best."""
    check_beam(beam)
    return with_arcs(lattice, slacks(lattice) <= beam + TOLERANCE)


def with_arcs(lattice: Lattice, keep: Array) -> Lattice:
    """Return the paths that take only the arcs of a mask."""
    if keep.all():
        return lattice
    sources, arcs = lattice.sources[keep], lattice.arcs.compress(keep)
    return assemble(lattice, sources, arcs, lattice.times, 0, lattice.num_nodes - 1)


@bare_kernel
def _plus(a: float, b: float, summed: bool) -> float:
    return lower(a, b) - (np.log1p(np.exp(-abs(a - b))) if summed else 0.0)


def forward_backward(splits: Array, arcs: Array, costs: Array, summed: bool) -> tuple[Array, Array]:
    """Return the costs from the start and to the end: of the best path, or ``summed`` over all."""
    from_start, to_end = np.full(splits.size - 1, np.inf), np.full(splits.size - 1, np.inf)
    from_start[0] = to_end[-1] = 0
    _forward_backward(splits, arcs, costs, summed, from_start, to_end)
    return from_start, to_end


@bare_kernel
def _forward_backward(
    splits: Array, arcs: Array, costs: Array, summed: bool, from_start: Array, to_end: Array
) -> None:
    for node in range(to_end.size):
        for x in range(splits[node], splits[node + 1]):
            target = arcs[x].next
            from_start[target] = _plus(from_start[target], from_start[node] + costs[x], summed)
    for node in range(to_end.size - 2, -1, -1):
        for x in range(splits[node], splits[node + 1]):
            to_end[node] = _plus(to_end[node], costs[x] + to_end[arcs[x].next], summed)


@bare_kernel
def _descend(splits: Array, arcs: Array, costs: Array, to_end: Array, path: Array) -> int:
    length, node = 0, 0
    while node < to_end.size - 1:
        best = splits[node]
        for x in range(splits[node], splits[node + 1]):
            if costs[x] + to_end[arcs[x].next] < costs[best] + to_end[arcs[best].next]:
                best = x
        path[length], node = best, arcs[best].next
        length += 1
    return length

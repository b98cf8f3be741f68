"""The FST type: arcs in one array, grouped by the state that they leave."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array, group_splits, ranges, row_ids, sorting_order, splits_of

EPSILON = 0
ARC = np.dtype([("ilabel", "<i4"), ("olabel", "<i4"), ("weight", "<f4"), ("next", "<i4")])
"""One arc, laid out as in OpenFst's files."""


def make_arcs(ilabel: ArrayLike, olabel: ArrayLike, weight: ArrayLike, next: ArrayLike) -> Array:
    """Return an array of `ARC` records. Single values are repeated."""
    arcs = np.empty(np.broadcast(ilabel, olabel, weight, next).size, ARC)
    arcs["ilabel"], arcs["olabel"], arcs["weight"], arcs["next"] = ilabel, olabel, weight, next
    return arcs


@dataclass(frozen=True, eq=False)
class Fst:
    """A weighted transducer. Weights are costs: negated natural logarithms.

    State s has the arcs ``arcs[splits[s]:splits[s + 1]]`` and the final cost ``final[s]``, which
    is infinite if it is not final. Every index is checked on construction, so kernels need not.
    """

    start: int
    final: Array  # float32
    splits: Array  # int64
    arcs: Array  # ARC

    def __post_init__(self) -> None:
        arrays = (self.final, self.splits, self.arcs)
        if [(a.dtype, a.ndim) for a in arrays] != [(np.float32, 1), (np.int64, 1), (ARC, 1)]:
            raise ValueError("an FST's arrays have the wrong types")
        if not 0 <= self.start < self.num_states:
            raise ValueError("the start state does not exist")
        if (
            self.splits.size != self.num_states + 1
            or (self.splits[0], self.splits[-1]) != (0, self.arcs.size)
            or (self.splits[1:] < self.splits[:-1]).any()
        ):
            raise ValueError("the arc offsets do not fit the states")
        if self.arcs["next"].view(np.uint32).max(initial=0) >= self.num_states:
            raise ValueError("an arc leads to a state that does not exist")

    @classmethod
    def from_arcs(cls, start: int, final: ArrayLike, *groups: tuple[ArrayLike, Array]) -> "Fst":
        """Build from groups of (source states, arcs) in any order. Impossible arcs are dropped."""
        finals = np.asarray(final, dtype=np.float32)
        sources = np.concatenate([np.broadcast_to(s, a.shape) for s, a in groups]).astype(np.int32)
        arcs = np.concatenate([a for _, a in groups])
        possible = np.flatnonzero(arcs["weight"] != np.inf)
        order = possible[sorting_order(sources[possible])]
        return cls(int(start), finals, group_splits(sources[order], finals.size), arcs.take(order))

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array], name: str) -> "Fst":
        """Undo `to_arrays`."""
        final, splits, arcs = (arrays[f"{name}.{part}"] for part in ("final", "splits", "arcs"))
        return cls(int(arrays[f"{name}.start"][0]), final, splits, arcs)

    def to_arrays(self, name: str) -> dict[str, Array]:
        """Return the FST as arrays whose names begin with ``name``."""
        parts = {**vars(self), "start": np.array([self.start])}
        return {f"{name}.{part}": array for part, array in parts.items()}

    @property
    def num_states(self) -> int:
        return self.final.size

    def sources(self) -> Array:
        """Return the state that each arc leaves."""
        return row_ids(self.splits)

    def with_ilabels(self, new_label: Array) -> "Fst":
        """Return a copy in which input label i has become ``new_label[i]``."""
        arcs = self.arcs.copy()
        arcs["ilabel"] = new_label[arcs["ilabel"]]
        return replace(self, arcs=arcs)

    def select_states(self, states: Array) -> "Fst":
        """Keep these states, numbered in this order, and the arcs between them."""
        number = np.full(self.num_states, -1, np.int32)
        number[states] = np.arange(states.size)
        degrees = np.diff(self.splits)[states]
        arcs = self.arcs.take(ranges(self.splits[states], degrees))
        arcs["next"] = number[arcs["next"]]
        kept = arcs["next"] >= 0
        splits = splits_of(kept)[splits_of(degrees)]
        return Fst(int(number[self.start]), self.final[states], splits, arcs.compress(kept))

"""Lexicographic semirings of tropical weights, and FSTs over them.

Sproat, Yarmohammadi, Shafran and Roark, "Applications of Lexicographic Semirings to Problems in
Speech and Language Processing", section 1.2.

A weight is a row of costs. ⊗ adds rows, and ⊕ takes the one that is lower in the first column
where they differ. One column is the tropical semiring, and two are ⟨T,T⟩. The algorithms of this
subpackage read the semiring from the width of the rows.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Records, group_splits
from ..base.jit import kernel
from .fst import Fst, make_arcs

DELTA = 1e-4
"""Weights this close count as equal where states are compared."""


def zero(width: int) -> Array:
    """The weight of no path."""
    return np.full(width, np.inf)


def one(width: int) -> Array:
    """The weight of the empty path."""
    return np.zeros(width)


def plus(a: Array, b: Array) -> Array:
    return b if precedes(b, a) else a


def times(a: Array, b: Array) -> Array:
    return a + b


def divide(a: Array, b: Array) -> Array:
    """Return the z for which b ⊗ z = a. ``b`` must not be zero."""
    return a - b


@kernel
def precedes(a: Array, b: Array) -> bool:
    """The natural order: whether ``a`` is strictly the better weight."""
    for column in range(a.size):
        if a[column] != b[column]:
            return a[column] < b[column]
    return False


@kernel
def set_product(out: Array, a: Array, b: Array) -> None:
    """`times` for kernels, with no new array."""
    for column in range(out.size):
        out[column] = np.float64(a[column]) + b[column]


@kernel
def add_to(total: Array, weight: Array) -> bool:
    """`plus` for kernels, in place. Return whether the total changed."""
    changes = precedes(weight, total)
    for column in range(total.size if changes else 0):
        total[column] = weight[column]
    return changes


class Weighted(NamedTuple):
    """An FST whose weights are rows. The ``weight`` field of its arcs is not used."""

    start: int
    splits: Array
    arcs: Records  # ARC
    weights: Array  # float32 (arcs, width)
    final: Array  # float32 (states, width)

    @classmethod
    def lift(cls, fst: Fst, *ranks: Array | float) -> "Weighted":
        """Put each arc's ``ranks`` before its cost. A final cost gets ranks of zero."""
        weights = np.empty((fst.arcs.size, len(ranks) + 1), np.float32)
        for column, values in enumerate((*ranks, fst.arcs["weight"])):
            weights[:, column] = values
        final_rank = np.where(np.isfinite(fst.final), 0, fst.final)
        final = np.column_stack((*[final_rank] * len(ranks), fst.final))
        arcs, splits = fst.arcs.view(), fst.splits.view()
        arcs.flags.writeable = splits.flags.writeable = False  # as if mapped: one compilation
        return cls(fst.start, splits, arcs, weights, final)

    @classmethod
    def from_rows(cls, rows: Array, weights: Array, final: Array, width: int) -> "Weighted":
        """Take a kernel's flat output: rows of source, input, output and target, by source."""
        source, ilabel, olabel, target = rows.reshape(-1, 4).T
        final = final.reshape(-1, width)
        arcs, splits = make_arcs(ilabel, olabel, 0, target), group_splits(source, len(final))
        arcs.flags.writeable = splits.flags.writeable = False
        return cls(0, splits, arcs, weights.reshape(-1, width), final)

    @property
    def width(self) -> int:
        return self.final.shape[1]

    def inputs(self) -> "Weighted":
        """Return the acceptor of the input labels."""
        arcs = self.arcs.copy()
        arcs["olabel"] = arcs["ilabel"]
        arcs.flags.writeable = False
        return self._replace(arcs=arcs)

"""A static graph, with all its states laid out for the search."""

from functools import cached_property
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.containers import Int, to_array
from ...base.jit import kernel
from ...graph.hclg import Hclg
from ..layout import STATE, TRANSITION, Layout, aligned, fill_state, pdfs_of


class StaticNetwork:
    """A static graph. It is its own `States`, whose names are their numbers."""

    cache = None

    def __init__(self, graph: Hclg, *, backward: bool) -> None:
        self.fst, self.start, self.backward = graph.fst, graph.fst.start, backward
        self.pdf_of_label, self.num_pdfs = pdfs_of(graph)

    @cached_property
    def layout(self) -> Layout:
        states, transitions = (
            aligned(self.fst.num_states, STATE),
            aligned(self.fst.arcs.size, TRANSITION),
        )
        used = _fill(Layout(states, transitions), self.fst.splits, self.fst.arcs, self.pdf_of_label)
        return Layout(states, transitions[:used])

    def states(self, former: Any) -> "StaticNetwork":
        return self

    def with_room(self) -> "StaticNetwork":
        return self

    def numbers(self, names: Array) -> Array:
        return names

    def names(self, numbers: Array) -> Array:
        return numbers.astype(np.int64)

    def final_costs(self, names: Array) -> Array:
        return self.fst.final[names]

    def arcs_between(self, sources: Array, targets: Array) -> tuple[Array, Array]:
        splits, found = _between(self.fst.splits, self.fst.arcs, sources, targets)
        return splits, self.fst.arcs.take(found)


@kernel
def _between(splits: Array, arcs: Array, sources: Array, targets: Array) -> tuple[Array, Array]:
    found, firsts = [0][:0], np.zeros(sources.size + 1, np.int64)
    for i in range(sources.size):
        for x in range(splits[sources[i]], splits[sources[i] + 1]):
            if arcs[x].next == targets[i]:
                found.append(x)
        firsts[i + 1] = len(found)
    return firsts, to_array(found, np.int64)


@kernel
def _fill(layout: Layout, splits: Array, arcs: Array, pdf_of_label: Array) -> int:
    """Return the number of transitions. One for ε has the pdf after the last real one."""
    end, no_pdf = Int(0), pdf_of_label.max() + 1
    for source in range(splits.size - 1):
        own = arcs[splits[source] : splits[source + 1]]
        end = fill_state(layout, source, own, end, pdf_of_label, no_pdf)
    return end

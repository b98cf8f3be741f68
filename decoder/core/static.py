"""A static graph, with all its states laid out for the search."""

from functools import cached_property
from typing import Any

import numpy as np

from ...base.arrays import Array, Records, aligned
from ...base.containers import Int, to_array
from ...base.jit import inlined_kernel, kernel
from ...fst.fst import EPSILON
from ...graph.hclg import Hclg
from ..layout import STATE, TRANSITION, Layout, pdfs_of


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

    def few_states(self) -> "StaticNetwork":
        return self

    def with_room(self) -> "StaticNetwork":
        return self

    def begin_pass(self) -> None:
        pass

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
        end = _fill_state(layout, source, own, end, pdf_of_label, no_pdf)
    return end


@inlined_kernel
def _fill_state(
    layout: Layout, source: int, own: Records, end: int, pdf_of_label: Array, no_pdf: int
) -> int:
    """Lay out one state's arcs, with its transitions from ``end`` on. Return their new end."""
    state, transitions = layout.states[source], layout.transitions
    for arc in own:
        end += arc.ilabel == EPSILON
    state.loop_weight = state.step_weight = np.inf
    state.loop_pdf = state.step_pdf = state.step_next = 0
    state.branches, num_branches, num_epsilons = end, 0, 0
    for arc in own:
        pdf = pdf_of_label[arc.ilabel]
        if pdf < 0:
            _insert(transitions, end - 1, -1, num_epsilons, arc.weight, no_pdf, arc.next)
            num_epsilons += 1
        elif arc.next == source and state.loop_weight == np.inf:
            state.loop_weight, state.loop_pdf = arc.weight, pdf
        elif state.step_weight == np.inf:
            state.step_weight, state.step_pdf, state.step_next = arc.weight, pdf, arc.next
        else:
            _insert(transitions, end, 1, num_branches, arc.weight, pdf, arc.next)
            num_branches += 1
    state.epsilon_weight = _chain(transitions, end - 1, -1, num_epsilons)
    state.branch_weight = _chain(transitions, end, 1, num_branches)
    return end + num_branches


@inlined_kernel
def _insert(
    transitions: Records, first: int, stride: int, count: int, weight: float, pdf: int, target: int
) -> None:
    """Add a transition to a sorted run of ``count``. Our static graphs come sorted already."""
    at = first + stride * count
    while at != first and transitions[at - stride].weight > weight:
        transitions[at] = transitions[at - stride]
        at -= stride
    transition = transitions[at]
    transition.weight, transition.pdf, transition.next = weight, pdf, target


@inlined_kernel
def _chain(transitions: Records, first: int, stride: int, count: int) -> float:
    """Give each transition of a run the weight of the one after it, and return the first one's."""
    weight = np.inf
    for i in range(count - 1, -1, -1):
        transition = transitions[first + stride * i]
        transition.weight_after, weight = weight, transition.weight
    return weight

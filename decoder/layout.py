"""The form in which the search reads the states of a network, whether static or dynamic.

Most states of an HCLG have a self-loop and one other arc. Both are kept in the state's own record,
half a cache line, so that most tokens advance with one memory access and no branch. The layout is
derived when a graph is opened, and is no part of the file format.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from ..base.arrays import Array, Records
from ..base.jit import inlined_kernel
from ..fst.fst import EPSILON
from ..graph.hclg import Hclg

STATE = np.dtype(
    [
        ("loop_weight", "f4"),  # infinite, like the other weights, where there is no such arc
        ("loop_pdf", "u4"),
        ("step_weight", "f4"),  # the cheapest other emitting arc
        ("step_pdf", "u4"),
        ("step_next", "u4"),
        ("branch_weight", "f4"),  # the cheapest of the remaining emitting arcs, the branches
        ("branches", "u4"),  # where they begin among the transitions; the ε arcs lie just before
        ("epsilon_weight", "f4"),  # the cheapest ε arc
    ]
)
TRANSITION = np.dtype([("weight", "f4"), ("pdf", "u4"), ("next", "u4"), ("weight_after", "f4")])
"""A branch or an ε arc, and the weight of its state's next dearer one of the same kind."""
_CACHE_LINE = 64


class Layout(NamedTuple):
    """The arrays that a pass reads."""

    states: Records  # STATE
    transitions: Records  # TRANSITION; branches run up from `branches`, and ε arcs down


class States(Protocol):
    """The states that one thread's passes read. They have numbers there, and names elsewhere."""

    @property
    def layout(self) -> Layout: ...

    @property
    def cache(self) -> Any:
        """Where the core expands more of them, or None if all are there."""

    def numbers(self, names: Array) -> Array | None:
        """Return the numbers for a new pass, or None if there is no room for them."""

    def names(self, numbers: Array) -> Array: ...

    def with_room(self) -> "States":
        """Return states that have room for more, after a pass ran out of it."""


class Searchable(Protocol):
    """A static or a dynamic network, in one direction of time. Threads share it."""

    backward: bool
    start: int
    pdf_of_label: Array  # -1 for ε
    num_pdfs: int

    def states(self, former: Any) -> States:
        """Return the calling thread's, given what it had before, or None."""

    def final_costs(self, names: Array) -> Array: ...

    def arcs_between(self, sources: Array, targets: Array) -> tuple[Array, Array]:
        """Return the splits and the arcs that lead from each state to its partner."""


def pdfs_of(graph: Hclg) -> tuple[Array, int]:
    """Return each input label's pdf, and the number of pdfs."""
    pdfs = graph.labels["pdf"].astype(np.int32)
    pdfs[EPSILON] = -1
    return pdfs, int(pdfs.max()) + 1


def aligned(size: int, dtype: np.dtype[np.void]) -> Array:
    memory = np.empty(size * dtype.itemsize + _CACHE_LINE, np.uint8)
    return memory[-memory.ctypes.data % _CACHE_LINE :][: size * dtype.itemsize].view(dtype)


@inlined_kernel
def fill_state(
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

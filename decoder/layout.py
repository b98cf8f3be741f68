"""The form in which the search reads the states of a network, whether static or dynamic.

Most states of an HCLG have a self-loop and one other arc. Both are kept in the state's own record,
half a cache line, so that most tokens advance with one memory access and no branch. The layout is
derived when a graph is opened, and is no part of the file format.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from ..base.arrays import Array, Records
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

    def begin_pass(self) -> None: ...

    def names(self, numbers: Array) -> Array: ...

    def arcs_between(self, sources: Array, targets: Array) -> tuple[Array, Array]:
        """Return the splits and the arcs that lead from each numbered state to its partner."""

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

    def few_states(self) -> States:
        """Return new ones that begin small, for one of many streams."""

    def final_costs(self, names: Array) -> Array: ...


def pdfs_of(graph: Hclg) -> tuple[Array, int]:
    """Return each input label's pdf, and the number of pdfs."""
    pdfs = graph.labels["pdf"].astype(np.int32)
    pdfs[EPSILON] = -1
    return pdfs, int(pdfs.max()) + 1

"""Weight pushing by the Perron eigenvector, as in `push`, where back-off arcs are failure arcs.

A state's mass is then that of its own arcs, and through its back-off weight that of the state
below, less the arcs there which its own hide.
"""

from typing import Any

import numpy as np

from ..base.arrays import Array, Records
from ..base.intrinsics import higher
from ..base.jit import bare_kernel
from .fst import EPSILON, Fst
from .push import reweighted

TOLERANCE = 1e-3
"""How far the states' log masses may differ. Path weights stay exact whatever is left."""

_LEAST_STEPS, _WORK = 40, 150_000_000  # the steps stop after so many arcs in all
_DAMPING = 0.1

U: Any = np.uint64
_STATE = np.dtype([("below", "i8"), *((name, "f8") for name in ("backoff", "end", "hidden_end"))])
_ARC = np.dtype([("prob", "f8"), ("next", "u4"), ("hidden", "u4")])
"""``hidden`` is the arc of the same label in the state below, or else one past the last arc."""


def push_with_failure(fst: Fst) -> Fst:
    """Even out the states' masses, and leave each sentence's weight as it is.

    Arcs are sorted by label. A failure arc reads ε and leads to a lower state, which has an arc for
    every label of the state that it leaves, and is final if that is.
    """
    steps = max(_LEAST_STEPS, min(_WORK // (fst.arcs.size + 1), 5_000))
    probs, ends = (np.exp(-costs.astype(float)) for costs in (fst.arcs["weight"], fst.final))
    states = np.zeros(fst.num_states, _STATE)
    states["end"] = ends
    arcs = np.zeros(fst.arcs.size, _ARC)
    arcs["prob"], arcs["next"] = np.where(fst.arcs["ilabel"] == EPSILON, 0, probs), fst.arcs["next"]
    _find_hidden(fst.splits, fst.arcs, probs, states, arcs)
    vector, mass, term = np.ones(ends.size), np.empty(ends.size), np.empty(arcs.size + 1)
    for _ in range(steps):
        _multiply(fst.splits, states, arcs, vector, term, mass)
        ratios = mass / vector
        if ratios.max() < ratios.min() * (1 + TOLERANCE):
            break
        vector = _DAMPING * vector + (1 - _DAMPING) / mass[fst.start] * mass
    return reweighted(fst, np.log(vector))


@bare_kernel
def _find_hidden(
    splits: Array, given: Records, probs: Array, states: Records, arcs: Records
) -> None:
    for state in range(states.size):
        first, end, own = splits[state], splits[state + 1], states[state]
        for x in range(first, end):
            arcs[x].hidden = arcs.size
        if first < end and given[first].ilabel == EPSILON:
            own.below, own.backoff = given[first].next, probs[first]
            own.hidden_end = states[own.below].end * (own.end > 0)
            low = splits[own.below]
            for x in range(first + 1, end):
                high = splits[own.below + 1] - 1
                while low < high:
                    middle = (low + high) >> 1
                    is_less = given[middle].ilabel < given[x].ilabel
                    low, high = (middle + 1, high) if is_less else (low, middle)
                arcs[x].hidden = low


@bare_kernel
def _multiply(
    splits: Array, states: Records, arcs: Records, vector: Array, term: Array, mass: Array
) -> None:
    """Compute each state's mass. What an arc hides belongs to a lower state, and so is known."""
    term[arcs.size] = 0
    for state in range(states.size):
        own = states[state]
        total, rest = own.end, mass[own.below] - own.hidden_end if state else 0.0
        for x in range(U(splits[state]), U(splits[state + 1])):
            term[x] = arcs[x].prob * vector[arcs[x].next]
            total, rest = total + term[x], rest - term[arcs[x].hidden]
        mass[state] = higher(total + own.backoff * higher(rest, 0.0), 1e-250)

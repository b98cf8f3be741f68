"""Add the HMMs' self-loops and tails, which are left out until the graph is minimized."""

import numpy as np

from ..base.arrays import Array, ranges
from ..fst.fst import EPSILON, Fst, make_arcs
from .hmm_fst import Tails

_MAX_COPIED_ARCS = 3


def add_self_loops(fst: Fst, loop_cost: Array) -> Fst:
    """After each arc with input label i, allow label i + 1 any number of times at ``loop_cost[i]``.

    A state can loop on only one label, so a state that several labels enter gets a twin for each.
    The twin repeats the state's arcs if they are few. Otherwise it leads to the state by ε, where
    the search recombines its tokens before they fan out. States may be left unreachable.
    """
    looping = np.where(np.isfinite(loop_cost), np.arange(loop_cost.size), EPSILON)
    ways_in = fst.arcs["next"] * np.int64(loop_cost.size) + looping[fst.arcs["ilabel"]]
    ways_in = np.append(ways_in, fst.start * loop_cost.size + EPSILON)
    distinct, way_of_arc = np.unique(ways_in, return_inverse=True)
    state, label = np.divmod(distinct, loop_cost.size)

    needs_twin = (np.bincount(state)[state] > 1) & (label != EPSILON)
    original = state[needs_twin]
    state[needs_twin] = fst.num_states + np.arange(original.size)
    arcs = fst.arcs.copy()
    arcs["next"] = state[way_of_arc[:-1]]

    return _with_twins(
        fst, arcs, original, (state, make_arcs(label + 1, EPSILON, loop_cost[label], state))
    )


def add_tails_after(fst: Fst, tails: Tails) -> Fst:
    """Let each phone's arc lead to a twin of its target, and the phone's tail on to the target."""
    arcs, original, label = _rerouted(fst, tails)
    twin = fst.num_states + np.arange(original.size)
    return _with_twins(
        fst,
        arcs,
        original,
        (twin, make_arcs(tails.label[label], EPSILON, tails.cost[label], original)),
    )


def add_tails_before(fst: Fst, tails: Tails) -> Fst:
    """Give each phone's arc a detour through its tail, which a backward graph emits first."""
    arcs, original, label = _rerouted(fst, tails)
    is_phone, between = arcs["next"] >= fst.num_states, fst.num_states + np.arange(original.size)
    sources, detours = fst.sources(), arcs[is_phone]
    detours["ilabel"] = tails.label[detours["ilabel"]]
    return Fst.from_arcs(
        fst.start,
        np.pad(fst.final, (0, between.size), constant_values=np.inf),
        (sources, fst.arcs),
        (sources[is_phone], detours),
        (between, make_arcs(label, EPSILON, tails.cost[label], original)),
    )


def _rerouted(fst: Fst, tails: Tails) -> tuple[Array, Array, Array]:
    """Lead the phones' arcs to a new state for each target and label, and return those too."""
    arcs, is_phone = fst.arcs.copy(), tails.label[fst.arcs["ilabel"]] != EPSILON
    ways_in = arcs["next"][is_phone] * np.int64(tails.label.size) + arcs["ilabel"][is_phone]
    distinct, way_of_arc = np.unique(ways_in, return_inverse=True)
    arcs["next"][is_phone] = fst.num_states + way_of_arc
    return arcs, *np.divmod(distinct, tails.label.size)


def _with_twins(fst: Fst, arcs: Array, original: Array, more: tuple[Array, Array]) -> Fst:
    """Return the FST with these arcs in place of its own, some more, and the states' twins."""
    twin, degree = fst.num_states + np.arange(original.size), np.diff(fst.splits)[original]
    copies = degree <= _MAX_COPIED_ARCS
    copied = arcs.take(ranges(fst.splits[original[copies]], degree[copies]))
    return Fst.from_arcs(
        fst.start,
        np.concatenate((fst.final, np.where(copies, fst.final[original], np.inf))),
        more,
        (fst.sources(), arcs),
        (np.repeat(twin[copies], degree[copies]), copied),
        (twin[~copies], make_arcs(EPSILON, EPSILON, 0, original[~copies])),
    )

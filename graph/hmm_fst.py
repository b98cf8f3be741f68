"""H, the transducer from HMM states to phones in context, without its self-loops."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..acoustic.model import Hmms
from ..base.arrays import Array, row_ids, splits_of
from ..fst.fst import EPSILON, Fst, make_arcs
from ..lm.model import row_keys
from .hclg import LABEL
from .lexicon.transducer import split_phone_label

_LOOP_STATE = 0  # the state between phones
_OUTSIDE = -1  # in an HMM's costs, where it is entered from and left to
_LEAST_POTENTIAL = 1e-12
_WITH_TAIL = np.array([[0, 1, 1], [0, 1, 1], [1, 0, 0]], bool)  # the moves of such an HMM


class Tails(NamedTuple):
    """By input label: a second state that may follow it, which H leaves out as it does self-loops.

    A phone of a chain model is one frame, and then any number of frames in such a state.
    """

    label: Array
    cost: Array  # above that of the phone without it


class HmmFst(NamedTuple):
    """H and the meaning of its labels.

    Input label 2k + 1 enters HMM state k, and 2k + 2 is kept for its self-loop. Input labels past
    the end of ``labels`` stand for disambiguation symbols.
    """

    fst: Fst
    labels: Array  # LABEL, by input label
    loop_cost: Array  # by input label: the self-loop of the state that the label enters
    output_label: Array  # by input label of CLG; contexts that share an HMM share one
    tails: Tails | None = None


def reverse_hmms(costs: Array) -> Array:
    """Return HMMs that run backwards, pushed as `fst.push` does, but all at once."""
    costs = costs.transpose(0, 2, 1).astype(float)
    values, vectors = np.linalg.eig(np.exp(-costs))
    perron = np.abs(vectors[np.arange(len(costs)), :, values.real.argmax(axis=1)])
    potential = np.log(np.maximum(perron, _LEAST_POTENTIAL))
    return costs + potential[:, :, None] - potential[:, None, :]


def hmm_fst(
    meanings: Sequence[Sequence[int]], hmms: Hmms, *, backward: bool, transition_scale: float
) -> HmmFst:
    """Build H for the input labels of a CLG, whose ``meanings`` come from composing C."""
    splits = splits_of(np.fromiter(map(len, meanings), int))
    values = np.fromiter(chain.from_iterable(meanings), int)
    is_window = np.bincount(row_ids(splits), values > 0, len(meanings)) > 0
    windows = values[splits[:-1][is_window, None] + np.arange(sum(hmms.context) + 1)]
    phones, positions = split_phone_label(windows[:, ::-1] if backward else windows)
    topologies, pdfs = hmms.look_up(phones, positions)
    topologies = np.broadcast_to(topologies.reshape(len(pdfs), -1), pdfs.shape)
    centre = hmms.context[0]
    described = np.column_stack((phones[:, centre], positions[:, centre], topologies, pdfs))
    models, model_of_window = _distinct_rows(described)
    topologies, pdfs = np.split(models[:, 2:], 2, axis=1)

    costs = transition_scale * _costs(hmms.transitions, topologies, backward=False)
    has_tails = costs.shape[1] == len(_WITH_TAIL) and (np.isfinite(costs) == _WITH_TAIL).all()
    if backward and not has_tails:
        costs = transition_scale * _costs(hmms.transitions, topologies, backward=True)
    entering, labels = _number_states(models[:, :2], topologies, pdfs, hmms.transitions)
    loop_cost, states = np.full(labels.size, np.inf), np.arange(pdfs.shape[1])
    loop_cost[entering[pdfs >= 0]] = costs[:, states, states][pdfs >= 0]
    costs[:, states, states], tails = np.inf, None
    if has_tails:
        tails, first = Tails(np.zeros(labels.size, np.int32), np.zeros(labels.size)), entering[:, 0]
        tails.label[first] = entering[:, 1]
        tails.cost[first] = costs[:, 0, 1] + costs[:, 1, _OUTSIDE] - costs[:, 0, _OUTSIDE]
        costs[:, 0, 1] = np.inf

    symbols = np.flatnonzero(~is_window)[1:]  # all but ε
    output_label = np.zeros(len(meanings), np.int32)
    output_label[is_window] = model_of_window + 1
    output_label[symbols] = len(models) + 1 + np.arange(symbols.size)
    passing = make_arcs(
        labels.size + np.arange(symbols.size), output_label[symbols], 0, _LOOP_STATE
    )
    final = np.where(np.arange(1 + pdfs.size) == _LOOP_STATE, 0, np.inf)
    fst = Fst.from_arcs(_LOOP_STATE, final, (_LOOP_STATE, passing), *_arcs(costs, entering))
    return HmmFst(fst, labels, loop_cost, output_label, tails)


def _distinct_rows(rows: Array) -> tuple[Array, Array]:
    """Return the rows in order, each once, and each given one's place. No value is below -1."""
    _, firsts, places = np.unique(row_keys(rows + 1), return_index=True, return_inverse=True)
    return rows[firsts], places


def _costs(transitions: Array, topologies: Array, backward: bool) -> Array:
    """Return each HMM's costs by source and target. Each state has the row of its own topology."""
    distinct, which = _distinct_rows(topologies)
    distinct = np.column_stack((distinct, distinct[:, 0]))
    rows = transitions[distinct, np.arange(distinct.shape[1])].astype(float)
    rows[distinct < 0] = np.inf
    return (reverse_hmms(rows) if backward else rows)[which]


def _number_states(
    phones: Array, topologies: Array, pdfs: Array, transitions: Array
) -> tuple[Array, Array]:
    """Return the label that enters each state of each HMM, and the labels."""
    model, state = np.nonzero(pdfs >= 0)
    described = np.column_stack(
        (phones[model], topologies[model, state], state, pdfs[model, state])
    )
    distinct, number = _distinct_rows(described)
    entering = np.zeros(pdfs.shape, np.int32)
    entering[model, state] = 2 * number + 1

    labels = np.zeros(2 * len(distinct) + 1, LABEL)
    for column, field in enumerate(("phone", "position", "topology", "state", "pdf")):
        labels[field][1:] = np.repeat(distinct[:, column], 2)
    labels["is_loop"][2::2] = True
    labels["is_entry"][1:] = (transitions[labels["topology"], _OUTSIDE, labels["state"]] < np.inf)[
        1:
    ]
    return entering, labels


def _arcs(costs: Array, entering: Array) -> list[tuple[Array, Array]]:
    """Return all HMMs' arcs. An arc emits the state that it enters.

    Entering a state and then leaving the HMM is one arc, straight to the hub, so H has no ε.
    """
    nodes = 1 + np.arange(entering.size).reshape(entering.shape)
    nodes = np.column_stack((nodes, np.full(len(nodes), _LOOP_STATE)))
    moves = np.isfinite(costs[:, :, :_OUTSIDE])
    model, source, state = np.nonzero(moves)
    sources, label, cost = nodes[model, source], entering[model, state], costs[model, source, state]
    output = np.where(sources == _LOOP_STATE, model + 1, EPSILON)
    onward = np.where(moves[model, state].any(axis=1), cost, np.inf)
    return [
        (sources, make_arcs(label, output, cost + costs[model, state, _OUTSIDE], _LOOP_STATE)),
        (sources, make_arcs(label, output, onward, nodes[model, state])),
    ]

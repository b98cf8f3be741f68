"""What a graph of HCL tells of the HMMs that it was built with, where their tree is missing.

Each phone of a chain model has one state, so each transition id that is no self-loop is a phone.
With left biphones, two such arcs in a row show which pdfs the second phone has after the first.
"""

from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ...base.errors import TofroError, file_error
from ...base.text import mapped
from ...fst.fst import EPSILON, Fst
from ...fst.openfst import parse_openfst
from ...fst.structure import successions
from .transitions import TransitionModel
from .tree import Tree, tabulated_tree

_ARCS_SAMPLED = 100_000


def _read(path: Path, model: TransitionModel) -> Fst:
    fst = parse_openfst(mapped(path), path)[0]
    if fst.arcs["ilabel"].min(initial=0) < 0 or not np.isfinite(fst.arcs["weight"]).all():
        raise file_error(path, "the file is damaged (an arc is impossible); copy it again")
    if any(len(entry) != 2 for entry in model.entries):
        raise _unreadable(path, "its phones have several states")
    return fst


def _unreadable(path: Path, cause: str) -> TofroError:
    problem = f"tofro cannot take this graph apart, since {cause}"
    return file_error(path, f"{problem}; give an HCLG.fst as --graph")


def self_loop_scale(path: Path, model: TransitionModel) -> float | None:
    """Return the option of that name with which the graph was built, if its self-loops tell."""
    return _loop_scale(_read(path, model), model)


def _loop_scale(fst: Fst, model: TransitionModel) -> float | None:
    arcs = fst.arcs[:_ARCS_SAMPLED]
    arcs = arcs[np.isin(arcs["ilabel"], np.flatnonzero(model.is_loop & (model.log_prob < 0)) + 1)]
    if not arcs.size:
        return None
    return round(float(np.median(arcs["weight"] / -model.log_prob[arcs["ilabel"] - 1])), 3) or None


def read_phone_graph(path: Path, model: TransitionModel) -> Fst:
    """Return HCL without its self-loops and its HMMs' costs. An input is a transition state + 1."""
    fst, size = _read(path, model), model.owner.size
    stay = np.bincount(model.owner, np.exp(model.log_prob) * model.is_loop)
    loop_scale = _loop_scale(fst, model) or 1.0
    leaving = np.append(0, -loop_scale * np.log(np.maximum(1 - stay, 1e-10))).astype(np.float32)
    ids = np.where(fst.arcs["ilabel"] > size, EPSILON, fst.arcs["ilabel"])  # disambiguation symbols
    kept = ~np.append(False, model.is_loop)[ids]
    arcs = fst.arcs[kept]
    arcs["ilabel"] = np.append(0, model.owner + 1)[ids[kept]]
    arcs["weight"] -= leaving[arcs["ilabel"]]
    return Fst.from_arcs(fst.start, fst.final, (fst.sources()[kept], arcs))


def recover_tree(path: Path, model: TransitionModel, siblings: Array) -> Tree:
    """``siblings`` has a row of ids for each phone, with one for each position in a word.

    Contexts that no word has are filled in, since a new word may need them.
    """
    fst, phone = read_phone_graph(path, model), np.append(0, model.tuples[:, 0])
    size, labels = int(max(phone.max(), siblings.max())) + 1, fst.arcs["ilabel"]
    emits = labels != EPSILON
    lefts, states = successions(fst, emits, phone[labels], labels, opening=0).T
    table = np.zeros((size, size), int)  # by phone and left phone: the transition state + 1
    table[phone[states], lefts] = states
    if (table[phone[states], lefts] != states).any():
        raise _unreadable(path, "its phones depend on more than the phone before")

    for own in (row[row > 0] for row in siblings):  # the left phone in another position
        table[:, own] = np.where(
            table[:, own] > 0, table[:, own], table[:, own].max(axis=1)[:, None]
        )
    for own in np.unique(phone[1:]):  # the phone's commonest state
        known = np.append(table[own][table[own] > 0], np.flatnonzero(phone == own)[0])
        table[own][table[own] == 0] = np.bincount(known).argmax()
    return tabulated_tree(np.vstack(([-1, -1], model.tuples[:, 2:]))[table])

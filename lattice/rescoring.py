"""Replace the language model's part of a lattice's graph costs."""

import os
from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from ..base.arrays import Array, row_ids
from ..base.cache import cached
from ..base.embedded import locate_lm
from ..base.errors import FilePath, TofroError
from ..base.files import digest, open_input
from ..base.progress import RESCORING_TASK, Progress, no_progress
from ..base.text import mapped
from ..fst.compose import MAX_ARCS
from ..fst.fst import Fst, make_arcs
from ..fst.structure import successions
from ..lm import const_arpa
from ..lm.const_arpa import ConstArpa
from ..lm.encoding import FORMAT_VERSION, Encoding, LmAutomaton
from ..lm.files import read_grammar, read_lm
from ..lm.model import LanguageModel
from .lattice import Lattice, assemble, new_arcs, unfold


class Rescorer:
    """Gives lattices the costs of a language model. Call it with one; threads may share it.

    tofro's own lattices know which part of each graph cost is not the LM's, so for them the
    result is exact. For other lattices ``old_lm`` names the model that they were made with. Its
    best ε route is subtracted, which is approximate: the search may have taken a dearer one.

    Args:
        lm: A model, or its file, whose automaton is then cached. Of a ``G.carpa``, only what
            each lattice needs is read.
        old_lm: The same; or ``"none"``, if the graph costs hold nothing but the old LM's.
        encoding: How to back off: ``"failure"`` and ``"lexicographic"`` are exact, and
            ``"epsilon"`` is the approximation that static graphs make.
        progress: Called with a task's name, its steps done and its steps in all.
    """

    def __init__(
        self,
        lm: LanguageModel | LmAutomaton | ConstArpa | FilePath,
        *,
        old_lm: LanguageModel | LmAutomaton | FilePath | Literal["none"] | None = None,
        encoding: Encoding = "failure",
        progress: Progress | None = None,
    ) -> None:
        if encoding not in get_args(Encoding):
            raise TofroError(
                f"encoding must be {' or '.join(get_args(Encoding))}, not {encoding!r}"
            )
        progress = progress or no_progress
        self._encoding, self._is_all_lm = encoding, old_lm == "none"
        self._old = None if old_lm is None or self._is_all_lm else _automaton(old_lm, progress)
        if not isinstance(lm, LanguageModel | LmAutomaton | ConstArpa) and _is_const_arpa(lm):
            lm = ConstArpa(lm)
        self._new = lm if isinstance(lm, ConstArpa) else _automaton(lm, progress)
        self.source = self._new.source

    def __call__(self, lattice: Lattice, *, max_arcs: int = MAX_ARCS) -> Lattice:
        """Return the same paths with their new costs. Nodes are split where histories differ."""
        arcs = lattice.arcs.copy()
        if not np.isnan(arcs["non_lm"]).any():
            arcs["graph"] = arcs["non_lm"]
        elif self._is_all_lm:
            arcs["graph"] = 0
        elif self._old is not None:
            lattice = _add_costs(lattice, self._old, "epsilon", -1, max_arcs)
            arcs = lattice.arcs.copy()
        else:
            raise TofroError(
                f"{lattice.id}: the lattice does not say which costs are its LM's; give that model "
                "as --old-lm, or `--old-lm none` to replace all graph costs"
            )
        arcs["non_lm"] = arcs["graph"]
        new = _part_for(lattice, self._new) if isinstance(self._new, ConstArpa) else self._new
        return _add_costs(replace(lattice, arcs=arcs), new, self._encoding, 1, max_arcs)


def _is_const_arpa(path: FilePath) -> bool:
    if not os.path.isfile(path):  # noqa: PTH113 (never raises)
        return False
    with open_input(path) as file:
        return file.read(len(const_arpa.MAGIC)) == const_arpa.MAGIC


def _part_for(lattice: Lattice, lm: ConstArpa) -> LmAutomaton:
    words = lattice.arcs["word"]
    pairs = successions(numbered_paths(lattice, words), words > 0, words, words)
    return LmAutomaton.of(lm.for_pairs(lattice.words[1:], pairs - 1))


def penalized(lattice: Lattice, penalty: float) -> Lattice:
    """Add a cost to each word. It is not the LM's, so it outlasts any rescoring."""
    if not penalty:
        return lattice
    arcs = lattice.arcs.copy()
    for part in ("graph", "non_lm"):
        arcs[part] += penalty * (arcs["word"] > 0)
    return replace(lattice, arcs=arcs)


def _automaton(lm: LanguageModel | LmAutomaton | FilePath, progress: Progress) -> LmAutomaton:
    if isinstance(lm, LmAutomaton):
        return lm
    if isinstance(lm, LanguageModel):
        return LmAutomaton.of(lm)
    return cached_automaton(locate_lm(lm), progress)


def cached_automaton(
    path: FilePath,
    progress: Progress,
    *,
    is_open: bool = False,
    symbols: dict[int, str] | None = None,
) -> LmAutomaton:
    """One that ``is_open`` gives unknown words a fair cost, even if its file has no ``<unk>``.

    The ``symbols`` are those of a ``G.fst`` that has none beside it.
    """
    source = digest(path)

    def make() -> LmAutomaton:
        model = read_grammar(mapped(path), path, symbols) if symbols else read_lm(path)
        progress(RESCORING_TASK, 0, 1)
        automaton = LmAutomaton.of(model.opened() if is_open else model, source)
        progress(RESCORING_TASK, 1, 1)
        return automaton

    return cached("lms", [FORMAT_VERSION, source, is_open], LmAutomaton.load, make)


def _add_costs(
    lattice: Lattice, lm: LmAutomaton, encoding: Encoding, sign: int, max_arcs: int
) -> Lattice:
    words, labels = lattice.arcs["word"], np.zeros(len(lattice.words), int)
    used = np.flatnonzero(np.bincount(words)[1:]) + 1
    labels[used] = lm.labels([lattice.words[word] for word in used.tolist()])
    return with_label_costs(lattice, labels[words], lm, encoding, max_arcs, sign)


def numbered_paths(lattice: Lattice, labels: Array) -> Fst:
    """The inputs are the arcs' numbers from 1, so that times and alignments can be found again."""
    final = np.full(lattice.num_nodes, np.inf, np.float32)
    final[-1] = 0
    arcs = make_arcs(np.arange(1, lattice.arcs.size + 1), labels, 0, lattice.arcs["next"])
    return Fst(0, final, lattice.splits, arcs)


def with_label_costs(
    lattice: Lattice,
    labels: Array,
    lm: LmAutomaton,
    encoding: Encoding,
    max_arcs: int,
    sign: int = 1,
) -> Lattice:
    """Add what a model charges for each path's labels, of which each arc has one."""
    if not lattice.arcs.size:  # the cost of </s> needs an arc
        arcs, labels = new_arcs(1, next=1, non_lm=0), np.zeros(1, int)
        lattice = assemble(lattice, np.zeros(1, int), arcs, lattice.times.repeat(2), 0, 1)
    arcs = lattice.arcs
    scored = lm.score_paths(numbered_paths(lattice, labels), encoding, max_arcs)

    copies, targets = arcs.take(scored.arcs["ilabel"] - 1), scored.arcs["next"]
    origin: Array = np.zeros(len(scored.final), np.int64)
    origin[targets] = copies["next"]
    ends = np.flatnonzero(origin == lattice.num_nodes - 1)
    if not ends.size:
        raise TofroError(f"{lattice.id}: the model allows none of its paths; make the model again")
    end_cost = np.zeros(origin.size, np.float32)
    end_cost[ends] = scored.final[ends, -1]
    copies["graph"] += sign * (scored.weights[:, -1] + end_cost[targets])
    copies["next"] = targets
    return unfold(lattice, row_ids(scored.splits), copies, origin, ends)

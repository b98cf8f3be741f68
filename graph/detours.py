"""A sentence's graph with detours, for a transcript that may not be what was said.

Each gap between the words gets one more state, which loops on any speech. A path enters it where
a pause could begin, goes on by ε arcs to the states of later gaps, and leaves through a pause.
So one detour passes over speech that the transcript lacks, words that nobody says, or both.
"""

from typing import NamedTuple

import numpy as np

from ..acoustic.model import Position
from ..base.arrays import Array
from ..base.jit import bare_kernel
from ..fst.fst import EPSILON, Fst, make_arcs
from .hclg import Hclg

DETOUR_COST = 30.0
SKIP_COST = 0.5  # for each word
_MOST_AT_END = 10  # words that are charged for, where the audio ends before the transcript


class Detours(NamedTuple):
    """The graph, and the first gap's state, after which come those of the others."""

    graph: Hclg
    first: int

    @property
    def label(self) -> int:
        """The input label of a frame on a detour."""
        return self.graph.labels.size - 1


def begins(labels: Array, *positions: Position) -> Array:
    """Return which labels are the first frame of a phone at one of these positions."""
    return labels["is_entry"] & ~labels["is_loop"] & np.isin(labels["position"], positions)


def with_words_in_place(graph: Hclg) -> Hclg:
    """Move each output label of a sentence's graph to its word's first frame."""
    fst, arcs = graph.fst, graph.fst.arcs.copy()
    is_first = begins(graph.labels, Position.BEGIN, Position.SINGLE)[arcs["ilabel"]]
    arcs["olabel"] = is_first * (_words_begun(graph)[fst.sources()] + 1)
    return Hclg(Fst(fst.start, fst.final, fst.splits, arcs), graph.labels)


def with_detours(graph: Hclg, pdf: int) -> Detours:
    """Take a graph `with_words_in_place`, and the column of the scores that any speech has."""
    fst, begun = graph.fst, _words_begun(graph)
    labels = np.append(graph.labels, np.zeros(2, graph.labels.dtype))
    labels["pdf"][-2:], labels["is_loop"][-1] = pdf, True
    left = np.arange(begun.max(), -1, -1)  # by gap: the words after it
    gaps, sources = fst.num_states + np.arange(left.size), fst.sources()

    pauses = np.flatnonzero(begins(graph.labels, Position.BETWEEN)[fst.arcs["ilabel"]])
    entrances = np.unique(sources[pauses])
    exits = pauses[np.unique(fst.arcs[["ilabel", "next"]][pauses], return_index=True)[1]]
    to_end = SKIP_COST * left[:-1].clip(max=_MOST_AT_END)
    wider = Fst.from_arcs(
        fst.start,
        np.pad(fst.final, (0, gaps.size), constant_values=np.inf),
        (sources, fst.arcs),
        (entrances, make_arcs(EPSILON, EPSILON, DETOUR_COST, gaps[begun[entrances]])),
        (gaps, make_arcs(labels.size - 1, EPSILON, 0, gaps)),
        (gaps[:-2], make_arcs(EPSILON, EPSILON, SKIP_COST, gaps[1:-1])),
        (gaps[:-1], make_arcs(EPSILON, EPSILON, to_end, gaps[-1])),
        (gaps[begun[sources[exits]]], fst.arcs[exits]),
    )
    return Detours(Hclg(wider, labels), fst.num_states)


def _words_begun(graph: Hclg) -> Array:
    """By state; all paths to it agree."""
    fst, begun = graph.fst, np.zeros(graph.fst.num_states, np.int64)
    is_first = begins(graph.labels, Position.BEGIN, Position.SINGLE)[fst.arcs["ilabel"]]
    _add_along_arcs(fst.sources(), fst.arcs["next"].copy(), is_first, begun)
    return begun


@bare_kernel
def _add_along_arcs(sources: Array, targets: Array, steps: Array, sums: Array) -> None:
    """The states are in depth-first order, so an arc leads to each before any leaves it."""
    for arc in range(sources.size):
        sums[targets[arc]] = sums[sources[arc]] + steps[arc]

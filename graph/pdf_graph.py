"""A network reduced to its pdfs, over which the acoustic look-ahead is computed."""

import numpy as np

from ..base.arrays import Array
from ..fst.fst import EPSILON
from .hclg import Hclg


def pdf_successions(graph: Hclg) -> Array:
    """Return each pair of different pdfs that a path can emit in a row, through any ε arcs."""
    from scipy.sparse import csr_array

    fst, num_pdfs = graph.fst, int(graph.labels["pdf"].max()) + 1
    sources, targets, emits = fst.sources(), fst.arcs["next"], fst.arcs["ilabel"] != EPSILON
    pdfs, size = graph.labels["pdf"][fst.arcs["ilabel"][emits]], fst.num_states

    def relation(rows: Array, columns: Array, shape: tuple[int, int]) -> csr_array:
        return csr_array((np.ones(rows.size, bool), (rows, columns)), shape)

    reached = newest = relation(pdfs, targets[emits], (num_pdfs, size))
    epsilons = relation(sources[~emits], targets[~emits], (size, size))
    while (newest := newest @ epsilons > reached).nnz:
        reached = reached + newest
    pairs = np.column_stack((reached @ relation(sources[emits], pdfs, (size, num_pdfs))).nonzero())
    return pairs[pairs[:, 0] != pairs[:, 1]].astype(np.int32)

"""A network reduced to its pdfs, over which the acoustic look-ahead is computed."""

import numpy as np

from ..base.arrays import Array
from ..fst.fst import EPSILON
from ..fst.structure import successions
from .hclg import Hclg


def pdf_successions(graph: Hclg) -> Array:
    """Return each pair of different pdfs that a path can emit in a row, through any ε arcs."""
    labels = graph.fst.arcs["ilabel"]
    pdfs = graph.labels["pdf"][labels]
    pairs = successions(graph.fst, labels != EPSILON, pdfs, pdfs)
    return pairs[pairs[:, 0] != pairs[:, 1]].astype(np.int32)

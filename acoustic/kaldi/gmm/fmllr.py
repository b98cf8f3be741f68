"""fMLLR: the affine transform of a speaker's features under which the mixtures fit them best.

Gales, "Maximum likelihood linear transformations for HMM-based speech recognition". As in Kaldi's
``gmm-est-fmllr-gpost``, the unadapted model shares each frame among a pdf's Gaussians, and the
means and variances are the adapted model's.
"""

from typing import NamedTuple

import numpy as np

from ....base.arrays import Array
from ....base.jit import vector_kernel
from .mixtures import Gmms, with_squares

LEAST_FRAMES = 500
"""A speaker with fewer, after their weighting, stays unadapted."""

_ITERATIONS = 40
_FRAMES_AT_ONCE = 256
_WORST_CONDITION = 1e12


class Occupancy(NamedTuple):
    """How much of each frame belongs to a pdf. A frame may come many times."""

    frames: Array
    pdfs: Array
    weights: Array


def fmllr_statistics(features: Array, occupancy: Occupancy, first: Gmms, adapted: Gmms) -> Array:
    """Return, for each row of the transform, its matrix G, and below that its row of K.

    The last row's G holds the count. Those of several utterances add up.
    """
    size, terms = features.shape[1], with_squares(features)
    expected = np.zeros_like(terms)  # each frame's Gaussians' coefficients, averaged
    frames, pdfs = (own.astype(np.int64) for own in occupancy[:2])
    models = first.splits, first.coefficients, adapted.coefficients
    _average(terms, frames, pdfs, occupancy.weights.astype(np.float32), *models, expected)

    extended = np.column_stack((features, np.ones(len(features))))
    statistics = np.zeros((size + 1, size + 2, size + 1))
    statistics[:size, -1] = expected[:, :size].T @ extended
    statistics[size, 0, 0], (rows, columns) = occupancy.weights.sum(), np.tril_indices(size + 1)
    for at in range(0, len(features), _FRAMES_AT_ONCE):
        own, precisions = (
            extended[at : at + _FRAMES_AT_ONCE].T,
            -2.0 * expected[at : at + _FRAMES_AT_ONCE, size:-1],
        )
        statistics[:size, rows, columns] += (
            (own[rows] * own[columns]) @ precisions.astype(float)
        ).T
    statistics[:size, columns, rows] = statistics[:size, rows, columns]
    return statistics


def estimate_fmllr(statistics: Array) -> Array | None:
    """Return the transform, whose last column is its offset, if there is enough speech."""
    size, count = len(statistics) - 1, statistics[-1, 0, 0]
    transform, squares = np.eye(size, size + 1), statistics[:size, :-1]
    values = np.linalg.eigvalsh(squares)
    if count <= LEAST_FRAMES or (values[:, 0] * _WORST_CONDITION <= values[:, -1]).any():
        return None
    linear = np.ascontiguousarray(statistics[:size, -1])
    _update_rows(np.linalg.inv(squares), linear, count, transform, np.eye(size))
    return transform


@vector_kernel
def _average(
    terms: Array,
    frames: Array,
    pdfs: Array,
    weights: Array,
    splits: Array,
    first: Array,
    adapted: Array,
    expected: Array,
) -> None:
    shares = np.empty(len(first), np.float32)
    for i in range(frames.size):
        t, low, high = frames[i], splits[pdfs[i]], splits[pdfs[i] + 1]
        best, total = np.float32(-1e30), np.float32(0)
        for gaussian in range(low, high):
            log = np.float32(0)
            for d in range(terms.shape[1]):
                log += first[gaussian, d] * terms[t, d]
            shares[gaussian], best = log, max(best, log)
        for gaussian in range(low, high):
            shares[gaussian] = np.exp(max(shares[gaussian] - best, np.float32(-60)))
            total += shares[gaussian]
        for gaussian in range(low, high):
            share = weights[i] * shares[gaussian] / total
            for d in range(terms.shape[1]):
                expected[t, d] += share * adapted[gaussian, d]


@vector_kernel
def _update_rows(
    inverses: Array, linear: Array, count: float, transform: Array, cofactors: Array
) -> None:
    """Give each row in turn its best values. ``cofactors`` stays the inverse's transpose."""
    size = len(transform)
    along, base = np.empty(size + 1), np.empty(size + 1)
    for step in range(_ITERATIONS * size):
        row, a, b = step % size, 0.0, 0.0
        for i in range(size + 1):
            along[i], base[i] = 0, inverses[row, i, size] * linear[row, size]
            for j in range(size):
                along[i] += inverses[row, i, j] * cofactors[row, j]
                base[i] += inverses[row, i, j] * linear[row, j]
        for i in range(size):
            a, b = a + cofactors[row, i] * along[i], b + cofactors[row, i] * base[i]

        # Of the two roots of a x² + b x = count, that with the sign of b has the higher likelihood.
        root = np.sqrt(b * b + 4 * a * count)
        x = ((root if b >= 0 else -root) - b) / (2 * a)
        for i in range(size + 1):
            transform[row, i] = x * along[i] + base[i]
        for i in range(size):
            cofactors[row, i] /= x * a + b
        for other in range(size):
            overlap = 0.0
            for i in range(size if other != row else 0):
                overlap += transform[row, i] * cofactors[other, i]
            for i in range(size):
                cofactors[other, i] -= overlap * cofactors[row, i]

"""Perceptual linear prediction: the cepstra of an all-pole fit to the loudness spectrum.

Hermansky, "Perceptual linear predictive (PLP) analysis of speech".
"""

import numpy as np

from ....base.arrays import Array

_LEAST_UNEXPLAINED = 1e-5  # of the error, at each order of the fit
_TINY = float(np.finfo(np.float32).tiny)


def cepstra(energies: Array, centres: Array, compression: float, order: int) -> Array:
    """Return the log of the fit's error and ``order`` cepstra, for each frame's mel energies."""
    square = centres**2
    equal_loudness = (square / (square + 1.6e5)) ** 2 * (square + 1.44e6) / (square + 9.61e6)
    loudness = np.pad((energies * equal_loudness) ** compression, ((0, 0), (1, 1)), "edge")
    correlation = np.fft.irfft(loudness)[:, np.arange(order + 1) % (2 * centres.size + 2)]

    # Durbin's recursion, for all frames at once.
    error, predictor = np.maximum(correlation[:, 0], _TINY), np.zeros((len(energies), order))
    for n in range(order):
        explained = (predictor[:, :n] * correlation[:, n:0:-1]).sum(axis=1)
        reflection = (correlation[:, n + 1] + explained) / error
        error = error * np.maximum(1 - reflection**2, _LEAST_UNEXPLAINED)
        predictor[:, :n] -= reflection[:, None] * predictor[:, :n][:, ::-1]
        predictor[:, n] = -reflection

    found = np.zeros_like(predictor)
    for n in range(order):
        earlier = (predictor[:, :n] * (np.arange(1, n + 1) * found[:, :n])[:, ::-1]).sum(axis=1)
        found[:, n] = -predictor[:, n] - earlier / (n + 1)
    return np.column_stack((np.log(error), found))

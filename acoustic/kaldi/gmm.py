"""Kaldi's mixtures of diagonal Gaussians, one for each pdf."""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, splits_of
from ...base.kaldi_reader import KaldiReader

_CELLS = 1 << 21  # frames × Gaussians at a time


class Gmms(NamedTuple):
    """A Gaussian's weighted log density is linear in the features, their squares, and 1."""

    coefficients: Array  # (2 × dimension + 1, Gaussians)
    splits: Array  # by pdf

    @property
    def dimension(self) -> int:
        return len(self.coefficients) // 2

    def score(self, features: Array) -> Array:
        """Return log likelihoods of shape (frames, pdfs)."""
        terms = np.column_stack((features, features**2, np.ones(len(features)))).astype(np.float32)
        firsts, sizes = self.splits[:-1], np.diff(self.splits)
        scores = np.empty((len(features), firsts.size), np.float32)
        step = _CELLS // self.splits[-1] + 16
        for at in range(0, len(features), step):
            logs = terms[at : at + step] @ self.coefficients
            best = np.maximum.reduceat(logs, firsts, axis=1)
            logs -= np.repeat(best, sizes, axis=1)
            sums = np.add.reduceat(np.exp(logs.clip(min=-60), out=logs), firsts, axis=1)
            scores[at : at + step] = best + np.log(sums)
        return scores


def read_gmms(reader: KaldiReader) -> Gmms:
    reader.token("<DIMENSION>")
    dimension = reader.whole()
    reader.token("<NUMPDFS>")
    blocks = []
    for _ in range(reader.whole()):
        reader.token("<DiagGMM>", "<DiagGMMBegin>")
        if reader.token("<GCONSTS>", "<WEIGHTS>") == "<GCONSTS>":
            reader.vector()  # which follow from the rest
            reader.token("<WEIGHTS>")
        weights = reader.vector()
        reader.token("<MEANS_INVVARS>")
        linear = reader.matrix()
        reader.token("<INV_VARS>")
        precision = reader.matrix()
        reader.token("</DiagGMM>", "<DiagGMMEnd>")
        if not weights.size or {linear.shape, precision.shape} != {(weights.size, dimension)}:
            raise reader.damaged("a mixture has the wrong size")
        blocks.append(np.column_stack((weights, linear, precision)))
    table = np.concatenate(blocks or [np.zeros((1, 1))], dtype=float)
    weights, linear, precision = np.split(table, [1, 1 + dimension], axis=1)
    if not (blocks and np.isfinite(table).all() and (precision > 0).all()):
        raise reader.damaged("a mixture has impossible values")
    spread = (np.log(2 * np.pi / precision) + linear**2 / precision).sum(axis=1, keepdims=True)
    constant = np.log(np.maximum(weights, 1e-300)) - spread / 2
    coefficients = np.hstack((linear, -precision / 2, constant)).T.astype(np.float32)
    return Gmms(coefficients, splits_of([len(block) for block in blocks]))

"""Kaldi's mixtures of diagonal Gaussians, one for each pdf."""

from functools import cached_property

import numpy as np

from ....base.arrays import Array, aligned, splits_of
from ....base.intrinsics import higher
from ....base.jit import bare_kernel
from ....base.kaldi_reader import KaldiReader
from ....base.simd import exponential, filled, load, logarithm, store

_FRAMES, _GAUSSIANS = 256, 512  # at a time, so that their densities stay in the processor's cache
_LANES = 16


def with_squares(features: Array) -> Array:
    """A Gaussian's weighted log density is linear in these: the features, their squares, and 1."""
    return np.hstack((features, features**2, np.ones((len(features), 1))), dtype=np.float32)


class Gmms:
    """Each Gaussian is a row of coefficients for `with_squares`."""

    def __init__(self, mixtures: list[Array]) -> None:
        self.coefficients = np.concatenate(mixtures)
        self.splits = splits_of([len(own) for own in mixtures])  # by pdf

    @property
    def dimension(self) -> int:
        return self.coefficients.shape[1] // 2

    @cached_property
    def _groups(self) -> list[tuple[int, Array, Array]]:
        """Each group of pdfs: its first, its coefficients, and their splits."""
        firsts = np.flatnonzero(np.diff(self.splits[:-1] // _GAUSSIANS, prepend=-1)).tolist()
        splits = (
            self.splits[a : b + 1]
            for a, b in zip(firsts, [*firsts[1:], self.splits.size], strict=True)
        )
        return [
            (a, self.coefficients[own[0] : own[-1]], own - own[0])
            for a, own in zip(firsts, splits, strict=True)
        ]

    def score(self, features: Array) -> Array:
        """Return log likelihoods of shape (frames, pdfs)."""
        terms = np.pad(with_squares(features), ((0, -len(features) % _LANES), (0, 0)))
        scores = np.empty((len(terms), self.splits.size - 1), np.float32)
        room = aligned(_FRAMES * max(len(own) for _, own, _ in self._groups), np.float32)
        by_pdf = aligned(_FRAMES * scores.shape[1], np.float32)
        for at in range(0, len(terms), _FRAMES):
            block = np.ascontiguousarray(terms[at : at + _FRAMES].T)
            size = block.shape[1]
            for first, coefficients, splits in self._groups:
                logs = room[: len(coefficients) * size].reshape(-1, size)
                _add_up(np.matmul(coefficients, block, out=logs), splits, by_pdf[first * size :])
            scores[at : at + size] = by_pdf[: scores.shape[1] * size].reshape(-1, size).T
        return scores[: len(features)]


@bare_kernel
def _add_up(logs: Array, splits: Array, sums: Array) -> None:
    """Write the logarithm of each pdf's summed densities, for each frame."""
    frames = logs.shape[1]
    for pdf in range(splits.size - 1):
        first, end = splits[pdf] * frames, splits[pdf + 1] * frames
        for t in range(0, frames, _LANES):
            best = load(logs, first + t, _LANES)
            for at in range(first + t, end, frames):
                best = higher(best, load(logs, at, _LANES))
            total = filled(best, 0)
            for at in range(first + t, end, frames):
                total = total + exponential(load(logs, at, _LANES) - best)
            store(sums, pdf * frames + t, best + logarithm(total))


def read_gmms(reader: KaldiReader) -> Gmms:
    reader.token("<DIMENSION>")
    dimension = reader.whole()
    reader.token("<NUMPDFS>")
    mixtures = [read_mixture(reader) for _ in range(reader.whole())]
    if {own.shape[1] for own in mixtures} != {2 * dimension + 1}:
        raise reader.damaged("a mixture has the wrong size")
    return Gmms(mixtures)


def read_mixture(reader: KaldiReader) -> Array:
    """Return the coefficients of its Gaussians."""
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
    if not linear.size or linear.shape != precision.shape or weights.size != len(linear):
        raise reader.damaged("a mixture has the wrong size")
    with np.errstate(all="ignore"):
        spread = np.log(2 * np.pi / precision, dtype=float) + linear.astype(float) ** 2 / precision
        constant = np.log(np.maximum(weights.astype(float), 1e-300)) - spread.sum(axis=1) / 2
        coefficients = np.column_stack((linear, -precision / 2, constant)).astype(np.float32)
    if not np.isfinite(coefficients).all():
        raise reader.damaged("a mixture has impossible values")
    return coefficients

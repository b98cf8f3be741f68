"""From raw features to those that the mixtures take: CMVN, and then deltas, or splicing and LDA."""

from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ...base.errors import TofroError
from ...base.kaldi_reader import KaldiReader
from .config import read_options


def cmvn_statistics(features: Array) -> Array:
    """Return Kaldi's two rows: the sums and the count, and the sums of squares. They add up."""
    values = features.astype(float)
    return np.array([[*values.sum(axis=0), len(values)], [*(values**2).sum(axis=0), 0]])


class Transforms:
    """What the files in a model's folder ask for, as Kaldi's ``decode.sh`` reads them."""

    def __init__(self, folder: Path) -> None:
        self.cmvn = read_options(folder / "cmvn_opts", {"norm_means": True, "norm_vars": False})
        lda = folder / "final.mat"
        self.lda = KaldiReader.open(lda).matrix() if lda.exists() else None
        # Each output is a weighted sum of the frames around: a row of taps for each.
        if self.lda is not None:
            splice = read_options(folder / "splice_opts", {"left_context": 4, "right_context": 4})
            self.left = max(splice["left_context"], 0)
            self.taps = np.eye(self.left + 1 + max(splice["right_context"], 0))
        else:
            deltas = read_options(folder / "delta_opts", {"delta_order": 2, "delta_window": 2})
            window, order = max(deltas["delta_window"], 1), max(deltas["delta_order"], 0)
            slope, rows = np.arange(-window, window + 1), [np.ones(1)]
            for _ in range(order):
                rows.append(np.convolve(rows[-1], slope / (slope**2).sum()))
            self.left = window * order
            self.taps = np.array([np.pad(row, self.left - row.size // 2) for row in rows])

    def output_size(self, size: int) -> int | None:
        """Return how many values come of so many raw ones, or None if the LDA takes others."""
        size *= len(self.taps)
        if self.lda is None:
            return size
        return len(self.lda) if self.lda.shape[1] in (size, size + 1) else None

    def __call__(self, raw: Array, statistics: Array | None) -> Array:
        """Normalize by a speaker's statistics, or else by the features' own."""
        sums = cmvn_statistics(raw) if statistics is None else statistics
        if sums.shape != (2, raw.shape[1] + 1) or not sums[0, -1] > 0:
            raise TofroError("cmvn.scp does not fit the features; remove it, or compute it again")
        mean, square = sums[:, :-1] / sums[0, -1]
        values = raw - mean * self.cmvn["norm_means"]
        if self.cmvn["norm_vars"]:
            values /= np.sqrt(np.maximum(square - mean**2, 1e-20))
        width = self.taps.shape[1]
        padded = np.pad(values, ((self.left, width - 1 - self.left), (0, 0)), "edge")
        around = np.lib.stride_tricks.sliding_window_view(padded, width, axis=0)
        values = (around @ self.taps.T).transpose(0, 2, 1).reshape(len(raw), -1)
        if self.lda is None:
            return values
        size = values.shape[1]
        return values @ self.lda[:, :size].T + self.lda[:, size:].sum(axis=1)

"""Transforms that see the frames around each one: deltas, or splicing and LDA."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....base.arrays import Array
from ....base.errors import file_error
from ....base.kaldi_reader import KaldiReader
from ..config import read_options

_MOST_CONTEXT = 100


class Transform(NamedTuple):
    """Weighted sums of the frames around, with a row of taps for each. An LDA may follow."""

    taps: Array
    left: int
    lda: Array | None

    @classmethod
    def of_folder(cls, folder: Path) -> "Transform":
        """What the files in a GMM's folder ask for, as Kaldi's ``decode.sh`` reads them."""
        if (folder / "final.mat").exists():
            return cls.spliced(folder / "splice_opts", folder / "final.mat")
        usual, path = {"delta_order": 2, "delta_window": 2}, folder / "delta_opts"
        order, window = read_options(path, usual, fixed={"truncate": 0}).values()
        if not (0 <= order <= _MOST_CONTEXT and 0 < window * max(order, 1) <= _MOST_CONTEXT):
            raise file_error(path, "its order or window is impossible; correct it")
        slope, rows = np.arange(-window, window + 1), [np.ones(1)]
        for _ in range(order):
            rows.append(np.convolve(rows[-1], slope / (slope**2).sum()))
        left = window * order
        return cls(np.array([np.pad(row, left - row.size // 2) for row in rows]), left, None)

    @classmethod
    def spliced(cls, config: Path, matrix: Path) -> "Transform":
        left, right = read_options(config, {"left_context": 4, "right_context": 4}).values()
        if not 0 <= min(left, right) <= max(left, right) <= _MOST_CONTEXT:
            raise file_error(config, "its context is impossible; correct it")
        reader = KaldiReader.open(matrix)
        if not np.isfinite(lda := reader.matrix()).all():
            raise reader.damaged("it holds what is no number")
        return cls(np.eye(left + 1 + right), left, lda)

    def output_size(self, size: int) -> int | None:
        """Return how many values come of so many, or None if the LDA takes others."""
        size *= len(self.taps)
        if self.lda is None:
            return size
        return len(self.lda) if self.lda.shape[1] in (size, size + 1) else None

    def __call__(self, values: Array) -> Array:
        width = self.taps.shape[1]
        padded = np.pad(values, ((self.left, width - 1 - self.left), (0, 0)), "edge")
        around = np.lib.stride_tricks.sliding_window_view(padded, width, axis=0)
        if self.lda is None:
            return (around @ self.taps.T).transpose(0, 2, 1).reshape(len(values), -1)
        spliced = (
            around.transpose(0, 2, 1).astype(self.lda.dtype, order="C").reshape(len(values), -1)
        )
        size = spliced.shape[1]
        return spliced @ self.lda[:, :size].T + self.lda[:, size:].sum(axis=1)

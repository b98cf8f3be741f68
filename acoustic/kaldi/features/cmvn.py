"""Cepstral mean and variance normalization: by a speaker's statistics, or over a moving window."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....base.arrays import Array
from ....base.errors import TofroError, file_error
from ....base.kaldi_reader import KaldiReader
from ...live import RunningCmvn
from ..config import read_options

_OPTIONS = {"norm_means": True, "norm_vars": False, "skip_dims": ""}
_WINDOW = {"cmn_window": 600, "speaker_frames": 600, "global_frames": 200}


def cmvn_statistics(features: Array) -> Array:
    """Return Kaldi's two rows: the sums and the count, and the sums of squares. They add up."""
    values = features.astype(float)
    return np.array([[*values.sum(axis=0), len(values)], [*(values**2).sum(axis=0), 0]])


class Cmvn(NamedTuple):
    """The options of ``apply-cmvn``."""

    norm_means: bool
    norm_vars: bool
    skip_dims: str

    @classmethod
    def read(cls, path: Path) -> "Cmvn":
        return cls(
            **read_options(path, _OPTIONS, fixed={"reverse": False, **dict.fromkeys(_WINDOW)})
        )

    def __call__(self, raw: Array, statistics: Array | None) -> Array:
        """Normalize by a speaker's statistics, by each frame's, or else by the features' own."""
        if not self.norm_means:
            return raw
        sums = cmvn_statistics(raw) if statistics is None else statistics
        if sums.shape[-2:] != (2, raw.shape[1] + 1) or not (sums[..., 0, -1] > 0).all():
            raise TofroError("cmvn.scp does not fit the features; remove it, or compute it again")
        mean = sums[..., 0, :-1] / sums[..., 0, -1:]
        values = raw - mean
        if self.norm_vars:
            values /= np.sqrt(np.maximum(sums[..., 1, :-1] / sums[..., 0, -1:] - mean**2, 1e-20))
        skipped = [i for i in range(raw.shape[1]) if str(i) in self.skip_dims.split(":")]
        values[:, skipped] = raw[:, skipped]
        return values


def running(cmvn: Cmvn, prior: Array | None) -> Callable[[Array, bool], Array]:
    """Return the normalization of one stream, which begins from any statistics of training."""
    if not cmvn.norm_means:
        return lambda raw, _: raw
    if prior is None:
        return RunningCmvn(None, scales=cmvn.norm_vars)
    mean, square = prior[:, :-1] / prior[0, -1]
    return RunningCmvn(mean, square - mean**2, scales=cmvn.norm_vars)


class OnlineCmvn(NamedTuple):
    """What ``apply-cmvn-online`` does. Each frame has the statistics of the frames up to it.

    While those are too few, the speaker's earlier utterances fill in, and then the training data.
    """

    cmvn: Cmvn
    prior: Array
    cmn_window: int
    speaker_frames: int
    global_frames: int

    @classmethod
    def read(cls, config: Path, statistics: Path) -> "OnlineCmvn":
        options, prior = (
            read_options(config, _OPTIONS | _WINDOW),
            KaldiReader.open(statistics).matrix(),
        )
        if len(prior) != 2 or prior.size < 4 or not (np.isfinite(prior).all() and prior[0, -1] > 0):
            raise file_error(statistics, "these are no CMVN statistics; copy them again")
        if not all(0 <= options[name] < 1 << 30 for name in _WINDOW) or not options["cmn_window"]:
            raise file_error(config, "a number of frames is impossible; correct it")
        return cls(Cmvn(*map(options.pop, _OPTIONS)), prior.astype(float), **options)

    @property
    def dimension(self) -> int:
        return self.prior.shape[1] - 1

    def __call__(self, raw: Array, speaker: Array | None) -> Array:
        rows, window = 1 + self.cmvn.norm_vars, self.cmn_window
        sums = np.zeros((len(raw), 2, raw.shape[1] + 1))
        sums[:, 0, -1] = count = np.arange(1, len(raw) + 1).clip(max=window)
        for row in range(rows):
            totals = np.cumsum(raw ** (row + 1), axis=0, dtype=float)
            totals[window:] -= totals[:-window].copy()
            sums[:, row, :-1] = totals
        early, count = sums[:window], count[:window]
        for known, most in ((speaker, self.speaker_frames), (self.prior, self.global_frames)):
            if known is not None:
                frames = (window - count).clip(
                    0, min(most, known[0, -1]) if known is speaker else most
                )
                early += (frames / known[0, -1])[:, None, None] * known
                count = count + frames
        return self.cmvn(raw, sums)

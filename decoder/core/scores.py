"""The score matrix: all that the decoder knows of an acoustic model."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...acoustic.model import AcousticModel
from ...base.arrays import Array
from ...base.errors import TofroError


class Scores(NamedTuple):
    """One utterance's checked log likelihoods, which every pass shares."""

    values: Array  # float32 (frames, pdfs); -inf is impossible
    peak: Array  # each frame's highest value
    scale: float  # a frame costs -scale × its value
    durations: Array  # the model's frames that each row stands for: one, unless some were skipped
    look_ahead: tuple[Array, ...] = ()  # forward and backward, from `look_ahead.look_ahead`
    look_ahead_weight: float = 0.0

    @classmethod
    def checked(cls, log_likelihoods: ArrayLike, scale: float) -> "Scores":
        values = np.require(
            log_likelihoods, np.float32, ["C", "W", "E"]
        )  # one type, for the kernels
        if values.ndim != 2 or not values.size:
            raise TofroError(f"expected scores of shape (frames, pdfs), found {values.shape}")
        peak = values.max(axis=1)
        if (bad := np.flatnonzero(~np.isfinite(peak))).size:
            found = "NaN" if np.isnan(peak[bad[0]]) else "+inf" if peak[bad[0]] > 0 else "only -inf"
            raise TofroError(f"the scores hold {found} at frame {bad[0]}; check the model's output")
        return cls(values, peak, scale, np.ones(len(values), np.int64))

    @classmethod
    def of(cls, model: AcousticModel, output: Array, scale: float) -> "Scores":
        """Check a model's output, and let the model choose the rows that are worth a search."""
        scores = cls.checked(output, scale)
        rows, durations = model.for_search(scores.values)
        return (
            scores if durations is None else cls.checked(rows, scale)._replace(durations=durations)
        )

    @property
    def num_frames(self) -> int:
        return len(self.values)

    def between(self, first: int, end: int) -> "Scores":
        """Return a view of these frames."""
        rows = slice(first, end)
        return self._replace(
            values=self.values[rows],
            peak=self.peak[rows],
            durations=self.durations[rows],
            look_ahead=tuple(own[rows] for own in self.look_ahead),
        )

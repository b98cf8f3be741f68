"""Whether an exported network hears what the original does."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...acoustic.ctc.tokens import Tokens
from ...base.arrays import Array
from ...base.edit_distance import count_edits

LEAST_TOKENS = 10
"""With fewer in the audio, a comparison would show too little."""

_MOST_CHANGED = 0.1  # of the tokens; rounding to 8 bits changes a few in a hundred at most
_MOST_DRIFT = 0.02  # in any probability, with floats


class Comparison(NamedTuple):
    tokens: int  # that the original hears
    changed: int  # edits that turn those into the export's
    drift: float  # the largest change in any token's probability at any frame

    @classmethod
    def of(cls, original: Sequence[Array], export: Sequence[Array], tokens: Tokens) -> "Comparison":
        """Take each network's logits, for the same recordings."""
        pairs = list(zip(original, export, strict=True))
        heard = [(greedy(ours, tokens), greedy(theirs, tokens)) for ours, theirs in pairs]
        return cls(
            sum(len(ours) for ours, _ in heard),
            sum(sum(count_edits(*pair)) for pair in heard),
            max(_drift(*pair) for pair in pairs),
        )

    def fault(self, *, int8: bool) -> str | None:
        """Say what went wrong, if anything did."""
        if self.changed > _MOST_CHANGED * self.tokens:
            return f"it makes {self.changed:,} errors in the original's {self.tokens:,} tokens"
        if self.drift > (1 if int8 else _MOST_DRIFT):
            return f"its probabilities differ from the original's by up to {self.drift:.2f}"
        return None


def greedy(logits: Array, tokens: Tokens) -> list[str]:
    """Return each frame's best token, without repeats and blanks."""
    best = (token for token, _ in groupby(logits.argmax(axis=1).tolist()))
    return [tokens.names[token] for token in best if token != tokens.blank]


def _drift(original: Array, export: Array) -> float:
    from scipy.special import softmax

    if original.shape != export.shape or not np.isfinite(export).all():
        return np.inf
    return float(np.abs(softmax(original, axis=1) - softmax(export, axis=1)).max())

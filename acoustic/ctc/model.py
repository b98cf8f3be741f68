"""A CTC model as an `AcousticModel`: its tokens, and perhaps the network that scores them."""

from collections.abc import Callable

import numpy as np

from ...base.arrays import Array
from ...base.errors import TofroError
from ...base.jit import kernel
from ..audio import Audio
from ..beams import Beams
from ..live import LiveScorer
from ..muting import pause_scores
from .hmms import CtcHmms
from .tokens import Tokens

_SURELY_BLANK = np.log(0.999)
_SURELY_ABSENT = -15.0
_OUT_OF_REACH = -100.0  # beyond any beam, yet finite, so that a search never runs out of paths


class CtcModel:
    """The scales and the confidences are tuned for wav2vec2-base-960h on LibriSpeech dev-clean."""

    acoustic_scale = 2.0
    transition_scale = 1.0
    posterior_scale = 0.2
    confidence_range = (0.0, 0.99)
    word_cost = 1.0
    rejection_cost = 20.0
    beams = Beams(1.5)
    channel = None

    def __init__(
        self,
        tokens: Tokens,
        frame_shift: float = 0.02,
        sample_rate: int = 16000,
        network: Callable[[Array], Array] | None = None,
    ) -> None:
        self.hmms, self._network = CtcHmms(tokens), network
        self.frame_shift, self.sample_rate = frame_shift, sample_rate
        self.silence_prob = 0.5 if tokens.space is None else 1.0
        self.is_pause = np.array(
            [i in (tokens.blank, tokens.space) for i in range(len(tokens.names))]
        )

    def score(self, audio: Audio) -> Array:
        if self._network is None:
            raise TofroError(
                "a list of tokens cannot hear audio; give its model's output as --scores"
            )
        if audio.is_silent:
            return pause_scores(self.is_pause, round(audio.seconds / self.frame_shift))
        audio.check_bandwidth(self.sample_rate / 2, self.sample_rate)
        return self._network(audio.at_rate(self.sample_rate))

    def live(self) -> LiveScorer:
        raise TofroError(
            "a CTC model hears whole utterances, so it cannot stream; use `transcribe`"
        )

    def for_search(self, scores: Array) -> tuple[Array, Array | None]:
        """Normalize, merge each run of sure blanks into one row, and rule out absent tokens.

        A row of no duration at each end lets the first and the last pause be empty.
        """
        rows = np.empty((len(scores) + 2, scores.shape[1]), np.float32)
        durations = np.zeros(len(rows), np.int64)
        count = _merge(scores, self.hmms.tokens.blank, rows[1:], durations[1:]) + 2
        rows[0] = rows[count - 1] = np.where(self.is_pause, 0, -np.inf)
        return rows[:count], durations[:count]


@kernel
def _merge(logits: Array, blank: int, rows: Array, durations: Array) -> int:
    """Fill the rows and return their number. In a run, blanks add up and others keep their best."""
    count, was_blank = 0, False
    for frame in logits:
        peak, total = frame.max(), 0.0
        for logit in frame:
            total += np.exp(logit - peak) if logit - peak > 2 * _SURELY_ABSENT else 0.0
        offset = peak + np.log(total)
        is_blank = frame[blank] - offset > _SURELY_BLANK
        merges, was_blank = is_blank and was_blank, is_blank
        count += not merges
        row = rows[count - 1]
        for token in range(frame.size):
            value = max(frame[token] - offset, _OUT_OF_REACH)
            value += _OUT_OF_REACH if value < _SURELY_ABSENT else 0.0
            if merges:
                value = value + row[token] if token == blank else max(value, row[token])
            row[token] = value
        durations[count - 1] += 1
    return count

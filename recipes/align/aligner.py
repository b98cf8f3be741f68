"""Forced alignment: the times of a known transcript's words and phones."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...acoustic.kaldi.hmms import KaldiHmms
from ...acoustic.kaldi.model import Posteriors
from ...acoustic.model import AcousticModel
from ...base.arrays import Array, splits_of
from ...base.errors import TofroError
from ...graph.lexicon.words import Pauses
from ..transcribe.sources import ScoreSource
from .paths import Frames, best_path
from .timing import Alignment, alignment_of
from .transcripts import Written


@dataclass(frozen=True, eq=False)
class Aligner:
    """Threads may share it."""

    model: AcousticModel
    frame_shift: float
    pauses: Pauses | None
    is_strict: bool = False

    def _path(self, sentence: Sequence[Written], outputs: Iterable[Array]) -> Frames:
        if not sentence:
            raise TofroError("the transcript has no words; add them to `text`")
        return best_path(self.model, self.pauses, sentence, outputs, is_strict=self.is_strict)

    def first_pass(self, sentence: Sequence[Written], pieces: Iterable[Array]) -> Posteriors:
        """Align unadapted scores, for a Kaldi model to adapt to the sounds that are known."""
        path, hmms = self._path(sentence, pieces), self.model.hmms
        assert isinstance(hmms, KaldiHmms)
        known = np.flatnonzero(path.labels["pdf"] < hmms.num_pdfs)
        return Posteriors(known, _transition_ids(hmms, path)[known], np.ones(known.size))

    def align(self, source: ScoreSource, sentence: Sequence[Written]) -> Alignment:
        """Find the best pronunciations, pauses and times."""
        path, hmms = self._path(sentence, (own.score() for own in source.chunks())), self.model.hmms
        found = alignment_of(path, [word.text for word in sentence], hmms.phones, self.frame_shift)
        ids = _transition_ids(hmms, path) if isinstance(hmms, KaldiHmms) else None
        return found._replace(seconds=source.seconds, transition_ids=ids)


def _transition_ids(hmms: KaldiHmms, path: Frames) -> Array:
    """A tag counts as silence. So does a detour, which stretches the first state of its pause."""
    labels = path.labels[~path.is_detour]
    pauses = splits_of(~path.is_detour)[np.flatnonzero(path.is_detour)]
    loops = hmms.model.transition_ids[0][labels["topology"][pauses]]
    return np.insert(hmms.transition_ids(labels), pauses + 1, loops)

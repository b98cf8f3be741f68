"""A Sphinx model folder as an `AcousticModel`: continuous, semi-continuous or phonetically tied."""

from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ...base.errors import file_error
from ..audio import Audio
from ..beams import USUAL_BEAMS
from ..live import RunningCmvn, WithContext
from ..model import HmmScores
from ..muting import cut_muted, pause_scores
from .frontend import FrontEnd, project, with_differences
from .hmms import SphinxHmms
from .mixtures import Mixtures
from .parameters import read_cube, read_gaussians, read_mixture_weights


class SphinxModel(HmmScores):
    """The model in a folder that pocketsphinx would take as ``-hmm``."""

    # Tuned for the embedded model on LibriSpeech dev-clean.
    acoustic_scale = 0.14
    transition_scale = 0.25
    word_cost = 0.75
    rejection_cost = 20.0
    beams = USUAL_BEAMS
    posterior_scale = 0.5
    confidence_range = (0.01, 0.91)

    def __init__(self, folder: Path) -> None:
        self.hmms = SphinxHmms.read(folder)
        settings = folder / "feat.params"
        self.front_end = FrontEnd.read(settings) if settings.exists() else FrontEnd()
        self.sample_rate, self.frame_shift = self.front_end.samprate, 1 / self.front_end.frate

        means, variances = read_gaussians(folder / "means"), read_gaussians(folder / "variances")
        weights = read_mixture_weights(folder)
        codebooks, streams, gaussians, width = means.shape
        senones = self.hmms.num_pdfs
        codebook = {
            1: np.zeros(senones, np.int32),
            len(self.hmms.phones): self.hmms.phone_of_pdf(),
            senones: np.arange(senones),
        }.get(codebooks)
        self._transform = self._read_transform(folder, streams * width)
        if (
            codebook is None
            or variances.shape != means.shape
            or weights.shape != (senones, streams, gaussians)
            or self._transform.shape != (streams * width, 3 * self.front_end.ncep)
        ):
            raise file_error(folder, "the model's files do not fit together; copy the model again")
        self.mixtures = Mixtures.build(means, variances, weights, codebook)
        self.is_pause = self.hmms.phone_of_pdf() == self.hmms.silence

    def _read_transform(self, folder: Path, size: int) -> Array:
        """Return the matrix from features to streams: LDA, if any, and the choice of columns."""
        lda = folder / "feature_transform"
        matrix = read_cube(lda)[0] if lda.exists() else np.eye(3 * self.front_end.ncep)
        try:
            return matrix[self.front_end.stream_columns() or slice(size)].astype(np.float32)
        except (ValueError, IndexError):
            raise file_error(folder / "feat.params", "-svspec does not fit the features") from None

    def score_features(self, features: Array) -> Array:
        return self.mixtures.score(project(features, self._transform))

    def live(self) -> "_Live":
        return _Live(self)

    def score(self, audio: Audio) -> Array:
        """Return natural-log likelihoods, as float32 of shape (frames, senones)."""
        if audio.is_silent:
            return pause_scores(self.is_pause, round(audio.seconds / self.frame_shift))
        audio.check_bandwidth(self.front_end.upperf, self.sample_rate)
        samples, muted = cut_muted(audio.at_rate(self.sample_rate), self.front_end.shift)
        scores = self.score_features(self.front_end.features(samples))
        if not muted.size:
            return scores
        return np.insert(scores, muted.clip(max=len(scores)), pause_scores(self.is_pause, 1), 0)


class _Live:
    """See `LiveScorer`."""

    def __init__(self, model: SphinxModel) -> None:
        self._model, own = model, model.front_end
        self._signal, self._last, self._noise = np.empty(0), 0.0, own.new_noise()
        self._cmvn = RunningCmvn(own.prior_mean, scales=own.varnorm) if own.cmn != "none" else None
        self._differences = WithContext(with_differences, 3, 3)

    def __call__(self, samples: Array, is_speech: bool, is_last: bool) -> Array:
        own, cepstra = self._model.front_end, np.empty((0, self._model.front_end.ncep))
        signal = np.append(self._signal, own.emphasized(samples, self._last))
        if signal.size >= own.size:
            cepstra = own.cepstra_of(signal, self._noise)
        self._signal, self._last = signal[len(cepstra) * own.shift :], samples[-1:].sum()
        features = self._differences(
            self._cmvn(cepstra, is_speech) if self._cmvn else cepstra, is_last
        )
        if features is None:
            return np.empty((0, self._model.hmms.num_pdfs), np.float32)
        return self._model.score_features(features)

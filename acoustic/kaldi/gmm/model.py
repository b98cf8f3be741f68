"""A Kaldi GMM. One that has a ``final.alimdl`` was trained on adapted features, and gets fMLLR."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import numpy as np

from ....base.arrays import Array
from ....base.errors import TofroError
from ....base.kaldi_reader import KaldiReader
from ....base.threads import ThreadPool
from ...beams import Beams
from ...live import LiveScorer, WithContext
from ..features.cmvn import Cmvn, OnlineCmvn, running
from ..features.frontend import FrontEnd
from ..features.transforms import Transform
from ..folder import MODEL, KaldiFolder
from ..model import Adaptation, KaldiModel, Kind, Speech
from ..transitions import TransitionModel, read_transition_model
from .fmllr import LEAST_FRAMES, Occupancy, estimate_fmllr, fmllr_statistics
from .mixtures import Gmms, read_gmms

# Tuned on LibriSpeech dev-clean, with a system trained on ten hours of read speech. Several
# acoustic scales tie there for SAT, so dev-other chose among them.
_PLAIN = Kind(0.1, Beams(), 0.4, (0.0, 0.95), 8.0)
_SAT = Kind(0.07, Beams(), 0.4, (0.0, 0.95), 8.0)
_SILENCE_WEIGHT = 0.01


class GmmModel(KaldiModel):
    def __init__(
        self, folder: KaldiFolder, transitions: TransitionModel, reader: KaldiReader
    ) -> None:
        self.is_sat = folder.model_file.name == MODEL and (folder.path / "final.alimdl").exists()
        super().__init__(folder, transitions, _SAT if self.is_sat else _PLAIN)
        self.gmms = read_gmms(reader)
        if self.gmms.splits.size - 1 != transitions.num_pdfs:
            raise reader.damaged("its mixtures do not fit its transitions")

    @cached_property
    def _unadapted(self) -> Gmms:
        if not self.is_sat:
            return self.gmms
        read_transition_model(reader := KaldiReader.open(self.folder.path / "final.alimdl"))
        gmms = read_gmms(reader)
        if (
            not np.array_equal(gmms.splits, self.gmms.splits)
            or gmms.dimension != self.gmms.dimension
        ):
            raise reader.damaged(f"its mixtures are not those of {MODEL}")
        return gmms

    @cached_property
    def _cmvn(self) -> Cmvn:
        return Cmvn.read(self.folder.path / "cmvn_opts")

    @cached_property
    def _transform(self) -> Transform:
        return Transform.of_folder(self.folder.path)

    def takes(self, size: int) -> bool:
        return self._transform.output_size(size) == self.gmms.dimension

    def _choose(self, candidates: dict[Path, FrontEnd]) -> Path:
        """Each kind of features has its own scale. So see which is likelier, on shifting noise."""

        def likelihood(path: Path) -> float:
            rng, rate = np.random.default_rng(0), int(candidates[path].sample_frequency)
            shapes = np.exp(np.linspace(0, -3, 9) + rng.normal(size=(40, 9))).repeat(rate // 200, 1)
            noise = np.fft.irfft(shapes * np.exp(2j * np.pi * rng.random(shapes.shape)))
            raw = candidates[path].features((noise * np.exp(rng.normal(size=(40, 1)))).ravel())
            values = self._transform(self._cmvn(raw, None))
            return float(
                self.gmms.score(values).max(axis=1).mean()
                + np.log(values.std(axis=0) + 1e-10).sum()
            )

        return max(candidates, key=likelihood)

    def _score(self, raw: Array, adaptation: Adaptation) -> Array:
        values, fmllr = self._transform(self._cmvn(raw, adaptation.cmvn)), adaptation.fmllr
        if fmllr is None:
            return self._unadapted.score(values)
        return self.gmms.score(values @ fmllr[:, :-1].T + fmllr[:, -1])

    def live(self) -> LiveScorer:
        """A stream gets no fMLLR."""
        features, own, gmms = self.front_end.live(), self._transform, self._unadapted
        prior = self.folder.path / "global_cmvn.stats"
        cmvn = running(
            self._cmvn,
            OnlineCmvn.read(self.folder.path / "cmvn_opts", prior).prior
            if prior.exists()
            else None,
        )
        transform = WithContext(own.__call__, own.left, own.taps.shape[1] - 1 - own.left)

        def score(samples: Array, is_speech: bool, is_last: bool) -> Array:
            values = transform(cmvn(features(samples), is_speech), is_last)
            return gmms.score(np.empty((0, gmms.dimension)) if values is None else values)

        return score

    @property
    def adapts(self) -> bool:
        return self._cmvn.norm_means or self.is_sat

    def adapt(
        self, speech: Sequence[Speech], cmvn: Array | None, threads: ThreadPool
    ) -> list[Adaptation]:
        cmvn = self._cmvn_of(speech, threads) if cmvn is None else cmvn
        if not self.is_sat:
            return [Adaptation(cmvn)] * len(speech)
        first, size = self._unadapted, self.gmms.dimension
        nothing = np.zeros((size + 1, size + 2, size + 1))

        def statistics(own: Speech) -> Array:
            with suppress(TofroError):  # the utterance will fail again when it is decoded
                pieces = [self._transform(self._cmvn(raw, cmvn)) for raw in own.pieces()]
                if sum(map(len, pieces)) > LEAST_FRAMES * (len(speech) == 1):
                    occupancy = self._occupancy(*own.first_pass(map(first.score, pieces)))
                    return fmllr_statistics(np.concatenate(pieces), occupancy, first, self.gmms)
            return nothing

        total = sum(threads.stream(statistics, speech, 4), nothing)
        return [Adaptation(cmvn, estimate_fmllr(total))] * len(speech)

    def _occupancy(self, frames: Array, transition_ids: Array, weights: Array) -> Occupancy:
        model, size = self.hmms.model, self.hmms.num_pdfs
        phone, _, pdf, _ = model.tuples[model.owner[transition_ids - 1]].T
        weights = np.where(np.isin(phone, self.hmms.noise_phones), _SILENCE_WEIGHT, 1) * weights
        pairs, which = np.unique(frames * np.int64(size) + pdf, return_inverse=True)
        return Occupancy(pairs // size, pairs % size, np.bincount(which, weights))

"""An nnet3 or chain model, with its i-vectors."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from pathlib import Path

import numpy as np

from ....base.arrays import Array
from ....base.errors import examples, file_error
from ....base.kaldi_reader import KaldiReader
from ....base.threads import ThreadPool
from ...beams import Beams
from ...live import LiveScorer
from ..features.cmvn import Cmvn, OnlineCmvn, cmvn_statistics, running
from ..features.frontend import FrontEnd
from ..folder import KaldiFolder, VoskFolder
from ..model import Adaptation, KaldiModel, Kind, Speech
from ..transitions import TransitionModel
from .ivectors import FILE_NAME, Extractor
from .network import Network
from .reading import unsupported
from .streaming import NetworkStream, Program

# Tuned on LibriSpeech dev-clean. No model trained by cross entropy was at hand, so it has a GMM's.
_CROSS_ENTROPY = Kind(0.1, Beams(), 0.4, (0.0, 0.95), 8.0)
_NARROW = (("look_ahead", 0.4), ("min_active", 5))
_ONE_PASS = (*_NARROW, ("beam", 12.0), ("max_active", 7_000))
_CHAIN = Kind(
    1.0,
    Beams(1.0, _ONE_PASS, (*_NARROW, ("beam", 7.0), ("track_beam", 2.0))),
    0.7,
    (0.0, 0.975),
    5.0,
)

_IVECTOR_PERIODS = (45, 200)  # the least and most frames between a stream's i-vectors
_THIN_LATTICE = 4.0  # a beam below which most posteriors are 1, as with most of Vosk's folders
_THIN_CHAIN = _CHAIN._replace(posterior_scale=0.5, confidence_range=(0.0, 0.94))


class NeuralModel(KaldiModel):
    """The network hears each utterance with the i-vector that the extractor has at its end."""

    def __init__(
        self, folder: KaldiFolder, transitions: TransitionModel, reader: KaldiReader
    ) -> None:
        is_chain = transitions.is_chain or folder.settings.get("frame_subsampling_factor", 1) > 1
        chain = (
            _THIN_CHAIN if folder.settings.get("lattice_beam", np.inf) < _THIN_LATTICE else _CHAIN
        )
        super().__init__(folder, transitions, chain if is_chain else _CROSS_ENTROPY)
        self._reader = reader

    @cached_property
    def network(self) -> Network:
        if (name := self._reader.peek()) in ("<Nnet>", ""):
            raise unsupported(self._reader, "nnet2 layers" if name else "missing layers")
        network = Network(copy(self._reader), self.subsampling)
        if network.output_size != self.hmms.num_pdfs:
            raise self._reader.damaged("its network does not fit its transitions")
        return network

    @cached_property
    def _program(self) -> Program | None:
        return Program.of(self.network)

    @cached_property
    def extractor(self) -> Extractor | None:
        if not (size := self.network.ivector_size):
            return None
        given = self.folder.options.ivector_extractor
        folders = self.folder.extractors() if given is None else [Path(given)]
        if len(folders) > 1 and len({(own / FILE_NAME).read_bytes() for own in folders}) > 1:
            problem = (
                f"several i-vector extractors may be its own ({examples(list(map(str, folders)))})"
            )
            raise file_error(self.folder.path, f"{problem}; name one as --ivector-extractor")
        if not folders:
            problem = "the network takes i-vectors, and its extractor was not found"
            raise file_error(
                self.folder.path, f"{problem}; give that folder as --ivector-extractor"
            )
        folder = folders[0].parent if folders[0].is_file() else folders[0]
        extractor = Extractor(folder, **self.folder.ivector_options)
        if extractor.size != size or extractor.cmvn.dimension > self.network.input_size:
            problem = f"its i-vectors have {extractor.size} values, or are of other features"
            raise file_error(folder, f"{problem}; give the network's own --ivector-extractor")
        return extractor

    @cached_property
    def _cmvn(self) -> Cmvn | OnlineCmvn:
        """A folder for online decoding has no ``cmvn_opts``, and normalizes nothing."""
        if files := self.folder.online_cmvn:
            cmvn = OnlineCmvn.read(*files)
            if cmvn.dimension != self.network.input_size:
                raise file_error(files[1], "these statistics do not fit the network; give its own")
            return cmvn
        path = self.folder.path / "cmvn_opts"
        is_used = path.exists() and not isinstance(self.folder, VoskFolder)
        return Cmvn.read(path) if is_used else Cmvn(False, False, "")

    def takes(self, size: int) -> bool:
        return size == self.network.input_size

    def _choose(self, candidates: dict[Path, FrontEnd]) -> Path:
        """Kaldi's recipes give networks the features of high resolution."""
        return min(
            candidates,
            key=lambda path: ("hires" not in path.name, "mfcc" not in path.name, len(path.name)),
        )

    def _score(self, raw: Array, adaptation: Adaptation) -> Array:
        ivector = adaptation.ivector
        if ivector is None and self.extractor:
            ivector = self.extractor(raw, np.array([len(raw)]), None)[0]
        return self.network(self._cmvn(raw, adaptation.cmvn), ivector)

    def live(self) -> LiveScorer:
        """The i-vector is brought up to date often at first, and less often as it settles."""
        features, network, extractor = (
            self.front_end.live(),
            NetworkStream(self.network, self._program),
            self.extractor,
        )
        own = self._cmvn
        cmvn = running(own.cmvn, own.prior) if isinstance(own, OnlineCmvn) else running(own, None)
        ivector, history, waiting = np.zeros((1, self.network.ivector_size)), None, list[Array]()
        period, longest = _IVECTOR_PERIODS

        def score(samples: Array, is_speech: bool, is_last: bool) -> Array:
            nonlocal ivector, history, period
            raw = features(samples)
            if extractor and is_speech and len(raw):
                waiting.append(raw)
                if history is None or sum(map(len, waiting)) >= period:
                    speech = np.concatenate(waiting)
                    ivector, history = extractor(speech, np.array([len(speech)]), history)
                    period = min(period + period // 8, longest)
                    waiting.clear()
            return network(cmvn(raw, is_speech), ivector, is_last)

        return score

    @property
    def adapts(self) -> bool:
        return bool(self.extractor) or isinstance(self._cmvn, OnlineCmvn) or self._cmvn.norm_means

    def adapt(
        self, speech: Sequence[Speech], cmvn: Array | None, threads: ThreadPool
    ) -> list[Adaptation]:
        """Each piece of a long recording gets an i-vector of its own, when it is scored."""
        is_online = isinstance(self._cmvn, OnlineCmvn)
        if isinstance(self._cmvn, Cmvn) and self._cmvn.norm_means and cmvn is None:
            cmvn = self._cmvn_of(speech, threads)
        found, history, cmvn = [], None, None if is_online else cmvn
        for pieces in threads.stream(lambda own: own.pieces(), speech, 2):
            ivector = None
            for raw in pieces if self.extractor else ():
                assert self.extractor
                ivector, history = self.extractor(raw, np.array([len(raw)]), history)
            found.append(Adaptation(cmvn, None, ivector if len(pieces) == 1 else None))
            if is_online and pieces:
                cmvn = np.sum(list(map(cmvn_statistics, pieces)), axis=0) + (
                    0 if cmvn is None else cmvn
                )
        return found

"""A Kaldi model folder as an `AcousticModel`. A neural one gives its HMMs, but no scores."""

import math
from functools import cached_property
from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ...base.errors import TofroError, file_error, warn
from ...base.kaldi_reader import KaldiReader
from ...base.text import read_utf8
from ..audio import Audio
from ..model import HmmScores, ModelOptions
from ..muting import pause_scores
from .frontend import FrontEnd
from .gmm import Gmms, read_gmms
from .hmms import KaldiHmms
from .transforms import Transforms
from .transitions import read_transition_model


class KaldiModel(HmmScores):
    """``final.mdl`` with the files beside it, and those where Kaldi's recipes keep them."""

    posterior_scale = 1.0
    confidence_range = (0.0, 1.0)
    word_cost = 0.0

    def __init__(self, path: Path, options: ModelOptions) -> None:
        self.folder, self._config = path.parent, options.feature_config
        if path.name == "final.mdl" and path.with_suffix(".alimdl").exists():
            warn(f"{self.folder}: tofro estimates no fMLLR, so it takes the unadapted final.alimdl")
            path = path.with_suffix(".alimdl")
        reader = KaldiReader.open(path)
        model = read_transition_model(reader)
        self._gmms = read_gmms(reader) if reader.peek() == "<DIMENSION>" else None
        if self._gmms and self._gmms.splits.size - 1 != model.num_pdfs:
            raise reader.damaged("its mixtures do not fit its transitions")

        self._subsampling = _subsampling(self.folder, 3 if model.is_chain else 1)
        self.acoustic_scale = usual = 1.0 if model.is_chain else 0.1
        scales = [usual if options.self_loop_scale is None else options.self_loop_scale]
        scales += [1.0 if options.transition_scale is None else options.transition_scale]
        if not (0 < scales[0] < math.inf and 0 <= scales[1] < math.inf):
            raise TofroError("self-loop-scale must be above 0, and transition-scale from 0 up")
        self.transition_scale = scales[0]
        places = [self.folder, *options.near, *sorted(self.folder.glob("graph*"))]
        places += (lang for root in self._roots for lang in sorted(root.glob("data/lang*")))
        phones = next(filter(Path.is_file, (place / "phones.txt" for place in places)), None)
        self.hmms = KaldiHmms(model, self.folder, phones, scales[1] / scales[0])
        self.frame_shift = self._subsampling * (
            self._configs[0].frame_shift / 1000 if self._gmms and self._configs else 0.01
        )

    @property
    def _roots(self) -> list[Path]:
        """The folder, and those above it that may be the recipe's."""
        return [self.folder, *self.folder.absolute().parents[:3]]

    @property
    def gmms(self) -> Gmms:
        if self._gmms is None:
            problem = "this model is no GMM, so tofro cannot run it"
            raise file_error(self.folder, f"{problem}; give its output as --scores")
        return self._gmms

    @cached_property
    def _transforms(self) -> Transforms:
        return Transforms(self.folder)

    @cached_property
    def _configs(self) -> list[FrontEnd]:
        """The front ends of the nearest folder that has any, with one that fits first."""
        if self._config is not None:
            return [FrontEnd.read(Path(self._config))]
        for folder in (root / conf for root in self._roots for conf in (".", "conf")):
            if paths := [p for n in ("mfcc.conf", "fbank.conf") if (p := folder / n).is_file()]:
                found = [FrontEnd.read(path) for path in paths]
                return sorted(found, key=lambda front_end: not self._fits(front_end.dimension))
        return []

    def _fits(self, size: int) -> bool:
        return self._transforms.output_size(size) == self.gmms.dimension

    @property
    def _front_end(self) -> FrontEnd:
        if not (self.gmms and self._configs):
            problem = "found no conf/mfcc.conf here or above"
            raise file_error(self.folder, f"{problem}; give --feature-config, or use feats.scp")
        return self._configs[0]

    @property
    def sample_rate(self) -> int:
        return round(self._configs[0].sample_frequency) if self._gmms and self._configs else 16000

    def features(self, audio: Audio) -> Array:
        """Return what ``feats.scp`` would hold."""
        audio.check_bandwidth(self.sample_rate / 2, self.sample_rate)
        return self._front_end.features(audio.at_rate(self.sample_rate))

    def score(self, audio: Audio, statistics: Array | None = None) -> Array:
        """Without a speaker's CMVN ``statistics``, the audio's own are used."""
        if audio.is_silent:
            phone, _, pdf, _ = self.hmms.model.tuples.T
            pauses = pdf[np.isin(phone, self.hmms.inventory.ids[self.hmms.silence])]
            is_pause = np.isin(np.arange(self.hmms.num_pdfs), pauses)
            return pause_scores(is_pause, round(audio.seconds / self.frame_shift))
        return self.score_features(self.features(audio), statistics)

    def score_features(self, raw: Array, statistics: Array | None) -> Array:
        if not raw.size or not np.isfinite(raw).all():
            raise TofroError("the features are empty, or not finite; compute them again")
        if not self._fits(raw.shape[1]):
            raise TofroError(
                f"features of {raw.shape[1]} values do not give the model's {self.gmms.dimension}; "
                "check feats.scp or --feature-config, and final.mat and splice_opts"
            )
        return self.gmms.score(self._transforms(raw, statistics))


def _subsampling(folder: Path, usual: int) -> int:
    path = folder / "frame_subsampling_factor"
    if not path.exists():
        return usual
    if not (text := read_utf8(path).strip()).isdigit() or not 0 < float(text) < 100:
        raise file_error(path, "expected one small number, such as 3")
    return int(text)

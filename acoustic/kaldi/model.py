"""What Kaldi's models have in common as an `AcousticModel`: HMMs, features, and speakers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import TofroError, examples, file_error, warn
from ...base.threads import ThreadPool
from ..audio import Audio
from ..beams import Beams
from ..live import LiveScorer
from ..model import HmmScores
from ..muting import pause_scores
from ..pauses import score_speech
from .biphones import self_loop_scale
from .features.cmvn import cmvn_statistics
from .features.frontend import FrontEnd
from .folder import KaldiFolder
from .hmms import KaldiHmms
from .transitions import TransitionModel

_TWO_PASS_SHARE = 0.7
_PITCH_CONFIGS = ("pitch.conf", "online_pitch.conf")


class Kind(NamedTuple):
    """The defaults of a kind of model. `AcousticModel` describes them."""

    acoustic_scale: float
    beams: Beams
    posterior_scale: float
    confidence_range: tuple[float, float]
    rejection_cost: float


def _following(beams: Beams, settings: dict[str, float]) -> Beams:
    """A folder's settings are for one pass. Two need less of its beam, and not its min-active."""
    shared = {name: value for name, value in settings.items() if name != "min_active"}
    shared |= {"beam": round(_TWO_PASS_SHARE * settings["beam"], 2)} if "beam" in settings else {}
    return Beams(
        beams.factor, (*beams.one_pass, *settings.items()), (*beams.two_passes, *shared.items())
    )


class Adaptation(NamedTuple):
    """What a speaker's speech tells about one of their utterances."""

    cmvn: Array | None = None
    fmllr: Array | None = None
    ivector: Array | None = None


class Posteriors(NamedTuple):
    """How much of each frame belongs to a transition id. A frame may come many times."""

    frames: Array
    transition_ids: Array
    weights: Array


class Speech(NamedTuple):
    """One of a speaker's utterances."""

    pieces: Callable[[], list[Array]]  # its features; only a long recording has several
    first_pass: Callable[[Iterator[Array]], Posteriors]  # from those pieces' scores


class KaldiModel(HmmScores, ABC):
    """Only the HMMs are read at once, since given scores need nothing else."""

    word_cost = 0.0

    def __init__(self, folder: KaldiFolder, transitions: TransitionModel, kind: Kind) -> None:
        self.folder, options, settings = folder, folder.options, dict(folder.settings)
        self.subsampling = settings.pop(
            "frame_subsampling_factor", 3 if transitions.is_chain else 1
        )
        self.acoustic_scale = settings.pop("acoustic_scale", kind.acoustic_scale)
        self.posterior_scale, self.confidence_range, self.rejection_cost = kind[2:]
        self.beams = _following(kind.beams, settings)

        loops, moves = options.self_loop_scale, options.transition_scale
        if loops is None and folder.lexicon_graph:
            loops = self_loop_scale(folder.lexicon_graph, transitions)
        loops = (1.0 if transitions.is_chain else 0.1) if loops is None else loops
        moves = 1.0 if moves is None else moves
        if not (0 < loops < math.inf and 0 <= moves < math.inf):
            raise TofroError("self-loop-scale must be above 0, and transition-scale from 0 up")
        self.transition_scale, self.hmms = loops, KaldiHmms(transitions, folder, moves / loops)

    @abstractmethod
    def takes(self, size: int) -> bool:
        """Whether it takes features with so many values."""

    @abstractmethod
    def _score(self, raw: Array, adaptation: Adaptation) -> Array: ...

    @property
    @abstractmethod
    def adapts(self) -> bool:
        """Whether a speaker's other utterances bear on the scores."""

    @abstractmethod
    def adapt(
        self, speech: Sequence[Speech], cmvn: Array | None, threads: ThreadPool
    ) -> list[Adaptation]:
        """Take all of a speaker's utterances, in order, and any stored CMVN statistics."""

    @staticmethod
    def _cmvn_of(speech: Sequence[Speech], threads: ThreadPool) -> Array | None:
        found = threads.map(lambda own: list(map(cmvn_statistics, own.pieces())), speech)
        parts = [part for own in found for part in own]
        return np.sum(parts, axis=0) if parts else None

    def _choose(self, candidates: dict[Path, FrontEnd]) -> Path:
        """Return the likeliest among feature configs that all have the right size."""
        return next(iter(candidates))

    @cached_property
    def front_end(self) -> FrontEnd:
        """The nearest feature config that fits, if need be with pitch."""
        given, errors = self.folder.options.feature_config, list[TofroError]()
        self.takes(0)  # what is wrong with the model itself is said first
        for paths in [[Path(given)]] if given else self.folder.feature_configs():
            fitting: dict[Path, FrontEnd] = {}
            for path in paths:
                try:
                    fitting[path] = self._fitted(path)
                except TofroError as error:
                    errors.append(error)
            if fitting:
                chosen = self._choose(fitting) if len(fitting) > 1 else next(iter(fitting))
                if others := [path.name for path, own in fitting.items() if own != fitting[chosen]]:
                    warn(f"took {chosen}, though {examples(others)} fits too; see --feature-config")
                return fitting[chosen]
        problem = "found no conf/mfcc.conf here or above; give --feature-config, or use feats.scp"
        raise errors[0] if errors else file_error(self.folder.path, problem)

    def _fitted(self, path: Path) -> FrontEnd:
        plain = FrontEnd.read(path)
        if self.takes(plain.dimension):
            return plain
        for config in filter(Path.is_file, map(path.with_name, _PITCH_CONFIGS)):
            if self.takes((both := plain.with_pitch(config)).dimension):
                return both
        problem = f"its {plain.dimension} values do not fit {self.folder.model_file}"
        raise file_error(path, f"{problem}; give that model's own --feature-config")

    @cached_property
    def _framing(self) -> FrontEnd:
        """Given scores and features need no front end, and then the usual frames are assumed."""
        with suppress(TofroError):
            return self.front_end
        return FrontEnd()

    @property
    def frame_shift(self) -> float:
        return self.subsampling * self._framing.frame_shift / 1000

    @property
    def sample_rate(self) -> int:
        return round(self._framing.sample_frequency)

    @property
    def channel(self) -> int | None:
        return self._framing.channel if self._framing.channel >= 0 else None

    @cached_property
    def is_pause(self) -> Array:
        phone, _, *pdfs = self.hmms.model.tuples.T
        pauses = np.array(pdfs)[:, np.isin(phone, self.hmms.inventory.ids[self.hmms.silence])]
        return np.isin(np.arange(self.hmms.num_pdfs), pauses)

    @abstractmethod
    def live(self) -> LiveScorer: ...

    def features(self, audio: Audio) -> Array:
        """Return what ``feats.scp`` would hold."""
        front_end = self.front_end
        audio.check_bandwidth(self.sample_rate / 2, self.sample_rate)
        return front_end.features(audio.at_rate(self.sample_rate))

    def checked(self, raw: Array) -> Array:
        if not raw.size or not np.isfinite(raw).all():
            raise TofroError("the features are empty, or not finite; compute them again")
        if not self.takes(raw.shape[1]):
            problem = f"features of {raw.shape[1]} values do not fit {self.folder.model_file}"
            raise TofroError(f"{problem}; check feats.scp, and final.mat and splice_opts")
        return raw

    def score_features(self, raw: Array, adaptation: Adaptation | None = None) -> Array:
        """Where there is no adaptation, the features stand for their speaker."""
        return self._score(self.checked(raw), adaptation or Adaptation())

    def score(self, audio: Audio, score_features: Callable[[Array], Array] | None = None) -> Array:
        if audio.is_silent:
            return pause_scores(self.is_pause, max(round(audio.seconds / self.frame_shift), 1))
        score = score_features or self.score_features
        return score_speech(
            lambda own: score(self.features(own)), audio, self.frame_shift, self.is_pause
        )

"""Where the utterances of a data directory get their scores from."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import repeat

from ...acoustic.kaldi.model import KaldiModel
from ...acoustic.model import AcousticModel
from ...acoustic.score_files import Matrices
from ...base.errors import TofroError
from ...base.threads import ONE_THREAD, ThreadPool
from ...corpus.data_dir import DataDir, Utterance
from .matrices import check_length, look_up
from .sources import AudioSource, MatrixSource, ScoreSource
from .speakers import Adapted, FirstPass, Speakers, in_order


class Inputs:
    """Given scores come first, then a Kaldi model's ``feats.scp``, and then the audio."""

    def __init__(
        self,
        model: AcousticModel,
        frame_shift: float,
        data: DataDir,
        scores: Matrices | None,
        first_pass: FirstPass,
    ) -> None:
        self.model, self.frame_shift, self.data, self.scores = model, frame_shift, data, scores
        if scores is None and frame_shift != model.frame_shift:
            raise TofroError("frame-shift is for given scores; leave it out, or give --scores")
        self.speakers, self._checks_lengths = None, True
        self._adapted: dict[str, Adapted | None] = {}
        if scores is None and isinstance(model, KaldiModel):
            self.speakers = Speakers(model, data, first_pass)
            if not self.speakers.stored:
                model.front_end  # noqa: B018 (one message, in place of one for each utterance)

    def adaptations(
        self, utterances: Sequence[Utterance], threads: ThreadPool = ONE_THREAD
    ) -> Iterator[Adapted | None]:
        """Yield what `open` needs for each."""
        if not (self.speakers and adapts(self.model, self.scores)):
            return repeat(None, len(utterances))
        adapt_each = partial(threads.stream, partial(self.speakers.adapt, threads), ahead=1)
        return in_order([u.id for u in utterances], self.speakers.speaker_of, adapt_each)

    def adapt_all(self, threads: ThreadPool) -> "Inputs":
        """Adapt to all speakers now, so that `open` needs nothing more."""
        utterances = self.data.utterances
        self._adapted = dict(
            zip((u.id for u in utterances), self.adaptations(utterances, threads), strict=True)
        )
        return self

    def adapting_seconds(self, utterance: Utterance) -> float:
        """Return an utterance's share of the time that `adapt_all` took."""
        adapted = self._adapted.get(utterance.id)
        return adapted.seconds if adapted else 0.0

    @contextmanager
    def open(self, utterance: Utterance, adapted: Adapted | None = None) -> Iterator[ScoreSource]:
        name, model, scorer = utterance.id, self.model, self.model.score
        if self.scores is not None:
            yield self._given(self.scores, utterance)
            return
        if self.speakers and isinstance(model, KaldiModel):
            adapted = adapted or self._adapted.get(name)
            if isinstance(adaptation := adapted.adaptation if adapted else None, TofroError):
                raise adaptation
            of_features = partial(model.score_features, adaptation=adaptation)
            if known := self.speakers.take_features(name):
                yield MatrixSource(known[1], partial(of_features, known[0]))
                return
            scorer = partial(model.score, score_features=of_features)
        with utterance.open() as recording:
            yield AudioSource(recording.only(model.channel), scorer, self.frame_shift)

    def _given(self, scores: Matrices, utterance: Utterance) -> MatrixSource:
        """One warning is enough, and no command is run for the sake of one."""
        source = look_up(scores, utterance.id, self.model, self.frame_shift)
        if self._checks_lengths and utterance.source:
            harmless = utterance._replace(source=utterance.source._replace(allow_pipes=False))
            with suppress(TofroError), harmless.open() as recording:
                self._checks_lengths &= check_length(
                    source, recording.seconds, utterance.id, self.frame_shift
                )
        return source


def adapts(model: AcousticModel, scores: Matrices | None) -> bool:
    """Whether an utterance's scores depend on its speaker's other ones."""
    return scores is None and isinstance(model, KaldiModel) and model.adapts

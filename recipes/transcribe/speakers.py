"""Adapt a Kaldi model to each speaker of a data directory, before their utterances are searched.

What is found for an utterance depends only on the data, and not on what is left to decode.
So threads, Dask's workers and a resumed run all give the same results.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from ...acoustic.kaldi.model import Adaptation, KaldiModel, Posteriors, Speech
from ...acoustic.pauses import cut_pauses
from ...acoustic.pieces import cut_into_pieces
from ...acoustic.score_files import Matrices
from ...base.arrays import Array
from ...base.errors import TofroError
from ...base.threads import ThreadPool, processor_time
from ...corpus.data_dir import DataDir, Utterance
from .matrices import read_scp

FirstPass = Callable[[str, Iterator[Array]], Posteriors]
"""Takes an utterance's id, and its pieces' unadapted scores."""

_MOST_KEPT = 1 << 24  # values of features that wait for the search, or about an hour's


class Adapted(NamedTuple):
    """An utterance's adaptation, and its share of the processor time that this took."""

    adaptation: Adaptation | TofroError
    seconds: float


class Speakers:
    """Threads may share it."""

    def __init__(self, model: KaldiModel, data: DataDir, first_pass: FirstPass) -> None:
        self._model, self._first_pass = model, first_pass
        self.stored, cmvn = (stored_table(data, name) for name in ("feats.scp", "cmvn.scp"))
        self._cmvn, self.speaker_of = cmvn if self.stored else {}, data.speakers()
        self._utterances: dict[str, list[Utterance]] = {}
        for utterance in data.utterances:
            self._utterances.setdefault(self.speaker_of[utterance.id], []).append(utterance)
        self._kept: dict[str, tuple[Array, float]] = {}

    def adapt(self, threads: ThreadPool, speaker: str) -> dict[str, Adapted]:
        began, utterances = processor_time(), self._utterances[speaker]
        speech = [
            Speech(partial(self._pieces, u), partial(self._first_pass, u.id)) for u in utterances
        ]
        try:
            found = self._model.adapt(speech, self._cmvn.get(speaker, lambda: None)(), threads)
        except TofroError as error:
            return dict.fromkeys((u.id for u in utterances), Adapted(TofroError(str(error)), 0))
        share = (processor_time() - began) / len(utterances)
        return {u.id: Adapted(own, share) for u, own in zip(utterances, found, strict=True)}

    def _pieces(self, utterance: Utterance) -> list[Array]:
        model, name = self._model, utterance.id
        if kept := self._kept.get(name):
            return [kept[0]]
        with suppress(TofroError):  # it will fail again when it is decoded
            if name in self.stored:
                return [model.checked(self.stored[name]())]
            with utterance.open(model.channel) as recording:
                found = []
                for piece in cut_into_pieces(recording, model.frame_shift):
                    if not piece.audio.is_silent:
                        speech, pauses = cut_pauses(piece.audio, model.frame_shift)
                        frames = (
                            piece.frames and max(piece.frames - pauses.size, 1) * model.subsampling
                        )
                        found.append(model.features(speech)[:frames])
            is_whole = not (piece.first or pauses.size)
            if is_whole and sum(own.size for own, _ in [*self._kept.values()]) < _MOST_KEPT:
                self._kept[name] = found[0], piece.audio.seconds
            return found
        return []

    def take_features(self, name: str) -> tuple[Array, float] | None:
        """Return an utterance's features and its seconds, if they need not be computed."""
        if name not in self.stored:
            return self._kept.pop(name, None)
        raw = self.stored[name]()
        return raw, len(raw) * self._model.frame_shift / self._model.subsampling


def stored_table(data: DataDir, name: str) -> Matrices:
    return read_scp(path, data.allow_pipes) if (path := data.folder / name).exists() else {}


def in_order(
    names: Sequence[str],
    speaker_of: Mapping[str, str],
    adapt_each: Callable[[list[str]], Iterator[dict[str, Adapted]]],
) -> Iterator[Adapted]:
    """Yield each utterance's adaptation. Speakers are adapted as their turn comes."""
    speakers, found = (
        adapt_each(list(dict.fromkeys(map(speaker_of.__getitem__, names)))),
        dict[str, Adapted](),
    )
    for name in names:
        if name not in found:
            found |= next(speakers)
        yield found.pop(name)

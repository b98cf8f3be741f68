"""Where an utterance's scores come from: its audio, or a matrix of features or scores."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ...acoustic.audio import Audio, Recording
from ...acoustic.pieces import cut_into_pieces
from ...base.arrays import Array
from ...base.errors import TofroError

Scorer = Callable[[Audio], Array]
Chooser = Callable[[Scorer, Audio], int | None]
"""Scores a little audio, and returns a frame of it at which to cut."""

LONGEST_STUDIED = 120.0
"""Seconds, for the jobs that search an utterance whole, many times."""


class Chunk(NamedTuple):
    """A piece of an utterance. Any thread may compute its scores."""

    start: float
    seconds: float
    score: Callable[[], Array]


class AudioSource(NamedTuple):
    """Audio, which is cut into pieces if it is long."""

    recording: Recording
    scorer: Scorer
    frame_shift: float

    @property
    def seconds(self) -> float:
        return self.recording.seconds

    def chunks(self, choose: Chooser | None = None) -> Iterator[Chunk]:
        choose_cut = partial(choose, self.scorer) if choose else None
        for audio, first, frames in cut_into_pieces(self.recording, self.frame_shift, choose_cut):
            seconds = audio.seconds if frames is None else frames * self.frame_shift
            yield Chunk(first * self.frame_shift, seconds, partial(self._score, audio, frames))

    def _score(self, audio: Audio, frames: int | None) -> Array:
        return self.scorer(audio)[:frames]

    def whole(self) -> Chunk:
        if self.seconds > LONGEST_STUDIED:
            problem = f"this job takes utterances of up to {LONGEST_STUDIED:g} s"
            raise TofroError(f"{problem}; cut the recording with a `segments` file")
        audio = self.recording.whole()
        return Chunk(0.0, audio.seconds, partial(self.scorer, audio))


class MatrixSource(NamedTuple):
    """Scores or features that were computed elsewhere. They stay whole."""

    seconds: float
    score: Callable[[], Array]

    def chunks(self, choose: Chooser | None = None) -> Iterator[Chunk]:
        yield self.whole()

    def whole(self) -> Chunk:
        return Chunk(0.0, self.seconds, self.score)


class PiecesSource(NamedTuple):
    """Speech that is cut into pieces already."""

    pieces: list[Chunk]

    @property
    def seconds(self) -> float:
        return sum(piece.seconds for piece in self.pieces)

    def chunks(self, choose: Chooser | None = None) -> Iterator[Chunk]:
        yield from self.pieces

    def whole(self) -> Chunk:
        return Chunk(0.0, self.seconds, lambda: np.concatenate([p.score() for p in self.pieces]))


ScoreSource = AudioSource | MatrixSource | PiecesSource

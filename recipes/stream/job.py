"""A stream: chunks of audio in, partial and final results out."""

import threading
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...acoustic.audio import Audio
from ...acoustic.kaldi.folder import VoskFolder
from ...acoustic.live import SpeechGate
from ...acoustic.model import AcousticModel
from ...acoustic.muting import is_muted, pause_scores
from ...base.arrays import Array
from ...base.errors import TofroError
from ...base.threads import processor_time
from ...decoder.search.live import Endpointing, LiveSearch
from ...decoder.search.options import SearchOptions
from ...transcript.result import Transcript, shifted
from ..transcribe.pipeline import Pipeline
from .blocks import Blocks, Chunk

_BLOCK = 0.12  # seconds


@dataclass(frozen=True)
class Partial:
    """The words of a phrase that has not ended, which may still change.

    Attributes:
        text: The words, with a space between them. ``str()`` gives them too.
        end: How far the search has come, in seconds from the start of the stream.
    """

    text: str
    end: float

    def __str__(self) -> str:
        return self.text


def _endpointing(model: AcousticModel) -> Endpointing:
    usual, folder = Endpointing(), getattr(model, "folder", None)
    given = folder.endpoint_pauses if isinstance(folder, VoskFolder) else {}
    pauses = (given.get(rule, own) for rule, own in enumerate(usual.pauses, start=2))
    return usual._replace(pauses=tuple(pauses))


class Stream:
    """Live audio that is being transcribed, as `Recognizer.stream` returns it.

    Each call returns the results that have come of it, in order: a `Partial` whenever the words so
    far change, and a `Transcript` for each phrase that has ended. Their times count from the start
    of the stream. They do not depend on how the audio is cut into chunks.
    """

    def __init__(self, pipeline: Pipeline, options: SearchOptions, rate: int) -> None:
        model, shift = pipeline.model, pipeline.model.frame_shift
        self._pipeline, self._options, self._scorer = pipeline, options, model.live()
        self._block_frames = max(round(_BLOCK / shift), 1)
        size = round(self._block_frames * shift * model.sample_rate)
        self._blocks = Blocks(rate, model.sample_rate, size, model.channel)
        self._gate = SpeechGate()
        Audio(np.empty(0), rate).check_bandwidth(0.4 * model.sample_rate, model.sample_rate)
        self._garbage = pipeline.grammar and pipeline.grammar.garbage(
            model, pipeline.acoustic_scale
        )
        self._search = LiveSearch(
            pipeline.decoder, options, pipeline.acoustic_scale, shift, _endpointing(model)
        )
        self._muted, self._shown, self._is_open = deque[bool](), "", True
        self._scoring = self._searching = 0.0
        self._lock = threading.Lock()

    def feed(self, chunk: Chunk) -> list[Partial | Transcript]:
        """Take bytes of 16-bit little-endian mono samples, or samples as for `transcribe`."""
        with self._lock:
            self._check_open()
            return [
                found for block in self._blocks.add(chunk) for found in self._hear(block, False)
            ]

    def finish(self) -> list[Partial | Transcript]:
        """End the last phrase, and the stream."""
        with self._lock:
            self._check_open()
            self._is_open = False
            found = [*self._hear(self._blocks.rest(), True), *self._end_phrase(None)]
            return [own for own in found if not (isinstance(own, Partial) and own.text)]

    def _check_open(self) -> None:
        if not self._is_open:
            raise TofroError("this stream is finished; begin another with Recognizer.stream")

    def _score(self, samples: Array, is_last: bool) -> Array:
        """Frames of digital silence, which no model knows, get the scores of a pause."""
        model, muted = self._pipeline.model, is_muted(samples)
        is_speech = not muted and self._gate(samples, samples.size / model.sample_rate)
        self._muted.extend([muted] * self._block_frames * (1 + 2 * is_last))
        rows = self._scorer(samples, is_speech, is_last)
        if any(flags := [self._muted.popleft() for _ in rows]):
            rows[flags] = pause_scores(model.is_pause, 1)
        return self._garbage(rows) if self._garbage and len(rows) else rows

    def _hear(self, samples: Array, is_last: bool) -> Iterator[Partial | Transcript]:
        began, search, pipeline = processor_time(), self._search, self._pipeline
        rows = self._score(samples, is_last)
        self._scoring += (scored := processor_time()) - began
        if not len(rows):
            return
        search.add(rows)
        while size := search.advance():
            self._searching += processor_time() - scored
            yield from self._end_phrase(size)
            search.drop(size)
            scored = processor_time()
            if search.frames == search.first:
                return
        self._searching += processor_time() - scored
        yield from self._show(" ".join(pipeline.graphs.words[label] for label in search.words))

    def _show(self, text: str) -> Iterator[Partial]:
        if text != self._shown:
            self._shown = text
            yield Partial(text, round(self._search.frames * self._pipeline.frame_shift, 3))

    def _end_phrase(self, size: int | None) -> Iterator[Partial | Transcript]:
        began, pipeline = processor_time(), self._pipeline
        phrase = self._search.phrase(size)
        self._searching += processor_time() - began
        found = phrase and pipeline.transcript_of("stream", phrase.trellis, self._options)
        if not (phrase and found and found.words):
            yield from self._show("")
            return
        found = replace(found, scoring_seconds=self._scoring, search_seconds=self._searching)
        self._shown, self._scoring, self._searching = "", 0.0, 0.0
        yield shifted(found, phrase.first * pipeline.frame_shift)

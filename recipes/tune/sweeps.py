"""The sweeps over a test set, whose scores wait on disk in the pieces that `decode` would make."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from ...base.arrays import Array
from ...base.files import atomic_output
from ...base.progress import Progress, no_progress
from ...base.threads import processor_time
from ...corpus.data_dir import DataDir, Utterance
from ...corpus.scoring import count_errors
from ...decoder.search.options import SearchOptions
from ...lattice.paths import best_path
from ...lattice.rescoring import penalized
from ...transcript.result import Transcript
from ..batch import for_each, successes
from ..transcribe.inputs import Inputs, adapts
from ..transcribe.job import Transcriber
from ..transcribe.pipeline import Pipeline
from ..transcribe.sources import Chunk, PiecesSource
from ..transcribe.study import final_cost
from . import grid

Outcome = TypeVar("Outcome")


class Stored(NamedTuple):
    """An utterance's scores, and the seconds that it took to make them."""

    source: PiecesSource
    scoring_seconds: float


class Tuner:
    """An utterance that fails is noted in ``failed``, and left out from then on."""

    def __init__(self, transcriber: Transcriber, data: DataDir, store: Path) -> None:
        self._transcriber, self._data, self.failed = transcriber, data, dict[str, str]()
        self._files = {own.id: store / str(i) for i, own in enumerate(data.utterances)}
        self.pipeline = replace(transcriber.pipeline, word_penalty=0.0)
        self.stored = self._score()

    def _each(
        self, work: Callable[[Utterance], Outcome], task: str, progress: Progress | None = None
    ) -> dict[str, Outcome]:
        own, left = self._transcriber, [u for u in self._data.utterances if u.id not in self.failed]
        data = self._data._replace(utterances=left)
        return successes(
            for_each(data, work, own.threads, progress or own.progress, task), self.failed
        )

    def _score(self) -> dict[str, Stored]:
        own, pipeline = self._transcriber, self.pipeline
        inputs = Inputs(own.model, own.frame_shift, self._data, own.scores, pipeline.first_pass)
        inputs.adapt_all(own.threads)

        def store(utterance: Utterance) -> Stored:
            began, writing, pieces = processor_time(), 0.0, list[Chunk]()
            with inputs.open(utterance) as source:
                for chunk in pipeline.chunks(source, []):
                    path = self._files[utterance.id].with_suffix(f".{len(pieces)}.npy")
                    pipeline.scores(output := chunk.score())  # which checks them
                    writing -= processor_time()
                    with atomic_output(path) as file:
                        np.save(file, output)
                    writing += processor_time()
                    pieces.append(chunk._replace(score=partial(np.load, path)))
            seconds = processor_time() - began - writing + inputs.adapting_seconds(utterance)
            return Stored(PiecesSource(pieces), seconds)

        return self._each(store, "scoring")

    def take_weights(self, acoustic_scale: float, word_penalty: float) -> None:
        """A speaker's adaptation and the cuts in long audio may depend on the scale."""
        own, is_new = self._transcriber, acoustic_scale != self.pipeline.acoustic_scale
        self.pipeline = replace(
            self.pipeline, acoustic_scale=acoustic_scale, word_penalty=word_penalty
        )
        has_cuts = any(len(stored.source.pieces) > 1 for stored in self.stored.values())
        if is_new and (has_cuts or adapts(own.model, own.scores)):
            self.stored = self._score()

    def errors(self, name: str, text: str) -> int:
        found = count_errors({name: self._data.references[name]}, {name: text.split()})
        return found.substitutions + found.deletions + found.insertions

    def _decode(self, pipeline: Pipeline, options: SearchOptions, name: str) -> Transcript:
        return pipeline.transcribe(name, self.stored[name].source, options)

    def sweep_weights(self, scales: list[float]) -> dict[str, Array]:
        """Return each utterance's word errors, by acoustic scale and word penalty."""
        options = grid.for_weights(self.pipeline.decoder)
        pipelines = [replace(self.pipeline, acoustic_scale=scale, mbr=False) for scale in scales]

        def work(utterance: Utterance) -> Array:
            lattices = (self._decode(own, options, utterance.id).lattice for own in pipelines)
            texts = (
                [best_path(penalized(own, p)).text for p in grid.PENALTIES] for own in lattices
            )
            return np.array([[self.errors(utterance.id, text) for text in row] for row in texts])

        return self._each(work, "weights")

    def measure(self, options: SearchOptions) -> dict[str, tuple[float, float, int, float]]:
        """Return each utterance's seconds of search and on lattices, word errors and cost.

        Like `decode`, each setting has to expand the states of a dynamic network itself.
        """
        pipeline = replace(self.pipeline, decoder=self.pipeline.decoder.afresh())

        def work(utterance: Utterance) -> tuple[float, float, int, float]:
            found = self._decode(pipeline, options, utterance.id)
            errors = self.errors(utterance.id, found.text)
            return found.search_seconds, found.lattice_seconds, errors, final_cost(found)

        return self._each(work, "", no_progress)

    def transcripts(self, options: SearchOptions) -> dict[str, Transcript]:
        return self._each(lambda own: self._decode(self.pipeline, options, own.id), "confidences")

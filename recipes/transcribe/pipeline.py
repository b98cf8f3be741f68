"""A recording's way from audio to words."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ...acoustic.audio import Audio
from ...acoustic.kaldi.hmms import KaldiHmms
from ...acoustic.kaldi.model import KaldiModel, Posteriors, Speech
from ...acoustic.model import AcousticModel
from ...acoustic.pieces import LONGEST
from ...acoustic.sphinx.model import SphinxModel
from ...base.arrays import Array, ranges, splits_of
from ...base.errors import TofroError
from ...base.progress import Progress, no_progress
from ...base.threads import ONE_THREAD, ThreadPool, processor_time
from ...decoder.core.scores import Scores
from ...decoder.core.trellis import PassRecord, Trellis
from ...decoder.search.agreement import safest_cut
from ...decoder.search.decoder import Decoder
from ...decoder.search.islands import IslandTrellis
from ...decoder.search.options import SearchOptions
from ...decoder.search.sentences import SentenceAligner
from ...decoder.word_lattice.maker import LatticeMaker
from ...graph.hclg import Graphs
from ...lattice.lattice import Lattice
from ...lattice.posteriors import Word, arc_posteriors, timed_words
from ...lattice.rescoring import Rescorer, penalized
from ...transcript.passes import Pass
from ...transcript.result import Transcript, joined_transcript
from .grammars import LoadedGrammar
from .references import Reference, Vocabulary
from .sources import Chunk, Scorer, ScoreSource

_PIECES_AHEAD = 3  # for each thread
_WARM_FRAMES = 25
_FIRST_PASS = SearchOptions(search="forward", beam=11, max_active=3_000, lattice_beam=6)
_LEAST_POSTERIOR = 1e-3
_TASK = "seconds of audio"


@dataclass(frozen=True, eq=False)
class Pipeline:
    """An acoustic model, its graphs, and perhaps a larger LM. Threads may share it."""

    model: AcousticModel
    decoder: Decoder
    rescorer: Rescorer | None
    acoustic_scale: float
    word_penalty: float
    frame_shift: float
    mbr: bool = False
    grammar: LoadedGrammar | None = None
    confidence: Sequence[float] | None = None  # in place of the model's scale and range

    @property
    def graphs(self) -> Graphs:
        return self.decoder.graphs

    def transcribe(
        self,
        name: str,
        source: ScoreSource,
        options: SearchOptions,
        threads: ThreadPool = ONE_THREAD,
        progress: Progress = no_progress,
        reference: str | None = None,
    ) -> Transcript:
        """Decode speech: if it is short then whole, and else in pieces, side by side.

        With a ``reference`` for the lattice to hold, it is always decoded whole.
        """
        if reference is not None:
            return self._transcribe_chunk(name, options, threads, source.whole(), reference)[1]
        cut_seconds, total = list[float](), math.ceil(source.seconds)
        chunks = self.chunks(source, cut_seconds)
        if source.seconds <= LONGEST:
            progress = no_progress
        progress(_TASK, 0, total)
        parts, starts = list[Transcript](), list[float]()
        work = partial(self._transcribe_chunk, name, options, threads)
        for start, part in threads.stream(work, chunks, _PIECES_AHEAD):
            if parts:
                progress(_TASK, int(start), total)
            parts.append(part)
            starts.append(start)
        progress(_TASK, total, total)
        whole = joined_transcript(parts, starts)
        return replace(whole, search_seconds=whole.search_seconds + sum(cut_seconds))

    def chunks(self, source: ScoreSource, seconds: list[float]) -> Iterator[Chunk]:
        """Cut speech into pieces, and add the time that each cut takes to ``seconds``."""
        return source.chunks(partial(self._choose_cut, seconds))

    def _transcribe_chunk(
        self,
        name: str,
        options: SearchOptions,
        threads: ThreadPool,
        chunk: Chunk,
        reference: str | None = None,
    ) -> tuple[float, Transcript]:
        began = processor_time()
        scores = self.scores(chunk.score())
        scoring = processor_time() - began
        kept = None if reference is None else self.fitted(name, scores, reference)
        found = self.recognize(name, scores, options, threads, kept)
        return chunk.start, replace(found, audio_seconds=chunk.seconds, scoring_seconds=scoring)

    def _choose_cut(self, seconds: list[float], scorer: Scorer, audio: Audio) -> int | None:
        began = processor_time()
        cut = safest_cut(*self.decoder.both_ways(self.scores(scorer(audio))))
        seconds.append(processor_time() - began)
        return cut

    def scores(self, output: Array) -> Scores:
        scores = Scores.of(self.model, output, self.acoustic_scale)
        if not (garbage := self.grammar and self.grammar.garbage(self.model, scores.scale)):
            return scores
        return scores._replace(values=garbage(scores.values))

    def recognize(
        self,
        name: str,
        scores: Scores,
        options: SearchOptions,
        threads: ThreadPool = ONE_THREAD,
        reference: Reference | None = None,
    ) -> Transcript:
        """Search the scores, and read the words from the lattice."""
        began, desired = processor_time(), reference and reference.arcs
        trellis = self.decoder.search(
            scores, options, lattice=True, threads=threads, desired=desired
        )
        seconds = processor_time() - began
        found = self.transcript_of(name, trellis, options, reference)
        return replace(found, search_seconds=seconds)

    def aligned(self, name: str, scores: Scores, labels: Sequence[int]) -> Reference | None:
        """Return a sentence's best alignment, with the costs that a lattice would give it."""
        if not (found := self._aligner(labels, scores)):
            return None
        timeline = self.decoder.timeline(found.trellis)
        return Reference(self._lattice_of(name, found.trellis, 0.0), found.arcs, timeline)

    def fitted(self, name: str, scores: Scores, text: str) -> Reference:
        """Do the same for as much of a text as the graph has words for."""
        if not (found := self.aligned(name, scores, self.vocabulary.nearest_labels(text))):
            problem = "the graph has no path of the given words that fits the audio"
            raise TofroError(f"{problem}; check that the two belong together")
        return found

    def _lattice_of(self, name: str, trellis: Trellis, beam: float) -> Lattice:
        lattice = self._lattices.make(name, trellis, beam, self.rescorer)
        return self._with_transition_ids(penalized(lattice, self.word_penalty))

    def transcript_of(
        self,
        name: str,
        trellis: Trellis,
        options: SearchOptions,
        reference: Reference | None = None,
    ) -> Transcript:
        searched, path = processor_time(), trellis.path
        lattice = self._lattice_of(name, trellis, self.decoder.chosen(options).lattice_beam)
        if reference:
            lattice = reference.added_to(lattice)
        words = self.words_of(lattice)
        return Transcript(
            text=" ".join(word.text for word in words),
            words=words,
            lattice=lattice,
            cost=path.cost,
            final=path.final,
            islands=trellis.counts if isinstance(trellis, IslandTrellis) else None,
            passes=tuple(self._pass_of(own, trellis.scores.durations) for own in trellis.passes),
            tags=self.grammar and self.grammar.tags([word.text for word in words]),
            audio_seconds=int(trellis.scores.durations.sum()) * self.frame_shift,
            scoring_seconds=0.0,
            search_seconds=0.0,
            lattice_seconds=processor_time() - searched,
        )

    def _pass_of(self, record: PassRecord, durations: Array) -> Pass:
        rows = slice(record.first, record.first + record.beams.size)
        start, end = (splits_of(durations)[[rows.start, rows.stop]] * self.frame_shift).round(3)
        return Pass(
            direction=record.direction,
            text=self.spelled(record.path.words),
            cost=record.path.cost if record.path.final else math.inf,
            start=float(start),
            end=float(end),
            beams=record.beams.repeat(durations[rows]),
            tokens=record.tokens.repeat(durations[rows]),
        )

    def spelled(self, labels: Array) -> str:
        return " ".join(self.graphs.words[label] for label in labels.tolist() if label > 0)

    def _with_transition_ids(self, lattice: Lattice) -> Lattice:
        """A Kaldi model's alignments are given in Kaldi's terms."""
        if not isinstance(hmms := self.model.hmms, KaldiHmms):
            return lattice
        return replace(
            lattice, alignment=hmms.transition_ids(self.graphs.forward.labels[lattice.alignment])
        )

    def first_pass(self, name: str, pieces: Iterable[Array]) -> Posteriors:
        """Search unadapted scores quickly, for a Kaldi model to adapt to what is found."""
        found, offset = [], 0
        for scores in map(self.scores, pieces):
            trellis = self.decoder.search(scores, _FIRST_PASS, lattice=True)
            lattice = self._lattices.make(name, trellis, trellis.lattice_beam)
            weights = arc_posteriors(lattice := self._with_transition_ids(lattice))
            likely = weights > _LEAST_POSTERIOR
            first, frames = lattice.arcs["first"][likely], lattice.arcs["frames"][likely]
            starts = np.rint(lattice.times[lattice.sources[likely]] / self.frame_shift).astype(int)
            ids = lattice.alignment[ranges(first, frames)]
            found.append((ranges(offset + starts, frames), ids, weights[likely].repeat(frames)))
            offset += scores.num_frames
        return Posteriors(*map(np.concatenate, zip(*found, strict=True)))

    def score_alone(self, audio: Audio) -> Array:
        """Score audio that is all that is known of its speaker."""
        if not isinstance(model := self.model, KaldiModel):
            return model.score(audio)

        def adapted(raw: Array) -> Array:
            speech = Speech(lambda: [raw], partial(self.first_pass, "audio"))
            return model.score_features(raw, *model.adapt([speech], None, ONE_THREAD))

        return model.score(audio, adapted)

    def words_of(self, lattice: Lattice) -> tuple[Word, ...]:
        """Return the words that the user gets, with calibrated confidences."""
        model = self.model
        scale, least, most = self.confidence or (model.posterior_scale, *model.confidence_range)
        if self.mbr:
            from ...posterior.mbr import mbr_wer

            words = mbr_wer(lattice)
        else:
            words = timed_words(lattice, scale)
        return tuple(
            Word(word.text, word.start, word.end, least + (most - least) * word.confidence)
            for word in words
        )

    @cached_property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary(self.graphs.words)

    @cached_property
    def _aligner(self) -> SentenceAligner:
        return SentenceAligner(self.decoder)

    @cached_property
    def _lattices(self) -> LatticeMaker:
        return LatticeMaker(self.graphs, self.frame_shift)

    def warm_up(self, *options: SearchOptions) -> None:
        """Compile or load the kernels on a little noise, so that no utterance's times hold that."""
        model, rng = self.model, np.random.default_rng(0)
        scores = self.scores(rng.normal(size=(_WARM_FRAMES, model.hmms.num_pdfs)))
        if isinstance(model, SphinxModel):
            noise = rng.normal(scale=1e-3, size=model.sample_rate // 4)
            scores = self.scores(model.score(Audio.from_samples(noise, model.sample_rate)))
        for chosen in map(self.decoder.chosen, options):
            narrow = SearchOptions(
                search=chosen.search, look_ahead=chosen.look_ahead, lattice_beam=0
            )
            with suppress(TofroError):
                self.recognize("", scores, narrow)

"""Speech in, words out: the `Recognizer`."""

import os
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .acoustic.audio import Audio, Recording
from .base.arrays import Array
from .base.embedded import EMBEDDED
from .base.errors import FilePath, TofroError
from .base.progress import Progress, no_progress
from .base.threads import ThreadPool
from .decoder.core.scores import Scores
from .decoder.search.options import SearchOptions
from .graph.phrases import Boost, ExtraLexicon, GrammarSource, phrases_of
from .recipes.decode.job import decode
from .recipes.settings import CostSettings, ModelSettings, NetworkKind, NetworkSettings, Settings
from .recipes.stream.job import Stream
from .recipes.transcribe import study
from .recipes.transcribe.job import Transcriber
from .recipes.transcribe.matrices import given_scores
from .recipes.transcribe.pipeline import Pipeline
from .recipes.transcribe.sources import ScoreSource
from .transcript.result import Refinement, Transcript


class Recognizer:
    """A model and its two graphs, ready to transcribe. Threads may share one.

    >>> Recognizer().transcribe("speech.wav").text  # doctest: +SKIP

    Args:
        model: ``"en-us"``, the embedded model; a Sphinx, Kaldi or Vosk folder; ``"hf:"`` or
            ``"onnx:"`` and a CTC model's name or folder; or ``"ctc:"`` and a file of tokens.
        graph: A folder from `build_graph`, or one with Kaldi's ``HCLG.fst``. Without one, a
            network is built on first use, and cached.
        lexicon: What that network is built from, as for `build_graph`.
        lm: The same.
        rescore: The file of a language model to rescore the lattices with, or ``"none"``. By
            default, graphs of a pruned model are rescored with the whole one.
        scores: A Kaldi archive or NumPy files with each utterance's scores, in place of the
            model's own.
        frame_shift: The seconds from one row of given scores to the next; by default the model's.
        feature_config: A Kaldi model's ``mfcc.conf`` or the like, if it is not found.
        ivector_extractor: The same for the folder of its i-vector extractor.
        allow_pipes: Whether the commands in a data directory's tables may run.
        channel: The only channel to hear, counted from 0. By default they are mixed.
        acoustic_scale: The weight of the acoustic scores; by default the model's own.
        word_penalty: A cost that each word of the lattice gets, beside the graph's own.
        mbr: Whether to give the words of MBR decoding, in place of the best path's.
        confidence: How posteriors become confidences, in place of the model's own way: a scale
            for the costs, and the least and the most confidence, as `tune` fits them.
        network: A ``"dynamic"`` network, which composes the whole language model during the
            search; or ``"static"`` graphs of a pruned one. By default it is dynamic, unless
            ``graph`` or ``rescore`` is given.
        boost: Phrases to favour: ``"PHRASE[:WEIGHT]"``, several such, or ``{phrase: weight}``.
        extra_lexicon: For words that the lexicon lacks: a file, or ``{word: phones}``.
        grammar: In place of a language model: a file of JSGF, of phrases or of an OpenFst text
            acceptor; the text of a JSGF grammar; or a list of phrases.
        reject: How readily speech outside a grammar becomes ``<unk>``; with 0 it never does.
        options: How to search; by default the fastest search, at its tuned beams.
        jobs: How many threads work on a call; by default one for each core.
        progress: Called with a task's name, its steps done and its steps in all.
    """

    def __init__(
        self,
        model: FilePath = EMBEDDED,
        *,
        graph: FilePath | None = None,
        lexicon: FilePath | None = None,
        lm: FilePath | None = None,
        rescore: FilePath | None = None,
        scores: FilePath | None = None,
        frame_shift: float | None = None,
        feature_config: FilePath | None = None,
        ivector_extractor: FilePath | None = None,
        allow_pipes: bool = False,
        channel: int | None = None,
        acoustic_scale: float | None = None,
        word_penalty: float = 0.0,
        mbr: bool = False,
        confidence: Sequence[float] | None = None,
        network: NetworkKind | None = None,
        boost: Boost = (),
        extra_lexicon: ExtraLexicon | None = None,
        grammar: GrammarSource | None = None,
        reject: float = 1.0,
        options: SearchOptions | None = None,
        jobs: int | None = None,
        progress: Progress | None = None,
    ) -> None:
        settings = Settings(
            ModelSettings(
                model=model,
                scores=scores,
                frame_shift=frame_shift,
                feature_config=feature_config,
                ivector_extractor=ivector_extractor,
                allow_pipes=allow_pipes,
                channel=channel,
            ),
            NetworkSettings(
                graph=graph,
                lexicon=lexicon,
                lm=lm,
                rescore=rescore,
                network=network,
                phrases=phrases_of(boost),
                extra_lexicon=extra_lexicon,
                grammar=grammar,
                reject=reject,
            ),
            CostSettings(
                acoustic_scale=acoustic_scale,
                word_penalty=word_penalty,
                mbr=mbr,
                confidence=confidence,
            ),
            options or SearchOptions(),
        )
        self._settings, self._jobs = settings, jobs
        self._transcriber = Transcriber(settings, jobs, progress or no_progress)

    def __getstate__(self) -> tuple[Settings, int | None]:
        """Another process gets only the settings, and opens the same files."""
        return self._settings, self._jobs

    def __setstate__(self, state: tuple[Settings, int | None]) -> None:
        self._settings, self._jobs = state
        self._transcriber = Transcriber(*state, no_progress)

    def _pipeline(
        self, boost: Boost | None, extra_lexicon: ExtraLexicon | None, grammar: GrammarSource | None
    ) -> Pipeline:
        transcriber, changes = self._transcriber, dict[str, Any]()
        if boost is None and grammar is None:
            if not extra_lexicon:
                return transcriber.pipeline
            return transcriber.pipeline_of(transcriber.networks.load(extra_lexicon=extra_lexicon))
        if grammar is not None:
            changes = {"grammar": grammar, **dict.fromkeys(("lm", "graph", "rescore", "network"))}
        words = extra_lexicon or self._settings.network.extra_lexicon
        network = transcriber.networks.load(
            phrases=phrases_of(boost or ()), extra_lexicon=words, **changes
        )
        return transcriber.pipeline_of(network)

    def transcribe(
        self,
        audio: FilePath | ArrayLike,
        rate: int | None = None,
        *,
        channel: int | None = None,
        options: SearchOptions | None = None,
        boost: Boost | None = None,
        extra_lexicon: ExtraLexicon | None = None,
        grammar: GrammarSource | None = None,
        reference: str | None = None,
    ) -> Transcript:
        """Transcribe an audio or video file, or samples at ``rate`` Hz.

        Samples are floats in [-1, 1] or PCM integers, of shape (samples,) or (samples, channels).
        ``channel``, ``options``, ``boost`` and ``grammar`` replace the recognizer's own for this
        call. Bad audio raises `TofroError`. A recording of any length is read and decoded in
        pieces, which are cut at its pauses. With ``scores``, no file is needed: its name without
        the suffix is looked up among them. With a ``reference``, the lattice holds that text,
        whatever it costs.
        """
        transcriber, options = self._transcriber, options or self._settings.search
        pipeline = self._pipeline(boost, extra_lexicon, grammar)
        with self._open(audio, rate, pipeline, channel) as (name, source):
            return transcriber.transcribe(name, source, pipeline, options, reference)

    def _open(
        self,
        audio: FilePath | ArrayLike,
        rate: int | None,
        pipeline: Pipeline,
        channel: int | None = None,
    ) -> AbstractContextManager[tuple[str, ScoreSource]]:
        transcriber = self._transcriber
        if isinstance(audio, str | os.PathLike):
            if rate is not None:
                raise TofroError("a file tells its own rate; give a rate with samples only")
            return transcriber.open_file(audio, pipeline, channel)
        if rate is None:
            raise TofroError("samples need their rate, as in transcribe(samples, 16000)")
        heard = Audio.from_samples(audio, rate, transcriber.channel if channel is None else channel)
        return nullcontext(("audio", transcriber.source_of(Recording.of(heard), pipeline)))

    def transcribe_scores(
        self,
        scores: ArrayLike,
        *,
        options: SearchOptions | None = None,
        boost: Boost | None = None,
        extra_lexicon: ExtraLexicon | None = None,
        grammar: GrammarSource | None = None,
        reference: str | None = None,
    ) -> Transcript:
        """Transcribe a matrix with a row for each frame, and a column for each pdf or token.

        An HMM's scores are log likelihoods, at any offset. A CTC model's may be logits.
        """
        transcriber, options = self._transcriber, options or self._settings.search
        source = given_scores(scores, transcriber.model.hmms.num_pdfs, transcriber.frame_shift)
        pipeline = self._pipeline(boost, extra_lexicon, grammar)
        return transcriber.transcribe(study.NAME, source, pipeline, options, reference)

    def scores(self, audio: FilePath | ArrayLike, rate: int | None = None) -> Array:
        """Return the matrix that `transcribe_scores` takes, for what `transcribe` takes."""
        pipeline = self._transcriber.pipeline
        with self._open(audio, rate, pipeline) as (_, source):
            return np.concatenate([chunk.score() for chunk in pipeline.chunks(source, [])])

    def _checked(self, scores: ArrayLike) -> tuple[Pipeline, Scores]:
        own = self._transcriber
        source = given_scores(scores, own.model.hmms.num_pdfs, own.frame_shift)
        return own.pipeline, own.pipeline.scores(source.score())

    def cost_of(self, scores: ArrayLike, text: str) -> float:
        """Return the cost of a text's best alignment, as a result's lattice would have it.

        If that is less than ``best_path(result.lattice).cost``, the search made an error. It is
        infinite if the frames are too few for the text, or if a grammar does not allow it. A word
        that the graph lacks raises `TofroError`.
        """
        return study.cost_of(*self._checked(scores), text)

    def refine(
        self, scores: ArrayLike, *, options: SearchOptions | None = None
    ) -> Iterator[Refinement]:
        """Yield the result of an island search after its first passes, and after each round.

        A round runs only when its result is asked for.
        """
        options, threads = options or self._settings.search, self._transcriber.threads
        return study.refine(*self._checked(scores), options, threads)

    def redecode(
        self,
        scores: ArrayLike,
        result: Transcript | Refinement | str,
        start: float,
        end: float,
        *,
        options: SearchOptions | None = None,
    ) -> Transcript:
        """Search again for the words of a result or a text that lie between two times, in seconds.

        All else keeps its phones, and so gives the stretch its true contexts. The new result is
        for the whole utterance, and its cost is no higher.
        """
        text = result if isinstance(result, str) else result.text
        options, threads = options or self._settings.search, self._transcriber.threads
        return study.redecode(*self._checked(scores), text, (start, end), options, threads)

    def stream(
        self,
        rate: int,
        *,
        options: SearchOptions | None = None,
        boost: Boost | None = None,
        extra_lexicon: ExtraLexicon | None = None,
        grammar: GrammarSource | None = None,
    ) -> Stream:
        """Begin a `Stream` of live audio at ``rate`` Hz. Many may be open at once, on any threads.

        The other arguments are as for `transcribe`.
        """
        pipeline = self._pipeline(boost, extra_lexicon, grammar)
        return Stream(pipeline, options or self._settings.search, rate, self._transcriber.channel)

    def decode(
        self,
        data_dir: FilePath,
        out_dir: FilePath,
        *,
        jobs: int | None = None,
        options: SearchOptions | None = None,
        scheduler: str | None = None,
        overwrite: bool = False,
        keep_reference: bool = False,
    ) -> dict[str, Any]:
        """Decode a Kaldi data directory on ``jobs`` threads, by default the recognizer's own.

        Write ``text``, ``ctm``, ``lattices.tofro``, ``results.jsonl`` and ``summary.json``, and
        return that summary. An utterance that cannot be decoded raises nothing: it is listed
        under ``"failed"``. After an interruption, the same call goes on where it stopped.

        Args:
            scheduler: A Dask scheduler's address, whose workers then decode; or ``"local"``, to
                start one with ``jobs`` workers.
            overwrite: Whether to replace results of other settings, which are otherwise refused.
            keep_reference: Whether each lattice must hold its utterance's words in ``text``.
        """
        transcriber = self._transcriber
        threads = transcriber.threads if jobs is None else ThreadPool(jobs)
        settings = replace(
            self._settings, search=options or self._settings.search, keep_reference=keep_reference
        )
        return decode(
            settings,
            data_dir,
            out_dir,
            scheduler,
            threads,
            overwrite,
            transcriber.progress,
            transcriber,
        )

    def analyze(
        self,
        data_dir: FilePath,
        out_dir: FilePath,
        *,
        beams: Sequence[float] | None = None,
        wide_beam: float | None = None,
        every: int = 1,
    ) -> dict[str, Any]:
        """Find what each search loses. Write ``report.html`` and ``analysis.json``; return that.

        All four searches run at the beam of the recognizer's options and at ``beams``, and are
        compared with a tracked search at ``wide_beam``. One utterance in ``every`` is taken.
        """
        from .recipes.analyze.job import analyze  # which loads matplotlib

        return analyze(self._transcriber, data_dir, out_dir, beams, wide_beam, every)

    def tune(
        self,
        data_dir: FilePath,
        out_dir: FilePath,
        *,
        rtf: float | None = None,
        wer: float | None = None,
        search_errors: float | None = None,
        every: int = 1,
    ) -> dict[str, Any]:
        """Sweep the settings. Write ``tuning.json`` and plots; return the former.

        Its ``"choice"`` is the most accurate setting within the real-time factor ``rtf``, or the
        fastest within a ``wer`` or a share of utterances with ``search_errors``, both in percent.
        One utterance in ``every`` is taken.
        """
        from .recipes.tune.choice import Goal
        from .recipes.tune.job import tune

        return tune(self._transcriber, data_dir, out_dir, Goal(rtf, wer, search_errors), every)

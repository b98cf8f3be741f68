"""Forced alignment: the times of a known transcript's words and phones."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...acoustic.ctc.hmms import CtcHmms
from ...acoustic.kaldi.hmms import KaldiHmms
from ...acoustic.kaldi.model import Posteriors
from ...acoustic.model import AcousticModel
from ...base.arrays import Array, splits_of
from ...base.errors import FilePath, TofroError, examples, warn
from ...base.files import atomic_output, file_name, write_text
from ...base.kaldi_reader import format_ints
from ...decoder.core.paths import Timeline
from ...decoder.core.scores import Scores
from ...decoder.search.forced_alignment import force_through
from ...graph.lexicon.files import load_lexicon
from ...graph.lexicon.words import Pauses, Pronunciation, distinct, spellings
from ...graph.recipe import sentence_hclg
from ...graph.sources import Costs
from ...transcript.textgrid import Interval, format_textgrid
from ..transcribe.sources import ScoreSource

MISSING_WORDS = "missing_words.txt"
Spoken = tuple[str, list[Pronunciation]]


class Alignment(NamedTuple):
    words: list[Interval]
    phones: list[Interval]  # with the silences
    seconds: float
    transition_ids: Array | None  # of a Kaldi model


class Aligner:
    """A model, and the words of some lexicons. Threads may share it."""

    def __init__(
        self, model: AcousticModel, frame_shift: float, lexicons: Sequence[FilePath]
    ) -> None:
        self.model, self.frame_shift = model, frame_shift
        self._exact: dict[str, list[Pronunciation]] = {}
        self._folded: dict[str, list[Pronunciation]] = {}
        self._pauses: Pauses | None = None
        for path in lexicons:
            lexicon = load_lexicon(path, model.hmms)
            self._pauses = self._pauses or lexicon.pauses
            for notice in lexicon.notices:
                warn(notice)
            for word, prons in lexicon.words.items():
                self._exact.setdefault(word, []).extend(prons)
                self._folded.setdefault(word.casefold(), []).extend(prons)

    def _look_up(self, word: str) -> list[Pronunciation]:
        """Try a word as it stands, in any case, and then with less and less of its punctuation."""
        plain = word.replace("’", "'")
        for form in (word, plain, _stripped(plain, keep="'"), _stripped(plain)):
            if prons := self._exact.get(form) or self._folded.get(form.casefold()):
                return distinct(prons)
            if isinstance(hmms := self.model.hmms, CtcHmms) and (
                prons := spellings(form, hmms.tokens)
            ):
                return prons
        return []

    def missing(self, words: Iterable[str]) -> list[str]:
        """Return the distinct words that no lexicon has."""
        bare = (_stripped(word, keep="'") for word in words if not self._look_up(word))
        return list(dict.fromkeys(word for word in bare if _stripped(word)))

    def pronounce(self, transcript: Sequence[str]) -> list[Spoken]:
        """Look the words up. Punctuation on its own is passed over."""
        if missing := self.missing(transcript):
            raise TofroError(f"the lexicon lacks {examples(missing, 10)}; give --extra-lexicon")
        sentence = [(word, prons) for word in transcript if (prons := self._look_up(word))]
        if not sentence:
            raise TofroError("the transcript has no words; add them to `text`")
        return sentence

    def _force(
        self, outputs: Iterable[Array], sentence: Sequence[Spoken]
    ) -> tuple[Timeline, Array, Array]:
        """Return the best path, its frames' labels, and how many of the model's frames each is."""
        model, lengths = self.model, []
        costs = Costs(model.transition_scale, model.silence_prob)
        graph = sentence_hclg([prons for _, prons in sentence], model.hmms, costs, self._pauses)

        def pieces() -> Iterator[Scores]:
            for output in outputs:
                scores = Scores.of(model, output, model.acoustic_scale)
                lengths.append(scores.durations)
                yield scores

        traceback = force_through(graph, pieces())
        if not traceback.is_complete:
            raise TofroError("the transcript is too long for the audio; check that they match")
        durations = np.concatenate(lengths)
        timeline = traceback.timeline(graph.labels, durations.size, backward=False)
        return timeline, graph.labels[timeline.labels], durations

    def first_pass(self, transcript: Sequence[str], pieces: Iterable[Array]) -> Posteriors:
        """Align unadapted scores, for a Kaldi model to adapt to what is found."""
        assert isinstance(self.model.hmms, KaldiHmms)
        ids = self.model.hmms.transition_ids(self._force(pieces, self.pronounce(transcript))[1])
        return Posteriors(np.arange(ids.size), ids, np.ones(ids.size))

    def align(self, source: ScoreSource, sentence: Sequence[Spoken]) -> Alignment:
        """Find the best pronunciations, pauses and times."""
        model, spoken = self.model, [word for word, _ in sentence]
        timeline, labels, durations = self._force(
            (own.score() for own in source.chunks()), sentence
        )
        frames = splits_of(durations)
        starts = np.flatnonzero(labels["is_entry"] & ~labels["is_loop"])
        words = self._intervals(["", *spoken], timeline.words, frames[timeline.splits])
        phones = self._intervals(model.hmms.phones, labels["phone"][starts], frames[[*starts, -1]])
        ids = model.hmms.transition_ids(labels) if isinstance(model.hmms, KaldiHmms) else None
        return Alignment([word for word in words if word.text], phones, source.seconds, ids)

    def _intervals(self, names: Sequence[str], which: Array, splits: Array) -> list[Interval]:
        spans = pairwise((splits * self.frame_shift).round(6).tolist())
        return [Interval(names[i], a, b) for i, (a, b) in zip(which, spans, strict=True) if a < b]


def _stripped(word: str, keep: str = "") -> str:
    marks = {mark for mark in word if unicodedata.category(mark)[0] == "P" and mark not in keep}
    return word.strip("".join(marks))


def write_alignments(
    folder: Path, results: Iterator[tuple[str, Alignment | TofroError]], missing: list[str]
) -> dict[str, Any]:
    """Write each TextGrid as it comes, and the CTM files at the end. Return what was done."""
    failed, count = {}, 0
    write_text(folder / MISSING_WORDS, "".join(f"{word}\n" for word in missing))
    with ExitStack() as stack:
        ctms = {
            tier: stack.enter_context(atomic_output(folder / f"{tier}.ctm"))
            for tier in ("words", "phones")
        }
        archive = None
        for name, result in results:
            count += 1
            if isinstance(result, TofroError):
                failed[name] = str(result)
                continue
            tiers = {"words": result.words, "phones": result.phones}
            grid = format_textgrid(tiers, result.seconds)
            write_text(folder / "textgrids" / f"{file_name(name)}.TextGrid", grid)
            for tier, intervals in tiers.items():
                lines = (f"{name} 1 {a:.2f} {b - a:.2f} {text}\n" for text, a, b in intervals)
                ctms[tier].write("".join(lines).encode())
            if result.transition_ids is not None:
                archive = archive or stack.enter_context(atomic_output(folder / "ali.ark"))
                archive.write(f"{name} ".encode() + format_ints(result.transition_ids))
    return {"utterances": count, "failed": failed, "missing_words": missing}

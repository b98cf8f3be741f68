"""Word error rate, with its uncertainty, by speaker, and word by word."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.edit_distance import Pair, align_words, count_edits
from ..base.errors import FilePath, examples, file_error, warn
from ..base.specifiers import Specifier
from .tables import read_table, read_transcripts

Transcripts = Mapping[str, Sequence[str]]

_RESAMPLINGS = 2000


@dataclass(frozen=True)
class WordErrors:
    """The errors of a test set, and the number of ``words`` in its references.

    Attributes:
        interval: The 95% bootstrap interval of `wer`, if there are two utterances or more.
        speakers: Each speaker's own errors, if the speakers are known.
        alignments: If asked for, each utterance's pairs of a reference word and a recognized one,
            with None for a missing word.
    """

    words: int
    substitutions: int
    deletions: int
    insertions: int
    interval: tuple[float, float] | None = field(default=None, compare=False)
    speakers: dict[str, "WordErrors"] = field(default_factory=dict, compare=False, repr=False)
    alignments: dict[str, list[Pair]] = field(default_factory=dict, compare=False, repr=False)

    @property
    def wer(self) -> float:
        """The word error rate, in percent; NaN where there are no words."""
        errors = self.substitutions + self.deletions + self.insertions
        return 100 * errors / self.words if self.words else math.nan

    def as_dict(self) -> dict[str, Any]:
        """Return the fields that ``tofro score --json`` prints."""
        edits = {"sub": self.substitutions, "del": self.deletions, "ins": self.insertions}
        speakers = {name: errors.as_dict() for name, errors in self.speakers.items()}
        extras = {"interval": self.interval, "speakers": speakers, "alignments": self.alignments}
        known = {key: value for key, value in extras.items() if value}
        return {"wer": self.wer if self.words else None, "words": self.words, **edits, **known}

    def __str__(self) -> str:
        edits = f"{self.substitutions} sub, {self.deletions} del, {self.insertions} ins"
        return f"WER {self.wer:.2f}% ({self.words} words: {edits})"


def _tally(references: Transcripts, hypotheses: Transcripts) -> Array:
    """Return a row for each reference: its words, substitutions, deletions and insertions."""
    rows = [(len(w), *count_edits(w, hypotheses.get(name, ()))) for name, w in references.items()]
    return np.array(rows, np.int64).reshape(-1, 4)


def _total(tally: Array) -> WordErrors:
    return WordErrors(*tally.sum(axis=0).tolist())


def _folded(transcripts: Transcripts) -> Transcripts:
    return {name: [word.casefold() for word in words] for name, words in transcripts.items()}


def count_errors(references: Transcripts, hypotheses: Transcripts) -> WordErrors:
    """Sum the errors, whatever the case. A reference with no hypothesis has its words deleted."""
    return _total(_tally(_folded(references), _folded(hypotheses)))


def _bootstrap(tally: Array) -> tuple[float, float] | None:
    """Resample whole utterances, since the errors within one depend on each other."""
    if len(tally) < 2:
        return None
    rng, words, errors = np.random.default_rng(0), tally[:, 0], tally[:, 1:].sum(axis=1)
    draws = (rng.integers(len(tally), size=len(tally)) for _ in range(_RESAMPLINGS))
    rates = [100 * errors[drawn].sum() / max(words[drawn].sum(), 1) for drawn in draws]
    low, high = np.percentile(rates, [2.5, 97.5]).tolist()
    return low, high


def _by_speaker(tally: Array, names: list[str], path: FilePath) -> dict[str, WordErrors]:
    table = read_table(path)
    if missing := [name for name in names if not table.get(name, (0, ""))[1]]:
        warn(f"{path}: {len(missing)} with no speaker count as `unknown`: {examples(missing)}")
    owners = [table.get(name, (0, ""))[1] or "unknown" for name in names]
    speakers, which = np.unique(owners, return_inverse=True)
    return {str(speaker): _total(tally[which == i]) for i, speaker in enumerate(speakers)}


def read_text(path: FilePath) -> dict[str, list[str]]:
    """Read transcripts. A folder stands for the ``text`` file in it."""
    files = (own / "text" if own.is_dir() else own for own in Specifier.of(path).inputs())
    return {name: words for file in files for name, words in read_transcripts(file).items()}


def score(
    reference: FilePath,
    hypothesis: FilePath,
    *,
    case_sensitive: bool = False,
    utt2spk: FilePath | None = None,
    alignments: bool = False,
) -> WordErrors:
    """Compare two files whose lines are an utterance id and its words.

    A folder stands for the ``text`` file in it. A reference with no hypothesis counts as
    deleted, and a hypothesis with no reference is left out; both get a warning. ``utt2spk``
    defaults to the one in the data directory whose ``text`` the reference is.
    """
    references: Transcripts = read_text(reference)
    hypotheses: Transcripts = read_text(hypothesis)
    layout = "each line must be an utterance id and then its words"
    if not any(references.values()):
        raise file_error(reference, f"it holds no words; {layout}")
    if references.keys().isdisjoint(hypotheses):
        raise file_error(hypothesis, f"it shares no id with {reference}; {layout}")
    if missing := [name for name in references if name not in hypotheses]:
        warn(f"{hypothesis}: {len(missing)} missing, counted as deleted: {examples(missing)}")
    if extra := [name for name in hypotheses if name not in references]:
        warn(f"{hypothesis}: left out {len(extra)} with no reference: {examples(extra)}")
    if not case_sensitive:
        references, hypotheses = _folded(references), _folded(hypotheses)

    tally = _tally(references, hypotheses)
    errors = replace(_total(tally), interval=_bootstrap(tally))
    folder = Path(reference).parent if Path(reference).name == "text" else Path(reference)
    if utt2spk is not None or (folder / "utt2spk").is_file():
        errors.speakers.update(_by_speaker(tally, list(references), utt2spk or folder / "utt2spk"))
    for name in references if alignments else ():
        errors.alignments[name] = align_words(references[name], hypotheses.get(name, ()))
    return errors

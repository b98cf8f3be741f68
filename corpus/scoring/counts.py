"""Counts of errors, and their uncertainty."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.edit_distance import Pair, count_edits
from .units import Units

Transcripts = Mapping[str, Sequence[str]]

_RESAMPLINGS = 2000


class Comparison(NamedTuple):
    """A system against an ``other`` one, on the same references.

    Attributes:
        difference: The system's error rate less the other's, in points.
        interval: Its 95% paired bootstrap interval, if there are two utterances or more.
        probability_better: The share of resamplings in which the system has the lower rate, with
            ties counted as half.
    """

    other: "WordErrors"
    difference: float
    interval: tuple[float, float] | None = None
    probability_better: float | None = None


@dataclass(frozen=True)
class WordErrors:
    """The errors of a test set, and the number of ``words`` in its references.

    Attributes:
        interval: The 95% bootstrap interval of `wer`, if there are two utterances or more.
        speakers: Each speaker's own errors, if the speakers are known.
        alignments: If asked for, each utterance's pairs of a reference word and a recognized one,
            with None for a missing word.
        unit: What is counted as a word: ``word`` or ``character``.
        comparison: If asked for, how these errors compare with another system's.
    """

    words: int
    substitutions: int
    deletions: int
    insertions: int
    interval: tuple[float, float] | None = field(default=None, compare=False)
    speakers: dict[str, "WordErrors"] = field(default_factory=dict, compare=False, repr=False)
    alignments: dict[str, list[Pair]] = field(default_factory=dict, compare=False, repr=False)
    unit: str = field(default="word", compare=False, repr=False, kw_only=True)
    comparison: Comparison | None = field(default=None, compare=False, repr=False, kw_only=True)

    @property
    def wer(self) -> float:
        """The word error rate, in percent; NaN where there are no words."""
        errors = self.substitutions + self.deletions + self.insertions
        return 100 * errors / self.words if self.words else math.nan

    def as_dict(self) -> dict[str, Any]:
        """Return the fields that ``tofro score --json`` prints."""
        edits = {"sub": self.substitutions, "del": self.deletions, "ins": self.insertions}
        compared = self.comparison
        extras = {
            "unit": self.unit != "word" and self.unit,
            "interval": self.interval,
            "comparison": compared and {**compared._asdict(), "other": compared.other.as_dict()},
            "speakers": {name: errors.as_dict() for name, errors in self.speakers.items()},
            "alignments": self.alignments,
        }
        known = {key: value for key, value in extras.items() if value}
        return {"wer": self.wer if self.words else None, "words": self.words, **edits, **known}

    def __str__(self) -> str:
        edits = f"{self.substitutions} sub, {self.deletions} del, {self.insertions} ins"
        return f"{self.unit[0].upper()}ER {self.wer:.2f}% ({self.words} {self.unit}s: {edits})"


def total(tally: Array, unit: str = "word") -> WordErrors:
    """Sum a tally, whose rows are an utterance's words, substitutions, deletions and insertions."""
    return WordErrors(*tally.reshape(-1, 4).sum(axis=0).tolist(), unit=unit)


def count_errors(references: Transcripts, hypotheses: Transcripts) -> WordErrors:
    """Sum the errors as `score` does by default. A reference with no hypothesis is deleted."""
    units, rows = Units(), []
    for name, words in references.items():
        said, heard = (units.of(" ".join(own)) for own in (words, hypotheses.get(name, ())))
        rows.append((len(said), *count_edits(said, heard)))
    return total(np.array(rows, np.int64))


def resampled_rates(tally: Array) -> Array:
    """Resample whole utterances, since the errors within one depend on each other.

    Tallies of one length get the same draws, so their rates are paired.
    """
    rng, words, errors = np.random.default_rng(0), tally[:, 0], tally[:, 1:].sum(axis=1)
    draws = (rng.integers(len(tally), size=len(tally)) for _ in range(_RESAMPLINGS))
    return np.array([100 * errors[drawn].sum() / max(words[drawn].sum(), 1) for drawn in draws])


def interval_of(rates: Array) -> tuple[float, float]:
    low, high = np.percentile(rates, [2.5, 97.5]).tolist()
    return low, high


def compare_tallies(ours: Array, theirs: Array, unit: str) -> Comparison:
    """The paired bootstrap of Bisani and Ney (2004)."""
    other = total(theirs, unit)
    difference = total(ours).wer - other.wer
    if len(ours) < 2:
        return Comparison(other, difference)
    differences = resampled_rates(ours) - resampled_rates(theirs)
    better = float(1 - np.sign(differences).mean()) / 2
    return Comparison(other, difference, interval_of(differences), better)

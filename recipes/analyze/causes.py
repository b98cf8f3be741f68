"""Tell search errors from model errors, by the cost that the reference would have."""

import math
from typing import NamedTuple

from ...decoder.core.scores import Scores
from ...decoder.search.tracking import DRIFT
from ..transcribe.pipeline import Pipeline
from ..transcribe.study import cost_of

CAUSES = ("correct", "search", "model", "vocabulary")


class Spoken(NamedTuple):
    """A reference's words, their cost if they have a path, and those that the graph lacks."""

    words: list[str]
    cost: float
    unknown: list[str]

    @classmethod
    def of(cls, pipeline: Pipeline, scores: Scores, words: list[str]) -> "Spoken":
        unknown = pipeline.vocabulary.lacking(text := " ".join(words))
        return cls(words, math.inf if unknown else cost_of(pipeline, scores, text), unknown)

    def cause(self, cost: float, word_errors: int) -> str:
        """Return one of the `CAUSES`. A cheaper reference shows that the search lost a path."""
        if not word_errors:
            return "correct"
        if self.unknown:
            return "vocabulary"
        return "search" if self.cost < cost - DRIFT else "model"

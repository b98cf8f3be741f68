"""One utterance's entry in the report, and what it adds to the totals."""

import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...corpus.scoring import count_errors
from ...decoder.core.scores import Scores
from ...decoder.search.islands import IslandCounts
from ...decoder.search.tracking import DRIFT
from ..transcribe.pipeline import Pipeline
from . import comparison
from .causes import Spoken
from .searches import BeamResults, Found, Plan, search_at, search_once, search_widely

Tallies = Counter[tuple[Any, ...]]


class UtteranceReport(NamedTuple):
    entry: dict[str, Any]
    tallies: Tallies
    islands: dict[float, IslandCounts | None]


def examine(
    pipeline: Pipeline, plan: Plan, name: str, scores: Scores, reference: list[str] | None
) -> UtteranceReport:
    """Search in every way. The row ``decode`` is what that command would give."""
    wide, needed = search_widely(pipeline, name, scores, plan)
    narrow = {beam: search_at(pipeline, name, scores, plan, beam) for beam in plan.beams}
    shown, tallies = narrow[plan.options.beam], _against_wide(wide, narrow)
    if plan.own == plan.options:
        own = shown.found[plan.options.search]
    else:
        own = search_once(pipeline, name, scores, plan.own)[0]
    found = {**shown.found, "decode": own, "wide": wide}
    rows = {row: result.texts for row, result in found.items()}
    costs = {row: result.cost for row, result in found.items()}

    entry = dict[str, Any]()
    if reference is not None:
        spoken = Spoken.of(pipeline, scores, reference)
        entry |= {"causes": {}, "word_errors": {}, "unknown_words": spoken.unknown}
        for row, result in found.items():
            errors = count_errors({name: reference}, {name: result.texts})
            count = errors.substitutions + errors.deletions + errors.insertions
            why = spoken.cause(result.cost, count)
            entry["causes"][row], entry["word_errors"][row] = why, count
            tallies.update({(row, why, "utterances"): 1, (row, why, "word_errors"): count})
            tallies["reference words",] = errors.words
        rows["reference"], costs["reference"] = reference, spoken.cost

    shift, islands = pipeline.frame_shift, [own for round_ in shown.rounds for own in round_]
    words = [(w.text, round(w.start / shift), round(w.end / shift)) for w in wide.words]
    marked = [any(a <= (first + end) / 2 < b for a, b in islands) for _, first, end in words]
    entry |= {
        "costs": {row: round(cost, 3) if cost < math.inf else None for row, cost in costs.items()},
        "columns": comparison.columns(wide.texts, marked, rows),
        "words": list(map(list, words)),
        "islands": shown.rounds,
        "beam_needed": {row: _rounded(values) for row, values in needed.items()},
        "beam_used": {row: _rounded(values) for row, values in shown.used.items()},
    }
    return UtteranceReport(entry, tallies, {beam: own.counts for beam, own in narrow.items()})


def _against_wide(wide: Found, narrow: dict[float, BeamResults]) -> Tallies:
    tallies = Tallies({("wide words",): len(wide.words)})
    for beam, results in narrow.items():
        wrong = {n: comparison.errors(wide.texts, own.texts) for n, own in results.found.items()}
        if "backward" in wrong:
            wrong["co_occurring"] = wrong["forward"] & wrong["backward"]
        tallies.update({(beam, "words", name): places.total() for name, places in wrong.items()})
        tallies.update({(beam, "seconds", name): time for name, time in results.seconds.items()})
        for name, own in results.found.items():
            tallies[beam, "worse", name] += own.cost > wide.cost + DRIFT
            tallies["wide beaten",] |= wide.cost > own.cost + DRIFT
    return tallies


def _rounded(values: Array) -> list[float]:
    return values.astype(float).clip(max=np.finfo(np.float32).max).round(1).tolist()

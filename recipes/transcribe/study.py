"""For scripts that study the search: a sentence's cost, islands step by step, and one stretch."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...base.arrays import splits_of
from ...base.errors import TofroError
from ...base.threads import ThreadPool, processor_time
from ...decoder.core.scores import Scores
from ...decoder.search.islands import IslandTrellis
from ...decoder.search.options import ISLAND_SEARCHES, SearchOptions
from ...lattice.paths import best_path
from ...transcript.passes import Island
from ...transcript.result import Refinement, Transcript
from .pipeline import Pipeline

NAME = "scores"


def final_cost(found: Transcript) -> float:
    """Return the cost of the text that the user gets, after any rescoring."""
    return best_path(found.lattice).cost if found.final else math.inf


def cost_of(pipeline: Pipeline, scores: Scores, text: str) -> float:
    found = pipeline.aligned(NAME, scores, pipeline.vocabulary.labels(text))
    return best_path(found.lattice).cost if found else math.inf


def refine(
    pipeline: Pipeline, scores: Scores, options: SearchOptions, threads: ThreadPool
) -> Iterator[Refinement]:
    """Rescoring may make a later lattice's best path dearer. Then the earlier result stays."""
    if options.search not in ISLAND_SEARCHES:
        options = replace(options, search="islands")
    chosen, best = pipeline.decoder.chosen(options), None
    began, seconds = processor_time(), 0.0
    search = pipeline.decoder.islands(scores, chosen, True, threads)
    for _ in search.steps(chosen.beam_step):
        trellis = search.trellis()
        seconds += processor_time() - began
        found = pipeline.transcript_of(NAME, trellis, chosen)
        cost, told = final_cost(found), {"passes": found.passes, "islands": found.islands}
        if best and best.cost < cost:
            found, cost = replace(best.transcript, **told), best.cost  # type: ignore[arg-type]
        found = replace(found, search_seconds=seconds)
        yield (best := Refinement(found.text, cost, _open_islands(pipeline, trellis), found))
        began = processor_time()


def _open_islands(pipeline: Pipeline, trellis: IslandTrellis) -> tuple[Island, ...]:
    times, islands = (splits_of(trellis.scores.durations) * pipeline.frame_shift).round(3), []
    for first, end in trellis.open:
        forward, backward = (
            pipeline.spelled(own.words[(own.splits[:-1] < end) & (own.splits[1:] > first)])
            for own in trellis.timelines
        )
        islands.append(Island(float(times[first]), float(times[end]), forward, backward))
    return tuple(islands)


def redecode(
    pipeline: Pipeline,
    scores: Scores,
    text: str,
    span: tuple[float, float],
    options: SearchOptions,
    threads: ThreadPool,
) -> Transcript:
    """Search the whole utterance, but let each frame outside the span keep the text's phone.

    So few tokens live outside it, and the words and phones beside it are the true contexts.
    """
    times = splits_of(scores.durations) * pipeline.frame_shift
    if not (0 <= span[0] < span[1] and span[0] < times[-1]):
        wanted = f"a start before its end, within the audio's {times[-1]:g} s"
        raise TofroError(f"the stretch needs {wanted}, not {span[0]:g} and {span[1]:g}")
    if not pipeline.graphs.spells:  # else ``<unk>`` spells the words that the graph lacks
        pipeline.vocabulary.labels(text)
    reference, labels = pipeline.fitted(NAME, scores, text), pipeline.graphs.forward.labels[1:]
    timeline = reference.timeline
    bounds = times[timeline.splits].round(3)
    is_fixed = (bounds[1:] <= span[0]) | (bounds[:-1] >= span[1])  # by word or pause
    has_pdf = np.zeros((labels["phone"].max() + 1, scores.values.shape[1]), bool)
    has_pdf[labels["phone"], labels["pdf"]] = True
    barred = ~has_pdf[labels["phone"][timeline.labels - 1]]
    barred &= is_fixed.repeat(np.diff(timeline.splits))[:, None]
    values = np.where(barred, np.float32(-np.inf), scores.values)
    masked = scores._replace(values=values, peak=values.max(axis=1))
    return pipeline.recognize(NAME, masked, options, threads, reference)

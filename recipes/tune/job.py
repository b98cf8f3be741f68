"""Tune on a data directory: first the weights, and then the search at the best of them."""

import math
import shlex
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import FilePath, TofroError
from ...base.files import atomic_output, check_writable, to_json, write_text
from ...base.threads import processor_time
from ...corpus.data_dir import Utterance
from ...corpus.scoring import count_errors
from ...decoder.search.decoder import Decoder
from ...decoder.search.options import SearchOptions, as_settings
from ...decoder.search.tracking import DRIFT
from ...lattice.paths import best_path
from ...lattice.rescoring import penalized
from ...transcript.result import Transcript
from ..batch import for_each, successes
from ..transcribe.inputs import Inputs
from ..transcribe.job import Transcriber
from ..transcribe.pipeline import Pipeline
from . import grid
from .choice import Goal, pareto_front
from .figures import plots

FORMAT_VERSION = 1


class _Scored(NamedTuple):
    """An utterance's times, and its word errors by acoustic scale and word penalty."""

    audio_seconds: float
    scoring_seconds: float
    errors: Array


class _Tuner:
    """The two sweeps, for one utterance at a time. Between them the scores wait on disk."""

    def __init__(self, pipeline: Pipeline, inputs: Inputs, store: Path) -> None:
        self.inputs, data = inputs, inputs.data
        self.pipeline, self.references = replace(pipeline, word_penalty=0.0), data.references
        self.files = {u.id: store / f"{i}.npy" for i, u in enumerate(data.utterances)}
        self.scales = [float(f"{pipeline.acoustic_scale * f:.3g}") for f in grid.SCALE_FACTORS]
        self.curves = grid.curves(pipeline.decoder)
        tried = (o for own in self.curves.values() for curve in own.values() for o in curve)
        self.settings: list[SearchOptions] = list(dict.fromkeys(tried))

    def _errors(self, name: str, text: str) -> int:
        found = count_errors({name: self.references[name]}, {name: text.split()})
        return found.substitutions + found.deletions + found.insertions

    def sweep_weights(self, utterance: Utterance) -> _Scored:
        name, began, options = (
            utterance.id,
            processor_time(),
            grid.for_weights(self.pipeline.decoder),
        )
        with self.inputs.open(utterance) as source:
            chunk = source.whole()
            scores = self.pipeline.scores(output := chunk.score())
        seconds, errors = processor_time() - began, []
        for scale in self.scales:
            found = self.pipeline.recognize(name, scores._replace(scale=scale), options)
            texts = (best_path(penalized(found.lattice, p)).text for p in grid.PENALTIES)
            errors.append([self._errors(name, text) for text in texts])
        with atomic_output(self.files[name]) as file:
            np.save(file, output)
        return _Scored(chunk.seconds, seconds, np.array(errors))

    def sweep_searches(self, utterance: Utterance) -> Array:
        """Return each setting's seconds of search and on lattices, word errors and search error."""
        name, pipeline, rows = utterance.id, self.pipeline, []
        scores = pipeline.scores(np.load(self.files[name]))
        wide = pipeline.recognize(name, scores, grid.for_best_costs(pipeline.decoder))
        for options in self.settings:
            found = pipeline.recognize(name, scores, options)
            cost, errors = _final_cost(found), self._errors(name, found.text)
            rows.append((found.search_seconds, found.lattice_seconds, errors, cost))
        table = np.array(rows)
        best = min(table[:, -1].min(), _final_cost(wide))
        table[:, -1] = table[:, -1] > best + DRIFT
        return table


def _final_cost(found: Transcript) -> float:
    """Return the cost of the text that the user gets, after any rescoring."""
    return best_path(found.lattice).cost if found.final else math.inf


def tune(
    transcriber: Transcriber, data_dir: FilePath, out_dir: FilePath, goal: Goal, every: int
) -> dict[str, Any]:
    """Write ``tuning.json`` and the plots, and return what the former holds."""
    pipeline, threads, progress = transcriber.pipeline, transcriber.threads, transcriber.progress
    data = transcriber.read_data(data_dir).transcribed().one_in(every)
    folder, failed = check_writable(out_dir), dict[str, str]()
    inputs, settings = transcriber.inputs(data).adapt_all(threads), transcriber.description()
    with tempfile.TemporaryDirectory(prefix=".scores-", dir=folder) as store:
        tuner = _Tuner(pipeline, inputs, Path(store))
        pipeline.warm_up(*{options.search: options for options in tuner.settings}.values())
        scored = successes(
            for_each(data, tuner.sweep_weights, threads, progress, "weights"), failed
        )
        errors = np.sum([own.errors for own in scored.values()], axis=0)
        row, column = np.unravel_index(errors.argmin(), errors.shape)
        weights = {"acoustic_scale": tuner.scales[row], "word_penalty": grid.PENALTIES[column]}
        tuner.pipeline = replace(pipeline, **weights)  # type: ignore[arg-type]
        data = data._replace(utterances=[u for u in data.utterances if u.id in scored])
        tables = successes(
            for_each(data, tuner.sweep_searches, threads, progress, "searches"), failed
        )

    words, all_words = (sum(len(data.references[n]) for n in names) for names in (tables, scored))
    if not words:
        raise TofroError("the utterances that could be decoded have no words in `text`; add them")
    audio = sum(scored[name].audio_seconds for name in tables)
    scoring = sum(scored[name].scoring_seconds for name in tables)
    points = [
        {
            "flags": _flags(pipeline.decoder, weights, options),
            "options": as_settings(options),
            "rtf": (scoring + search + lattice) / audio,
            "search_seconds": search,
            "lattice_seconds": lattice,
            "wer": 100 * wrong / words,
            "search_errors": 100 * lost / len(tables),
        }
        for options, (search, lattice, wrong, lost) in zip(
            tuner.settings, np.sum(list(tables.values()), axis=0).tolist(), strict=True
        )
    ]
    choice, met = goal.choose(points)
    report = {
        "version": FORMAT_VERSION,
        "settings": {name: settings[name] for name in ("model", "graph", "rescore")},
        "utterances": len(tables),
        "failed": failed,
        "audio_seconds": audio,
        "scoring_seconds": scoring,
        "goal": goal.limits,
        "met": met,
        "choice": choice,
        **weights,
        "weights": [
            {"acoustic_scale": scale, "word_penalty": penalty, "wer": 100 * count / all_words}
            for scale, counts in zip(tuner.scales, errors.tolist(), strict=True)
            for penalty, count in zip(grid.PENALTIES, counts, strict=True)
        ],
        "fronts": {measure: pareto_front(points, measure) for measure in ("wer", "search_errors")},
        "points": points,
        "curves": {
            family: {name: list(map(tuner.settings.index, curve)) for name, curve in own.items()}
            for family, own in tuner.curves.items()
        },
    }
    write_text(folder / "tuning.json", to_json(report, indent=1))
    for name, image in plots(report).items():
        with atomic_output(folder / name) as file:
            file.write(image)
    return report


def _flags(decoder: Decoder, weights: dict[str, float], options: SearchOptions) -> str:
    """Return the flags that give this result with the same model, graph and rescoring."""
    usual = as_settings(decoder.chosen(SearchOptions(search=options.search)))
    own = as_settings(options).items()
    chosen = {name: v for name, v in own if v != usual[name] or name in ("search", "beam")}
    spelled = {
        name: v if isinstance(v, str) else f"{v:g}" for name, v in (chosen | weights).items()
    }
    return shlex.join(part for n, v in spelled.items() for part in (f"--{n.replace('_', '-')}", v))

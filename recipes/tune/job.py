"""Tune on a data directory: first the weights, and then the search at the best of them."""

import shlex
import tempfile
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import FilePath, TofroError
from ...base.files import atomic_output, check_writable, to_json, write_text
from ...base.progress import Progress
from ...corpus.data_dir import DataDir
from ...corpus.scoring import count_errors
from ...decoder.search.decoder import Decoder
from ...decoder.search.options import SearchOptions, as_settings
from ...decoder.search.tracking import DRIFT
from ..transcribe.job import Transcriber
from . import grid
from .choice import Goal, Point, pareto_front
from .confidence import fit_confidence
from .figures import plots
from .sweeps import Tuner

FORMAT_VERSION = 1


def tune(
    transcriber: Transcriber, data_dir: FilePath, out_dir: FilePath, goal: Goal, every: int
) -> dict[str, Any]:
    """Write ``tuning.json`` and the plots, and return what the former holds."""
    data = transcriber.read_data(data_dir).transcribed().one_in(every)
    folder, settings = check_writable(out_dir), transcriber.description()
    curves = grid.curves(transcriber.pipeline.decoder)
    tried = list(dict.fromkeys(o for own in curves.values() for row in own.values() for o in row))
    transcriber.pipeline.warm_up(*{options.search: options for options in tried}.values())
    with tempfile.TemporaryDirectory(prefix=".scores-", dir=folder) as store:
        tuner = Tuner(transcriber, data, Path(store))
        swept = _sweep_weights(tuner, data)
        weights = dict(min(swept, key=lambda point: point["wer"]))
        del weights["wer"]
        tuner.take_weights(**weights)
        points = _sweep_searches(tuner, data, tried, weights, transcriber.progress)
        choice, met = goal.choose(points)
        found = tuner.transcripts(tried[points.index(choice)])
    lattices, references = [own.lattice for own in found.values()], map(data.references.get, found)
    if fitted := fit_confidence(tuner.pipeline, lattices, [own or () for own in references]):
        flag = " --confidence {scale:g},{least:g},{most:g}".format(**fitted)
        choice = choice | {"flags": choice["flags"] + flag}
    stored = [tuner.stored[name] for name in found]
    report = {
        "version": FORMAT_VERSION,
        "settings": {name: settings[name] for name in ("model", "graph", "network", "rescore")},
        "utterances": len(found),
        "failed": tuner.failed,
        "audio_seconds": sum(own.source.seconds for own in stored),
        "scoring_seconds": sum(own.scoring_seconds for own in stored),
        "goal": goal.limits,
        "met": met,
        "choice": choice,
        **weights,
        "confidence": fitted,
        "weights": swept,
        "fronts": {measure: pareto_front(points, measure) for measure in ("wer", "search_errors")},
        "points": points,
        "curves": {
            family: {name: list(map(tried.index, curve)) for name, curve in own.items()}
            for family, own in curves.items()
        },
    }
    write_text(folder / "tuning.json", to_json(report, indent=1))
    for name, image in plots(report).items():
        with atomic_output(folder / name) as file:
            file.write(image)
    return report


def _error_rate(data: DataDir, decoded: Collection[str]) -> Callable[[float], float]:
    """As in `decode`, the words of an utterance that failed count as deleted."""
    references = {own.id: data.references[own.id] for own in data.utterances}
    words = count_errors(references, {}).words
    lost = count_errors({n: own for n, own in references.items() if n not in decoded}, {}).words
    if words == lost:
        raise TofroError("the utterances that could be decoded have no words in `text`; add them")
    return lambda errors: 100 * (errors + lost) / words


def _sweep_weights(tuner: Tuner, data: DataDir) -> list[Point]:
    scales = [float(f"{tuner.pipeline.acoustic_scale * f:.3g}") for f in grid.SCALE_FACTORS]
    errors = tuner.sweep_weights(scales)
    rate = _error_rate(data, errors)
    return [
        {"acoustic_scale": scale, "word_penalty": penalty, "wer": rate(count)}
        for scale, counts in zip(scales, np.sum([*errors.values()], axis=0).tolist(), strict=True)
        for penalty, count in zip(grid.PENALTIES, counts, strict=True)
    ]


def _sweep_searches(
    tuner: Tuner,
    data: DataDir,
    tried: list[SearchOptions],
    weights: dict[str, float],
    progress: Progress,
) -> list[Point]:
    """A wide search goes last, and only helps to tell the search errors."""
    decoder, measured = tuner.pipeline.decoder, list[dict[str, Any]]()
    for options in (*tried, grid.for_best_costs(decoder)):
        progress("searches", len(measured), len(tried) + 1)
        measured.append(tuner.measure(options))
    progress("searches", len(measured), len(measured))
    names = list(measured[-1])
    table = np.array([[own[name] for name in names] for own in measured])
    table[..., -1] = table[..., -1] > table[..., -1].min(axis=0) + DRIFT
    audio = sum(tuner.stored[name].source.seconds for name in names)
    scoring = sum(tuner.stored[name].scoring_seconds for name in names)
    rate = _error_rate(data, measured[-1])
    return [
        {
            "flags": _flags(decoder, weights, options),
            "options": as_settings(options),
            "rtf": (scoring + search + lattice) / audio,
            "search_seconds": search,
            "lattice_seconds": lattice,
            "wer": rate(wrong),
            "search_errors": 100 * lost / len(names),
        }
        for options, (search, lattice, wrong, lost) in zip(
            tried, table[:-1].sum(axis=1).tolist(), strict=True
        )
    ]


def _flags(decoder: Decoder, weights: dict[str, float], options: SearchOptions) -> str:
    """Return the flags that give this result with the same model, graph and rescoring."""
    usual = as_settings(decoder.chosen(SearchOptions(search=options.search)))
    own = as_settings(options).items()
    chosen = {name: v for name, v in own if v != usual[name] or name in ("search", "beam")}
    spelled = {
        name: v if isinstance(v, str) else f"{v:g}" for name, v in (chosen | weights).items()
    }
    return shlex.join(part for n, v in spelled.items() for part in (f"--{n.replace('_', '-')}", v))

"""Analyze a data directory: search each utterance in every way, and add up what differs."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array, splits_of
from ...base.edit_distance import count_edits
from ...base.errors import FilePath, TofroError
from ...base.files import check_writable, to_json, write_text
from ...corpus.data_dir import Utterance
from ...decoder.core.paths import Path
from ...decoder.search.islands import IslandCounts
from ...decoder.search.options import SearchOptions, as_settings
from ...decoder.search.tracking import DRIFT
from ..batch import for_each, successes
from ..transcribe.job import Transcriber
from ..transcribe.pipeline import Pipeline
from . import comparison
from .causes import CAUSES, Reference, ReferenceAligner, cause
from .page import page
from .searches import SEARCHES, BeamResults, Plan, WideResult, search_at, search_widely

FORMAT_VERSION = 1
_BIN = 0.5  # nats, in the histograms


class _UtteranceReport(NamedTuple):
    """One utterance: its entry in the report, and its counts and seconds for the totals."""

    entry: dict[str, Any]
    tallies: Counter[tuple[Any, ...]]
    islands: dict[float, IslandCounts]


def analyze(
    transcriber: Transcriber,
    data_dir: FilePath,
    out_dir: FilePath,
    beams: Sequence[float] | None,
    wide_beam: float | None,
    every: int,
) -> dict[str, Any]:
    """Write ``analysis.json`` and ``report.html``, and return what the former holds."""
    asked = transcriber.settings.network
    if asked.network == "dynamic" or asked.phrases:
        raise TofroError("analysis follows the references through static graphs; use those")
    network = transcriber.networks.load(network="static")
    pipeline, settings = transcriber.pipeline_of(network), transcriber.description(network)
    plan = Plan.checked(pipeline.decoder, transcriber.settings.search, beams, wide_beam)
    data, folder = transcriber.read_data(data_dir).one_in(every), check_writable(out_dir)
    threads, progress = transcriber.threads, transcriber.progress
    inputs = transcriber.inputs(data).adapt_all(threads)
    aligner, decoder, failed = ReferenceAligner(pipeline.graphs), pipeline.decoder, dict[str, str]()
    pipeline.warm_up(SearchOptions(search="tracked"), SearchOptions(search="islands"))

    def examine(utterance: Utterance) -> _UtteranceReport:
        with inputs.open(utterance) as source:
            scores = pipeline.scores(source.whole().score())
        spoken = inputs.data.references.get(utterance.id)
        return _utterance_report(
            pipeline,
            plan,
            scores.durations,
            search_widely(decoder, scores, plan),
            {b: search_at(decoder, scores, replace(plan.options, beam=b)) for b in plan.beams},
            None if spoken is None else (spoken, aligner.align(spoken, scores)),
        )

    reports = successes(for_each(inputs.data, examine, threads, progress, "analyzing"), failed)
    tallies: Any = defaultdict(int)
    for one in reports.values():
        for key, value in one.tallies.items():
            tallies[key] += value
    entries = [{"id": name, **one.entry} for name, one in reports.items()]
    known = {key: settings[key] for key in ("model", "graph", "acoustic_scale")}
    report = {
        "version": FORMAT_VERSION,
        "settings": {**known, **as_settings(plan.options), "wide_beam": plan.wide.beam},
        "frame_shift": pipeline.frame_shift,
        "wide_words": tallies["wide words",],
        "wide_beaten": tallies["wide beaten",],
        "beams": [_beam_row(beam, tallies, list(reports.values())) for beam in plan.beams],
        "causes": _causes(tallies, entries),
        "beam_needed": _histograms([entry["beam_needed"]["forward"] for entry in entries]),
        "failed": failed,
        "utterances": entries,
    }
    write_text(folder / "analysis.json", to_json(report))
    write_text(folder / "report.html", page(report))
    return report


def _utterance_report(
    pipeline: Pipeline,
    plan: Plan,
    durations: Array,
    wide: WideResult,
    narrow: dict[float, BeamResults],
    reference: tuple[list[str], Reference] | None,
) -> _UtteranceReport:
    def spelled(path: Path) -> list[str]:
        return [pipeline.graphs.words[label] for label in path.words]

    best, tallies = (
        spelled(wide.path),
        Counter[tuple[Any, ...]]({("wide words",): wide.path.words.size}),
    )
    for beam, found in narrow.items():
        wrong = {name: comparison.errors(best, spelled(found.paths[name])) for name in SEARCHES}
        wrong["co_occurring"] = wrong["forward"] & wrong["backward"]
        tallies.update({(beam, "words", name): places.total() for name, places in wrong.items()})
        tallies.update((beam, "worse", n) for n in SEARCHES if _is_worse(found.paths[n], wide.path))
        tallies.update({(beam, "seconds", name): time for name, time in found.seconds.items()})
    rivals = (path for found in narrow.values() for path in found.paths.values())
    tallies["wide beaten",] = int(any(_is_worse(wide.path, path) for path in rivals))

    shown, timeline = narrow[plan.options.beam], wide.timeline.stretched(durations)
    paths = {**{name: shown.paths[name] for name in SEARCHES}, "wide": wide.path}
    rows = {name: spelled(path) for name, path in paths.items()}
    costs = {name: round(path.cost, 3) if path.final else None for name, path in paths.items()}
    entry: dict[str, Any] = {"costs": costs}
    if reference is not None:
        spoken, aligned = reference
        entry |= {"causes": {}, "unknown_words": aligned.unknown}
        for name, path in paths.items():
            count = sum(count_edits(*([w.casefold() for w in row] for row in (spoken, rows[name]))))
            entry["causes"][name] = why = cause(path, count, aligned)
            tallies.update({(name, why, "utterances"): 1, (name, why, "word_errors"): count})
        tallies["reference words",] = len(spoken)
        rows["reference"], costs["reference"] = spoken, aligned.cost and round(aligned.cost, 3)

    rounds = [splits_of(durations)[np.array(own)].tolist() for own in shown.spliced.rounds]
    spans = np.column_stack((timeline.splits[:-1], timeline.splits[1:]))[timeline.words > 0]
    middles = np.pad(spans.mean(axis=1), (0, len(best) - len(spans)), constant_values=-1)
    marked = [any(a <= at < b for islands in rounds for a, b in islands) for at in middles]
    entry |= {
        "columns": comparison.columns(best, marked, rows),
        "words": [[word, *span] for word, span in zip(best, spans.tolist(), strict=False)],
        "islands": rounds,
        "beam_needed": {name: _rounded(values, durations) for name, values in wide.needed.items()},
        "beam_used": {name: _rounded(values, durations) for name, values in shown.used.items()},
    }
    return _UtteranceReport(
        entry, tallies, {beam: found.spliced.counts for beam, found in narrow.items()}
    )


def _is_worse(path: Path, other: Path) -> bool:
    return other.final and (not path.final or path.cost > other.cost + DRIFT)


def _rounded(values: Array, durations: Array) -> list[float]:
    values = values.repeat(durations) if values.size else values
    return values.astype(float).clip(max=np.finfo(np.float32).max).round(1).tolist()


def _beam_row(beam: float, tallies: Any, reports: list[_UtteranceReport]) -> dict[str, Any]:
    """The parts of a search's time are differences between searches, as in the thesis."""
    took = {name: tallies[beam, "seconds", name] for name in (*SEARCHES, "noextra", "mapping")}
    passes = {"forward_pass": took["forward"], "backward_pass": took["backward"]}
    tracked = {
        "mapping": took["mapping"],
        "tracking": took["noextra"] - took["mapping"] - sum(passes.values()),
        "extra_beam": took["tracked"] - took["noextra"],
    }
    parts = {"tracked": tracked, "islands": {"redecoding": took["islands"] - sum(passes.values())}}
    counts: Any = IslandCounts.total([one.islands[beam] for one in reports])
    return {
        "beam": beam,
        "word_errors": {name: tallies[beam, "words", name] for name in (*SEARCHES, "co_occurring")},
        "utterances_worse": {name: tallies[beam, "worse", name] for name in SEARCHES},
        "islands": counts.as_dict(),
        "seconds": {name: round(took[name], 4) for name in SEARCHES},
        "profile": {
            search: {name: round(max(time, 0.0), 4) for name, time in (passes | own).items()}
            for search, own in parts.items()
        },
    }


def _causes(tallies: Any, entries: list[dict[str, Any]]) -> dict[str, Any] | None:
    if not tallies["reference words",]:
        return None
    unknown = Counter(word for entry in entries for word in entry.get("unknown_words", ()))
    searches = {
        search: {
            why: {count: tallies[search, why, count] for count in ("utterances", "word_errors")}
            for why in CAUSES
        }
        for search in (*SEARCHES, "wide")
    }
    words = tallies["reference words",]
    return {"words": words, "unknown_words": dict(unknown.most_common()), "searches": searches}


def _histograms(needed: list[list[float]]) -> dict[str, Any]:
    """Count the frames by the beam that they need, and the utterances by their neediest frame."""
    frames, peaks = np.concatenate(needed), np.array([max(n, default=0) for n in needed])
    size = int(peaks.max() / _BIN) + 1
    counts = (np.bincount((v / _BIN).astype(int), minlength=size).tolist() for v in (frames, peaks))
    return {"bin": _BIN, **dict(zip(("frames", "utterances"), counts, strict=True))}

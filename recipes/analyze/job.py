"""Analyze a data directory: search each utterance in every way, and add up what differs."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...base.errors import FilePath
from ...base.files import check_writable, to_json, write_text
from ...corpus.data_dir import Utterance
from ...decoder.search.islands import IslandCounts
from ...decoder.search.options import as_settings
from ..batch import for_each, successes
from ..transcribe.job import Transcriber
from .causes import CAUSES
from .page import page
from .searches import Plan
from .utterance import UtteranceReport, examine

FORMAT_VERSION = 1
_BIN = 0.5  # nats, in the histograms


def analyze(
    transcriber: Transcriber,
    data_dir: FilePath,
    out_dir: FilePath,
    beams: Sequence[float] | None,
    wide_beam: float | None,
    every: int,
) -> dict[str, Any]:
    """Write ``analysis.json`` and ``report.html``, and return what the former holds."""
    pipeline, settings = transcriber.pipeline, transcriber.description()
    plan = Plan.checked(pipeline.decoder, transcriber.settings.search, beams, wide_beam)
    data, folder = transcriber.read_data(data_dir).one_in(every), check_writable(out_dir)
    threads, progress = transcriber.threads, transcriber.progress
    inputs = transcriber.inputs(data).adapt_all(threads)
    pipeline.warm_up(*(replace(plan.options, search=search) for search in plan.searches))
    failed = dict[str, str]()

    def work(utterance: Utterance) -> UtteranceReport:
        with inputs.open(utterance) as source:
            scores = pipeline.scores(source.whole().score())
        return examine(pipeline, plan, utterance.id, scores, data.references.get(utterance.id))

    reports = successes(for_each(data, work, threads, progress, "analyzing"), failed)
    tallies: Any = defaultdict(int)
    for one in reports.values():
        for key, value in one.tallies.items():
            tallies[key] += value
    entries = [{"id": name, **one.entry} for name, one in reports.items()]
    known = {
        key: settings[key] for key in ("model", "graph", "network", "rescore", "acoustic_scale")
    }
    report = {
        "version": FORMAT_VERSION,
        "settings": {**known, **as_settings(plan.options), "wide_beam": plan.wide.beam},
        "frame_shift": pipeline.frame_shift,
        "wide_words": tallies["wide words",],
        "wide_beaten": tallies["wide beaten",],
        "beams": [
            _beam_row(beam, plan.searches, tallies, list(reports.values())) for beam in plan.beams
        ],
        "causes": _causes(plan.searches, tallies, entries),
        "beam_needed": _histograms([entry["beam_needed"]["forward"] for entry in entries]),
        "failed": failed,
        "utterances": entries,
    }
    write_text(folder / "analysis.json", to_json(report))
    write_text(folder / "report.html", page(report))
    return report


def _beam_row(
    beam: float, searches: Sequence[str], tallies: Any, reports: list[UtteranceReport]
) -> dict[str, Any]:
    """The parts of a search's time are differences between searches, as in the thesis."""
    took = defaultdict(
        float, {key[2]: t for key, t in tallies.items() if key[:2] == (beam, "seconds")}
    )
    row: dict[str, Any] = {
        "beam": beam,
        "word_errors": {name: tallies[beam, "words", name] for name in searches},
        "utterances_worse": {name: tallies[beam, "worse", name] for name in searches},
        "seconds": {name: round(took[name], 4) for name in searches},
    }
    if not (counts := IslandCounts.total([one.islands[beam] for one in reports])):
        return row
    row["word_errors"]["co_occurring"] = tallies[beam, "words", "co_occurring"]
    passes = {"forward_pass": took["forward"], "backward_pass": took["backward"]}
    tracked = {
        "mapping": took["mapping"],
        "tracking": took["noextra"] - took["mapping"] - sum(passes.values()),
        "extra_beam": took["tracked"] - took["noextra"],
    }
    parts = {"tracked": tracked, "islands": {"redecoding": took["islands"] - sum(passes.values())}}
    profile = {
        search: {name: round(max(time, 0.0), 4) for name, time in (passes | own).items()}
        for search, own in parts.items()
    }
    return row | {"islands": counts.as_dict(), "profile": profile}


def _causes(
    rows: Sequence[str], tallies: Any, entries: list[dict[str, Any]]
) -> dict[str, Any] | None:
    if not tallies["reference words",]:
        return None
    unknown = Counter(word for entry in entries for word in entry.get("unknown_words", ()))
    searches = {
        search: {
            why: {count: tallies[search, why, count] for count in ("utterances", "word_errors")}
            for why in CAUSES
        }
        for search in (*rows, "decode", "wide")
    }
    words = tallies["reference words",]
    return {"words": words, "unknown_words": dict(unknown.most_common()), "searches": searches}


def _histograms(needed: list[list[float]]) -> dict[str, Any]:
    """Count the frames by the beam that they need, and the utterances by their neediest frame."""
    frames, peaks = np.concatenate(needed), np.array([max(n, default=0) for n in needed])
    size = int(peaks.max() / _BIN) + 1
    counts = (np.bincount((v / _BIN).astype(int), minlength=size).tolist() for v in (frames, peaks))
    return {"bin": _BIN, **dict(zip(("frames", "utterances"), counts, strict=True))}

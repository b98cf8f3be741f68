"""Accuracy against time for every search, as in the thesis's figure 2.5."""

import json
from dataclasses import replace
from functools import partial

import numpy as np

from tofro import SearchOptions
from tofro.base.threads import ONE_THREAD, ThreadPool
from tofro.decoder.core.viterbi import NO_LIMIT
from tofro.decoder.search.options import with_defaults

from harness import SAME_COST, print_table, verdict
from plots import plot_searches

ERROR_SHARE = 0.02
SINGLE = [(beam, NO_LIMIT) for beam in (9, 11, 13, 14, 15)]
SINGLE += [(15, 10_000), (16, 7_000), (16, 10_000), (16, 15_000), (17, 10_000)]


def settings():
    """Yield each point's curve and options. The widest searches only set the best known costs."""
    for search in ("forward", "backward"):
        for beam, max_active in SINGLE:
            yield search, SearchOptions(search=search, beam=beam, max_active=max_active)
    for beam in (7, 8, 9, 10, 11, 12):
        yield "tracked", SearchOptions(search="tracked", beam=beam)
    for beam in (8, 9, 9.5, 10, 11):
        yield "islands", SearchOptions(search="islands", beam=beam)
    for beam in (9.5, 10):
        yield "islands", SearchOptions(search="islands", beam=beam, max_active=3_000)
    for beam in (8, 10, 12, 13):
        yield "noextra", SearchOptions(search="tracked", beam=beam, max_beam=beam)
    wide = SearchOptions(beam=14, max_active=20_000, track_beam=3, max_beam=24, extra_beam=4)
    for first in ("forward", "backward"):
        yield "reference", replace(wide, search="tracked", first=first)


def run(test_set, out):
    def search(options, scores, threads=ONE_THREAD):
        path = test_set.decoder.search(scores, options, threads=threads).path
        return test_set.words(path.words), path.cost if path.final else np.inf

    systems = {(name, with_defaults(o)): partial(search, o) for name, o in settings()}
    seconds, results = test_set.time_in_turns(systems, test_set.scores)
    costs = {key: np.array([cost for _, cost in found]) for key, found in results.items()}
    best = np.min(list(costs.values()), axis=0)
    rows = [
        {
            "search": name,
            "beam": options.beam,
            "max-active": "none" if options.max_active == NO_LIMIT else options.max_active,
            "seconds": seconds[name, options],
            "search errors": int((costs[name, options] > best + SAME_COST).sum()),
            "WER, %": test_set.wer([words for words, _ in results[name, options]]),
        }
        for name, options in systems
    ]
    print_table(rows)
    (out / f"searches-{test_set.name}.json").write_text(json.dumps(rows, indent=1))
    plot_searches(rows, test_set.name, best.size, out / f"searches-{test_set.name}.png")

    def fastest(names, errors):
        fit = [
            (row, options)
            for row, (name, options) in zip(rows, systems, strict=True)
            if name in names and row["search errors"] <= errors
        ]
        return min(fit, key=lambda pair: pair[0]["seconds"], default=None)

    # Allow more errors only if some kind of search is never that accurate.
    kinds = {"one pass": ("forward", "backward"), "tracked": ("tracked",), "islands": ("islands",)}
    allowed = round(ERROR_SHARE * best.size)
    while not all(chosen := [fastest(names, allowed) for names in kinds.values()]):
        allowed += 1

    # One utterance at a time, with two cores. Only island search can use the second.
    threads = ThreadPool(2)
    finalists = {
        k: partial(search, o, threads=threads) for k, (_, o) in zip(kinds, chosen, strict=True)
    }
    wall = test_set.time_in_turns(finalists, test_set.scores, wall=True)[0]
    table = [{**row, "wall, s": wall[kind]} for kind, (row, _) in zip(kinds, chosen, strict=True)]
    print_table(table)
    single, tracked, islands = table
    where = f"than one pass, {allowed} of {best.size} wrong or fewer"
    return [
        verdict(
            f"{row['search']}, times less {time} {where}", single[key] / row[key], at_least=least
        )
        for row, time, key, least in (
            (tracked, "processor time", "seconds", 2.5),
            (islands, "processor time", "seconds", 2.5),
            (islands, "wall time", "wall, s", 4),
        )
    ]

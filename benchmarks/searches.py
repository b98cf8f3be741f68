"""Search errors against time for every search under the whole LM, as in the thesis's figure 2.5."""

import json

import numpy as np

from tofro import SearchOptions
from tofro.base.threads import ONE_THREAD, ThreadPool
from tofro.decoder.search.decoder import Decoder

from harness import figure, pipeline, print_table
from plots import plot_searches

ERROR_SHARES = (0.03, 0.08)
KINDS = {"one pass": ("forward", "backward"), "tracked": ("tracked",), "islands": ("islands",)}
KINDS["symmetric"] = ("symmetric",)


def settings():
    """Yield each point's curve and options. A curve's first point has its usual settings."""
    for search in KINDS["one pass"]:
        for beam in (12, 14):
            yield search, SearchOptions(search=search, beam=beam)
        yield search, SearchOptions(search=search, beam=17, max_active=4_000, look_ahead=0.9)
    yield "forward", SearchOptions(search="forward", beam=16)
    yield "forward", SearchOptions(search="forward", beam=15, max_active=4_000)
    for beam in (8, 9, 10):
        yield "tracked", SearchOptions(search="tracked", beam=beam)
    for beam in (9, 10):
        yield "islands", SearchOptions(search="islands", beam=beam)
        yield "symmetric", SearchOptions(search="symmetric", beam=beam)
    yield "no look-ahead", SearchOptions(search="tracked", beam=10, look_ahead=0)


def run(test_set, out):
    decoder = pipeline().decoder

    def system(options, threads=ONE_THREAD):
        own = Decoder(decoder.graphs)  # a shared one would hold the states that a rival expanded

        def search(scores):
            path = own.search(scores, options, threads=threads).path
            words = [own.graphs.words[label] for label in path.words]
            return words, path.cost if path.final else np.inf

        return search

    systems = {(name, decoder.chosen(own)): system(own) for name, own in settings()}
    seconds, results = test_set.time_in_turns(systems, test_set.scores)
    errors = test_set.search_errors({key: [c for _, c in found] for key, found in results.items()})
    rows = [
        {
            "search": key[0],
            "beam": key[1].beam,
            "max-active": key[1].max_active,
            "look-ahead": key[1].look_ahead,
            "seconds": seconds[key],
            "search errors": errors[key],
            "WER, %": test_set.wer([words for words, _ in results[key]]),
        }
        for key in systems
    ]
    print_table(rows)
    size = len(test_set.utterances)
    (out / f"searches-{test_set.name}.json").write_text(json.dumps(rows, indent=1))
    plot_searches(rows, test_set.name, size, out / f"searches-{test_set.name}.png")

    def fastest(names, allowed):
        fit = [key for key in systems if key[0] in names and errors[key] <= allowed]
        return min(fit, key=seconds.get, default=None)

    # Allow more errors only if some kind of search is never that accurate.
    figures = []
    for share in ERROR_SHARES:
        allowed = int(share * size)
        while not all(chosen := [fastest(names, allowed) for names in KINDS.values()]):
            allowed += 1
        where = f"times less than one pass, with at most {allowed} of {size} wrong"
        figures += [
            figure(f"{key[0]}, {where}", seconds[chosen[0]] / seconds[key]) for key in chosen[1:]
        ]

    # One utterance at a time, with two cores, of which island search makes the most.
    threads = ThreadPool(2)
    usual = {name: system(SearchOptions(search=name), threads) for name in list(KINDS)[1:]}
    wall = test_set.time_in_turns(usual, test_set.scores, wall=True)[0]
    return figures + [
        figure(f"{name}, wall seconds on two cores", own) for name, own in wall.items()
    ]

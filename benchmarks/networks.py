"""The dynamic network against the static graph: search time, and islands."""

from functools import partial

import numpy as np

from tofro import Recognizer, SearchOptions

from harness import SAME_COST, print_table, verdict

SINGLE = [(14, 10_000), (15, 10_000), (16, 15_000)]
ISLANDS = (9, 10, 11)


def run(test_set, out):
    dynamic = Recognizer(network="dynamic")
    decoders = {"static": test_set.decoder, "dynamic": dynamic._transcriber.pipeline.decoder}
    points = [(name, SearchOptions(search="tracked", beam=10)) for name in decoders]
    points += [
        (name, SearchOptions(search="forward", beam=13, max_active=10_000)) for name in decoders
    ]
    points += [
        ("dynamic", SearchOptions(search=way, beam=beam, max_active=most))
        for way in ("forward", "backward")
        for beam, most in SINGLE
    ]
    points += [
        ("dynamic", SearchOptions(search="islands", beam=beam, max_active=5_000))
        for beam in ISLANDS
    ]

    def search(name, options, scores):
        path = decoders[name].search(scores, options).path
        return path.cost if path.final else np.inf

    seconds, costs = test_set.time_in_turns(
        {point: partial(search, *point) for point in points}, test_set.scores
    )
    best = np.min([found for (name, _), found in costs.items() if name == "dynamic"], axis=0)
    errors = {
        p: int((found > best + SAME_COST).sum()) for p, found in costs.items() if p[0] == "dynamic"
    }
    print_table(
        [
            {
                "network": p[0],
                "search": p[1].search,
                "beam": p[1].beam,
                "max-active": p[1].max_active or 5000,
            }
            | {"seconds": seconds[p], "search errors": errors.get(p, "-")}
            for p in points
        ]
    )
    kinds = (("forward", "backward"), ("islands",))
    allowed = max(
        round(0.02 * best.size),
        *(min(n for p, n in errors.items() if p[1].search in k) for k in kinds),
    )
    single, islands = (
        min(seconds[p] for p, n in errors.items() if p[1].search in k and n <= allowed)
        for k in kinds
    )
    return [
        *(
            verdict(
                f"{points[i][1].search}: dynamic against static, time",
                seconds[points[i + 1]] / seconds[points[i]],
                at_most=2.5,
            )
            for i in (0, 2)
        ),
        verdict(
            f"islands, times less than one pass, {allowed} wrong or fewer",
            single / islands,
            at_least=2,
        ),
    ]

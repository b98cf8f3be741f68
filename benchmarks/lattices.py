"""Each network from audio to lattices: times, errors and confidences; and LM encodings."""

import time
from functools import partial

import numpy as np
from scipy.stats import rankdata

from tofro.lattice import Rescorer, best_path, density, oracle_path
from tofro.recipes.tune.confidence import correctness, normalized_cross_entropy

from harness import SAME_COST, final_cost, print_table, recognizer

ENCODINGS = ("failure", "lexicographic", "epsilon")


def roc_area(confidence, correct):
    """The chance that a correct word has a higher confidence than a wrong one."""
    return float(
        (rankdata(confidence)[correct].mean() - (correct.sum() + 1) / 2) / (~correct).sum()
    )


def encodings(lattices):
    rows, exact = [], None
    for encoding in ENCODINGS:
        rescore = Rescorer("en-us", encoding=encoding)
        rescore(lattices[0])
        began = time.process_time()
        results = [rescore(lattice) for lattice in lattices]
        milliseconds = 1000 * (time.process_time() - began) / len(lattices)
        best = [best_path(lattice) for lattice in results]
        pairs = list(zip(best, exact := exact or best, strict=True))
        rows.append(
            {
                "encoding": encoding,
                "ms for a lattice": milliseconds,
                "best cost differs": sum(abs(a.cost - b.cost) > SAME_COST for a, b in pairs),
                "best words differ": sum(a.text != b.text for a, b in pairs),
            }
        )
    return rows


def run(test_set, out):
    def transcribe(own, utterance):
        return own.transcribe(*utterance.read())

    recognizers = {
        "dynamic": recognizer(),
        "static, rescored": recognizer("static"),
        "static, not rescored": recognizer("static", "none"),
    }
    systems = {name: partial(transcribe, own) for name, own in recognizers.items()}
    seconds, results = test_set.time_in_turns(systems, lambda utterance: utterance)
    costs = {name: list(map(final_cost, results[name])) for name in list(systems)[:2]}
    errors = test_set.search_errors(costs)
    rows = []
    for name, found in results.items():
        pairs = list(zip(test_set.references.values(), found, strict=True))
        correct = np.concatenate(
            [correctness(said, own.text.split()) for said, own in pairs]
        ).astype(bool)
        confidence = np.array([word.confidence for result in found for word in result.words])
        closest = [oracle_path(result.lattice, said).text.split() for said, result in pairs]
        densities = [density(result.lattice, said) for said, result in pairs]
        rows.append(
            {
                "network": name,
                "all, s": seconds[name],
                **{
                    f"{part}, s": sum(getattr(result, f"{part}_seconds") for result in found)
                    for part in ("scoring", "search", "lattice")
                },
                "search errors": errors.get(name, "-"),
                "WER, %": test_set.wer([result.text.split() for result in found]),
                "oracle WER, %": test_set.wer(closest),
                "density": float(np.average(densities, weights=[len(said) for said, _ in pairs])),
                "NCE": normalized_cross_entropy(confidence, correct),
                "ROC area": roc_area(confidence, correct),
            }
        )
    print_table(rows)
    print_table(encodings([result.lattice for result in results["static, not rescored"]]))
    return []

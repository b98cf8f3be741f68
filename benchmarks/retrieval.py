"""What lattices give beyond their best paths: MBR decoding, and search for words and phrases.

The index needs a threshold on the posterior. It is chosen on the test set, as the lowest that is
as precise as a search in the best paths' text, and then used on dev-other, if that lies beside it.
"""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tofro.posterior import Index, build_index, mbr_bleu, mbr_wer

from harness import one_core, print_table

LENGTHS = (1, 2, 3)


class Answers(NamedTuple):
    """The queries are all n-grams of the references. A hit is a query and an utterance."""

    spoken: set
    in_text: set
    posteriors: dict
    milliseconds: list


def hits(texts, length):
    return {
        (" ".join(words[i : i + length]).lower(), name)
        for name, words in texts.items()
        for i in range(len(words) - length + 1)
    }


def lattices_of(test_set):
    return [replace(result.lattice, id=name) for name, result in test_set.transcripts().items()]


def answers(test_set, index, length):
    spoken, posteriors, milliseconds = hits(test_set.references, length), {}, []
    queries = {phrase for phrase, _ in spoken}
    texts = {name: result.text.split() for name, result in test_set.transcripts().items()}
    index.search("the")
    with one_core():
        for query in sorted(queries):
            began = time.perf_counter()
            matches = index.search(query)
            milliseconds.append(1000 * (time.perf_counter() - began))
            posteriors |= {(query, match.id): match.posterior for match in matches}
    in_text = {hit for hit in hits(texts, length) if hit[0] in queries}
    return Answers(spoken, in_text, posteriors, milliseconds)


def threshold(found):
    ranked = sorted(found.posteriors, key=found.posteriors.get, reverse=True)
    values = np.array([found.posteriors[hit] for hit in ranked])
    precision = np.cumsum([hit in found.spoken for hit in ranked]) / np.arange(1, values.size + 1)
    is_cut = np.append(values[1:] < values[:-1], True)
    wanted = len(found.in_text & found.spoken) / len(found.in_text)
    return values[is_cut & (precision >= wanted)].min(initial=1)


def quality(name, returned, spoken):
    right = 100 * len(returned & spoken)
    return {
        f"{name}: precision": right / max(len(returned), 1),
        f"{name}: recall": right / len(spoken),
    }


def run(test_set, out):
    thresholds, rates, rows = {}, [], []
    for own in filter(None, (test_set, test_set.other)):
        lattices = lattices_of(own)
        rates.append(
            {
                "set": own.name,
                "best path": own.wer(
                    [result.text.split() for result in own.transcripts().values()]
                ),
                "MBR for word errors": own.wer([[w.text for w in mbr_wer(x)] for x in lattices]),
                "MBR for linear BLEU": own.wer([mbr_bleu(x)[0].split() for x in lattices]),
            }
        )
        build_index(lattices, path := out / f"index-{own.name}.tofro")
        for length in LENGTHS:
            found = answers(own, Index(path), length)
            least = thresholds.setdefault(length, threshold(found))
            above = {hit for hit, posterior in found.posteriors.items() if posterior >= least}
            rows.append(
                {"set": own.name, "words": length, "threshold": float(least)}
                | quality("text", found.in_text, found.spoken)
                | quality("index", above, found.spoken)
                | quality("no threshold", set(found.posteriors), found.spoken)
                | {"mean ms": np.mean(found.milliseconds), "most ms": max(found.milliseconds)}
            )
    print_table(rates)
    print_table(rows)
    return []

"""Tables 1 and 2 of Sproat et al.: tagging determinization by each method, and the taggers."""

import multiprocessing
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pynini

from tofro.lattice import prune
from tofro.tagging import Tagger, chains, determinize_tags, read_tagged, subsets

from harness import figure, one_core, print_table

LATTICES = 100
WORD_BEAM = {1: 6, 3: 3}  # of the word lattices, by the tagger's order
NO_LIMIT = 10**9
TIME_LIMIT = 60  # seconds, after which OpenFst gets no more lattices


def plain(lattice):
    """Keep what the paper's lattices have: words, tags and one cost."""
    arcs = lattice.arcs.copy()
    arcs["graph"] = lattice.costs
    arcs["first"] = arcs["frames"] = arcs["acoustic"] = arcs["non_lm"] = 0
    return replace(lattice, arcs=arcs, times=lattice.times * np.nan)


def ours(method):
    def work(lattice):
        result = determinize_tags(lattice, method, max_arcs=NO_LIMIT)
        return result.num_nodes, result.arcs.size

    return work


def strings(lattice):
    """The sizes are those with one atom on each arc."""
    fst = subsets.determinize(chains.acceptor_of(lattice), np.inf, NO_LIMIT, strings=True)
    added = (fst.lengths[fst.weight] - 1).clip(min=0).sum()
    return fst.next.max() + 1 + added, fst.next.size + added


def to_pynini(lattice):
    fst = pynini.Fst()
    fst.add_states(lattice.num_nodes)
    fst.set_start(0).set_final(lattice.num_nodes - 1)
    for source, (word, tag, cost, target) in zip(
        lattice.sources.tolist(),
        lattice.arcs[["word", "tag", "graph", "next"]].tolist(),
        strict=True,
    ):
        fst.add_arc(source, pynini.Arc(word, tag, cost, target))
    return fst


def openfst(fst):
    result = pynini.determinize(pynini.rmepsilon(fst), det_type="disambiguate")
    return result.num_states(), 0


METHODS = {
    "povey": ours("povey"),
    "strings, generic": strings,
    "split": ours("split"),
    "mapper": ours("mapper"),
    "OpenFst": openfst,
}


def megabytes(field):
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1e3


def measure(name, inputs, pipe):
    """Send each lattice's seconds, megabytes and sizes. It runs in a process of its own."""
    before = megabytes("VmRSS")
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    for lattice in inputs:
        own = to_pynini(lattice) if name == "OpenFst" else lattice
        began = time.process_time()
        sizes = METHODS[name](own)
        pipe.send((time.process_time() - began, megabytes("VmHWM") - before, *sizes))


def measured(name, inputs):
    context, rows, end = multiprocessing.get_context("fork"), [], time.monotonic() + TIME_LIMIT
    mine, theirs = context.Pipe()
    (child := context.Process(target=measure, args=(name, inputs, theirs))).start()
    while len(rows) < len(inputs) and mine.poll(max(end - time.monotonic(), 0)):
        rows.append(mine.recv())
    child.kill()
    child.join()
    return np.array(rows).reshape(-1, 4)


def run(test_set, out):
    treebank = test_set.folder.parents[1] / "pos" / "ud-ewt"
    train, test = (read_tagged(treebank / f"{part}.conllu.gz") for part in ("train", "test"))
    taggers = {order: Tagger.train(train, order) for order in (1, 2, 3)}
    scores = {order: tagger.evaluate(test) for order, tagger in taggers.items()}
    print_table(
        [
            {
                "order": n,
                "right, %": s.percent,
                "of unknown words": 100 * s.unknown_correct / s.unknown,
            }
            for n, s in scores.items()
        ]
    )
    figures = [figure(f"order {n}: tags right, %", s.percent) for n, s in scores.items()]

    every = [result.lattice for result in test_set.transcripts("static").values()]
    picked = [every[i] for i in np.linspace(0, len(every) - 1, LATTICES).astype(int)]
    for order, beam in WORD_BEAM.items():
        inputs = [plain(taggers[order].all_taggings(prune(own, beam), "failure")) for own in picked]
        inputs.sort(key=lambda lattice: lattice.arcs.size)
        for name in list(METHODS)[:-1]:
            METHODS[name](inputs[0])
        with one_core():
            found = {name: measured(name, inputs) for name in METHODS}
        print(
            f"\norder {order}: {np.mean([own.arcs.size for own in inputs]):,.0f} arcs in a lattice"
        )
        print_table(
            [
                {"method": name, "lattices": len(rows), "ms": 1000 * rows[:, 0].mean()}
                | {"peak MB": round(rows[:, 1].max()), "states": round(rows[:, 2].mean())}
                | {"arcs": round(rows[:, 3].mean()) or "-"}
                for name, rows in found.items()
            ]
        )
        povey, peer = found["povey"], found["OpenFst"]
        ratios = {
            name: rows.sum(axis=0) / povey[: len(rows)].sum(axis=0) for name, rows in found.items()
        }
        figures += [
            *(
                figure(f"order {order}: {m} against povey, time", ratios[m][0])
                for m in ("split", "mapper")
            ),
            figure(f"order {order}: split against povey, arcs", ratios["split"][3]),
            figure(
                f"order {order}: split against strings, arcs",
                ratios["split"][3] / ratios["strings, generic"][3],
            ),
            figure(
                f"order {order}: OpenFst against povey on {len(peer)}, time", ratios["OpenFst"][0]
            ),
        ]
    return figures

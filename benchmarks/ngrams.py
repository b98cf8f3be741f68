"""Tables 2 and 3 of Can and Narayanan: n-gram posteriors of 100 lattices, by each method."""

import math
import tempfile
import time
from pathlib import Path

import numpy as np
import pynini

from tofro import Recognizer, SearchOptions, TofroError
from tofro.lattice import prune
from tofro.posterior import factor_automaton, ngram_posteriors, slow_methods
from tofro.posterior.acceptor import acceptor_of

from harness import figure, one_core, print_table

ORDERS = (1, 2, 3, 4, 5, 6, 10, None)
LATTICES, SIZE = 100, 81_000
LONG_LIMIT, TIME_LIMIT = 120, 20  # seconds for one method at an order up to 4, and above


def size_of(lattices):
    return sum(own.final.size + own.word.size for own in map(acceptor_of, lattices))


def chosen(test_set):
    """Return evenly spaced lattices, pruned until they have the paper's size without ε."""
    every, recognizer = (
        test_set.utterances,
        Recognizer(network="static", options=SearchOptions(lattice_beam=7)),
    )
    places = np.linspace(0, len(every) - 1, LATTICES).astype(int)
    picked = [recognizer.transcribe(*every[i].read()).lattice for i in places]
    pruned = ([prune(lattice, beam) for lattice in picked] for beam in np.arange(7, 0, -0.05))
    return next(own for own in pruned if size_of(own) <= 1.02 * SIZE)


def on_openfst(lattice, order):
    """The baseline: intersect the lattice with Σ* x Σ* for each n-gram x, and sum what is left."""
    own, paths = acceptor_of(lattice), pynini.Fst("log")
    paths.add_states(own.final.size)
    paths.set_start(0)
    for state in range(own.final.size):
        for x in range(own.splits[state], own.splits[state + 1]):
            weight = pynini.Weight("log", -math.log(own.prob[x]))
            paths.add_arc(state, pynini.Arc(own.word[x], own.word[x], weight, own.next[x]))
        if own.final[state]:
            paths.set_final(state, -math.log(own.final[state]))
    paths.arcsort("olabel")

    # All words outside the n-gram act alike, so its automaton is one template with a few changes.
    one, found, words = pynini.Weight.one("log"), {}, np.unique(own.word).tolist()
    ngrams = np.empty((1, 0), np.int32)
    for prefixes, last, _ in factor_automaton(lattice, "unweighted", order=order).by_order():
        ngrams, template = np.column_stack((ngrams[prefixes], last)), pynini.Fst("log")
        size = ngrams.shape[1]
        template.add_states(size + 1)
        template.set_start(0).set_final(size)
        for state in range(size + 1):
            for word in words:
                template.add_arc(state, pynini.Arc(word, word, one, size * (state == size)))
        for ngram in ngrams.tolist():
            contains = template.copy()
            for state in range(size):
                arcs = contains.mutable_arcs(state)
                for word in set(ngram):
                    seen = [*ngram[:state], word]
                    matched = next(
                        n for n in range(state + 1, -1, -1) if seen[len(seen) - n :] == ngram[:n]
                    )
                    arcs.seek(words.index(word))
                    arcs.set_value(pynini.Arc(word, word, one, matched))
            total = pynini.shortestdistance(pynini.compose(paths, contains), reverse=True)[0]
            found[" ".join(lattice.words[word] for word in ngram)] = math.exp(-float(total))
    return found


METHODS = {
    "baseline, on OpenFst": on_openfst,
    "baseline, ours": lambda lattice, order: list(
        slow_methods.by_intersection(
            acceptor_of(lattice), factor_automaton(lattice, "unweighted", order=order)
        )
    ),
    "algorithm 1": lambda lattice, order: list(
        slow_methods.by_forward_passes(acceptor_of(lattice), "", order)
    ),
    "algorithm 2": lambda lattice, order: factor_automaton(lattice, order=order),
    "expected counts": lambda lattice, order: factor_automaton(lattice, "counts", order=order),
}


def seconds_of(work, lattices, order):
    """Return the best of a few runs, or None if one takes too long or too much room."""
    times = []
    while sum(times) < 1.5 and len(times) < 15:
        began = time.process_time()
        for lattice in lattices:
            try:
                work(lattice, order)
            except TofroError:
                return None
            if time.process_time() - began > (LONG_LIMIT if order and order <= 4 else TIME_LIMIT):
                return None
        times.append(time.process_time() - began)
    return min(times)


def run(test_set, out):
    lattices = chosen(test_set)
    small = min(lattices, key=lambda lattice: lattice.arcs.size)
    ours, theirs = ngram_posteriors(small, 3), on_openfst(small, 3)
    assert ours.keys() == theirs.keys() and all(abs(ours[x] - theirs[x]) < 1e-3 for x in ours)
    print(f"\n{len(lattices)} lattices, with {size_of(lattices):,} states and arcs")

    sizes = [
        sum(factor_automaton(own, "unweighted", order=n).num_ngrams for own in lattices)
        for n in ORDERS
    ]
    times = {}
    with one_core():
        for name, work in METHODS.items():
            work(small, 2)
            times[name] = {}
            for order, size in zip(ORDERS, sizes, strict=True):
                is_listing = "2" not in name and "counts" not in name
                stopped = None in times[name].values() or (is_listing and (size > 1e8 or not order))
                times[name][order] = None if stopped else seconds_of(work, lattices, order)
        automata = []
        for kind in ("unweighted", "counts", "posteriors"):
            took = seconds_of(lambda own, _, kind=kind: factor_automaton(own, kind), lattices, None)
            made = [factor_automaton(lattice, kind) for lattice in lattices]
            with tempfile.TemporaryDirectory() as folder:
                for i, automaton in enumerate(made):
                    automaton.write(Path(folder, f"{i}.fst"))
                megabytes = sum(path.stat().st_size for path in Path(folder).glob("*.fst")) / 1e6
            size = sum(automaton.num_states + automaton.num_arcs for automaton in made)
            automata.append(
                {"kind": kind, "states + arcs": size, "MB": megabytes, "ms": round(1000 * took)}
            )

    heads = [str(order or "all") for order in ORDERS]
    rows = {"log10 n-grams": [f"{math.log10(size):.1f}" for size in sizes]}
    rows |= {
        f"{n}, ms": [round(1000 * t) if t else "-" for t in own.values()]
        for n, own in times.items()
    }
    print_table(
        [{"order": name, **dict(zip(heads, row, strict=True))} for name, row in rows.items()]
    )
    print_table(automata)
    fast, slow = times["algorithm 2"], times["baseline, on OpenFst"][4] or LONG_LIMIT
    return [
        figure("algorithm 2: order 10 against order 1", fast[10] / fast[1]),
        figure("algorithm 2: unbounded against order 1", fast[None] / fast[1]),
        figure(
            "algorithm 2: times faster than our baseline, order 4",
            times["baseline, ours"][4] / fast[4],
        ),
        figure("algorithm 2: times faster than on OpenFst, order 4", slow / fast[4]),
    ]

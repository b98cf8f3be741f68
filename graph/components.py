"""What a dynamic network composes during the search: HCL and the language model, each way.

HCL gives out *entries*, one for each pronunciation. They are numbered in the order of its lexical
tree, so those that a state can give next lie in a short range, its *interval*. The model's arcs are
sorted by entry too. So two searches among them tell whether a history matters to a state, and the
probability of all that lies ahead of it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.arrayfile import pack_strings, read_arrays, unpack_strings, write_arrays
from ..base.arrays import Array, Records, group_splits, ranges
from ..base.containers import sorted_by_row
from ..base.errors import FilePath, file_error
from ..base.jit import kernel
from ..fst.fst import EPSILON, Fst, make_arcs
from ..fst.structure import depth_first_order
from ..lm.encoding import LmAutomaton
from .hclg import DIRECTIONS, Graphs, Hclg

FORMAT_VERSION = 2
_KIND = "dynamic network"

END, SPELL, PHONES = 1, 2, 2
"""Counted from the last pronunciation: the entry for a sentence's end, the one that begins a word
which HCL spells phone by phone, and what is added to those phones' labels."""

INTERVAL = np.dtype([("low", "i4"), ("high", "i4"), ("mass", "f4"), ("cost", "f4")])
"""The first entry and the one after the last, or zeros for all; and their unigrams' probability."""

_FAR = 1 << 30


class Automaton(NamedTuple):
    """Sorted arcs that read entries. A state's first is its failure arc; state 0 never fails."""

    splits: Array
    arcs: Records  # ARC
    mass: Array  # by arc: the probabilities of its state's arcs, summed up to it

    @classmethod
    def of(cls, sources: Array, arcs: Array, probs: Array) -> "Automaton":
        """Take arcs in any order."""
        order = np.argsort(sources.astype(np.int64) << 31 | arcs["ilabel"])
        splits = group_splits(sources, int(sources.max()) + 1)
        return cls(splits, arcs.take(order), _running_sums(splits, probs[order]))


def _packed(splits: Array, arcs: Array) -> Automaton:
    return Automaton(splits, arcs, arcs["olabel"].view(np.float32))


class LmTables(NamedTuple):
    """One direction's tables. In the model, state 0 has entry e as its arc e."""

    words: Array  # by entry, up to the last pronunciation: its word's label
    intervals: Records  # INTERVAL, by state of HCL
    onward: (
        Records  # by arc: its target's; the mass is -1 if it has no entry and keeps the interval
    )
    lm: Automaton
    start: int

    @classmethod
    def of(cls, hcl: Fst, words: Array, ranges: Array, lm: Automaton, start: int) -> "LmTables":
        """The model's sums move into its arcs, in place of their outputs, to share cache lines."""
        intervals = np.zeros(len(ranges), INTERVAL)
        intervals["low"], intervals["high"] = ranges.T
        low, high = (ranges - 1).clip(0, lm.splits[1] - 1).T
        intervals["mass"] = (lm.mass[high] - lm.mass[low]).clip(min=1e-30)
        intervals["cost"] = -np.log(intervals["mass"])
        onward = intervals[hcl.arcs["next"]]
        is_alike = ranges[hcl.sources()] == ranges[hcl.arcs["next"]]
        onward["mass"][is_alike.all(axis=1) & (hcl.arcs["olabel"] == EPSILON)] = -1
        lm.arcs["olabel"] = lm.mass.clip(max=1e30).astype(np.float32).view(np.int32)
        return cls(words, intervals, onward, _packed(lm.splits, lm.arcs), start)

    def entries_by_word(self, num_words: int) -> tuple[Array, Array]:
        return sorted_by_row(self.words, num_words)


@dataclass(frozen=True, eq=False)
class Components(Graphs):
    """Two graphs that are only HCL, with entries as output labels, and what completes them."""

    lm_tables: tuple[LmTables, ...] = ()

    def _check_outputs(self) -> None:
        for graph, tables in zip((self.forward, self.backward), self.lm_tables, strict=True):
            size, lm = tables.words.size, tables.lm
            if not (
                graph
                and tables.words.view(np.uint32).max() < len(self.words)
                and (tables.intervals.size, tables.onward.size)
                == (graph.fst.num_states, graph.fst.arcs.size)
                and lm.splits[1] == size + SPELL
            ):
                raise ValueError("the tables do not fit each other")

    def save(self, folder: FilePath) -> None:
        arrays = {"words": pack_strings(self.words), "transitions": self.transitions}
        for name, graph, tables in zip(
            DIRECTIONS, (self.forward, self.backward), self.lm_tables, strict=True
        ):
            assert graph
            own = {"words": tables.words, "intervals": tables.intervals, "onward": tables.onward}
            own |= {
                "lm.splits": tables.lm.splits,
                "lm.arcs": tables.lm.arcs,
                "history": np.array([tables.start]),
            }
            arrays |= graph.to_arrays(name) | {f"{name}.{part}": a for part, a in own.items()}
        write_arrays(folder, _KIND, FORMAT_VERSION, self.meta, arrays)

    @classmethod
    def load(cls, folder: FilePath) -> "Components":
        meta, arrays = read_arrays(folder, _KIND, FORMAT_VERSION)
        try:
            lm_tables = []
            for name in DIRECTIONS:
                lm = _packed(arrays[f"{name}.lm.splits"], arrays[f"{name}.lm.arcs"])
                start = int(arrays[f"{name}.history"][0])
                Fst(start, np.zeros(lm.splits.size - 1, np.float32), lm.splits, lm.arcs)  # checks
                words, intervals, onward = (
                    arrays[f"{name}.{part}"] for part in LmTables._fields[:3]
                )
                lm_tables.append(LmTables(words, intervals, onward, lm, start))
            forward, backward = (Hclg.from_arrays(arrays, name) for name in DIRECTIONS)
            return cls(
                forward,
                backward,
                unpack_strings(arrays["words"]),
                arrays["transitions"],
                meta,
                tuple(lm_tables),
            )
        except (ValueError, LookupError):
            raise file_error(folder, f"the {_KIND} is damaged; make it again") from None


def with_entries(hcl: Hclg, words: Array) -> tuple[Hclg, Array, Array]:
    """Number the pronunciations, given each one's word. Return HCL, the words and the ranges."""
    fst, size = hcl.fst, words.size
    sources, labels = fst.sources(), fst.arcs["olabel"]
    tree = Fst.from_arcs(fst.start, fst.final, (sources[labels == 0], fst.arcs[labels == 0]))
    order = depth_first_order(tree)
    place, first = np.full(fst.num_states, _FAR), np.full(size, _FAR)
    place[order] = np.arange(order.size)
    is_word = (labels > 0) & (labels < size)
    np.minimum.at(first, labels[is_word], place[sources[is_word]])
    first[0] = -1
    by_entry, arcs = np.argsort(first, kind="stable"), fst.arcs.copy()
    arcs["olabel"][is_word] = np.argsort(by_entry)[labels[is_word]]

    last = size - 1
    intervals = _reachable_entries(fst.splits, arcs, fst.final, last + END)
    low, high = intervals.T
    intervals[(low >= high) | ((low <= last + SPELL) & (high > last + SPELL))] = 0
    intervals[(low == 1) & (high >= size)] = 0
    numbered = Hclg(Fst(fst.start, fst.final, fst.splits, arcs), hcl.labels)
    return numbered, words[by_entry].astype(np.int32), intervals


def by_entries(grammar: Fst, labels: Array, unknown_cost: float) -> Automaton:
    """Give G an arc for each entry of each word. ``labels`` has each entry's label in G."""
    LmAutomaton.check(grammar)
    last, ending = labels.size - 1, np.flatnonzero(np.isfinite(grammar.final))
    entries, splits = sorted_by_row(labels, max(labels.max(), grammar.arcs["ilabel"].max()) + 1)
    copies = np.diff(splits)[grammar.arcs["ilabel"]]
    arcs = grammar.arcs.repeat(copies)
    arcs["ilabel"] = entries[ranges(splits[grammar.arcs["ilabel"]], copies)]
    added = make_arcs([EPSILON, last + SPELL], EPSILON, [0, unknown_cost], 0)
    arcs = np.concatenate((arcs, make_arcs(last + END, EPSILON, grammar.final[ending], 0), added))
    sources = np.concatenate((grammar.sources().repeat(copies), ending, [0, 0]))
    return Automaton.of(sources, arcs, np.exp(-arcs["weight"].astype(float)))


@kernel
def _running_sums(splits: Array, values: Array) -> Array:
    for state in range(splits.size - 1):
        for x in range(splits[state] + 1, splits[state + 1]):
            values[x] += values[x - 1]
    return values


@kernel
def _reachable_entries(splits: Array, arcs: Array, final: Array, end: int) -> Array:
    """Carry the ranges back over the arcs that give nothing out, until none grows."""
    intervals, changed = np.zeros((final.size, 2), np.int32), True
    intervals[:, 0] = _FAR
    while changed:
        changed = False
        for state in range(final.size - 1, -1, -1):
            low, high = (end, end + 1) if final[state] < np.inf else (_FAR, 0)
            for arc in arcs[splits[state] : splits[state + 1]]:
                low = min(low, arc.olabel if arc.olabel else intervals[arc.next, 0])
                high = max(high, arc.olabel + 1 if arc.olabel else intervals[arc.next, 1])
            changed |= low != intervals[state, 0] or high != intervals[state, 1]
            intervals[state, 0], intervals[state, 1] = low, high
    return intervals

"""What a dynamic network composes during the search: HCL and the language model, each way.

HCL gives out *entries*, one for each pronunciation. They are numbered in the order of its lexical
tree, so those that a state can give next lie in a short range, its *interval*. The model's arcs are
sorted by entry too. So two searches among them tell whether a history matters to a state, and the
probability of all that lies ahead of it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrayfile import read_arrays, write_arrays
from ..base.arrays import Array, Records, group_splits, ranges, sorting_order
from ..base.errors import FilePath, file_error
from ..base.intrinsics import higher, lower
from ..base.jit import bare_kernel
from ..fst.fst import EPSILON, Fst, make_arcs
from ..fst.structure import depth_first_order
from ..lm.encoding import LmAutomaton
from .automaton import LANES, Automaton
from .hclg import DIRECTIONS, Graphs, Hclg

FORMAT_VERSION = 3
_KIND = "dynamic network"

END, SPELL, PHONES = 1, 2, 2
"""Counted from the last pronunciation: the entry for a sentence's end, the one that begins a word
which HCL spells phone by phone, and what is added to those phones' labels."""

_INTERVAL = [("low", "i4"), ("high", "i4"), ("mass", "f4")]
"""The first entry and the one after the last, or zeros for all; and their unigrams' probability."""

HCL_STATE = np.dtype(
    [
        *((name, "u4") for name in ("first", "epsilons", "loop_label", "loop_pdf")),
        ("loop_weight", "f4"),  # infinite if it has no plain self-loop
        *_INTERVAL,  # the mass is -1 if all its arcs are plain, and it is not final
    ]
)
"""A state's arcs, other than its self-loop, begin at ``first``, with the ε arcs.

Arcs of the same entry and interval mostly lie side by side.
"""
HCL_ARC = np.dtype(
    [*((name, "i4") for name in ("label", "pdf", "entry", "next")), ("weight", "f4"), *_INTERVAL]
)
"""It has its target's interval. It is *plain*, with a mass of -1, if it has no entry and keeps the
interval: then the language model has no bearing on it."""

_FAR = 1 << 30


class Tables(NamedTuple):
    """One direction's HCL and language model. In the model, state 0 has entry e as its arc e."""

    states: Records  # HCL_STATE, and one more that ends the last one's arcs
    arcs: Records  # HCL_ARC
    final: Array
    words: Array  # by entry, up to the last pronunciation: its word's label
    lm: Automaton
    start: Array  # HCL's state, and the model's

    @classmethod
    def of(cls, hcl: Hclg, words: Array, intervals: Array, lm: Automaton, start: int) -> "Tables":
        fst, sources = hcl.fst, hcl.fst.sources()
        states = np.zeros(fst.num_states + 1, HCL_STATE)
        low, high = (intervals - 1).clip(0, lm.states["first"][1] - 1).T
        unigrams = np.exp(-lm.targets["weight"][: lm.states["first"][1]].astype(float)).cumsum()
        states["low"][:-1], states["high"][:-1] = intervals.T
        states["mass"][:-1], states["loop_weight"] = (
            (unigrams[high] - unigrams[low]).clip(0, 1e12),
            np.inf,
        )

        arcs, label, target = np.zeros(fst.arcs.size, HCL_ARC), fst.arcs["ilabel"], fst.arcs["next"]
        pdfs = np.append(hcl.labels["pdf"].max() + 1, hcl.labels["pdf"][1:])
        arcs["label"], arcs["pdf"], arcs["next"] = label, pdfs[label], target
        arcs["entry"], arcs["weight"] = fst.arcs["olabel"], fst.arcs["weight"]
        for field, _ in _INTERVAL:
            arcs[field] = states[field][target]
        is_plain = (intervals[sources] == intervals[target]).all(axis=1) & (
            arcs["entry"] == EPSILON
        )
        arcs["mass"][is_plain] = -1
        is_simple = np.bincount(sources[~is_plain], minlength=fst.num_states) == 0
        states["mass"][:-1][is_simple & (fst.final == np.inf)] = -1

        loops = np.flatnonzero(is_plain & (sources == target) & (label != EPSILON))
        loops = loops[np.diff(sources[loops], prepend=-1) > 0]
        for field in ("label", "pdf", "weight"):
            states[f"loop_{field}"][sources[loops]] = arcs[field][loops]
        others = np.delete(np.arange(arcs.size), loops)
        others = others[sorting_order((arcs["low"] + arcs["high"] + 2 * arcs["entry"])[others])]
        others = others[
            sorting_order(2 * sources[others].astype(np.int64) + (label[others] != EPSILON))
        ]
        states["first"] = group_splits(sources[others], fst.num_states)
        states["epsilons"] = np.bincount(sources[label == EPSILON], minlength=states.size)
        return cls(states, arcs[others], fst.final, words, lm, np.array([fst.start, start]))

    def to_arrays(self, name: str) -> dict[str, Array]:
        parts = self._asdict() | {f"lm.{part}": own for part, own in self.lm._asdict().items()}
        return {f"{name}.{part}": array for part, array in parts.items() if part != "lm"}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array], name: str) -> "Tables":
        lm = Automaton._make(arrays[f"{name}.lm.{part}"] for part in Automaton._fields)
        return cls._make(lm if part == "lm" else arrays[f"{name}.{part}"] for part in cls._fields)

    def check(self, num_words: int, labels: Array) -> None:
        """Raise `ValueError` unless every index that a search follows is within its table."""
        states, arcs, lm = self.states, self.arcs, self.lm
        bounds = [
            (self.words, num_words),
            (arcs["next"], self.final.size),
            (arcs["label"], labels.size),
            (arcs["pdf"], labels["pdf"].max() + 2),
            (lm.targets["next"], lm.states.size - 1),
            (lm.states["backoff"], lm.states.size - 1),
        ]
        if not (
            all(indices.view(np.uint32).max(initial=0) < size for indices, size in bounds)
            and (states.size - 1, states["first"][-1]) == (self.final.size, arcs.size)
            and lm.states["first"][-1] == lm.targets.size == lm.sums.size == lm.entries.size - LANES
            and lm.states["first"][1] == self.words.size + SPELL
        ):
            raise ValueError("the tables do not fit each other")

    def entries_by_word(self, num_words: int) -> tuple[Array, Array]:
        return sorting_order(self.words), group_splits(self.words, num_words)


@dataclass(frozen=True, eq=False)
class Components(Graphs):
    """Two graphs that are only HCL, with entries as output labels, and the tables for a search."""

    tables: tuple[Tables, ...]
    successions: Array  # see `pdf_successions`

    @cached_property
    def has_phone_loop(self) -> bool:
        """Whether HCL can spell new words, from the phones in ``meta["spelled_phones"]``."""
        tables = self.tables[0]
        return bool(tables.arcs["entry"].max(initial=0) >= tables.words.size + SPELL)

    def _check_outputs(self) -> None:
        for tables in self.tables:
            tables.check(len(self.words), self.forward.labels)

    def save(self, folder: FilePath) -> None:
        arrays = self._arrays()
        for name, tables in zip(DIRECTIONS, self.tables, strict=True):
            arrays |= tables.to_arrays(f"{name}.tables")
        arrays["successions"] = self.successions
        write_arrays(folder, _KIND, FORMAT_VERSION, self.meta, arrays)

    @classmethod
    def load(cls, folder: FilePath) -> "Components":
        meta, arrays = read_arrays(folder, _KIND, FORMAT_VERSION)
        try:
            tables = tuple(Tables.from_arrays(arrays, f"{name}.tables") for name in DIRECTIONS)
            return cls(
                meta=meta,
                tables=tables,
                successions=arrays["successions"],
                **cls._fields_of(arrays),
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
    intervals = np.tile(np.array([_FAR, 0], np.int32), (fst.num_states, 1))
    _reach_entries(fst.splits.copy(), arcs, np.isfinite(fst.final), last + END, intervals)
    low, high = intervals.T
    intervals[(low >= high) | ((low <= last + SPELL) & (high > last + SPELL))] = 0
    intervals[(low == 1) & (high >= size)] = 0
    numbered = Hclg(Fst(fst.start, fst.final, fst.splits, arcs), hcl.labels)
    return numbered, words[by_entry].astype(np.int32), intervals


def by_entries(grammar: Fst, labels: Array, unknown_cost: float) -> Automaton:
    """Give G an arc for each entry of each word. ``labels`` has each entry's label in G."""
    LmAutomaton.check(grammar)
    last, ending = labels.size - 1, np.flatnonzero(np.isfinite(grammar.final))
    entries, splits = (
        sorting_order(labels),
        group_splits(labels, int(grammar.arcs["ilabel"].max()) + 1),
    )
    copies = np.diff(splits)[grammar.arcs["ilabel"]]
    arcs = grammar.arcs.repeat(copies)
    arcs["ilabel"] = entries[ranges(splits[grammar.arcs["ilabel"]], copies)]
    added = make_arcs([EPSILON, last + SPELL], EPSILON, [0, unknown_cost], 0)
    arcs = np.concatenate((arcs, make_arcs(last + END, EPSILON, grammar.final[ending], 0), added))
    sources = np.concatenate((grammar.sources().repeat(copies), ending, [0, 0]))
    return Automaton.of(sources, arcs, np.exp(-arcs["weight"].astype(float)))


@bare_kernel
def _reach_entries(splits: Array, arcs: Array, is_final: Array, end: int, intervals: Array) -> None:
    """Carry the intervals back over the arcs that give nothing out, until none grows."""
    changed = True
    while changed:
        changed = False
        for state in range(is_final.size - 1, -1, -1):
            low, high = (end, end + 1) if is_final[state] else (_FAR, 0)
            for x in range(splits[state], splits[state + 1]):
                entry, target = arcs[x].olabel, arcs[x].next
                low = lower(low, entry if entry else intervals[target, 0])
                high = higher(high, entry + 1 if entry else intervals[target, 1])
            changed |= low != intervals[state, 0] or high != intervals[state, 1]
            intervals[state, 0], intervals[state, 1] = low, high

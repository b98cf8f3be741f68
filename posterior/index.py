"""Spoken search: find a phrase in the lattices of a corpus.

The index holds each lattice as an `Acceptor`, all side by side, and for each word its arcs. A query
visits only the utterances that have its rarest word, and there follows the phrase from the arcs of
its first. Unlike a factor automaton, this keeps the times.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..base.arrayfile import pack_strings, read_arrays, unpack_strings, write_arrays
from ..base.arrays import Array, row_ids, splits_of
from ..base.containers import Int, sort, sorted_by_row, to_array
from ..base.errors import FilePath, TofroError, examples, file_error, warn
from ..base.jit import kernel
from ..base.text import composed
from ..lattice.lattice import Lattice
from .acceptor import Acceptor, acceptor_of
from .repeats import excess

FORMAT_VERSION = 1
_KIND = "search index"
_TYPES: dict[str, np.dtype[Any]] = {
    **dict.fromkeys(("splits", "states", "postings", "word_splits"), np.dtype(np.int64)),
    **dict.fromkeys(("word", "next", "depth", "document"), np.dtype(np.int32)),
    **dict.fromkeys(("prob", "visits"), np.dtype(np.float64)),
    **dict.fromkeys(("start", "end"), np.dtype(np.float32)),
}


@dataclass(frozen=True)
class Match:
    """An utterance that may hold a phrase.

    Attributes:
        id: Its name.
        posterior: The probability that it does.
        count: How often it does, on average.
        hits: The start, the end and the expected count of each place, in order. Without times in
            the lattice, there is one, at NaN.
    """

    id: str
    posterior: float
    count: float
    hits: tuple[tuple[float, float, float], ...]


class Frequencies(NamedTuple):
    """A phrase's expected ``terms`` in each document, and how many ``documents`` hold it."""

    terms: dict[str, float]
    documents: float


def build_index(
    lattices: Iterable[Lattice],
    path: FilePath,
    *,
    documents: Mapping[str, str] | None = None,
    scale: float = 1.0,
) -> int:
    """Write the index of some lattices, in which a path weighs exp(-scale × its cost).

    ``documents`` gives each utterance's; by default it is one itself. Return their number.
    """
    ids, numbers, size = list[str](), {"": 0}, 0
    parts: dict[str, list[Array]] = {}
    for lattice in lattices:
        own = acceptor_of(lattice, scale)
        folded = [numbers.setdefault(word.casefold(), len(numbers)) for word in lattice.words]
        columns: dict[str, Any] = {
            name: getattr(own, name) for name in ("prob", "visits", "depth")
        } | {
            "splits": np.diff(own.splits),
            "states": [own.final.size],
            "word": np.array(folded)[own.word],
            "next": own.next + size,
            "start": lattice.times[lattice.sources[own.origin]],
            "end": lattice.times[lattice.arcs["next"][own.origin]],
        }
        for name, values in columns.items():
            parts.setdefault(name, []).append(np.asarray(values, _TYPES[name]))
        ids.append(lattice.id)
        size += own.final.size
    if not ids:
        raise TofroError("there are no lattices to index")
    if documents is not None and (alone := [name for name in ids if name not in documents]):
        warn(f"{len(alone):,} utterances have no document, so each is one: {examples(alone)}")

    arrays = {name: np.concatenate(own) for name, own in parts.items()}
    arrays |= {name: splits_of(arrays[name]) for name in ("splits", "states")}
    arrays["postings"], arrays["word_splits"] = sorted_by_row(arrays["word"], len(numbers))
    names, document = np.unique([(documents or {}).get(i, i) for i in ids], return_inverse=True)
    arrays["document"] = document.astype(np.int32)
    texts = {"ids": ids, "words": list(numbers), "documents": names.tolist()}
    arrays |= {name: pack_strings(strings) for name, strings in texts.items()}
    write_arrays(path, _KIND, FORMAT_VERSION, {"scale": scale}, arrays)
    return len(ids)


class Index:
    """An index file from `build_index`, open to queries. Case does not matter in them."""

    def __init__(self, path: FilePath) -> None:
        _, own = read_arrays(path, _KIND, FORMAT_VERSION)
        try:
            self._ids, words, self._documents = (
                unpack_strings(own[n]) for n in ("ids", "words", "documents")
            )
            _check(own, len(self._ids), len(words), len(self._documents))
        except (ValueError, LookupError):
            raise file_error(path, f"the {_KIND} is damaged; make it again") from None
        self._arrays, self._numbers = own, {word: number for number, word in enumerate(words)}
        self._sources = row_ids(own["splits"])
        self._utterances = row_ids(own["states"])
        unused = {"origin": own["next"][:0], "final": own["prob"][:0]}
        self._lattices = Acceptor(
            **{name: own[name] for name in Acceptor._fields if name in own}, **unused
        )

    def search(self, phrase: str, *, limit: int | None = None) -> list[Match]:
        """Return the utterances that may hold a phrase, likeliest first; at most ``limit``."""
        if limit is not None and limit < 1:
            raise TofroError(f"limit must be 1 or more, not {limit}")
        utterances, values, splits, hits = self._find(phrase)
        best = np.argsort(-values[:, 0], kind="stable")[:limit].tolist()
        places = [(round(a, 3), round(b, 3), count) for a, b, count in hits.tolist()]
        return [
            Match(self._ids[utterances[i]], share, count, tuple(places[splits[i] : splits[i + 1]]))
            for i, (share, count) in zip(best, values[best].tolist(), strict=True)
        ]

    def frequencies(self, phrase: str) -> Frequencies:
        """Return the expected term and document frequencies. Utterances count as independent."""
        utterances, values, _, _ = self._find(phrase)
        documents, which = np.unique(self._arrays["document"][utterances], return_inverse=True)
        absent = np.ones(documents.size)
        np.multiply.at(absent, which, 1 - values[:, 0])
        counts = np.bincount(which, values[:, 1]).tolist()
        terms = dict(zip((self._documents[i] for i in documents), counts, strict=True))
        return Frequencies(terms, float((1 - absent).sum()))

    def _find(self, phrase: str) -> tuple[Array, Array, Array, Array]:
        """Return utterances, their posteriors and counts, and their hits' splits and rows."""
        own, words = self._arrays, composed(phrase).casefold().split()
        if not words:
            raise TofroError("the phrase is empty; give some words")
        ngram = np.array([self._numbers.get(word, 0) for word in words], np.int32)
        arcs = [own["postings"][own["word_splits"][w] : own["word_splits"][w + 1]] for w in ngram]
        wanted = np.unique(self._utterances[self._sources[min(arcs, key=len)]])
        bounds = np.searchsorted(arcs[0], own["splits"][own["states"][[wanted, wanted + 1]]])
        times = own["start"], own["end"]
        found, values, splits, hits = _follow(
            self._lattices, self._sources, *times, ngram, arcs[0], bounds
        )
        return wanted[found], values.reshape(-1, 2), splits, hits.reshape(-1, 3)


def _check(own: dict[str, Array], utterances: int, words: int, documents: int) -> None:
    """Kernels trust every index."""
    states, arcs = own["visits"].size, own["word"].size
    sizes = {"splits": states + 1, "states": utterances + 1, "word_splits": words + 1}
    sizes |= {"depth": states, "visits": states, "document": utterances}
    fits = all(
        (own[n].dtype, own[n].shape) == (t, (sizes.get(n, arcs),)) for n, t in _TYPES.items()
    )
    for name, last in (("splits", arcs), ("states", states), ("word_splits", arcs)):
        fits = (
            fits
            and (own[name][0], own[name][-1]) == (0, last)
            and np.diff(own[name]).min(initial=0) >= 0
        )
    for name, end in (("next", states), ("postings", arcs), ("document", documents)):
        fits = fits and own[name].min(initial=0) >= 0 and own[name].max(initial=-1) < end
    if not (fits and (own["next"] > row_ids(own["splits"])).all()):
        raise ValueError


@kernel
def _follow(
    lattices: Acceptor,
    sources: Array,
    starts: Array,
    ends: Array,
    ngram: Array,
    postings: Array,
    bounds: Array,
) -> tuple[Array, Array, Array, Array]:
    found, values, splits, hits = [0][:0], [0.0][:0], [0], [0.0][:0]
    for i in range(bounds.shape[1]):
        # A way is the state that it has reached, its mass, its first arc and its last.
        ways = [
            (Int(lattices.next[x]), lattices.visits[sources[x]] * lattices.prob[x], Int(x), Int(x))
            for x in postings[bounds[0, i] : bounds[1, i]]
        ]
        for word in ngram[1:]:
            ways = [
                (Int(lattices.next[x]), mass * lattices.prob[x], first, x)
                for state, mass, first, _ in _merged(ways, starts, True)
                for x in range(lattices.splits[state], lattices.splits[state + 1])
                if lattices.word[x] == word
            ]
        if not ways:
            continue
        arrivals = _merged(ways, starts, False)
        states = to_array([way[0] for way in arrivals], np.int64)
        masses = to_array([way[1] for way in arrivals], np.float64)
        found.append(i)
        values.extend(
            [min(masses.sum() - excess(lattices, ngram, states, masses), 1.0), masses.sum()]
        )

        # The likeliest way names a hit, and those that overlap its middle join it.
        places = [(0.0, 0.0, 0.0)][:0]
        for mass, first, last in sorted([(-way[1], way[2], way[3]) for way in ways]):
            start, end, at = np.float64(starts[first]), np.float64(ends[last]), 0
            while at < len(places) and _are_apart(start, end, places[at][0], places[at][1]):
                at += 1
            if at == len(places):
                places.append((start, end, 0.0))
            places[at] = (places[at][0], places[at][1], places[at][2] - mass)
        for place in sorted(places):
            hits.extend([place[0], place[1], place[2]])
        splits.append(len(hits) // 3)
    return (
        to_array(found, np.int64),
        to_array(values, np.float64),
        to_array(splits, np.int64),
        to_array(hits, np.float64),
    )


@kernel
def _are_apart(start: float, end: float, other_start: float, other_end: float) -> bool:
    """Whether neither holds the middle of the other. Unknown times are never apart."""
    middle, other_middle = (start + end) / 2, (other_start + other_end) / 2
    return (middle < other_start or middle > other_end) and (
        other_middle < start or other_middle > end
    )


@kernel
def _merged(
    ways: list[tuple[int, float, int, int]], starts: Array, keeps_starts: bool
) -> list[tuple[int, float, int, int]]:
    """Join the ways that are in one state, and perhaps only if they started at one time."""
    keys = [
        (way[0], Int(1000 * starts[way[2]]) if keeps_starts and starts[way[2]] >= 0 else 0, i)
        for i, way in enumerate(ways)
    ]
    sort(keys)
    joined = ways[:0]
    for at, (state, time, i) in enumerate(keys):
        if at and keys[at - 1][0] == state and keys[at - 1][1] == time:
            joined[-1] = (state, joined[-1][1] + ways[i][1], joined[-1][2], joined[-1][3])
        else:
            joined.append(ways[i])
    return joined

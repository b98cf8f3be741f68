"""Factor automata: every n-gram of a lattice, with a value, in far less room than a list."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from ..base.arrays import Array, ranges
from ..base.containers import Int
from ..base.errors import FilePath, TofroError, TooLarge
from ..base.files import write_text
from ..base.jit import kernel
from ..base.text import composed
from ..fst.fst import Fst, make_arcs
from ..fst.openfst import write_openfst
from ..lattice.formats.reading import WORDS_SUFFIX
from ..lattice.lattice import Lattice
from . import factors
from .acceptor import Acceptor, acceptor_of
from .repeats import Cuts

Kind = Literal["unweighted", "counts", "posteriors"]

MAX_ARCS = 20_000_000


@dataclass(frozen=True, eq=False)
class FactorAutomaton:
    """A minimal deterministic acceptor of a lattice's n-grams.

    ``automaton["a phrase"]`` is the n-gram's value, or 0, and takes one step for each word.
    """

    words: tuple[str, ...] = field(repr=False)
    arrays: tuple[Array, ...] = field(repr=False)  # splits, words, targets, weights

    @property
    def num_states(self) -> int:
        return self.arrays[0].size - 1

    @property
    def num_arcs(self) -> int:
        return self.arrays[1].size

    @property
    def num_ngrams(self) -> float:
        """How many it holds; a float, as there can be very many, and infinite beyond 1e308."""
        return _count_paths(self.arrays[0], self.arrays[2])

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {word: number for number, word in enumerate(self.words) if number}

    def __getitem__(self, ngram: str | Sequence[str]) -> float:
        words = composed(ngram).split() if isinstance(ngram, str) else ngram
        row = np.array([[self._numbers.get(word, -1) for word in words]], np.int32)
        return float(self.prefix_values(row)[0, -1]) if row.size else 1.0

    def prefix_values(self, rows: Array) -> Array:
        """Return the value of each row of word numbers up to each column. Zeros are skipped."""
        return _look_up(self.arrays, rows)

    def by_order(self) -> Iterator[tuple[Array, Array, Array]]:
        """Yield each order's n-grams: their prefixes' rows, their last words, their values."""
        splits, words, targets, weights = self.arrays
        states, values = np.zeros(1, np.int32), np.ones(1)
        while (degrees := splits[states + 1] - splits[states]).any():
            prefixes, arcs = np.arange(states.size).repeat(degrees), ranges(splits[states], degrees)
            states, values = targets[arcs], values[prefixes] * weights[arcs]
            yield prefixes, words[arcs], values

    def write(self, path: FilePath) -> None:
        """Write it for OpenFst, with costs as weights, and its words in PATH.words.txt."""
        splits, words, targets, weights = self.arrays
        arcs = make_arcs(words, words, -np.log(weights), targets)
        symbols = "".join(f"{word} {number}\n" for number, word in enumerate(self.words))
        write_text(f"{path}{WORDS_SUFFIX}", symbols)
        write_openfst(Fst(0, np.zeros(self.num_states, np.float32), splits, arcs), path)


def factor_automaton(
    lattice: Lattice, kind: Kind = "posteriors", *, order: int | None = None, scale: float = 1.0
) -> FactorAutomaton:
    """Return the automaton of the n-grams of up to ``order`` words, or of all.

    Their values are 1, their expected counts, or their posteriors, where a path weighs
    exp(-scale × its cost).
    """
    return automaton_of(lattice, acceptor_of(lattice, scale), kind, order)


def automaton_of(
    lattice: Lattice, acceptor: Acceptor, kind: Kind, order: int | None, max_arcs: int = MAX_ARCS
) -> FactorAutomaton:
    if kind not in get_args(Kind):
        raise TofroError(f"kind must be {' or '.join(get_args(Kind))}, not {kind!r}")
    if order is not None and order < 1:
        raise TofroError(f"order must be 1 or more, not {order}")
    longest = min(order or lattice.num_nodes, lattice.num_nodes)
    arrays = factors.build(
        acceptor, Cuts.of(lattice, acceptor), get_args(Kind).index(kind), longest, max_arcs
    )
    if not arrays[0].size:
        problem = f"the automaton has over {max_arcs:,} arcs"
        raise TooLarge(f"{lattice.id}: {problem}; prune the lattice, or lower the order")
    return FactorAutomaton(lattice.words, arrays)


@kernel
def step(automaton: tuple[Array, ...], state: int, value: float, word: int) -> tuple[int, float]:
    """Return the state and the value after one more word. Once the value is 0, it stays so."""
    splits, words, targets, weights = automaton
    first, end = splits[state], splits[state + 1]
    x = first + np.searchsorted(words[first:end], word)
    if x == end or words[x] != word:
        return state, 0.0
    return Int(targets[x]), value * weights[x]


@kernel
def follow(automaton: tuple[Array, ...], words: Array) -> tuple[int, float]:
    """Return the state that an n-gram leads to, and its value."""
    state, value = Int(0), 1.0
    for word in words:
        state, value = step(automaton, state, value, word)
    return state, value


@kernel
def _look_up(automaton: tuple[Array, ...], rows: Array) -> Array:
    values = np.zeros(rows.shape)
    for i in range(len(rows)):
        state, value = Int(0), 1.0
        for column in range(rows.shape[1]):
            if rows[i, column]:
                state, value = step(automaton, state, value, rows[i, column])
                values[i, column] = value
    return values


@kernel
def _count_paths(splits: Array, targets: Array) -> float:
    paths = np.zeros(splits.size - 1)
    for state in range(paths.size - 1, -1, -1):
        for x in range(splits[state], splits[state + 1]):
            paths[state] += 1 + paths[targets[x]]
    return paths[0]

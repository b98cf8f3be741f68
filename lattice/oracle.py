"""How good a lattice could be, and how large it is for that."""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array, splits_of
from ..base.edit_distance import align_words
from ..base.errors import TooLarge
from ..base.jit import kernel
from ..base.normalizing import without_noise
from ..base.text import composed
from .lattice import Lattice
from .paths import Hypothesis, best_arcs, hypothesis_of
from .pieces import bands

WHOLE_CELLS = 30_000_000
MARGIN = 50  # words

_RUN = 3
_MAX_CELLS = 1_000_000_000
_UNREACHED = 1 << 30


def density(lattice: Lattice, reference: str | Sequence[str]) -> float:
    """Return the number of arcs with a word, for each word that was said."""
    heard, said = _numbered(lattice, reference)
    return np.count_nonzero(heard) / max(said.size, 1)


def oracle_path(lattice: Lattice, reference: str | Sequence[str]) -> Hypothesis:
    """Return a path with the fewest word errors against the reference.

    Case and marks of noise do not count. In a long lattice, the alignment stays within `MARGIN`
    words of the places where the best path agrees with the reference.
    """
    heard, said = _numbered(lattice, reference)
    anchors = places = np.empty(0, np.int64)
    if (said.size + 1) * lattice.num_nodes > WHOLE_CELLS:
        anchors, places = _agreements(lattice, heard, said)
    low, high = bands(lattice, anchors, places, said.size, MARGIN)
    rows = splits_of(high + 1 - low)
    if rows[-1] > _MAX_CELLS:
        remedy = "check that the reference is its own, or prune it first"
        raise TooLarge(f"{lattice.id}: the lattice is too large to align; {remedy}")
    targets, errors = lattice.arcs["next"].copy(), np.full(rows[-1], _UNREACHED, np.int32)
    path = _closest(lattice.splits, heard, targets, said, (errors, rows, low))
    return hypothesis_of(lattice, path)


def _numbered(lattice: Lattice, reference: str | Sequence[str]) -> tuple[Array, Array]:
    """Return the words of the arcs and of the reference, as `score` tells them apart."""
    ids = {"": 0}

    def numbers(words: Sequence[str]) -> Array:
        return np.array([ids.setdefault(word, len(ids)) for word in words], np.int32)

    def spoken(text: str) -> list[str]:
        return without_noise(composed(text.casefold()))

    heard = numbers(["", *(" ".join(spoken(word)) for word in lattice.words[1:])])
    said = numbers(spoken(reference if isinstance(reference, str) else " ".join(reference)))
    return heard[lattice.arcs["word"]], said


def _agreements(lattice: Lattice, heard: Array, said: Array) -> tuple[Array, Array]:
    """Return the best path's nodes that follow `_RUN` right words, and their reference places."""
    path = best_arcs(lattice)
    path = path[heard[path] > 0]
    pairs = align_words(list(map(str, said.tolist())), list(map(str, heard[path].tolist())))
    steps = np.array([(a is not None, b is not None, a == b) for a, b in pairs], int).reshape(-1, 3)
    in_reference, in_path, right = steps.cumsum(axis=0).T
    ends = np.flatnonzero(right[_RUN:] - right[:-_RUN] == _RUN) + _RUN
    return lattice.arcs["next"][path[in_path[ends] - 1]], in_reference[ends]


@kernel
def _over(errors: Array, first: int, word: int, said: Array, at: int) -> tuple[int, int]:
    """Return the fewest errors from ``said[at]`` on, over an arc, and how far that arc gets.

    The ``errors`` are those of its target, from the place ``first`` on.
    """
    i = at - first
    unpaired = errors[i] + (word != 0) if 0 <= i < errors.size else _UNREACHED
    if word and 0 <= i + 1 < errors.size and errors[i + 1] + (word != said[at]) <= unpaired:
        return errors[i + 1] + (word != said[at]), at + 1
    return unpaired, at


@kernel
def _closest(
    splits: Array, words: Array, targets: Array, said: Array, table: tuple[Array, Array, Array]
) -> Array:
    """The table has a row for each node: the errors from there on, at each place in its band."""
    (errors, rows, low), last = table, splits.size - 2
    errors[-1] = 0
    for node in range(last, -1, -1):
        row, first = errors[rows[node] : rows[node + 1]], low[node]
        for x in range(splits[node], splits[node + 1]):
            following, place = errors[rows[targets[x]] : rows[targets[x] + 1]], low[targets[x]]
            for i in range(row.size):
                row[i] = min(row[i], _over(following, place, words[x], said, first + i)[0])
        for i in range(row.size - 2, -1, -1):
            row[i] = min(row[i], row[i + 1] + 1)

    path, length, node, at = np.empty(last, np.int64), 0, 0, 0
    while node < last:
        for x in range(splits[node], splits[node + 1]):
            following = errors[rows[targets[x]] : rows[targets[x] + 1]]
            count, following_at = _over(following, low[targets[x]], words[x], said, at)
            if count == errors[rows[node] + at - low[node]]:
                path[length], node, at = x, targets[x], following_at
                length += 1
                break
        else:
            at += 1  # a deletion
    return path[:length]

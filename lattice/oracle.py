"""How good a lattice could be, and how large it is for that."""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array
from ..base.errors import TooLarge
from ..base.jit import kernel
from .lattice import Lattice
from .paths import Hypothesis, hypothesis_of

_MAX_CELLS = 1_000_000_000


def density(lattice: Lattice, reference: str | Sequence[str]) -> float:
    """Return the number of arcs with a word, for each word that was said."""
    return np.count_nonzero(lattice.arcs["word"]) / max(len(_words(reference)), 1)


def oracle_path(lattice: Lattice, reference: str | Sequence[str]) -> Hypothesis:
    """Return a path with the fewest word errors against the reference. Case does not count."""
    ids: dict[str, int] = {}
    heard, said = (
        np.array([ids.setdefault(word.casefold(), len(ids) + 1) for word in words], np.int32)
        for words in (lattice.words, _words(reference))
    )
    heard[0] = 0
    if (said.size + 1) * lattice.num_nodes > _MAX_CELLS:
        raise TooLarge(f"{lattice.id}: the lattice is too large to align; prune it first")
    words, targets = heard[lattice.arcs["word"]], lattice.arcs["next"].copy()
    return hypothesis_of(lattice, _closest(lattice.splits, words, targets, said))


def _words(reference: str | Sequence[str]) -> Sequence[str]:
    return reference.split() if isinstance(reference, str) else reference


@kernel
def _over(errors: Array, word: int, said: Array, at: int) -> tuple[int, int]:
    """Return the fewest errors from ``said[at]`` on, over an arc, and how far that arc gets."""
    unpaired = errors[at] + (word != 0)
    if word and at < said.size and errors[at + 1] + (word != said[at]) <= unpaired:
        return errors[at + 1] + (word != said[at]), at + 1
    return unpaired, at


@kernel
def _closest(splits: Array, words: Array, targets: Array, said: Array) -> Array:
    last = splits.size - 2
    errors = np.full((last + 1, said.size + 1), 1 << 30, np.int32)  # from a node and a place on
    errors[last, said.size] = 0
    for node in range(last, -1, -1):
        row = errors[node]
        for x in range(splits[node], splits[node + 1]):
            following = errors[targets[x]]
            for at in range(said.size + 1):
                row[at] = min(row[at], _over(following, words[x], said, at)[0])
        for at in range(said.size - 1, -1, -1):
            row[at] = min(row[at], row[at + 1] + 1)

    path, length, node, at = np.empty(last, np.int64), 0, 0, 0
    while node < last:
        for x in range(splits[node], splits[node + 1]):
            count, following_at = _over(errors[targets[x]], words[x], said, at)
            if count == errors[node, at]:
                path[length], node, at = x, targets[x], following_at
                length += 1
                break
        else:
            at += 1  # a deletion
    return path[:length]

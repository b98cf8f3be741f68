"""How much of an n-gram's expected count comes from paths that have it more than once."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.jit import kernel
from ..lattice.lattice import Lattice
from ..lattice.paths import forward_backward
from ..lattice.pieces import cut_nodes
from .acceptor import Acceptor


class Cuts(NamedTuple):
    """By state of an acceptor: where it lies among the nodes that all paths pass."""

    cut: Array  # the first such node from here on
    words_to_cut: Array  # the fewest on a path from the start to that
    words: Array  # the same, to the state itself

    @classmethod
    def of(cls, lattice: Lattice, acceptor: Acceptor) -> "Cuts":
        nodes, cuts = np.zeros(acceptor.final.size, np.int64), cut_nodes(lattice)
        nodes[acceptor.next] = lattice.arcs["next"][acceptor.origin]
        is_word = (lattice.arcs["word"] > 0).astype(float)
        fewest, _ = forward_backward(lattice.splits, lattice.arcs, is_word, False)
        following = cuts[np.searchsorted(cuts, nodes)]
        return cls(following, fewest[following], fewest[nodes])


@kernel
def advance(ngram: Array, borders: Array, matched: int, word: int) -> int:
    """Return how much of the n-gram is matched after one more word (Knuth, Morris and Pratt)."""
    while matched >= 0 and (matched == ngram.size or ngram[matched] != word):
        matched = borders[matched]
    return matched + 1


@kernel
def borders_of(ngram: Array) -> Array:
    borders = np.full(ngram.size + 1, -1)
    for i in range(ngram.size):
        borders[i + 1] = advance(ngram, borders, borders[i], ngram[i]) if i else 0
    return borders


@kernel
def excess(lattice: Acceptor, ngram: Array, ends: Array, masses: Array) -> float:
    """Return the n-gram's expected count less its posterior. Its ends are sorted.

    That is the mass which completes it having seen it before. So the paths that have seen it are
    followed, each with how much of it they have matched since.
    """
    low, high = ends[0], ends[-1]
    if lattice.depth[low] == lattice.depth[high]:  # none of its ends leads to another
        return 0.0
    borders, head = borders_of(ngram), np.full(high - low + 1, -1)
    matches, shares, links = [0][:0], [0.0][:0], [0][:0]  # a linked list for each state
    total, following = 0.0, 0
    for state in range(low, high + 1):
        entry, fresh = head[state - low], 0.0
        if state == ends[following]:
            fresh, following = masses[following], following + 1
        while entry >= 0 or fresh:
            if entry < 0:
                matched, share, fresh = ngram.size, fresh, 0.0
            else:
                matched, share, entry = matches[entry], shares[entry], links[entry]
                if matched == ngram.size:  # it goes on as a part of the fresh mass
                    total += share
                    continue
            for x in range(lattice.splits[state], lattice.splits[state + 1]):
                if lattice.next[x] <= high:
                    after = advance(ngram, borders, matched, lattice.word[x])
                    place = head[lattice.next[x] - low]
                    while place >= 0 and matches[place] != after:
                        place = links[place]
                    if place < 0:
                        place = len(links)
                        matches.append(after)
                        shares.append(0.0)
                        links.append(head[lattice.next[x] - low])
                        head[lattice.next[x] - low] = place
                    shares[place] += share * lattice.prob[x]
    return total


@kernel
def excess_by_pieces(
    lattice: Acceptor, cuts: Cuts, ngram: Array, ends: Array, masses: Array, unit: float
) -> float:
    """Return the same, with no pass over the gaps. A mass times the ``unit`` is a share of paths.

    Where a cut lies between some occurrences and all the words of the later ones, the two groups
    are independent. So each group has its own pass, and their chances of a miss multiply.
    """
    total, seen, count, fewest, end = 0.0, 0.0, 0.0, np.inf, ends.size
    for i in range(ends.size - 1, -1, -1):
        count, fewest = count + masses[i], min(fewest, cuts.words[ends[i]])
        if not i or (
            cuts.cut[ends[i - 1]] < cuts.cut[ends[i]]
            and (ngram.size == 1 or fewest - cuts.words_to_cut[ends[i - 1]] >= ngram.size)
        ):
            again = excess(lattice, ngram, ends[i:end], masses[i:end])
            total += again + (count - again) * seen
            seen += (count - again) * unit * (1 - seen)
            count, end = 0.0, i
    return total

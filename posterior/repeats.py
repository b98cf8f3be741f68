"""How much of an n-gram's expected count comes from paths that have it more than once."""

import numpy as np

from ..base.arrays import Array
from ..base.jit import kernel
from .acceptor import Acceptor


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

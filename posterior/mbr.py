"""Minimum Bayes risk decoding: the words that are closest, on average, to all paths."""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array
from ..base.containers import Int, number_of, to_array
from ..base.errors import TofroError, TooLarge
from ..base.jit import kernel
from ..lattice.confusion import Guess, align_paths, best_guess
from ..lattice.lattice import Lattice
from ..lattice.posteriors import Word
from .acceptor import Acceptor, acceptor_of, check_scale
from .automaton import automaton_of, follow, step
from .factors import mixed

_MOST_ROUNDS = 20
_MAX_WAYS = 50_000_000
_PRECISION, _RATIO = 0.85, 0.72
BLEU_GAINS = (-1.0, *(1 / (4 * _PRECISION * _RATIO**n) for n in range(4)))


def mbr_wer(lattice: Lattice, *, scale: float = 1.0) -> tuple[Word, ...]:
    """Return the words with the fewest expected errors. They need not be one path's.

    This is the iteration of Xu, Povey, Mangu and Zhu: align all paths with a guess, and take each
    slot's likeliest word as the next guess. A word's times are its average, or NaN if there are
    none.
    """
    check_scale(scale)
    guess = best_guess(lattice)
    for _ in range(_MOST_ROUNDS):
        entries = align_paths(lattice, guess, scale)
        winners = np.flatnonzero(np.diff(entries.slot, prepend=-1))
        slots, words, shares, sums = (own[winners[entries.word[winners] > 0]] for own in entries)
        if np.array_equal(words, guess.words):
            break
        guess = Guess(words, guess.nodes, np.searchsorted(slots, 2 * guess.places))
    times = np.maximum.accumulate((sums / shares[:, None]).ravel()).round(3)
    rows = zip(words.tolist(), times.reshape(-1, 2).tolist(), shares.tolist(), strict=True)
    return tuple(Word(lattice.words[w], start, end, min(p, 1.0)) for w, (start, end), p in rows)


def mbr_bleu(
    lattice: Lattice, *, scale: float = 1.0, gains: Sequence[float] = BLEU_GAINS
) -> tuple[str, float]:
    """Return the path with the highest expected linear BLEU, and that gain.

    As in Tromble et al., "Lattice Minimum Bayes-Risk decoding for statistical machine translation",
    each word gains ``gains[0]``, and each n-gram ``gains[n]`` times its posterior. The defaults are
    for a unigram precision of 0.85, which falls by a factor of 0.72 with each order.
    """
    order, acceptor = len(gains) - 1, acceptor_of(lattice, scale)
    if order < 1 or not np.isfinite(gains).all():
        raise TofroError("gains must be numbers: one for a word, and one for each order")
    posteriors = automaton_of(lattice, acceptor, "posteriors", order)
    words, total = _best(acceptor, posteriors.arrays, np.array(gains, float), _MAX_WAYS)
    if np.isnan(total):
        raise TooLarge(f"{lattice.id}: it has too many n-grams; prune it, or lower the order")
    return " ".join(lattice.words[word] for word in words[::-1].tolist()), total


@kernel
def _best(
    lattice: Acceptor, posteriors: tuple[Array, ...], gains: Array, max_ways: int
) -> tuple[Array, float]:
    """Return the words from the last to the first, and their gain; NaN if there are too many ways.

    This is Viterbi's search over *ways*. A way is a state and the last words before it, as many
    as bear on the next word's gain. Each has its best gain, the way before it, and its last word.
    """
    order, head = gains.size - 1, np.full(lattice.final.size, -1)  # each state has a list of ways
    ways, links, slots, codes = [(0.0, -1, 0)], [-1], [0][:0], [0]
    history, states, values = np.empty(order, np.int32), np.empty(order, np.int64), np.empty(order)
    head[0], best = 0, (-np.inf, 0)
    for state in range(head.size):
        way = head[state]
        while way >= 0:
            so_far, known, before, context = ways[way][0], 0, way, Int(1)
            if lattice.final[state] > 0 and so_far > best[0]:
                best = (so_far, way)
            states[0], values[0] = 0, 1
            while before and known < order - 1:
                known += 1
                history[-known], before = ways[before][2], ways[before][1]
                states[known], values[known] = follow(posteriors, history[-known:])
                context = mixed(context, Int(history[-known])) if known < order - 1 else context
            for x in range(lattice.splits[state], lattice.splits[state + 1]):
                word, target, gain = lattice.word[x], Int(lattice.next[x]), so_far + gains[0]
                for n in range(known + 1):
                    gain += gains[n + 1] * step(posteriors, states[n], values[n], word)[1]
                code = mixed(context, target << 32 | Int(word) * (order > 1))
                following = number_of(slots, codes, code)
                if following == len(ways):
                    ways.append((-np.inf, 0, 0))
                    links.append(head[target])
                    head[target] = following
                if gain > ways[following][0]:
                    ways[following] = (gain, way, Int(word))
            way = links[way]
        if len(ways) > max_ways:
            return history, np.nan
    words, way = [0][:0], best[1]
    while way:
        words.append(ways[way][2])
        way = ways[way][1]
    return to_array(words, np.int32), best[0]

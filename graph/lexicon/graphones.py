"""Tell which of a word's phones each of its letters stands for: none, one or two.

A letter with its phones is a *graphone*. Their probabilities are learned by expectation
maximization over all the ways to share out each word's phones.
"""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.jit import bare_kernel

MOST_PHONES = 2
"""Of one letter."""

_ROUNDS = 5
_FIRST_GUESS = (0.3, 1.0, 0.05)  # by a letter's number of phones


class Pairs(NamedTuple):
    """Words and their pronunciations, as two lists of lists of numbers."""

    letters: Array
    letter_splits: Array
    phones: Array
    phone_splits: Array


def graphones_of(pairs: Pairs) -> Array:
    """Return a row for each letter: itself, and its two phones, with -1 for none.

    No word may have over `MOST_PHONES` phones for each letter.
    """
    phones, base = pairs.phones + 1, int(pairs.phones.max()) + 2
    keys = np.column_stack((0 * phones, phones * base, phones * base + np.roll(phones, -1)))
    distinct, runs = np.unique(keys, return_inverse=True)
    runs = np.pad(runs.reshape(keys.shape), ((0, 1), (0, 0)))  # by first phone, and by length
    sounds = np.column_stack(np.divmod(distinct, base)) - 1

    probs = np.tile(np.take(_FIRST_GUESS, (sounds >= 0).sum(axis=1)), (pairs.letters.max() + 1, 1))
    longest = int(np.diff(pairs.letter_splits).max())
    scratch = np.empty((2, longest + 1, MOST_PHONES * longest + 1))
    chosen = np.zeros(pairs.letters.size, int)
    for _ in range(_ROUNDS):
        counts = np.full(probs.shape, 1e-4)
        _expect(pairs, runs, probs, scratch[0], scratch[1], counts, chosen)
        probs = counts / counts.sum(axis=1, keepdims=True)
    return np.column_stack((pairs.letters, sounds[chosen]))


@bare_kernel
def _expect(
    pairs: Pairs,
    runs: Array,
    probs: Array,
    before: Array,
    after: Array,
    counts: Array,
    chosen: Array,
) -> None:
    """Add up the graphones' expected counts, and choose each letter's likeliest run of phones.

    ``before[i, j]`` is the probability that a word's first i letters give its first j phones, and
    ``after[i, j]`` that the other letters give the other phones.
    """
    for word in range(pairs.letter_splits.size - 1):
        first, sound = pairs.letter_splits[word], pairs.phone_splits[word]
        size, length = pairs.letter_splits[word + 1] - first, pairs.phone_splits[word + 1] - sound
        for i in range(size + 1):
            for j in range(length + 1):
                before[i, j] = after[i, j] = 0
        before[0, 0] = after[size, length] = 1
        for i in range(size - 1, -1, -1):
            for j in range(length + 1):
                for n in range(MOST_PHONES + 1):
                    if j + n <= length:
                        prob = probs[pairs.letters[first + i], runs[sound + j, n]]
                        after[i, j] += prob * after[i + 1, j + n]

        reached = 0  # by the runs that are chosen
        for i in range(size):
            letter, best, taken = pairs.letters[first + i], 0.0, 0
            for j in range(length + 1):
                for n in range(MOST_PHONES + 1):
                    if j + n <= length and before[i, j] > 0:
                        prob = before[i, j] * probs[letter, runs[sound + j, n]]
                        before[i + 1, j + n] += prob
                        posterior = prob * after[i + 1, j + n] / after[0, 0]
                        counts[letter, runs[sound + j, n]] += posterior
                        if j == reached and posterior > best * 1.001:  # as for "ll", ties abound
                            best, taken = posterior, n
            chosen[first + i] = runs[sound + reached, taken]
            reached += taken

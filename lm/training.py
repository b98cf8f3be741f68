"""Interpolated n-gram models from counts.

Both smoothings are as in Chen and Goodman, "An empirical study of smoothing techniques for language
modeling". Each n-gram keeps some of its history's mass. The rest, with that of the n-grams that are
cut off, is spread as the order below would, and at the bottom evenly.

A fractional count such as 1.25 is taken as 1 with probability 0.75, and 2 otherwise. Numbers of
types, counts of counts and discounts are then their expected values, as in Zhang and Chiang,
"Kneser-Ney smoothing on expected counts". For whole counts that changes nothing.
"""

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np

from ..base.arrays import Array
from ..base.errors import FilePath, TofroError, check_positive, examples, warn
from .count_files import read_counts, summed, tally_of
from .counting import Counts, Level, count_text
from .model import BEGIN, NEVER, LanguageModel, NgramTable

Smoothing = Literal["kneser-ney", "witten-bell"]

_USUAL_DISCOUNTS = np.array([0, 0.5, 1, 1.5])


def train_lm(
    text: FilePath | None = None,
    *,
    counts: FilePath | None = None,
    counts_weight: float = 1.0,
    order: int = 3,
    smoothing: Smoothing = "kneser-ney",
    cutoffs: Sequence[int] = (),
    max_words: int | None = None,
    normalize: bool = False,
) -> LanguageModel:
    """Estimate a model from a file that has one sentence a line, from counts, or from both.

    Args:
        counts: A file in SRILM's format: lines of an n-gram and its count, which may be fractional.
        counts_weight: They are multiplied by this.
        order: The length of the longest n-grams.
        smoothing: Interpolated modified Kneser-Ney, or interpolated Witten-Bell.
        cutoffs: For bigrams, trigrams and so on: n-grams seen no more often are left out. The
            last number holds for all higher orders.
        max_words: Words beyond so many most frequent ones become ``<unk>``.
        normalize: Put the text in lower case, and remove its punctuation.
    """
    if smoothing not in get_args(Smoothing):
        raise TofroError(f"smoothing must be {' or '.join(get_args(Smoothing))}, not {smoothing!r}")
    for name, value in (("order", order), ("max-words", max_words)):
        if value is not None and value < 1:
            raise TofroError(f"{name} must be 1 or more, not {value}")
    if list(cutoffs) != sorted(cutoffs) or min(cutoffs, default=0) < 0:
        raise TofroError("cutoffs must be 0 or more, and not fall as the order rises; try 0,1")
    check_positive(weight=counts_weight)
    if counts is None:
        if text is None:
            raise TofroError("give a text or counts to train on")
        return estimate(count_text(text, order, max_words, normalize=normalize), smoothing, cutoffs)
    if normalize and text is None:
        raise TofroError("normalize is for a text, and counts are taken as they are; leave it out")
    tallies = [read_counts(counts, order, counts_weight)]
    tallies += [] if text is None else [tally_of(count_text(text, order, normalize=normalize))]
    return estimate(summed(tallies, max_words), smoothing, cutoffs)


def estimate(
    counts: Counts, smoothing: Smoothing, cutoffs: Sequence[int] = (), *, is_quiet: bool = False
) -> LanguageModel:
    """Smooth the counts. An n-gram is no more frequent than its parts, so cut-offs leave those."""
    begin, levels = counts.vocabulary.index(BEGIN), counts.levels
    tables: list[NgramTable] = []
    guessed = []
    prob = np.array([1 / (len(counts.vocabulary) - 1)])
    words, kept = np.empty((1, 0), np.int32), np.ones(1, bool)
    for n, level in enumerate(levels, start=1):
        words = np.column_stack((words[level.prefix], level.word))
        count = level.seen.astype(float)
        if smoothing == "kneser-ney" and n < len(levels):
            # It counts the words that it follows, unless nothing can come before it.
            contexts = np.bincount(levels[n].suffix, np.minimum(levels[n].seen, 1), count.size)
            count = np.where(words[:, 0] == begin, count, contexts)
        count[level.word == begin] = 0
        if smoothing == "witten-bell":
            share = _shares(level, count, count + np.minimum(count, 1))
        else:
            discounts = _discounts(count)
            guessed += [str(n)] * (discounts is _USUAL_DISCOUNTS)
            share = _shares(level, count - np.interp(count, range(4), discounts), count)

        was_kept = kept
        kept = level.seen > (cutoffs[min(n - 2, len(cutoffs) - 1)] if cutoffs and n > 1 else -1)
        if not kept.any():
            break
        rest = 1 - np.bincount(level.prefix, share * kept, was_kept.size)
        prob = share + rest[level.prefix] * prob[level.suffix]
        if tables:
            tables[-1].backoff[:] = np.log10(rest[was_kept])
        log_prob = np.where(level.word == begin, NEVER, np.log10(prob)).astype(np.float32)
        tables.append(NgramTable(words, log_prob, np.zeros_like(log_prob)).take(kept))
    if guessed and not is_quiet:
        warn(
            f"the text is too small or too regular to estimate the discounts of order "
            f"{examples(guessed, 10)}, so they are 0.5, 1 and 1.5; or try witten-bell"
        )
    return LanguageModel(counts.vocabulary, tuple(tables))


def _shares(level: Level, own: Array, weight: Array) -> Array:
    """Divide by the total weight of each n-gram's history."""
    return own / np.maximum(np.bincount(level.prefix, weight), np.finfo(float).tiny)[level.prefix]


def _discounts(count: Array) -> Array:
    """Return what is taken from a count of 0, of 1, of 2, and of more."""
    seen = np.array([np.maximum(1 - np.abs(count - times), 0).sum() for times in range(1, 5)])
    if not seen[:3].all():
        return _USUAL_DISCOUNTS
    times = np.arange(1, 4)
    discounts = times - (times + 1) * seen[0] / (seen[0] + 2 * seen[1]) * seen[1:] / seen[:3]
    return np.append(0, discounts) if (discounts > 0).all() else _USUAL_DISCOUNTS

"""Pruning by relative entropy: Stolcke, "Entropy-based Pruning of Backoff Language Models"."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import TofroError
from .model import BEGIN, END, LanguageModel

_LEAST_MASS = 1e-9  # rounded weights can leave a history no mass, or less than none


class _Masses(NamedTuple):
    """What the n-grams of one order take of their histories' probability, and what they leave."""

    history: Array  # for each n-gram (h, w): the row of h
    prob: Array  # P(w | h)
    lower_prob: Array  # P(w | h without its first word)
    left: Array  # for each history: 1 - the sum of prob
    lower_left: Array  # 1 - the sum of lower_prob


def check_threshold(threshold: float) -> None:
    """Refuse a pruning threshold that makes no sense."""
    if not threshold >= 0:
        raise TofroError(f"the pruning threshold must be 0 or more, not {threshold}; try 1e-7")


def prune_lm(lm: LanguageModel, threshold: float) -> LanguageModel:
    """Drop each n-gram whose loss raises the perplexity by a share below ``threshold``.

    Unigrams stay, and so does the history of any n-gram that stays. Back-off weights are then
    set so that every history sums to one. A threshold of zero changes nothing.
    """
    check_threshold(threshold)
    if threshold == 0:
        return lm
    lm, worths = _entropy_costs(lm)
    return _keeping(lm, [worth >= np.log1p(threshold) for worth in worths])


def prune_to_size(lm: LanguageModel, size: int) -> LanguageModel:
    """Prune at the lowest threshold that leaves at most ``size`` n-grams beside the unigrams."""
    if sum(lm.counts[1:]) <= size:
        return lm
    lm, worths = _entropy_costs(lm)
    ranked = np.concatenate((*worths, np.full(size + 1, -np.inf)))
    least = np.partition(ranked, -size - 1)[-size - 1]
    return _keeping(lm, [worth > least for worth in worths])


def _entropy_costs(lm: LanguageModel) -> tuple[LanguageModel, list[Array]]:
    """Return the completed model, and from bigrams on what each n-gram or a continuation saves."""
    if lm.is_reversed:
        raise TofroError("a reversed model cannot be pruned; prune the forward one, then reverse")
    lm = lm.completed()
    history_probs, worths = _history_probs(lm), list[Array]()
    continued: Any = None
    for n in range(lm.order, 1, -1):
        masses = _masses(lm, n)
        worth = _entropy_rise(masses, history_probs[n - 2])
        if worths:
            np.maximum.at(worth, continued, worths[0])
        worths.insert(0, worth)
        continued = masses.history
    return lm, worths


def _keeping(lm: LanguageModel, masks: list[Array]) -> LanguageModel:
    tables = [lm.tables[0], *(t.take(keep) for t, keep in zip(lm.tables[1:], masks, strict=True))]
    for n in range(2, lm.order + 1):
        masses = _masses(replace(lm, tables=tuple(tables)), n)
        backoff = np.log10(masses.left / masses.lower_left).astype(np.float32)
        tables[n - 2] = tables[n - 2]._replace(backoff=backoff)
    while not len(tables[-1].words):
        tables.pop()
    return replace(lm, tables=tuple(tables))


def _history_probs(lm: LanguageModel) -> list[Array]:
    """Return P(h) for the n-grams of each order but the last. <s> is as frequent as </s>."""
    probs = [10.0 ** lm.tables[0].log_prob.astype(float)]
    probs[0][lm.ids[BEGIN]] = probs[0][lm.ids[END]]
    for shorter, table in zip(lm.tables, lm.tables[1:-1], strict=False):
        prefixes = shorter.find(table.words[:, :-1])
        probs.append(probs[-1][prefixes] * 10.0 ** table.log_prob.astype(float))
    return probs


def _masses(lm: LanguageModel, n: int) -> _Masses:
    table, shorter = lm.tables[n - 1], lm.tables[n - 2]
    history = shorter.find(table.words[:, :-1])
    prob = 10.0 ** table.log_prob.astype(float)
    lower_prob = 10.0 ** lm.conditional(table.words[:, 1:])
    left, lower_left = (
        np.maximum(1.0 - np.bincount(history, p, len(shorter.words)), _LEAST_MASS)
        for p in (prob, lower_prob)
    )
    return _Masses(history, prob, lower_prob, left, lower_left)


def _entropy_rise(masses: _Masses, history_prob: Array) -> Array:
    """Return the relative entropy, in nats, from the model to itself without each one n-gram."""
    tiny = np.finfo(float).tiny
    prob, lower_prob = np.maximum(masses.prob, tiny), np.maximum(masses.lower_prob, tiny)
    left, lower_left = masses.left[masses.history], masses.lower_left[masses.history]
    old_backoff = np.log(left / lower_left)
    new_backoff = np.log((left + prob) / (lower_left + lower_prob))
    own = prob * (np.log(prob) - np.log(lower_prob) - new_backoff)
    others = left * (old_backoff - new_backoff)
    return history_prob[masses.history] * (own + others)

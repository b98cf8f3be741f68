"""Recover a back-off model from its transducer G, as Kaldi's ``G.fst`` holds it."""

from collections.abc import Mapping

import numpy as np

from ..base.arrays import Array
from ..base.errors import TofroError
from ..fst.fst import Fst
from .model import BEGIN, END, NEVER, LanguageModel, NgramTable, row_keys

_BEGIN_ID, _END_ID = range(2)
_NOT_NGRAM = (
    "this grammar is no back-off n-gram model, so tofro cannot reverse it; give an ARPA file as "
    "--lm, or decode Kaldi's HCLG.fst forward"
)


def lm_of_grammar(fst: Fst, symbols: Mapping[int, str]) -> LanguageModel:
    """Arcs with no output back off. A state's history is the fewest words that lead to it."""
    arcs, sources = fst.arcs, fst.sources()
    if not (np.append(arcs["weight"], fst.final) > -1e30).all():
        raise TofroError("it has weights that are no numbers; make it again")
    is_backoff = arcs["olabel"] == 0
    lower, toll = np.full(fst.num_states, -1), np.zeros(fst.num_states)
    lower[sources[is_backoff]], toll[sources[is_backoff]] = (
        arcs["next"][is_backoff],
        arcs["weight"][is_backoff],
    )
    roots = np.flatnonzero(lower < 0)
    labels, word = np.unique(arcs["olabel"][~is_backoff], return_inverse=True)
    names = [symbols.get(label) for label in labels.tolist()]
    if roots.size != 1 or is_backoff.sum() != fst.num_states - 1 or {None, BEGIN, END} & {*names}:
        raise TofroError(_NOT_NGRAM)

    # A final cost is an arc for </s>, and <s> leads from the root to the start.
    finals, (root,) = np.flatnonzero(np.isfinite(fst.final)), roots
    source = np.concatenate((sources[~is_backoff], finals, [root]))
    word = np.concatenate((word + 2, np.full(finals.size, _END_ID), [_BEGIN_ID]))
    cost = np.concatenate((arcs["weight"][~is_backoff], fst.final[finals], [-NEVER * np.log(10)]))
    target = np.concatenate((arcs["next"][~is_backoff], np.full(finals.size, root), [fst.start]))

    tables: list[NgramTable] = []
    depth, row = np.full(fst.num_states, -1), np.zeros(fst.num_states, np.int64)
    depth[root], histories = 0, [np.empty((1, 0), np.int32)]
    while (own := np.flatnonzero(depth[source] == len(tables))).size:
        words = np.column_stack((histories[-1][row[source[own]]], word[own]))
        is_new = depth[target[own]] < 0
        fresh = target[own][is_new]
        depth[fresh], row[fresh] = len(tables) + 1, np.arange(fresh.size)
        histories.append(words[is_new])
        weights = (cost[own], np.where(is_new, toll[target[own]], 0))
        tables.append(NgramTable.sorted(words, *(w / -np.log(10) for w in weights)))
        if len(tables[-1].words) < own.size or np.unique(fresh).size < fresh.size:
            raise TofroError(_NOT_NGRAM)
        goes_on = word[own] != _END_ID
        for ngrams, states in (
            (words[goes_on], target[own][goes_on]),
            (words[is_new, 1:], lower[fresh]),
        ):
            if not _lead_to_suffixes(ngrams, states, histories, depth, row):
                raise TofroError(_NOT_NGRAM)
    vocabulary = (BEGIN, END, *map(str, names))
    if len(tables[0].words) < len(vocabulary):
        raise TofroError(_NOT_NGRAM)
    return LanguageModel(vocabulary, tuple(tables))


def _lead_to_suffixes(
    ngrams: Array, states: Array, histories: list[Array], depth: Array, row: Array
) -> bool:
    """Whether each state's history is the longest that its n-gram ends in."""
    longest, found = np.zeros(len(ngrams), int), np.zeros(len(ngrams), int)
    for n in range(1, ngrams.shape[1] + 1):
        known = len(histories[n])
        keys = row_keys(np.concatenate((histories[n], ngrams[:, -n:])))
        order = np.argsort(keys[:known])
        is_known = np.isin(keys[known:], keys[:known])
        longest[is_known] = n
        found[is_known] = order[np.searchsorted(keys[:known][order], keys[known:][is_known])]
    return np.array_equal(depth[states], longest) and np.array_equal(row[states], found)

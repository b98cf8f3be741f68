"""From a lexicon file and a language model file to a pair of graphs."""

from collections.abc import Callable
from dataclasses import replace
from operator import call
from pathlib import Path
from typing import Any

import numpy as np

from ..acoustic.ctc.hmms import CtcHmms
from ..base.errors import TofroError, examples, file_error
from ..base.progress import LM_TASK, Progress
from ..base.threads import ThreadPool
from ..lm.files import read_lm
from ..lm.model import BEGIN, END, LanguageModel
from ..lm.prune import prune_lm, prune_to_size
from .hclg import Graphs
from .lexicon.costs import LexiconCosts
from .lexicon.files import load_lexicon
from .lexicon.words import Lexicon, extended, match_vocabulary, spelled_lexicon
from .recipe import Parts
from .sources import Sources
from .workers import build_both


def read_sources(sources: Sources, progress: Progress) -> tuple[LanguageModel, Lexicon, Lexicon]:
    """Return the whole language model, the whole lexicon, and the lexicon of that model's words."""
    hmms = sources.hmms
    progress(LM_TASK, 0, 2)
    readers: list[Callable[[], Any]] = [
        lambda: None if sources.lexicon is None else load_lexicon(sources.lexicon, hmms),
        lambda: read_lm(sources.lm),
    ]
    lexicon, whole = ThreadPool(2).map(call, readers)
    if whole.is_reversed:
        raise file_error(sources.lm, "this model is reversed; give the forward one")
    if lexicon is None:
        assert isinstance(hmms, CtcHmms)
        lexicon = spelled_lexicon(whole.vocabulary, hmms.tokens)
    lexicon = extended(lexicon, sources.extra)
    matched = match_vocabulary(lexicon, whole.vocabulary)
    if not matched.words:
        theirs = examples([word for word in whole.vocabulary if word not in (BEGIN, END)])
        raise TofroError(
            f"{sources.lexicon or 'the list of tokens'} has none of the words of {sources.lm} "
            f"({theirs}); give a lexicon for that language model"
        )
    return whole, lexicon, matched


def build_graphs(sources: Sources, progress: Progress) -> Graphs:
    """Prune the language model, and build both directions from the same parts."""
    hmms = sources.hmms
    whole, _, (pronunciations, notices, pauses) = read_sources(sources, progress)
    progress(LM_TASK, 1, 2)
    lm = prune_lm(whole, sources.prune)
    if sources.max_ngrams is not None and lm is not (lm := prune_to_size(lm, sources.max_ngrams)):
        notices.append(
            f"pruned the language model from {sum(whole.counts):,} to {sum(lm.counts):,} n-grams "
            "for the graphs (see --max-ngrams); the lattices are rescored with the whole one"
        )
    meta: dict[str, Any] = {**sources.identity, "is_pruned": lm is not whole}
    del whole
    spoken = {*pronunciations, BEGIN, END}
    if isinstance(hmms, CtcHmms):
        lm = _with_lone_unknown(lm.opened())
        spoken.add(lm.vocabulary[lm.unknown])
        meta |= ctc_meta(hmms, list(pronunciations))
    lm = lm.restricted(np.array([word in spoken for word in lm.vocabulary]))
    progress(LM_TASK, 2, 2)

    forward, backward = build_both(Parts(hmms, pronunciations, lm, sources.costs, pauses), progress)
    meta |= {
        "lm_name": Path(sources.lm).name,
        "lexicon_name": sources.lexicon and Path(sources.lexicon).name,
        "ngrams": lm.counts,
        "notices": notices,
    }
    transitions = sources.costs.transition_scale * hmms.transitions
    costs = LexiconCosts.of(pronunciations, pauses, sources.costs.silence_prob)
    return Graphs(
        forward, backward, ("<eps>", *lm.vocabulary), transitions, meta, lexicon_costs=costs
    )


def _with_lone_unknown(lm: LanguageModel) -> LanguageModel:
    """Each state that ``<unk>`` leads to would get its own copy of all spellings. So keep one."""
    longer = (table.take(~(table.words == lm.unknown).any(axis=1)) for table in lm.tables[1:])
    backoff = np.where(lm.tables[0].words[:, 0] == lm.unknown, np.float32(0), lm.tables[0].backoff)
    return replace(lm, tables=(lm.tables[0]._replace(backoff=backoff), *longer))


def ctc_meta(hmms: CtcHmms, words: list[str]) -> dict[str, Any]:
    """Give the letters that each phone adds to an unknown word, in the known words' case."""
    texts, known = [""] * len(hmms.phones), "".join(words)
    recased = str.upper if known.isupper() else str.lower if known.islower() else str
    for own in hmms.twins:
        for text, phone in own.items():
            texts[phone] = recased(text)
    return {"spellings": texts} | ({} if hmms.omitted_blank is None else {"many_tokens": True})

"""From a lexicon file and a language model file to the components of a dynamic network."""

import hashlib
import math
from collections.abc import Callable
from functools import partial
from operator import call
from typing import Any

import numpy as np

from ..acoustic.ctc.hmms import CtcHmms
from ..base.cache import cached
from ..base.progress import LM_TASK, Progress
from ..base.threads import ThreadPool
from ..fst.failure_push import push_with_failure
from ..fst.fst import EPSILON, Fst
from ..lm.grammar import grammar_fst
from ..lm.model import BEGIN, END, OPENED_LOG_PROB, LanguageModel
from ..lm.reverse import reverse_lm
from .build import ctc_meta, read_sources
from .components import Components, Tables, by_entries, with_entries
from .hclg import Graphs, Hclg
from .lexicon.costs import LexiconCosts
from .pdf_graph import pdf_successions
from .recipe import HclParts
from .sources import Sources
from .workers import build_both

_WIDEST_CONTEXT = 2  # phones; with more, that loop is too large
_NO_USE = -20.0  # an <unk> this unlikely is only a placeholder


def build_components(sources: Sources, spells: bool, progress: Progress) -> Components:
    """With ``spells``, HCL has a loop of phones for words added later."""
    hmms = sources.hmms
    lm, lexicon, (pronunciations, notices, pauses) = read_sources(sources, progress)
    words = sorted(pronunciations)
    prons = [pron for word in words for pron in pronunciations[word]]
    labels = np.repeat(np.arange(1, len(words) + 1), [len(pronunciations[w]) for w in words])
    meta: dict[str, Any] = {**sources.identity, "is_pruned": False, "notices": notices}
    phones = {phone for own in lexicon.words.values() for pron in own for phone in pron.phones}
    unknown = lm.tables[0].log_prob[lm.unknown] if lm.unknown >= 0 else -math.inf
    unknown_cost = -math.log(10) * (unknown if unknown > _NO_USE else OPENED_LOG_PROB)
    if isinstance(hmms, CtcHmms):
        lm, meta = lm.opened(), meta | ctc_meta(hmms, words)
        words, labels = [*words, lm.vocabulary[lm.unknown]], np.append(labels, len(words) + 1)
        phones = {token for own in hmms.tokens.pieces for token in own.values()}
    if sum(hmms.context) > _WIDEST_CONTEXT:
        phones = set()
    meta["spelled_phones"] = sorted(phones - {hmms.silence})
    costs = LexiconCosts.of(pronunciations, pauses, sources.costs.silence_prob)
    del lexicon, pronunciations  # to make room for the workers
    hcl = _hcl(
        sources,
        HclParts(hmms, prons, meta["spelled_phones"] * spells, sources.costs, pauses),
        progress,
    )
    del prons

    progress(LM_TASK, 1, 2)
    spoken = {*words, BEGIN, END}
    lm = lm.restricted(np.array([word in spoken for word in lm.vocabulary])).finite().completed()
    in_lm = np.array([EPSILON, *(lm.ids[word] + 1 for word in words)], np.int32)

    def complete(backward: bool) -> tuple[Hclg, Tables]:
        (graph, own, intervals), grammar = numbered[backward], grammars[backward]
        automaton = by_entries(grammar, in_lm[own], unknown_cost)
        return graph, Tables.of(graph, own, intervals, automaton, grammar.start)

    # The backward grammar takes as long as the other three together.
    tasks: list[Callable[[], Any]] = [partial(_grammar, lm, backward) for backward in (True, False)]
    tasks += [
        partial(with_entries, own, np.append(0, labels))
        for own in (hcl.forward, hcl.backward)
        if own
    ]
    done = (threads := ThreadPool(2)).map(call, tasks)
    grammars, numbered = done[1::-1], done[2:]
    (forward, ahead), (backward, behind) = threads.map(complete, (False, True))
    progress(LM_TASK, 2, 2)
    meta["ngrams"] = lm.counts
    return Components(
        forward,
        backward,
        ("<eps>", *words),
        hcl.transitions,
        meta,
        (ahead, behind),
        np.empty((0, 2), np.int32) if "many_tokens" in meta else pdf_successions(forward),
        lexicon_costs=costs,
    )


def _grammar(lm: LanguageModel, backward: bool) -> Fst:
    if not backward:
        return grammar_fst(lm, EPSILON)
    return push_with_failure(grammar_fst(reverse_lm(lm), EPSILON))


def _hcl(sources: Sources, parts: HclParts, progress: Progress) -> Graphs:
    """It is cached apart from the language model, and knows the words only by their sounds."""

    def build() -> Graphs:
        forward, backward = build_both(parts, progress)
        size = max(int(graph.fst.arcs["olabel"].max()) for graph in (forward, backward)) + 1
        transitions = sources.costs.transition_scale * sources.hmms.transitions
        return Graphs(forward, backward, ("",) * size, transitions, {})

    identity = sources.identity | dict.fromkeys(("lexicon", "lexicon_parts", "lm", "lm_words"))
    sounds = hashlib.sha256(repr(parts[1:]).encode()).hexdigest()
    return cached("hcl", [identity, sounds], Graphs.load, build)

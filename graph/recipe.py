"""The recipe for one direction: HCLG = min(det(H ∘ C ∘ min(det(L ∘ G)))), then self-loops.

The backward graph comes from the same steps, on parts that are reversed one by one. See Hannemann,
"Finite-state based recognition networks for forward-backward speech decoding", chapter 3.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..acoustic.ctc.hmms import CtcHmms
from ..acoustic.model import Hmms
from ..fst.bridge import NativeFst
from ..fst.fst import EPSILON, Fst, make_arcs
from ..fst.push import push_weights
from ..fst.structure import depth_first_order, useful_states
from ..lm.grammar import grammar_fst
from ..lm.model import LanguageModel
from ..lm.reverse import reverse_lm
from .components import SPELL
from .ctc_rules import add_blanks_and_loops
from .hclg import Hclg
from .hmm_fst import hmm_fst
from .lexicon.transducer import lexicon_fst
from .lexicon.words import Pauses, Pronunciation
from .self_loops import add_self_loops, add_tails_after, add_tails_before
from .sources import Costs

STEPS = ("G", "L∘G", "C∘LG", "H∘CLG", "determinize", "minimize", "self-loops")


class Parts(NamedTuple):
    """All that a graph is made of, in forward time."""

    hmms: Hmms
    pronunciations: dict[str, list[Pronunciation]]
    lm: LanguageModel
    costs: Costs
    pauses: Pauses | None = None  # if the lexicon has its own


class HclParts(NamedTuple):
    """The same without a language model. `components` explains the labels that HCL gives out."""

    hmms: Hmms
    pronunciations: list[Pronunciation]  # labels 1 and up; the next is a CTC model's <unk>
    spelled_phones: list[int]
    costs: Costs
    pauses: Pauses | None = None


def build_hclg(parts: Parts | HclParts, backward: bool, begin: Callable[[str], None]) -> Hclg:
    """Build one direction's graph. ``begin`` hears of each of the `STEPS` as it starts."""
    if isinstance(parts, HclParts):
        return _build_hcl(parts, backward, begin)
    hmms, pronunciations, lm, costs, pauses = parts
    backoff_label = len(lm.vocabulary) + 1

    begin("G")
    grammar = grammar_fst(reverse_lm(lm) if backward else lm, backoff_label)
    if backward:
        grammar = push_weights(grammar).fst
    entries = [(lm.ids[word] + 1, pron) for word, prons in pronunciations.items() for pron in prons]
    labels = {"backoff_label": backoff_label, "unknown_label": lm.unknown + 1, "pauses": pauses}
    return _expand(NativeFst(grammar), entries, labels, hmms, costs, backward, begin)


def _build_hcl(parts: HclParts, backward: bool, begin: Callable[[str], None]) -> Hclg:
    hmms, pronunciations, phones, costs, pauses = parts
    last = len(pronunciations) + isinstance(hmms, CtcHmms)
    special = {"unknown_label": last, "pauses": pauses}
    spelling = {"spell_label": last + SPELL, "spelled_phones": phones}
    entries = list(enumerate(pronunciations, start=1))
    return _expand(None, entries, special | spelling, hmms, costs, backward, begin)


def sentence_hclg(
    words: Sequence[Sequence[Pronunciation]], hmms: Hmms, costs: Costs, pauses: Pauses | None = None
) -> Hclg:
    """Build the forward graph of one sentence, from each word's pronunciations. Word i is i + 1."""
    labels = np.arange(1, len(words) + 1)
    final = np.append(np.full(labels.size, np.inf), 0)
    grammar = Fst.from_arcs(0, final, (labels - 1, make_arcs(labels, labels, 0, labels)))
    entries = [(label, pron) for label, prons in enumerate(words, start=1) for pron in prons]
    special = {"pauses": pauses}
    return _expand(NativeFst(grammar), entries, special, hmms, costs, False, lambda _: None)


def grammar_hclg(
    grammar: Fst,
    entries: list[tuple[int, Pronunciation]],
    hmms: Hmms,
    costs: Costs,
    pauses: Pauses | None,
    backward: bool,
) -> Hclg:
    """Build the graph of a deterministic acceptor that already runs in that direction."""
    return _expand(
        NativeFst(grammar),
        entries,
        {"pauses": pauses},
        hmms,
        costs,
        backward,
        lambda _: None,
        is_quick=True,
    )


def _expand(
    graph: NativeFst | None,
    entries: list[tuple[int, Pronunciation]],
    for_lexicon: dict[str, Any],
    hmms: Hmms,
    costs: Costs,
    backward: bool,
    begin: Callable[[str], None],
    *,
    is_quick: bool = False,
) -> Hclg:
    """Turn G into HCLG, or with no G build HCL. A quick one is deterministic only in its phones."""
    begin("L∘G")
    lexicon = lexicon_fst(
        entries,
        hmms,
        backward=backward,
        word_cost=costs.word_cost,
        pauses=for_lexicon.pop("pauses") or Pauses.of(costs.silence_prob),
        **for_lexicon,
    )
    sums = graph is not None  # without G, that would push the numbers of words onto the arcs
    if graph is None:
        graph = NativeFst(lexicon.fst.select_states(useful_states(lexicon.fst)))
    else:
        graph.compose_after(lexicon.fst)
    graph.determinize(sums=sums)
    graph.minimize()

    begin("C∘LG")
    left, right = hmms.context[::-1] if backward else hmms.context
    meanings = graph.compose_after_context(left + 1 + right, left, lexicon.disambiguation)

    begin("H∘CLG")
    hmm = hmm_fst(meanings, hmms, backward=backward, transition_scale=costs.transition_scale)
    graph = NativeFst(graph.release().with_ilabels(hmm.output_label))
    graph.compose_after(hmm.fst)

    begin("determinize")
    if not is_quick:
        graph.determinize(sums=sums)

    begin("minimize")
    label = np.arange(hmm.fst.arcs["ilabel"].max() + 1)
    without_symbols = np.where(label < hmm.labels.size, label, EPSILON)
    fst = graph.release().with_ilabels(without_symbols)
    if not is_quick:
        graph = NativeFst(fst)
        del fst
        graph.minimize()
        fst = graph.release()

    begin("self-loops")
    if (blank := getattr(hmms, "omitted_blank", None)) is not None:
        fst, labels = add_blanks_and_loops(fst, hmm, blank, hmms.silence, backward=backward)
        return Hclg(_lay_out(fst), labels)
    if hmm.tails:
        fst = (add_tails_before if backward else add_tails_after)(fst, hmm.tails)
    return Hclg(_lay_out(add_self_loops(fst, hmm.loop_cost)), hmm.labels)


def _lay_out(fst: Fst) -> Fst:
    """Sort each state's arcs by cost, and number the states so that likely paths lie together."""
    order = np.argsort(fst.arcs["weight"], kind="stable")
    fst = Fst.from_arcs(fst.start, fst.final, (fst.sources()[order], fst.arcs.take(order)))
    return fst.select_states(depth_first_order(fst))

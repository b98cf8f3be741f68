"""From a grammar to a pair of graphs, quickly enough to do it for each call.

An arc's word and cost together are one label, so the acceptor has no weights while it is
determinized, which therefore always ends. Each label is then a word of its own to the lexicon.
"""

import hashlib
from collections.abc import Mapping
from typing import cast

import numpy as np

from ...acoustic.model import Hmms
from ...base.arrays import Array
from ...base.errors import TofroError
from ...fst.bridge import NativeFst
from ...fst.fst import EPSILON, Fst, make_arcs
from ...fst.push import push_weights
from ...fst.structure import useful_states
from ..hclg import Graphs, Hclg
from ..lexicon.costs import LexiconCosts
from ..lexicon.words import Pauses, Pronunciation
from ..recipe import grammar_hclg
from ..sources import Costs
from .acceptor import END, START, UNKNOWN_WORD, Grammar
from .garbage import WithGarbage

_NEXT_PHRASE = 3.0  # the cost of each phrase of a list after the first
_BESIDE_UNKNOWN = 25.0  # that of going from such a phrase to other speech, or back
_UNKNOWN_COST = 3.0
_MOST_STATES = 2_000_000


def build_grammar_graphs(
    grammar: Grammar,
    lexicon: Mapping[str, list[Pronunciation]],
    pauses: Pauses | None,
    hmms: Hmms,
    costs: Costs,
    *,
    rejects: bool,
) -> Graphs:
    """The lexicon has all the grammar's words. An utterance may also be silent."""
    words = ("<eps>", *dict.fromkeys([*grammar.places, *[UNKNOWN_WORD] * rejects]))
    spoken = {**lexicon, UNKNOWN_WORD: [Pronunciation((len(hmms.phones),))]}
    acceptor, both = _acceptor(grammar, words, rejects), []
    for backward in (False, True):
        fst, word_of = _deterministic(_reversed(acceptor) if backward else acceptor)
        entries = [
            (i, own)
            for i, word in enumerate(word_of[1:].tolist(), 1)
            for own in spoken[words[word]]
        ]
        graph = grammar_hclg(
            push_weights(fst).fst, entries, cast(Hmms, WithGarbage(hmms)), costs, pauses, backward
        )
        graph.fst.arcs["olabel"] = word_of[graph.fst.arcs["olabel"]]
        both.append(graph)
    source = repr((grammar.arcs, grammar.is_list, lexicon, pauses)).encode()
    meta = {
        "hmms": hmms.fingerprint,
        "grammar": hashlib.sha256(source).hexdigest(),
        **costs._asdict(),
    }
    return Graphs(
        *_with_same_labels(*both),
        words,
        costs.transition_scale * hmms.transitions,
        meta,
        lexicon_costs=LexiconCosts.of(
            {word: spoken[word] for word in words[1:]}, pauses, costs.silence_prob
        ),
    )


def _acceptor(grammar: Grammar, words: tuple[str, ...], rejects: bool) -> Fst:
    label = {"": EPSILON} | {word: i for i, word in enumerate(words)}
    first, last, before, after = range(grammar.num_states, grammar.num_states + 4)
    rows = [(arc.source, arc.target, label[arc.word], arc.cost) for arc in grammar.arcs]
    rows += [(first, START, EPSILON, 0), (END, last, EPSILON, 0), (first, last, EPSILON, 0)]
    if not useful_states(_fst_of(rows[: len(grammar.arcs)], START, END, after + 1)).size:
        raise TofroError("the grammar allows no sentence; check its <VOID>s, or its final states")
    rows += [(END, START, EPSILON, _NEXT_PHRASE)] * grammar.is_list
    if rejects:
        rows += [(before, after, label[UNKNOWN_WORD], _UNKNOWN_COST)]
        rows += [(first, before, EPSILON, 0), (after, last, EPSILON, 0)]
        rows += [
            (a, b, EPSILON, _BESIDE_UNKNOWN) for a, b in ((END, before), (after, START))
        ] * grammar.is_list
    return _fst_of(rows, first, last, after + 1)


def _fst_of(rows: list[tuple[int, int, int, float]], start: int, end: int, size: int) -> Fst:
    source, target, label, cost = np.array(rows, float).reshape(-1, 4).T
    final = np.where(np.arange(size) == end, 0, np.inf)
    return Fst.from_arcs(start, final, (source, make_arcs(label, label, cost, target)))


def _reversed(fst: Fst) -> Fst:
    """It has one final state, with no cost."""
    arcs, final = fst.arcs.copy(), np.where(np.arange(fst.num_states) == fst.start, 0, np.inf)
    arcs["next"] = fst.sources()
    return Fst.from_arcs(int(fst.final.argmin()), final, (fst.arcs["next"], arcs))


def _deterministic(fst: Fst) -> tuple[Fst, Array]:
    """Return an acceptor with the same costs, whose labels are new; and each label's word."""
    native = NativeFst(fst)
    native.remove_epsilons()
    fst = native.release()

    # A final cost becomes an arc too, with no word.
    ending, size = np.flatnonzero(fst.final < np.inf), fst.num_states
    arcs = np.concatenate((fst.arcs, make_arcs(EPSILON, EPSILON, fst.final[ending], size)))
    pairs = arcs["ilabel"].astype(np.int64) << 32 | arcs["weight"].view(np.uint32)
    _, firsts, labels = np.unique(pairs, return_index=True, return_inverse=True)
    word_of, cost_of = (np.append(0, arcs[part][firsts]) for part in ("ilabel", "weight"))
    plain, final = (
        make_arcs(labels + 1, labels + 1, 0, arcs["next"]),
        np.append(np.full(size, np.inf), 0),
    )
    native = NativeFst(Fst.from_arcs(fst.start, final, (np.append(fst.sources(), ending), plain)))
    try:
        native.determinize(sums=False, most_states=_MOST_STATES)
    except RuntimeError:
        raise TofroError("the grammar has too many ways to go on; simplify its loops") from None
    native.minimize()
    fst = native.release()

    arcs, sources, final = fst.arcs.copy(), fst.sources(), np.full(fst.num_states, np.inf)
    arcs["weight"], ends = cost_of[arcs["ilabel"]], word_of[arcs["ilabel"]] == EPSILON
    np.minimum.at(final, sources[ends], arcs["weight"][ends])
    skipped = np.count_nonzero(word_of == EPSILON) - 1  # these labels come first
    arcs["ilabel"] = arcs["olabel"] = arcs["ilabel"] - skipped
    fst = Fst.from_arcs(fst.start, final, (sources[~ends], arcs[~ends]))
    return fst.select_states(useful_states(fst)), word_of[skipped:]


def _with_same_labels(forward: Hclg, backward: Hclg) -> tuple[Hclg, Hclg]:
    """Each direction numbers the HMM states that it meets, and those may differ."""
    if np.array_equal(forward.labels, backward.labels):
        return forward, backward
    entering = np.concatenate((forward.labels[1::2], backward.labels[1::2]))
    distinct, number = np.unique(entering, return_inverse=True)
    labels = np.append(forward.labels[:1], distinct.repeat(2))
    labels["is_loop"][2::2] = True
    parts = np.split((2 * number[:, None] + [1, 2]).ravel(), [forward.labels.size - 1])
    one, other = (
        Hclg(own.fst.with_ilabels(np.append(0, new)), labels)
        for own, new in zip((forward, backward), parts, strict=True)
    )
    return one, other

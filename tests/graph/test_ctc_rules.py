import itertools
import math

import numpy as np
import pytest

from tofro.acoustic.ctc.hmms import CtcHmms
from tofro.acoustic.ctc.tokens import Tokens
from tofro.graph.lexicon.words import Pronunciation
from tofro.graph.recipe import HclParts, Parts, build_hclg
from tofro.graph.sources import Costs

from fst_oracle import best_costs_by_output
from lm_oracle import epsilon_score, model_of, ngrams_of, random_ngrams

COSTS = Costs(transition_scale=1, silence_prob=0.5, word_cost=0)
# Five words that can follow themselves, one of them with a homophone, and doubled tokens.
LEXICON = {
    "a": (1,),
    "b": (2,),
    "c": (3,),
    "d": (4,),
    "e": (5,),
    "f": (1,),
    "g": (2, 2),
    "h": (3, 1),
}


def many(count):
    return CtcHmms(Tokens.of(["<blk>", *(chr(0x4E00 + i) for i in range(count))]))


@pytest.mark.parametrize("step", [1, -1], ids=["forward", "backward"])
def test_each_row_of_frames_gives_just_the_sentences_that_it_collapses_to(step):
    rng = np.random.default_rng(0)
    lm = model_of(random_ngrams(rng, 3, tuple(LEXICON)), 3)
    ngrams, words = ngrams_of(lm.completed()), {w: [Pronunciation(p)] for w, p in LEXICON.items()}
    graph = build_hclg(Parts(many(200), words, lm, COSTS), step < 0, lambda _: None)
    spelled = {}
    for n in range(4):
        for sentence in itertools.product(LEXICON, repeat=n):
            spelled.setdefault(sum(map(LEXICON.get, sentence), ()), []).append(sentence)
    for row in itertools.product(range(6), repeat=3):
        tokens = tuple(token for token, _ in itertools.groupby(row) if token)
        truth = {
            own: math.log(2) * (len(own) + 1) - math.log(10) * epsilon_score(ngrams, 3, own)
            for own in spelled[tokens]
        }
        costs = np.where(graph.labels["pdf"] == np.array(row[::step])[:, None], 0, np.inf)
        found = best_costs_by_output(graph.fst, costs.item, len(row))
        found = {tuple(lm.vocabulary[i - 1] for i in key[::step]): v for key, v in found.items()}
        assert found == pytest.approx(truth, abs=2e-3), row


@pytest.mark.parametrize("backward", [False, True])
def test_the_graph_does_not_grow_with_the_pairs_of_tokens(backward):
    def arcs(count):
        tokens = list(range(1, count + 1))
        parts = HclParts(many(count), [Pronunciation((i,)) for i in tokens], tokens, COSTS)
        return build_hclg(parts, backward, lambda _: None).fst.arcs.size

    assert arcs(1024) < 5 * arcs(256)

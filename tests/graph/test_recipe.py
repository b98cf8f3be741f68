import math

import numpy as np
import pytest

from tofro.decoder.core.scores import Scores
from tofro.decoder.core.static import StaticNetwork
from tofro.decoder.core.viterbi import Limits, Viterbi
from tofro.graph.hmm_fst import reverse_hmms
from tofro.graph.recipe import Parts, build_hclg
from tofro.graph.sources import Costs

from fst_oracle import best_costs_by_output
from lm_oracle import epsilon_score, model_of, ngrams_of, random_ngrams, sentences
from toy_model import NUM_PDFS, ToyHmms, pronounced, sentence_cost

COSTS = Costs(transition_scale=0.6, silence_prob=0.3, word_cost=0.25)
# Homophones, a second pronunciation, prefixes and suffixes of other words, and silence in a word.
LEXICONS = [
    {"a": [(1,)], "b": [(1,), (1, 2)], "c": [(2, 1, 2)]},
    {"a": [(1, 2)], "b": [(1, 2)], "c": [(0,), (2, 0)]},
]


@pytest.mark.parametrize("context", [(1, 1), (0, 0), (1, 0), (2, 1)], ids=str)
@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("lexicon", LEXICONS, ids=["prefixes", "homophones"])
def test_both_graphs_give_every_sentence_its_cost_by_definition(lexicon, order, context):
    rng = np.random.default_rng([order, *context])
    hmms, lm = ToyHmms(context), model_of(random_ngrams(rng, order), order)
    frames, ngrams = rng.uniform(0, 3, (4, NUM_PDFS)), ngrams_of(lm.completed())
    truth = {
        sentence: cost - math.log(10) * epsilon_score(ngrams, order, sentence)
        for sentence in sentences(len(frames))
        if (cost := sentence_cost(hmms, lexicon, sentence, frames, COSTS)) < math.inf
    }
    assert len(truth) > 10
    for step in (1, -1):
        graph = build_hclg(Parts(hmms, pronounced(lexicon), lm, COSTS), step < 0, lambda _: None)
        costs = frames[::step, graph.labels["pdf"]]
        found = best_costs_by_output(graph.fst, costs.item, len(frames))
        found = {tuple(lm.vocabulary[i - 1] for i in key[::step]): v for key, v in found.items()}
        assert found == pytest.approx(truth, abs=2e-3)

        trellis = Viterbi(StaticNetwork(graph, backward=step < 0)).run(
            Scores.checked(-frames, 1), Limits()
        )
        assert trellis.path.cost == pytest.approx(min(truth.values()), abs=2e-3)


def test_reversed_hmms_are_stochastic(model):
    probs = np.exp(-reverse_hmms(model.hmms.transitions))
    np.testing.assert_allclose(probs.sum(axis=2), 1, atol=1e-5)
    assert probs[:, -1, -2].all() and not np.triu(probs[:, :-1, :-1], 1).any()

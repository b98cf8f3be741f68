import math

import numpy as np
import pytest

from tofro.decoder.core.scores import Scores
from tofro.decoder.search.forced_alignment import force_through
from tofro.graph.recipe import sentence_hclg
from tofro.graph.sources import Costs

from fst_oracle import cost_of_traceback
from toy_model import NUM_PDFS, ToyHmms, pronounced, sentence_cost

COSTS = Costs(transition_scale=0.6, silence_prob=0.3, word_cost=0.25)
LEXICON = {"a": [(1,)], "b": [(1,), (1, 2)], "c": [(2, 1, 2)]}
HMMS = ToyHmms((1, 1))


def graph_of(sentence):
    return sentence_hclg([pronounced(LEXICON)[word] for word in sentence], HMMS, COSTS)


@pytest.mark.parametrize("sentence", ["a", "ab", "bbb", "cab", "cccc"])
def test_a_sentence_gets_its_best_alignment(sentence):
    frames = np.random.default_rng(0).uniform(0, 3, (9, NUM_PDFS))
    path = force_through(graph_of(sentence), [Scores.checked(-frames, 1)]).path(backward=False)
    expected = sentence_cost(HMMS, LEXICON, sentence, frames, COSTS)
    assert (path.cost if path.final else math.inf) == pytest.approx(expected, abs=2e-3)


def test_pieces_give_the_path_of_the_whole():
    rng, graph = np.random.default_rng(0), graph_of("abc" * 10)
    frames = rng.uniform(0, 3, (150, NUM_PDFS))
    likely = force_through(graph, [Scores.checked(-frames, 1)]).path(backward=False)
    frames[np.arange(150), likely.pdfs] -= 9  # as speech does, the frames tell where they belong
    scores = Scores.checked(-frames, 1)
    traceback = force_through(graph, (scores.between(t, t + 30) for t in range(0, 150, 30)))
    assert traceback.path(backward=False).pdfs.tolist() == likely.pdfs.tolist()
    assert cost_of_traceback(graph, traceback, frames) == pytest.approx(
        likely.cost - 9 * 150, abs=2e-3
    )

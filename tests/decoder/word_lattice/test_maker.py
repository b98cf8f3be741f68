import math

import numpy as np
import pytest

from tofro import SearchOptions, TofroWarning
from tofro.acoustic.model import Position
from tofro.decoder.core.scores import Scores
from tofro.decoder.search.decoder import Decoder
from tofro.decoder.word_lattice.maker import LatticeMaker
from tofro.graph.hclg import Graphs
from tofro.graph.recipe import Parts, build_hclg
from tofro.graph.sources import Costs
from tofro.lattice import Rescorer, best_path

from lattice_oracle import alignment_of, all_paths, total, words_of
from lm_oracle import epsilon_score, failure_score, model_of, ngrams_of, random_ngrams, sentences
from toy_model import NUM_PDFS, OneWayHmms, pronounced, sentence_cost

COSTS = Costs(transition_scale=0.6, silence_prob=0.3, word_cost=0.25)
LEXICON = {"a": [(1,), (2, 1)], "b": [(1,), (1, 2)], "c": [(2, 0, 2)]}
SEARCHES = ["forward", "backward", "tracked"]


class Problem:
    def __init__(self, context, frames=5):
        rng = np.random.default_rng(context)
        self.hmms, self.lm = OneWayHmms(context), model_of(random_ngrams(rng, 3), 3)
        self.frames = rng.uniform(0, 3, (frames, NUM_PDFS))
        parts = Parts(self.hmms, pronounced(LEXICON), self.lm, COSTS)
        both = [build_hclg(parts, backward, lambda _: None) for backward in (False, True)]
        transitions = COSTS.transition_scale * self.hmms.transitions
        self.graphs = Graphs(*both, ("<eps>", *self.lm.vocabulary), transitions, COSTS._asdict())

    def lattice(self, search, beam, rescorer=None):
        options = SearchOptions(search=search, beam=math.inf, lattice_beam=beam)
        trellis = Decoder(self.graphs).search(
            Scores.checked(-2 * self.frames, 0.5), options, lattice=True
        )
        return LatticeMaker(self.graphs, 0.01).make("u", trellis, beam, rescorer)

    def truth(self, score, ngrams, order):
        return {
            sentence: cost - math.log(10) * score(ngrams, order, sentence)
            for sentence in sentences(len(self.frames))
            if (cost := self.without_lm[sentence]) < math.inf
        }


@pytest.fixture(scope="module", params=[(1, 1), (0, 0), (2, 1)], ids=str)
def problem(request):
    made = Problem(request.param, 4)
    made.without_lm = {
        s: sentence_cost(made.hmms, LEXICON, s, made.frames, COSTS) for s in sentences(4)
    }
    return made


def costs_by_sentence(lattice):
    costs = {words_of(lattice, path): total(lattice, path) for path in all_paths(lattice)}
    assert len(costs) == len(all_paths(lattice))
    return costs


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("beam", [0, 3, math.inf])
def test_each_sentence_in_the_beam_has_one_path_at_its_true_cost(problem, search, beam):
    truth = problem.truth(epsilon_score, ngrams_of(problem.lm.completed()), 3)
    within = {s: cost for s, cost in truth.items() if cost <= min(truth.values()) + beam}
    found = costs_by_sentence(problem.lattice(search, beam))
    assert {sentence: found[sentence] for sentence in within} == pytest.approx(within, abs=3e-3)


@pytest.mark.parametrize("search", SEARCHES)
def test_rescoring_is_exact_whichever_route_the_search_took(problem, search):
    ngrams = random_ngrams(np.random.default_rng(7), 4)
    found = costs_by_sentence(problem.lattice(search, math.inf, Rescorer(model_of(ngrams, 4))))
    assert found == pytest.approx(problem.truth(failure_score, ngrams, 4), abs=3e-3)


@pytest.mark.parametrize("search", SEARCHES)
def test_each_arc_holds_just_its_words_frames(problem, search):
    lattice, labels = problem.lattice(search, math.inf), problem.graphs.forward.labels
    for x, arc in enumerate(lattice.arcs):
        own = labels[list(alignment_of(lattice, [x]))]
        start, end = (
            round(100 * lattice.times[node]) for node in (lattice.sources[x], arc["next"])
        )
        emitted = problem.frames[np.arange(start, end), own["pdf"]].sum()
        assert lattice.acoustic_scale * arc["acoustic"] == pytest.approx(emitted, abs=1e-4)
        if arc["word"]:
            phones = own["phone"][(own["state"] == 0) & ~own["is_loop"]]
            assert tuple(phones) in LEXICON[lattice.words[arc["word"]]]
        else:
            assert (own["position"] == Position.BETWEEN).all()


def test_a_size_limit_tightens_the_beam_with_a_warning(monkeypatch):
    problem = Problem((1, 1), 60)
    monkeypatch.setattr("tofro.decoder.core.trellis._MOST_ARCS", 500)
    with pytest.warns(TofroWarning, match="^u: .*tightened"):
        lattice = problem.lattice("forward", math.inf)
    assert lattice.arcs.size <= 500
    assert best_path(lattice).cost == pytest.approx(best_path(problem.lattice("forward", 0)).cost)

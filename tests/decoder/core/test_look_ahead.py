import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tofro import SearchOptions
from tofro.decoder.core import look_ahead
from tofro.decoder.core.scores import Scores
from tofro.decoder.search.decoder import Decoder
from tofro.fst.structure import reverse
from tofro.graph.pdf_graph import pdf_successions

from fst_oracle import arcs_from, best_costs_by_output, fst_of, graphs_of, random_graph

seeds = st.integers(0, 10**6)


@given(seeds)
def test_the_successions_are_those_of_the_paths(seed):
    fst, expected = random_graph(np.random.default_rng(seed), most_states=7), set()
    for label, _, _, state in fst.arcs[fst.arcs["ilabel"] > 0].tolist():
        reached = [state]
        for source in reached:
            for following, _, _, target in arcs_from(fst, source):
                if following not in (0, label):
                    expected.add((label - 1, following - 1))
                reached += [target] * (following == 0 and target not in reached)
    assert set(map(tuple, pdf_successions(graphs_of(fst, fst).forward).tolist())) == expected


def relaxed_pass(costs, pairs):
    """By its definition, over all frames at once."""
    change = np.full((costs.shape[1],) * 2, np.inf)
    change[tuple(pairs.T)] = look_ahead._CHANGE
    np.fill_diagonal(change, 0)
    rest = [np.zeros(costs.shape[1])]
    for row in costs[:0:-1]:
        rest.append((change + row + rest[-1]).min(axis=1))
    return np.array([own - own.min() for own in rest[::-1]])


@pytest.mark.parametrize("backward", [False, True])
@pytest.mark.parametrize(("frames", "pdfs"), [(1, 3), (17, 32), (33, 5), (200, 70), (1500, 31)])
def test_the_estimate_is_that_of_the_relaxed_network(frames, pdfs, backward):
    """Every few frames one pdf is far the best, so what lies beyond the overlap cannot matter."""
    rng = np.random.default_rng(frames)
    costs = rng.integers(0, 9, (frames, pdfs))
    costs[::7] = 255
    costs[:, 0] = 0
    pairs = {(i, j) for i, j in itertools.permutations(range(pdfs), 2) if rng.random() < 0.2}
    pairs = np.array(sorted(pairs | {pair for i in range(1, pdfs) for pair in ((0, i), (i, 0))}))
    values = np.where(costs == 255, -np.inf, -look_ahead.UNIT * costs / 2 + 3)
    lanes = look_ahead.in_lanes(Scores.checked(values, 2), pdfs)
    network = look_ahead.RelaxedNetwork.of(pairs, pdfs, backward=backward)
    found = look_ahead.look_ahead(network, lanes, backward=backward)[:frames, :pdfs]
    turn = slice(None, None, -1 if backward else 1)
    assert found.tolist() == relaxed_pass(costs[turn], pairs[:, turn])[turn].tolist()


@settings(max_examples=150)
@given(seeds, st.sampled_from(["forward", "backward", "tracked", "islands"]))
def test_every_path_keeps_its_cost(seed, search):
    rng = np.random.default_rng(seed)
    fst, values = random_graph(rng), rng.normal(size=(rng.integers(1, 6), 3)).astype(np.float32)
    values[rng.integers(len(values)), rng.integers(3)] = -np.inf
    truth = best_costs_by_output(fst, lambda t, i: -2 * float(values[t, i - 1]), len(values))
    decoder, scores = Decoder(graphs_of(fst, reverse(fst))), Scores.checked(values, 2)
    for beam in (0.5, 999):
        options = SearchOptions(search=search, beam=beam, look_ahead=1, min_active=0)
        path = decoder.search(scores, options).path
        if path.final:
            emitted = -2 * values[np.arange(len(values)), path.pdfs].sum()
            assert path.acoustic_cost == pytest.approx(emitted, abs=1e-4)
            assert path.cost >= truth[tuple(path.words)] - 1e-4
    assert path.final == bool(truth)
    assert not truth or path.cost == pytest.approx(min(truth.values()), abs=1e-4)


@pytest.mark.parametrize("search", ["forward", "backward"])
def test_it_keeps_a_path_that_begins_badly(search):
    """Word 1 is the better by 1, but from either end it first costs 3 more than word 2."""
    arcs = [(0, 1, 1, 0, 1), (1, 1, 0, 0, 1), (0, 2, 2, 0, 2), (2, 2, 0, 0, 2)]
    fst, scores = fst_of(arcs, {1: 0, 2: 0}), Scores.checked([[-3, 0], [0, -7], [-3, 0]], 1)
    decoder = Decoder(graphs_of(fst, reverse(fst), 2))
    for weight, words in ((0, [2]), (1, [1])):
        options = SearchOptions(search=search, beam=2, look_ahead=weight, min_active=0)
        assert decoder.search(scores, options).path.words.tolist() == words

import math

import kaldi_decoder
import kaldifst
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from tofro import TofroError
from tofro.decoder.core import viterbi
from tofro.decoder.core.scores import Scores
from tofro.decoder.core.static import StaticNetwork
from tofro.decoder.core.viterbi import Limits, Viterbi
from tofro.fst.openfst import write_openfst
from tofro.fst.structure import reverse

from fst_oracle import arcs_from, best_costs_by_output, fst_of, graphs_of, random_graph

SCALE = 0.7
seeds = st.integers(0, 10**6)


def search(fst, values, limits=None, backward=False):
    network = StaticNetwork(graphs_of(fst, fst).forward, backward=backward)
    return Viterbi(network).run(Scores.checked(values, SCALE), limits or Limits())


def problem(seed):
    rng = np.random.default_rng(seed)
    fst, values = random_graph(rng), rng.normal(size=(rng.integers(1, 6), 3)).astype(np.float32)
    values[rng.integers(len(values)), rng.integers(3)] = -np.inf
    truth = best_costs_by_output(fst, lambda t, i: -SCALE * float(values[t, i - 1]), len(values))
    return fst, values, truth


@settings(max_examples=300)
@given(seeds)
def test_with_no_pruning_both_directions_equal_brute_force(seed):
    fst, values, truth = problem(seed)
    for backward in (False, True):
        path = search(reverse(fst) if backward else fst, values, backward=backward).path
        assert path.final == bool(truth)
        if truth:
            assert path.cost == pytest.approx(min(truth.values()), abs=1e-4)
            assert path.cost == pytest.approx(truth[tuple(path.words)], abs=1e-4)
            emitted = -SCALE * values[np.arange(len(values)), path.pdfs].sum()
            assert path.acoustic_cost == pytest.approx(emitted, abs=1e-4)


@settings(max_examples=200)
@given(seeds, st.sampled_from([0.0, 1.0, 3.0]))
def test_the_lattice_holds_every_sentence_in_its_beam_at_its_true_cost(seed, beam):
    fst, values, truth = problem(seed)
    assume(truth)
    lattice = search(fst, values, Limits(lattice_beam=beam)).lattice(beam)
    arcs = lattice.arcs
    costs = arcs["weight"] + lattice.acoustic_cost
    rows = zip(lattice.source, arcs["ilabel"], arcs["olabel"], costs, lattice.target, strict=True)
    machine = fst_of(list(rows), dict(enumerate(lattice.final)))
    found = best_costs_by_output(machine, lambda *_: 0, len(values))
    for words, cost in truth.items():
        if cost <= min(truth.values()) + beam:
            assert found[words] == pytest.approx(cost, abs=1e-4)
    assert all(cost >= truth[words] - 1e-4 for words, cost in found.items())


def large_problem(seed, size=300):
    """A graph in which every state is final, so that the beam decides the result."""
    rng = np.random.default_rng(seed)
    arcs = [
        (state, rng.integers(1, 4), rng.integers(3), rng.uniform(0, 4), target)
        for state in range(size)
        for target in [state, *rng.integers(size, size=rng.integers(1, 5))]
    ]
    fst = fst_of(arcs, dict(enumerate(rng.uniform(0, 9, size))))
    return fst, rng.normal(size=(30, 3)).astype(np.float32)


def pruned_cost(fst, values, beam, max_active, min_active):
    """Beam search by its definition, for a graph with no ε."""
    tokens = {fst.start: 0.0}
    for row in values:
        ranked = sorted(tokens, key=tokens.get)
        inside = sum(tokens[state] < tokens[ranked[0]] + beam for state in ranked)
        following = {}
        for state in ranked[: min(max(inside, min_active), max_active)]:
            for label, _, weight, target in arcs_from(fst, state):
                cost = tokens[state] + weight - SCALE * float(row[label - 1])
                following[target] = min(cost, following.get(target, math.inf))
        tokens = following
    return min(tokens.values())


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("beam", [0.5, 2.0])
def test_the_beam_prunes_by_its_definition(seed, beam):
    fst, values = large_problem(seed)
    fst.final[:] = 0
    expected = pruned_cost(fst, values, beam, math.inf, 0)
    assert search(fst, values, Limits(beam)).path.cost == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("limits", [Limits(50.0, max_active=10), Limits(0.01, min_active=10)])
def test_limits_on_tokens_set_how_many_go_on(limits):
    fan = [(0, 1, 0, rank / 100, rank) for rank in range(1, 41)]
    for rank in (10, 11):  # only the token of this rank can reach the end
        loops = [(state, 1, 0, 0, state) for state in range(1, 41)]
        fst = fst_of([*fan, *loops, (rank, 1, 0, 0, 41)], {41: 0})
        assert search(fst, np.zeros((2, 3)), limits).path.final == (rank == 10)


@pytest.mark.parametrize("seed", range(5))
def test_kaldis_decoder_finds_the_same_cost(tmp_path, seed):
    fst, values = large_problem(seed)
    write_openfst(fst, tmp_path / "graph")
    graph = kaldifst.StdVectorFst.read(str(tmp_path / "graph"))
    peer = kaldi_decoder.FasterDecoder(graph, kaldi_decoder.FasterDecoderOptions(beam=12))
    peer.decode(kaldi_decoder.DecodableCtc(SCALE * values))
    weight = kaldifst.get_linear_symbol_sequence(peer.get_best_path()[1])[3]
    found = search(fst, values, Limits(12.0, min_active=20)).path.cost
    assert found == pytest.approx(weight.value1 + weight.value2, abs=1e-3)


def test_a_pass_that_outgrows_its_memory_gives_the_same_result(monkeypatch):
    fst, values = large_problem(0)
    expected = search(fst, values, Limits(lattice_beam=2.0))
    monkeypatch.setattr(viterbi, "_FIRST_CAPACITY", 8)
    found = search(fst, values, Limits(lattice_beam=2.0))
    np.testing.assert_equal(found.lattice(2.0), expected.lattice(2.0))
    monkeypatch.setattr(viterbi, "_MAX_CAPACITY", 100)
    with pytest.raises(TofroError, match="shorter segments"):
        search(fst, values)


def test_the_best_partial_path_where_no_final_state_is_reached():
    fst = fst_of([(0, 1, 1, 1.0, 1), (0, 1, 2, 0.5, 2), (1, 1, 0, 0, 3)], {3: 0})
    path = search(fst, np.zeros((1, 3))).path
    assert (path.final, path.words.tolist(), path.cost) == (False, [2], 0.5)
    path = search(fst, np.zeros((5, 3))).path  # every token dies on the way
    assert (path.final, path.words.tolist(), path.pdfs.size) == (False, [1], 2)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([[0, 0, 0], [0, np.nan, 0]], "NaN at frame 1"),
        ([[0, np.inf, 0]], r"\+inf at frame 0"),
        ([[-np.inf] * 3], "only -inf"),
        (np.zeros((0, 3)), "shape"),
        (np.zeros((4, 2)), "2 columns, but the graph uses 3"),
    ],
)
def test_bad_scores_get_a_message(values, message):
    with pytest.raises(TofroError, match=message):
        search(fst_of([(0, 3, 0, 0, 0)], {0: 0}), values)


def test_a_negative_epsilon_cycle_is_an_error_and_no_hang():
    with pytest.raises(TofroError, match="negative cost"):
        search(fst_of([(0, 0, 0, -1, 1), (1, 0, 0, 0, 0)], {0: 0}), np.zeros((1, 3)))

import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tofro import SearchOptions
from tofro.base.threads import ThreadPool
from tofro.decoder.core.paths import Timeline
from tofro.decoder.core.scores import Scores
from tofro.decoder.search.agreement import safest_cut
from tofro.decoder.search.decoder import Decoder
from tofro.decoder.search.mismatch import find_islands
from tofro.decoder.word_lattice.maker import LatticeMaker
from tofro.fst.structure import reverse
from tofro.graph.hclg import Graphs
from tofro.graph.recipe import Parts, build_hclg
from tofro.graph.sources import Costs
from tofro.lattice import best_path, nbest

from fst_oracle import cost_of_traceback, fst_of, graphs_of, random_graph
from lm_oracle import model_of, random_ngrams
from toy_model import NUM_PDFS, OneWayHmms, pronounced

LEXICON = {"a": [(1,)], "b": [(1,), (1, 2)], "c": [(2, 1, 2)]}
THREADS = ThreadPool(3)


@functools.cache
def toy_decoder(order):
    hmms, costs = OneWayHmms((1, 1)), Costs(transition_scale=0.6)
    lm = model_of(random_ngrams(np.random.default_rng(order), order), order)
    both = (
        build_hclg(Parts(hmms, pronounced(LEXICON), lm, costs), way, lambda _: None)
        for way in (False, True)
    )
    meta = {"ngrams": lm.counts, **costs._asdict()}
    return Decoder(Graphs(*both, ("<eps>", *lm.vocabulary), 0.6 * hmms.transitions, meta))


def timeline(text):
    """Each letter is a frame. A capital begins a word, and a dash is a pause."""
    starts = [i for i, c in enumerate(text) if c.isupper() or text[i - 1 : i + 1].count("-") == 1]
    starts = sorted({0, *starts})
    words = [0 if text[i] == "-" else ord(text[i]) for i in starts]
    labels = np.array([ord(c) for c in text], np.int32)
    return Timeline(labels, np.array([*starts, len(text)]), np.array(words, np.int32))


@pytest.mark.parametrize(
    ("one", "other", "context", "islands"),
    [
        ("ABCDE", "ABCDE", 2, []),
        ("ABCDEFG", "ABCXEFG", 1, [(2, 5)]),
        ("ABCDEFG", "ABCXEFG", 2, [(1, 6)]),
        ("AB-C-DE", "AB-X-DE", 1, [(1, 6)]),  # a pause is no word of context
        ("ABbCDE", "ABCcDE", 1, [(0, 5)]),  # the same words at other times
        ("ABCDEF", "ABCcEF", 1, [(1, 5)]),
        ("ABCDEFG", "XBCDEFY", 1, [(0, 2), (5, 7)]),  # at the start and at the end
        ("ABCDEFGH", "ABXDEYGH", 1, [(1, 7)]),  # they touch
        ("ABC", "XYZ", 2, [(0, 3)]),
    ],
)
def test_islands_are_the_mismatches_with_their_context(one, other, context, islands):
    suspect = np.zeros(len(one), bool)
    assert find_islands(timeline(one), timeline(other), suspect, context) == islands
    assert find_islands(timeline(other), timeline(one), suspect, context) == islands


def test_a_cut_is_where_both_directions_pause_or_agree():
    word, pause = "Aaaaaaaaaa", "-" * 10
    assert safest_cut(*[timeline(word + pause + 4 * word)] * 2) == 15
    assert safest_cut(timeline(10 * word), timeline(4 * word + pause + 5 * word)) == 60
    assert safest_cut(*[timeline("Aaaaaa")] * 2) is None


@settings(max_examples=250)
@given(
    seed=st.integers(0, 10**6),
    order=st.integers(1, 3),
    beam=st.sampled_from([0.5, 2.0, 4.0]),
    max_active=st.sampled_from([2, 1000]),
    max_beam=st.sampled_from([0.1, 6.0, np.inf]),
    form=st.sampled_from(["islands", "symmetric"]),
)
def test_the_spliced_path_is_real_and_no_worse_than_a_first_pass(seed, order, form, **limits):
    rng, decoder = np.random.default_rng(seed), toy_decoder(order)
    frames = rng.uniform(0, 6, (rng.integers(1, 80), NUM_PDFS))
    scores, graphs = Scores.checked(-frames, 1), decoder.graphs
    firsts = [
        decoder.search(scores, SearchOptions(search=search, min_active=0, **limits)).path
        for search in ("forward", "backward")
    ]
    options = SearchOptions(search=form, min_active=0, lattice_beam=2, **limits)
    shared = decoder.search(scores, options, lattice=True, threads=THREADS)
    shared = shared.traceback.arcs.tolist(), shared.rounds
    found = decoder.search(scores, options, lattice=True)
    assert (found.traceback.arcs.tolist(), found.rounds) == shared

    assert found.path.final or not any(path.final for path in firsts)
    if found.path.final:
        cost = found.path.cost
        assert cost_of_traceback(graphs.forward, found.traceback, frames) == pytest.approx(
            cost, abs=1e-3
        )
        assert all(cost <= path.cost + 0.01 for path in firsts if path.final)
        lattice = LatticeMaker(graphs, 0.01).make("", found, 2)
        assert best_path(lattice).cost == pytest.approx(cost, abs=0.01)


@settings(max_examples=300)
@given(seed=st.integers(0, 10**6), beam=st.sampled_from([0.1, 2.0]), lattice=st.booleans())
def test_any_graph_will_do(seed, beam, lattice):
    rng = np.random.default_rng(seed)
    fst, frames = random_graph(rng, most_states=7), rng.normal(size=(rng.integers(1, 25), 3))
    decoder, scores = Decoder(graphs_of(fst, reverse(fst))), Scores.checked(-frames, 1)
    *firsts, found = (
        decoder.search(
            scores, SearchOptions(search=s, beam=beam, min_active=0), lattice=lattice
        ).path
        for s in ("forward", "backward", "islands")
    )
    assert all(found.final and found.cost <= p.cost + 0.01 for p in firsts if p.final)


def test_islands_of_every_kind_arise_and_most_search_errors_go():
    decoder, seen, wrong = toy_decoder(2), set(), np.zeros(3)
    for seed in range(60):
        values = -np.random.default_rng(seed).uniform(0, 6, (150, NUM_PDFS))
        wide = SearchOptions(search="forward", beam=np.inf)
        clear = np.r_[:50, 100:150][: 100 * (seed % 3 == 0)]  # so that an island lies within
        values[clear, decoder.search(Scores.checked(values, 1), wide).path.pdfs[clear]] = 30
        best = decoder.search(scores := Scores.checked(values, 1), wide).path.cost
        for i, search in enumerate(("forward", "backward", "islands")):
            beam = 2 + seed % 10
            found = decoder.search(scores, SearchOptions(search=search, beam=beam, min_active=0))
            wrong[i] += not found.path.final or found.path.cost > best + 0.01
        seen |= {(a == 0, b == 150) for islands in found.rounds for a, b in islands}
        assert found.counts.islands == sum(map(len, found.rounds))
    assert len(seen) == 4
    assert wrong[2] < wrong[:2].min() / 2


def test_with_no_pruning_the_lattice_is_a_single_passs():
    decoder = toy_decoder(3)
    scores = Scores.checked(-np.random.default_rng(0).uniform(0, 3, (12, NUM_PDFS)), 1)
    maker, lists = LatticeMaker(decoder.graphs, 0.01), []
    for search in ("forward", "islands"):
        trellis = decoder.search(scores, SearchOptions(search=search, beam=np.inf), lattice=True)
        lists.append({h.text: h.cost for h in nbest(maker.make("", trellis, 6), 20)})
    assert len(lists[0]) > 10 and lists[1] == pytest.approx(lists[0], abs=1e-3)


def test_an_island_with_no_way_out_is_left_unresolved():
    fst = fst_of([(0, 1, 1, 0, 1), (1, 1, 0, 0, 2)], {2: 0})
    decoder, options = Decoder(graphs_of(fst, reverse(fst))), SearchOptions(search="islands")
    found = decoder.search(Scores.checked(np.zeros((5, 3)), 1), options)
    assert (found.path.final, found.path.words.tolist()) == (False, [1])
    assert (found.counts.rounds, found.counts.unresolved, found.counts.frames_redecoded) == (
        16,
        1,
        5,
    )

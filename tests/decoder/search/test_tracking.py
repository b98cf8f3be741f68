import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tofro import SearchOptions, TofroError
from tofro.decoder.core.scores import Scores
from tofro.decoder.core.viterbi import Limits
from tofro.decoder.search.decoder import Decoder
from tofro.decoder.search.tracking import map_lattice, tracked_arcs_of
from tofro.fst.structure import reverse

from fst_oracle import fst_of, graphs_of, random_graph

DIRECTIONS = ["forward", "backward"]


def decoder_of(fst, num_pdfs=3):
    return Decoder(graphs_of(fst, reverse(fst), num_pdfs))


@settings(max_examples=400)
@given(
    seed=st.integers(0, 10**6),
    first=st.sampled_from(DIRECTIONS),
    beam=st.sampled_from([0.1, 1.0, 2.0]),
    max_active=st.sampled_from([1, 3, 1000]),
    track_beam=st.sampled_from([0.0, 2.0]),
    max_beam=st.sampled_from([0.1, 5.0]),
)
def test_tracked_search_never_ends_worse_than_its_first_pass(seed, first, **limits):
    rng = np.random.default_rng(seed)
    decoder = decoder_of(random_graph(rng, most_states=7))
    scores = Scores.checked(rng.normal(size=(rng.integers(1, 25), 3)), 1.5)
    single, tracked = (
        decoder.search(
            scores, SearchOptions(search=search, first=first, min_active=0, **limits)
        ).path
        for search in (first, "tracked")
    )
    if single.final:
        assert tracked.final
        assert tracked.cost <= single.cost + 1e-3


def two_traps():
    """Two choices in a row, of two frames each. Words 1 and 3 are right, at 3 against 4.

    Word 1 pays on its first frame, so the forward search drops it. Word 3 pays on its last, so
    the backward search drops that.
    """
    arcs = [(0, 1, 1, 0, 1), (1, 1, 0, 0, 3), (0, 2, 2, 0, 2), (2, 2, 0, 0, 3)]
    arcs += [(3, 1, 3, 0, 4), (4, 1, 0, 0, 6), (3, 2, 4, 0, 5), (5, 2, 0, 0, 6)]
    costs = np.array([[3, 0], [0, 4], [0, 4], [3, 0]])
    return decoder_of(fst_of(arcs, {6: 0}), 2), Scores.checked(-costs, 1.0)


@pytest.mark.parametrize("first", DIRECTIONS)
def test_tracked_search_finds_what_each_direction_loses_in_another_place(first):
    decoder, scores = two_traps()

    def result(search):
        options = SearchOptions(search=search, first=first, beam=2, max_beam=2, min_active=0)
        path = decoder.search(scores, options).path
        return path.words.tolist(), path.cost

    # Each pass takes its first trap for the cheaper way, and sees through the second.
    assert result("forward") == ([2, 3], 7)
    assert result("backward") == ([1, 4], 7)
    assert result("tracked") == ([1, 3], 6)


@pytest.mark.parametrize(
    ("max_beam", "extra_beam", "widened"), [(9, 0, 3), (9, 0.5, 3.5), (3.2, 0.5, 3.2), (1, 0, 2)]
)
def test_the_beam_follows_the_worst_tracked_token(max_beam, extra_beam, widened):
    decoder, scores = two_traps()
    forward, backward = decoder.passes.values()
    trellis = forward.run(scores, Limits(2.0, lattice_beam=0.0))
    arcs = map_lattice(trellis.lattice(0.0), 7.0, 0.0, scores, backward)
    tracked_arcs = tracked_arcs_of(arcs, scores.num_frames)
    limits = Limits(2.0, max_beam=max_beam, extra_beam=extra_beam)
    # The tracked path lags by 3 after the last frame, and by 4 after the second.
    expected = [2, widened, 2, max(2, min(max_beam, 4 + extra_beam)), 2]
    assert backward.run(scores, limits, tracked_arcs=tracked_arcs).beams.tolist() == pytest.approx(
        expected
    )


def test_extra_tokens_find_a_path_that_neither_direction_holds():
    arcs = [
        (source, word, word * (source == 0), 0, target)
        for word in (1, 2, 3)
        for source, target in ((0, word), (word, word + 3), (word + 3, 7))
    ]
    decoder = decoder_of(fst_of(arcs, {7: 0}))
    scores = Scores.checked(-np.array([[0, 9, 3], [3, 3, 0], [4, 0, 3]]), 1.0)
    for max_beam, words in ((2, [1]), (8, [3])):
        options = SearchOptions(beam=2, max_beam=max_beam, extra_beam=0, min_active=0)
        assert decoder.search(scores, options).path.words.tolist() == words


def test_the_other_direction_goes_first_where_the_first_pass_reaches_no_end():
    decoder = decoder_of(fst_of([(0, 1, 1, 0, 1), (1, 1, 0, 0, 1), (0, 2, 2, 0, 2)], {2: 0}))
    scores = Scores.checked([[0, -50, 0]], 1.0)
    assert not decoder.search(scores, SearchOptions(search="forward", min_active=0)).path.final
    path = decoder.search(scores, SearchOptions(min_active=0)).path
    assert (path.final, path.words.tolist()) == (True, [2])


@pytest.mark.parametrize(
    "wrong",
    [
        {"search": "sideways"},
        {"first": "tracked"},
        {"beam": 0},
        {"beam": float("nan")},
        {"beam": "9"},
        {"lattice_beam": -1},
        {"max_active": 0},
        {"look_ahead": float("inf")},
        {"min_active": 2.5},
    ],
    ids=str,
)
def test_bad_options_are_named(wrong):
    with pytest.raises(TofroError, match=f"^{next(iter(wrong)).replace('_', '-')} must be"):
        SearchOptions(**wrong)

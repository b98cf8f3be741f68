"""What is done in bands or piece by piece equals what is done on the whole."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tofro import TofroWarning
from tofro.base.edit_distance import count_edits
from tofro.lattice import best_path, confusion, confusion_network, oracle, oracle_path, pieces
from tofro.lattice.joining import joined
from tofro.posterior import expected_counts, mbr_wer, ngram_posteriors
from tofro.tagging import Tagger, determinize_tags

from lattice_oracle import (
    all_paths,
    lattice_from,
    ngram_values,
    random_lattice,
    repetitive_lattices,
    sausage,
    sentence_costs,
    total,
    words_of,
)

seeds = st.integers(0, 10**6)


def chain(seed, count):
    return joined([random_lattice(seed + 2 * i) for i in range(count)], np.arange(count) / 4)


def recording(seed, size=400, kinds=30):
    """Arcs leap over up to four nodes, so there are few cuts."""
    rng = np.random.default_rng(seed)
    starts = np.append(np.arange(size), rng.integers(size, size=2 * size))
    ends = np.append(starts[:size] + 1, starts[size:] + rng.integers(1, 5, 2 * size))
    rows = [
        (a, min(b, size), rng.integers(kinds) * (rng.random() > 0.2), rng.normal(b - a), 0)
        for a, b in zip(starts, ends, strict=True)
    ]
    return lattice_from(rows, range(size + 1), ("<eps>", *(f"w{i}" for i in range(1, kinds))))


@given(repetitive_lattices)
def test_the_cuts_are_the_nodes_of_all_paths(lattice):
    visited = [{0, *lattice.arcs["next"][list(path)].tolist()} for path in all_paths(lattice)]
    assert pieces.cut_nodes(lattice).tolist() == sorted(set.intersection(*visited))


@pytest.mark.parametrize("lattice", [recording(0), recording(1), chain(0, 150)])
def test_bands_change_no_confusion_network_and_no_mbr_words(lattice, monkeypatch):
    slots, words = confusion_network(lattice), mbr_wer(lattice)
    assert len(words) > 4 * confusion.MARGIN
    monkeypatch.setattr(confusion, "MARGIN", 10**6)
    assert slots == [pytest.approx(slot, abs=1e-5) for slot in confusion_network(lattice)]
    whole = mbr_wer(lattice)
    assert [word.text for word in words] == [word.text for word in whole]
    assert [word.start for word in words] == pytest.approx([word.start for word in whole], abs=2e-3)


@pytest.mark.parametrize("fault", ["none", "lacking", "extra", "another"])
def test_bands_change_no_oracle(monkeypatch, fault):
    lattice, rng = recording(2, 1200), np.random.default_rng(0)
    said = [w if rng.random() < 0.7 else f"w{rng.integers(30)}" for w in best_path(lattice).words]
    noise = [f"w{i}" for i in rng.integers(30, size=200)]
    said = {
        "none": said,
        "lacking": said[:100] + said[300:],
        "extra": said[:200] + noise + said[200:],
        "another": noise,
    }[fault]
    whole = oracle_path(lattice, said).words
    monkeypatch.setattr(oracle, "WHOLE_CELLS", 0)
    assert sum(count_edits(said, oracle_path(lattice, said).words)) == sum(count_edits(said, whole))


def test_twenty_thousand_words_are_aligned():
    lattice = sausage([(f"a{i}", f"b{i}") for i in range(20_000)])
    said = [f"{'ab'[i % 7 == 0]}{i}" for i in range(20_000)]
    assert list(oracle_path(lattice, said).words) == said
    slots = confusion_network(lattice)
    assert len(slots) == 20_000
    assert slots[-1] == pytest.approx({"a19999": 0.7311, "b19999": 0.2689}, abs=1e-4)
    assert tuple(word.text for word in mbr_wer(lattice)) == best_path(lattice).words


def test_the_oracle_leaves_out_marks_of_noise(run, tmp_path):
    (tmp_path / "u.fst.txt").write_text("0 1 go\n1 2 oh\n1 2 <unk> 1.5\n2 3 [noise]\n3 4 on\n4\n")
    (tmp_path / "text").write_text("u [door slams] go <UNK> on\n")
    assert run("lattice", "oracle", tmp_path / "u.fst.txt", tmp_path / "text").out == (
        "oracle WER 0.00% (2 words: 0 sub, 0 del, 0 ins)\n"
        "best path WER 50.00% (2 words: 0 sub, 0 del, 1 ins)\n"
        "density 1.50 word arcs for each reference word\n"
    )


@given(seeds, st.sampled_from([1, 2, 3, None]))
def test_ngrams_that_repeat_across_cuts_equal_brute_force(seed, order):
    if len(all_paths(lattice := chain(seed, 3))) < 300:
        posteriors, counts = ngram_values(lattice, order)
        assert ngram_posteriors(lattice, order) == pytest.approx(posteriors, rel=1e-5)
        assert expected_counts(lattice, order) == pytest.approx(counts, rel=1e-5)


def test_the_posteriors_of_many_pieces_equal_those_of_one_pass():
    lattice = joined([recording(seed, 8, 12) for seed in range(40)], range(40))
    whole = ngram_posteriors(lattice, 3, method="baseline")
    assert ngram_posteriors(lattice, 3) == pytest.approx(whole, rel=1e-5)


@pytest.fixture
def short_pieces(monkeypatch):
    monkeypatch.setattr(pieces, "FEWEST_WORDS", 1)
    monkeypatch.setattr(pieces, "MOST_WORDS", 2)


@pytest.mark.parametrize("method", ["split", "mapper", "povey"])
def test_determinizing_by_pieces_keeps_each_sentence_once(short_pieces, method):
    lattices = (chain(seed, 3) for seed in range(120))
    lattices = [own for own in lattices if len(all_paths(own)) < 200]
    assert sum(len([*pieces.pieces(own)]) > 2 for own in lattices) > 5
    for lattice in lattices:
        result, truth = determinize_tags(lattice, method), sentence_costs(lattice)
        found = [(words_of(result, path), total(result, path)) for path in all_paths(result)]
        assert len(found) == len(truth)
        assert dict(found) == pytest.approx(truth, abs=1e-3)


def test_a_long_lattice_is_tagged_as_sentences_between_its_pauses():
    first, others = [("a", "FIRST")], [("a", "LATER"), ("b", "LATER")] * 50
    tagger = Tagger.train([first + others] * 20)
    words = [*[1, 2] * 25, 0, *[1, 2] * 25, 0, *[1, 2] * 50]
    frames = np.cumsum([0, *(10 if word else place for place, word in enumerate(words))])
    lattice = lattice_from([(i, i + 1, word, 0, 0) for i, word in enumerate(words)], frames)
    with warnings.catch_warnings(action="error", category=TofroWarning):
        tagged = tagger(lattice, max_arcs=150)
    found = best_path(tagged)
    assert found.text == best_path(lattice).text
    assert [place for place, tag in enumerate(found.tags) if tag == "FIRST"] == [0, 100]
    assert set(tagged.times) == set(lattice.times)

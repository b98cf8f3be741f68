import csv
import math

import kenlm
import numpy as np
import pocketsphinx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tofro import TofroWarning, read_lm, write_lm
from tofro.base.embedded import embedded_files

from lm_oracle import failure_score, model_of, random_ngrams, sentences
from places import CASES, shared


def conditional(lm, words):
    return lm.conditional(lm.word_ids(words)[None])[0]


@given(st.integers(0, 10**6), st.integers(1, 5))
def test_scores_equal_the_definition(seed, order):
    ngrams = random_ngrams(np.random.default_rng(seed), order)
    lm = model_of(ngrams, order)
    completed = lm.completed()
    for sentence in sentences(5)[::5]:
        expected = pytest.approx(failure_score(ngrams, order, sentence), abs=1e-4)
        assert lm.score(sentence) == expected
        assert completed.score(sentence) == expected


def assert_agrees_with_kenlm(lm, path):
    peer, rng = kenlm.Model(str(path)), np.random.default_rng(0)
    longest = lm.tables[-1].words
    for _ in range(200):  # chains of the model's own n-grams, so that high orders are used
        words = [lm.vocabulary[i] for i in longest[rng.integers(len(longest), size=3)].ravel()]
        sentence = " ".join(word for word in words if word not in ("<s>", "</s>"))
        assert lm.score(sentence) == pytest.approx(peer.score(sentence), abs=1e-3)


@pytest.mark.parametrize("order", [2, 3, 4, 5])
def test_kenlm_gives_our_scores_to_the_files_that_we_write(tmp_path, order):
    ngrams = random_ngrams(np.random.default_rng(order), order)
    lm = model_of({k: (p, -abs(b)) for k, (p, b) in ngrams.items()}, order)
    write_lm(lm.completed(), tmp_path / "lm.arpa")
    assert_agrees_with_kenlm(lm, tmp_path / "lm.arpa")


@pytest.mark.parametrize("name", ["kenlm/test.arpa", "kenlm/test_nounk.arpa"])
def test_kenlm_agrees_on_its_own_models(name):
    assert_agrees_with_kenlm(read_lm(shared(f"lm/{name}")), shared(f"lm/{name}"))


def test_kenlm_agrees_on_the_real_model(real_lm, tmp_path):
    write_lm(real_lm, tmp_path / "lm.arpa")
    assert_agrees_with_kenlm(real_lm, tmp_path / "lm.arpa")


def test_the_trie_holds_what_pocketsphinx_reads(real_lm):
    log_math = pocketsphinx.LogMath()
    peer = pocketsphinx.NGramModel(pocketsphinx.Config(), log_math, str(embedded_files().lm))
    rng = np.random.default_rng(0)
    present = rng.choice(real_lm.tables[2].words, 300)
    for ngram in [*present, *present[:, ::-1], *present[:, 1:]]:
        words = [real_lm.vocabulary[i] for i in ngram]
        expected = log_math.log_to_log10(peer.prob(words[::-1]))
        assert conditional(real_lm, words) == pytest.approx(expected, abs=1e-3)


def test_the_values_of_kenlms_tests():
    lm = read_lm(shared("lm/kenlm/test.arpa"))
    with shared("lm/kenlm/test.expected.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
    assert (len(rows), lm.counts) == (41, (37, 47, 11, 6, 4))
    for row in rows:
        found = conditional(lm, [*row["history"].split(), row["word"]])
        assert found == pytest.approx(float(row["log10_prob"]), abs=1e-4)


def test_the_values_of_kaldis_tests():
    lm = read_lm(shared("lm/kaldi/input.arpa"))
    costs = [-math.log(10) * lm.score(sentence) for sentence in ("b b b a", "a b")]
    assert costs == pytest.approx([59.2649, 4.36082], rel=1e-5)


def test_the_values_of_pocketsphinxs_tests():
    lm = read_lm(shared("lm/pocketsphinx/100.lm.gz"))
    ngrams = ["<UNK>", "sphinxtrain", "david huggins", "david huggins daines"]
    found = [conditional(lm, ngram.split()) for ngram in ngrams]
    assert found == pytest.approx([-3.2721, -2.7884, -0.0361, -0.4105], abs=1e-4)


def test_a_word_outside_a_closed_vocabulary_is_reported_and_not_free():
    with pytest.warns(TofroWarning, match="no <unk>.*: c"):
        assert read_lm(CASES / "lm" / "clean.arpa").score("a c") == pytest.approx(-101.0)

import sys

import pytest

from tofro import TofroError, TofroWarning, read_lm, train_lm
from tofro.lm.files import score_text

from lm_oracle import ngrams_of
from places import CASES

SPACES = [own for own in map(chr, range(128, sys.maxunicode)) if own.isspace()]


def trained(tmp_path, text, **options):
    (tmp_path / "text").write_text(text)
    return ngrams_of(train_lm(tmp_path / "text", smoothing="witten-bell", **options))


@pytest.mark.parametrize(
    ("prose", "plain"),
    [
        ("“Don’t go,” she said—twice.\n* * *\nWell-known?", "don't go she said twice\nwell known"),
        ("<s> Die Straße, <UNK> [noise]. </s>", "die straße <unk> [noise]"),
        ("It costs 3.50 (or so)…", "it costs 3.50 or so"),
    ],
)
def test_normalized_prose_gives_the_model_of_its_words(tmp_path, prose, plain):
    assert trained(tmp_path, prose, normalize=True) == trained(tmp_path, plain)


def test_a_warning_points_to_the_option_which_scoring_has_too(run, tmp_path):
    prose, lm = CASES / "lm" / "prose.txt", tmp_path / "lm"
    assert "--normalize" in run("lm", "train", prose, lm)[2]
    assert "--normalize" not in run("lm", "train", prose, lm, "--normalize")[2]
    assert {"we", "river", "night"} < set(read_lm(lm).vocabulary)
    assert "18 words, 0 unknown" in run("lm", "score", lm, prose, "--normalize")[2]
    with pytest.warns(TofroWarning, match="has capitals.*--normalize"):
        trained(tmp_path, "The dog saw the cat")
    with pytest.raises(TofroError, match="normalize is for a text"):
        train_lm(counts=prose, normalize=True)


@pytest.mark.parametrize("text", ["THE DOG'S <UNK> <unk>", "I saw mr. b. in Paris"])
def test_a_lexicons_spellings_get_no_warning(tmp_path, recwarn, text):
    trained(tmp_path, text)
    assert not recwarn


def test_every_kind_of_space_parts_words(tmp_path):
    text = "".join(f"a{space}b{space} {space}\n" for space in SPACES)
    assert trained(tmp_path, "a b\n" * len(SPACES)) == trained(tmp_path, text)
    clean = read_lm(CASES / "lm" / "clean.arpa")
    assert score_text(clean, tmp_path / "text").log_probs == pytest.approx([-1.2] * len(SPACES))


def test_training_and_scoring_count_four_words_around_a_no_break_space(run, tmp_path):
    text = CASES / "lm" / "no-break-space.txt"
    run("lm", "train", text, tmp_path / "lm")
    assert "4 words, 0 unknown" in run("lm", "score", tmp_path / "lm", text)[2]

import gzip

import numpy as np
import pytest

from tofro import TofroError, TofroWarning, read_lm, reverse_lm, write_lm
from tofro.base.embedded import embedded_files
from tofro.lm.files import score_text

from lm_oracle import model_of, ngrams_of, random_ngrams
from places import CASES, shared

CLEAN = (CASES / "lm" / "clean.arpa").read_text()


def scores(path):
    return score_text(
        read_lm(CASES / "lm" / path), CASES / "lm" / "sentences.txt"
    ).log_probs.tolist()


@pytest.mark.parametrize("name", ["clean", "windows", "preamble", "minus-inf"])
def test_everyday_files(name):
    assert scores(f"{name}.arpa") == pytest.approx([-1.2, -2.1])


@pytest.mark.parametrize(
    ("name", "message", "first"),
    [
        ("wrong-count", r"declares \d+ \d-grams, but the file holds \d+", -1.2),
        ("positive", "positive.arpa:13: ", -0.9),
    ],
)
def test_doubtful_files_get_a_warning(name, message, first):
    with pytest.warns(TofroWarning, match=message):
        assert scores(f"{name}.arpa") == pytest.approx([first, -2.1])


@pytest.mark.parametrize(
    ("name", "message"),
    [("nan", "nan.arpa:13: 'nan'"), ("cut-off", "ends early"), ("lfs-pointer", "Git LFS pointer")],
)
def test_bad_files_get_an_error(name, message):
    with pytest.raises(TofroError, match=message):
        scores(f"{name}.arpa")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("a b\n", "a z\n", ":13: the word 'z' has no 1-gram"),
        ("-0.3\ta b", "a", ":13: the line has 1 fields"),
        ("\\2-grams:", "\\3-grams:", r":11: expected \\2-grams:"),
        ("\\data\\", "", r"no \\data\\ line"),
        ("</s>", "c", "has no </s>"),
    ],
)
def test_a_broken_line_is_named(tmp_path, old, new, message):
    (tmp_path / "lm").write_text(CLEAN.replace(old, new))
    with pytest.raises(TofroError, match=message):
        read_lm(tmp_path / "lm")


def test_a_cut_trie_is_refused(tmp_path):
    (tmp_path / "lm").write_bytes(embedded_files().lm.read_bytes()[:5_000_000])
    with pytest.raises(TofroError, match="ends early"):
        read_lm(tmp_path / "lm")


@pytest.mark.parametrize("name", ["lm.arpa", "lm.arpa.gz"])
def test_a_written_model_reads_back_the_same(tmp_path, name):
    lm = model_of(random_ngrams(np.random.default_rng(1), 4), 4)
    write_lm(lm, tmp_path / name)
    assert ngrams_of(read_lm(tmp_path / name)) == ngrams_of(lm)
    data = (tmp_path / name).read_bytes()
    assert (gzip.decompress(data) if name.endswith("gz") else data).startswith(b"\\data\\")


def test_a_reversed_model_with_positive_weights_loads_with_no_warning(tmp_path):
    (tmp_path / "lm").write_text(CLEAN.replace("a\t-0.2", "a\t0.2"))
    write_lm(reverse_lm(read_lm(tmp_path / "lm")), tmp_path / "reversed")
    lm = read_lm(tmp_path / "reversed")
    assert lm.tables[0].log_prob.max() > 0
    assert lm.score("a b") == pytest.approx(-1.7)


def test_boundaries_in_a_text_count_once_and_a_blank_line_is_a_sentence(tmp_path):
    (tmp_path / "text").write_text("<s> a b </s>\n\na b\n \n")
    found = score_text(read_lm(CASES / "lm" / "clean.arpa"), tmp_path / "text").log_probs
    assert found == pytest.approx([-1.2, -0.9, -1.2])


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("kaldi/missing_backoffs.arpa", (4, 1, 2)),
        ("kaldi/unused_backoffs.arpa", (4, 2, 2, 2)),
        ("pocketsphinx/102.lm.gz", (439, 1002, 1184)),
        ("pocketsphinx/turtle.lm", (91, 212, 177)),
        ("pocketsphinx/turtle.ug.lm", (91,)),
        ("sphinx4/hellongram.trigram.lm", (161, 746, 1444)),
    ],
)
def test_other_toolkits_files(name, counts):
    assert read_lm(shared(f"lm/{name}")).counts == counts


@pytest.mark.parametrize(
    "preamble",
    [
        "The model follows the line \\data\\\nand ends at \\end\\\n",
        "\\data\\ marks the start.\n\\data\\\nis that mark.\n",
        " \\data\\\n ngram 1=nr  # 1-grams\n\n \\1-grams:\n p_1 wd_1 bo_wt_1\n\n \\end\\\n" * 9,
        "\\data\\\nngram 1=7\n\\1-grams:\n<prob> <word>\n\\2-grams:\n...\n\\end\\\n",
    ],
)
def test_a_preamble_may_describe_the_format(tmp_path, preamble):
    (tmp_path / "lm").write_text(preamble + CLEAN)
    assert scores(tmp_path / "lm") == pytest.approx([-1.2, -2.1])


def test_of_an_example_and_a_model_the_longer_counts(tmp_path):
    (tmp_path / "lm").write_text("\\data\\\nngram 1=1\n\\1-grams:\n-1 a\n\\end\\\n" + CLEAN)
    with pytest.warns(TofroWarning, match="lm:6: the file holds 2 models"):
        assert scores(tmp_path / "lm") == pytest.approx([-1.2, -2.1])

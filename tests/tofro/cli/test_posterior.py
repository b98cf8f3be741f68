import json
import os
import subprocess
import sys
from pathlib import Path

import kenlm
import numpy as np
import pytest

from tofro import TofroWarning, read_lm, train_lm
from tofro.posterior import segmentations

from lattice_oracle import sentence_probs
from lm_oracle import ngrams_of
from places import DEMO_AUDIO, DEMO_TEXT, ROOT

ABC = "0 1 A\n1 2 B\n2 3 C\n0 2 AB\n1 3 BC\n0 3 ABC\n3\n"


def values(outcome):
    return {
        row[1]: float(row[2]) for row in (line.split("\t") for line in outcome.out.splitlines())
    }


def test_the_notes_lattice_gives_the_notes_counts(run, tmp_path):
    (path := tmp_path / "abc.txt").write_text(ABC)
    expected = {"A": 0.5, "B": 0.25, "C": 0.5, "AB": 0.25, "BC": 0.25, "ABC": 0.25}
    assert values(run("lattice", "counts", path, "--order", 1)) == expected
    assert values(run("lattice", "posteriors", path, "--order", "all"))["A B C"] == 0.25
    even = values(run("lattice", "counts", path, "--order", 1, "--branching", "even"))
    assert even == pytest.approx(
        {"A": 1 / 3, "B": 1 / 6, "C": 1 / 2, "AB": 1 / 3, "BC": 1 / 6, "ABC": 1 / 3}
    )
    assert values(run("lattice", "factors", path, tmp_path, "--find", "A BC", "--find", "C A")) == {
        "A BC": 0.25,
        "C A": 0,
    }
    assert (
        run("lattice", "factors", path).out == "abc\t4\t9\t11\n" and (tmp_path / "abc.fst").exists()
    )
    status, _, err = run("lattice", "counts", path, "--limit", 5)
    assert status == 1 and "tofro lattice factors" in err


def test_a_text_is_divided_in_every_way(tmp_path):
    (tmp_path / "words").write_text("A 7\nB\nC\nAB\nBC\nABC\n水\n")
    (tmp_path / "text").write_text("ABC\n\nAB C水\nABx\n")
    with pytest.warns(TofroWarning, match="1 letters fit no word.*: x"):
        found = {
            own.id: set(sentence_probs(own))
            for own in segmentations(tmp_path / "text", tmp_path / "words")
        }
    assert found == {
        "1": {("A", "B", "C"), ("AB", "C"), ("A", "BC"), ("ABC",)},
        "3": {("A", "B", "C", "水"), ("AB", "C", "水")},
        "4": {("A", "B", "x"), ("AB", "x")},
    }


@pytest.mark.parametrize("smoothing", ["kneser-ney", "witten-bell"])
@pytest.mark.filterwarnings("ignore:the text is too small")
def test_fractional_counts_give_a_sound_model(run, tmp_path, smoothing):
    (tmp_path / "words").write_text("A\nB\nC\nAB\nBC\nABC\n")
    (tmp_path / "text").write_text("ABC\nABCAB\nCCBC\n")
    run("lattice", "segment", tmp_path / "text", tmp_path / "words", tmp_path / "lattices")
    run("lattice", "counts", tmp_path / "lattices", "--srilm", counts := tmp_path / "counts")
    assert {"<s>\t3", "<s> ABC </s>\t0.25"} < set(counts.read_text().splitlines())
    assert (
        run("lm", "train", counts, tmp_path / "lm", "--counts", "--smoothing", smoothing).status
        == 0
    )
    lm = read_lm(tmp_path / "lm")
    words = np.array([i for i, word in enumerate(lm.vocabulary) if word != "<s>"])
    for history in (row for table in lm.tables[:-1] for row in table.words):
        rows = np.column_stack((np.tile(history, (words.size, 1)), words))
        assert (10 ** lm.conditional(rows)).sum() == pytest.approx(1, abs=1e-5)
    assert kenlm.Model(str(tmp_path / "lm")).score("AB C A") == pytest.approx(
        lm.score("AB C A"), abs=1e-4
    )

    # Counts that are next to nothing change next to nothing.
    (text := tmp_path / "spaced").write_text("A B C\nAB C AB\nA BC ABC\nA B\nA B\n")
    plain, faint = (
        train_lm(text, smoothing=smoothing, counts=c, counts_weight=1e-6) for c in (None, counts)
    )
    assert faint.score("A B C") == pytest.approx(plain.score("A B C"), abs=1e-3)


@pytest.mark.parametrize("smoothing", ["kneser-ney", "witten-bell"])
@pytest.mark.filterwarnings("ignore:the text is too small")
def test_whole_counts_give_the_model_of_their_text(run, tmp_path, smoothing):
    (tmp_path / "words").write_text("A\nB\nC\n")
    (text := tmp_path / "text").write_text("A B C\nA B\nB B A C\nA B\n")
    run("lattice", "segment", text, tmp_path / "words", tmp_path / "lattices")
    run("lattice", "counts", tmp_path / "lattices", "--srilm", tmp_path / "counts.gz")
    counted = train_lm(counts=tmp_path / "counts.gz", smoothing=smoothing, max_words=2)
    assert ngrams_of(counted) == ngrams_of(train_lm(text, smoothing=smoothing, max_words=2))


def test_decoded_speech_is_searched_and_decoded_for_least_risk(run, small_graph, tmp_path):
    (tmp_path / "wav.scp").write_text(f"one {DEMO_AUDIO}\n")
    out, index = tmp_path / "out", tmp_path / "index"
    assert run("decode", tmp_path, out, "--graph", small_graph, "--mbr").status == 0
    record = json.loads((out / "results.jsonl").read_text())
    assert record["text"] == DEMO_TEXT
    for loss in ("wer", "bleu"):
        assert run("lattice", "mbr", out, "--loss", loss).out == f"one\t{DEMO_TEXT}\n"
    assert run("index", "build", out, index).status == 0
    _, posterior, times = run("index", "search", index, "The River").out.split()
    span = record["words"][4]["start"], record["words"][5]["end"]
    assert [float(posterior), *map(float, times.split("-"))] == pytest.approx([1, *span], abs=0.03)
    assert "term frequency 3.0" in run("index", "frequencies", index, "the").err


def test_the_examples_run(small_graph, tmp_path):
    environment = {
        **os.environ,
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    }
    (tmp_path / "wav.scp").write_text(f"one {DEMO_AUDIO}\n")
    (tmp_path / "base").write_text(
        "we came down\nthe same night\nthe river walked back to the way\n"
    )
    commands = {"unsegmented": [tmp_path], "adaptation": [tmp_path / "base", tmp_path, tmp_path]}
    for name, arguments in commands.items():
        script = ROOT / "egs" / name / "run.sh"
        done = subprocess.run([script, *arguments], env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
    assert read_lm(tmp_path / "adapted.arpa").score("we came") > -99
    assert read_lm(tmp_path / "lm.arpa").score("the river") > read_lm(tmp_path / "lm.arpa").score(
        "t he river"
    )

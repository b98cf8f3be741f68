import subprocess
import sys
from itertools import pairwise

import pytest

from tofro.lattice import nbest, prune, read_lattices, timed_words
from tofro.lattice.paths import best_costs, hypothesis_of
from tofro.lattice.ranking import _cheapest
from tofro.tagging import Tagger, determinize_tags, read_tagged

from places import DEMO_AUDIO, DEMO_TEXT, ROOT, shared

TAGS = "PRP VBD RP IN DT NN IN DT NN CC PRP VBD RB DT JJ NN IN NN"


def test_speech_gets_tags_and_keeps_its_times(run, small_graph, tmp_path):
    sentence = " ".join(map("/".join, zip(DEMO_TEXT.split(), TAGS.split(), strict=True)))
    text, tagger, out, tagged = (tmp_path / name for name in ("pos", "tagger", "out", "tagged"))
    text.write_text(sentence)
    (tmp_path / "wav.scp").write_text(f"one {DEMO_AUDIO}\n")
    assert run("decode", tmp_path, out, "--graph", small_graph).status == 0
    assert run("tagger", "train", text, tagger).status == 0
    assert run("tagger", "eval", tagger, text).out.startswith("accuracy 100.00% (18 of 18 words")
    assert run("lattice", "tag", out, tagged, "--tagger", tagger).status == 0
    assert run("lattice", "nbest", tagged, "--n", 1).out.split("\t")[3] == f"{sentence}\n"
    before, after = (timed_words(next(read_lattices(path))) for path in (out, tagged))
    assert [(w.start, w.end) for w in before] == [(w.start, w.end) for w in after]
    assert run("lattice", "draw", tagged, tmp_path / "a.dot").status == 0
    assert "river/NN" in (tmp_path / "a.dot").read_text()
    assert "not a tofro tagger" in run("lattice", "tag", out, tagged, "--tagger", text).err


@pytest.fixture(scope="module")
def treebank_tagger():
    return Tagger.train(read_tagged(shared("pos/ud-ewt/train.conllu.gz")))


def test_the_treebanks_test_set_is_tagged_well(treebank_tagger):
    sentences = read_tagged(shared("pos/ud-ewt/test.conllu.gz"))
    assert sum(map(len, sentences)) == 25_094
    assert treebank_tagger.evaluate(sentences[::5]).percent > 90


@pytest.mark.parametrize("method", ["split", "mapper", "povey"])
def test_real_lattices_give_the_thousand_best_without_repeats(treebank_tagger, method):
    for path in sorted(shared("lattices/slf").iterdir())[:4]:
        lattice = next(read_lattices(path))
        every = treebank_tagger.all_taggings(prune(lattice, 30), "failure")
        arcs, splits = _cheapest(
            every.splits, every.arcs, every.costs, best_costs(every)[1], 1000, 1e9
        )
        expected = {}
        for first, end in pairwise(splits):
            found = hypothesis_of(every, arcs[first:end][::-1])
            expected.setdefault(found.text, found)
        result = nbest(determinize_tags(every, method, beam=30), len(expected))
        assert [h.cost for h in result] == pytest.approx(
            [h.cost for h in expected.values()], abs=0.02
        )
        assert result[0].tags == expected[result[0].text].tags


def test_ranked_constraints_choose_dishiz_and_another_ranking_another():
    def winner(*ranking):
        command = [sys.executable, ROOT / "egs" / "optimality" / "run.py", *ranking]
        return subprocess.check_output(command, text=True).splitlines()[-1]

    assert winner() == "winner: dishiz <0,0,0,1,0>"
    assert winner("*SS", "Agree", "Dep", "Max", "Ident") == "winner: dish <0,0,0,1,0>"

import json

import numpy as np
import pytest

from tofro import Recognizer, SearchOptions, TofroError, TofroWarning, build_graph
from tofro.lattice import nbest

from kaldi_writer import System
from lm_oracle import arpa_text
from places import CASES, DEMO_AUDIO, DEMO_TEXT

SEARCHES = ["forward", "backward", "tracked", "islands"]
LEXICON = """we W IY\nwalked W AO K T\ndown D AW N\nto T UW\nthe DH AH\nin IH N\nand AH N D
morning M AO R N IH NG\ncame K EY M\nback B AE K
same S EY M\nway W EY\nat AE T\nat AH T\nat IH T\nnight N AY T
knight N AY T\nliver L IH V ER\nred R EH D\n"""


def write_lm(path, words, log_prob=-1.3):
    path.write_text(arpa_text({(w,): (log_prob, 0) for w in ("<s>", "</s>", *words)}, 1))
    return path


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The language model lacks `knight`, and the lexicon `river`."""
    folder = tmp_path_factory.mktemp("boost")
    (folder / "lexicon").write_text(LEXICON)
    words = sorted({*DEMO_TEXT.split(), "liver"} - {"river"})
    return {"lexicon": folder / "lexicon", "lm": write_lm(folder / "lm", words)}


def test_each_call_has_its_own_phrases_and_new_words(files):
    recognizer = Recognizer(**files, network="dynamic", options=SearchOptions(beam=25))
    plain = DEMO_TEXT.replace("river", "liver")
    before = recognizer.transcribe(DEMO_AUDIO)
    assert before.text == Recognizer(**files, network="static").transcribe(DEMO_AUDIO).text == plain
    assert recognizer.transcribe(DEMO_AUDIO, boost="the liver:0") == before
    found = recognizer.transcribe(DEMO_AUDIO, boost=["THE liver:2", "the liver red:9"])
    assert found.cost == pytest.approx(before.cost - 2, abs=0.01)

    boost, new = {"River": 15, "at knight": 15}, {"river": "R IH V ER"}
    results = [
        recognizer.transcribe(DEMO_AUDIO, boost=boost, extra_lexicon=new, options=options)
        for options in (SearchOptions(search=search, beam=20) for search in SEARCHES)
    ]
    assert {r.text for r in results} == {
        DEMO_TEXT.replace("river", "River").replace("night", "knight")
    }
    assert np.ptp([r.cost for r in results]) < 0.01
    assert recognizer.transcribe(DEMO_AUDIO) == before
    with pytest.raises(TofroError, match=r"no pronunciation: river;.*--extra-lexicon"):
        recognizer.transcribe(DEMO_AUDIO, boost="river")


def test_another_model_over_the_same_words_builds_no_graph(files, tmp_path):
    Recognizer(**files, network="dynamic")
    words, tasks = sorted({*DEMO_TEXT.split(), "liver"} - {"river"}, reverse=True), set()
    lm = write_lm(tmp_path / "lm", words, -2)
    Recognizer(
        lexicon=files["lexicon"],
        lm=lm,
        network="dynamic",
        progress=lambda task, *_: tasks.add(task),
    )
    assert tasks == {"language model"}


def test_a_call_without_phrases_stays_on_the_dynamic_network(files):
    recognizer = Recognizer(**files, boost="we:1")
    gain = recognizer.transcribe(DEMO_AUDIO, boost=[]).cost - recognizer.transcribe(DEMO_AUDIO).cost
    assert gain == pytest.approx(2, abs=0.01) and list(
        recognizer._transcriber.networks._loaded
    ) == ["dynamic"]


@pytest.mark.parametrize("search", SEARCHES)
def test_the_largest_weight_gives_a_whole_path_and_a_warning(files, search):
    recognizer = Recognizer(**files, options=SearchOptions(search=search))
    with pytest.warns(TofroWarning, match="outweighs the audio, so Morning, liver may"):
        found = recognizer.transcribe(DEMO_AUDIO, boost="Morning, liver:100")
    assert found.final and found.text.count("morning liver") > 5


def test_an_extra_lexicon_gives_phones_to_the_models_words(files, tmp_path):
    own = {"lexicon": files["lexicon"], "lm": CASES / "lm" / "new-word.arpa"}
    extra, expected = CASES / "lexicon" / "new-word.dict", DEMO_TEXT.replace("river", "rivva")
    with pytest.warns(TofroWarning, match="left out .* quiet"):
        assert Recognizer(**own, extra_lexicon=extra).transcribe(DEMO_AUDIO).text == expected
        build_graph(tmp_path, **own, extra_lexicon=extra)
        recognizer = Recognizer(**own)
        found = recognizer.transcribe(DEMO_AUDIO, extra_lexicon={"RIVVA": "R IH V ER"})
        assert found.text == expected and "rivva" not in recognizer.transcribe(DEMO_AUDIO).text
    with pytest.warns(TofroWarning, match="a ready graph takes no --extra-lexicon"):
        assert (
            Recognizer(graph=tmp_path, extra_lexicon=extra).transcribe(DEMO_AUDIO).text == expected
        )
    with pytest.warns(TofroWarning, match="lacks rivva, .* only if they are boosted"):
        Recognizer(**files, extra_lexicon=extra)


def test_boosting_and_grammars_guess_with_a_notice(files, sampled_lexicon):
    recognizer = Recognizer(
        lexicon=sampled_lexicon, lm=write_lm(files["lm"].with_name("own"), DEMO_TEXT.split())
    )
    text = DEMO_TEXT.replace("river", "riverr")
    for asked in ({"boost": "riverr:20"}, {"grammar": [text]}):
        with pytest.warns(TofroWarning, match=r"guessed the phones .*: riverr \(R IH V ER\)"):
            assert "the riverr in" in recognizer.transcribe(DEMO_AUDIO, **asked).text
    with pytest.raises(TofroError, match="grammar:2: 'река' has no pronunciation"):
        recognizer.transcribe(DEMO_AUDIO, grammar=["we", "the река"])


def test_the_flags(run, files, small_graph, tmp_path):
    (tmp_path / "phrases").write_text("river:15\n")
    (tmp_path / "new").write_text("river R IH V ER\n")
    (tmp_path / "wav.scp").write_text(f"one {DEMO_AUDIO}\n")
    flags = ["--lexicon", files["lexicon"], "--lm", files["lm"], "--boost", "we walked:1"]
    flags += ["--boost-file", tmp_path / "phrases", "--extra-lexicon", tmp_path / "new"]
    assert run("transcribe", DEMO_AUDIO, *flags).out == f"{DEMO_TEXT}\n"
    assert run("decode", tmp_path, tmp_path / "out", *flags).status == 0
    settings = json.loads((tmp_path / "out" / "summary.json").read_text())["settings"]
    assert (settings["network"], settings["boost"]) == ("dynamic", {"river": 15, "we walked": 1})
    assert "cannot boost" in run("transcribe", DEMO_AUDIO, *flags, "--network", "static").err
    assert (
        "takes no graph"
        in run("transcribe", DEMO_AUDIO, "--graph", small_graph, "--boost", "we").err
    )


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("names", [["<blk>", "a", "l", "|"], ["▁a", "▁l", "<blk>", "l"]], ids=str)
def test_a_ctc_model_equals_its_static_graph_and_spells_new_words(tmp_path, names, search):
    (tmp_path / "tokens").write_text("\n".join(names))
    sources = {"model": f"ctc:{tmp_path / 'tokens'}", "lm": write_lm(tmp_path / "lm", ["l", "al"])}
    options = SearchOptions(search=search, beam=99, lattice_beam=9)
    logits = np.random.default_rng(0).normal(size=(6, 4))
    static, dynamic = (
        Recognizer(**sources, network=n, options=options) for n in ("static", "dynamic")
    )
    expected, found = (
        {h.text: h.cost for h in nbest(r.transcribe_scores(logits).lattice, 8)}
        for r in (static, dynamic)
    )
    assert found == pytest.approx(expected, abs=3e-3)
    with pytest.warns(TofroWarning, match="outweighs the audio"):
        assert "all" in dynamic.transcribe_scores(logits, boost="all:50").text.split()


def test_a_kaldi_system_equals_its_static_graph(tmp_path):
    System(3, 1).write(tmp_path / "exp", binary=True)
    (tmp_path / "lexicon").write_text("a p\nb p q\nc q q\n")
    sources = {"lexicon": tmp_path / "lexicon", "lm": write_lm(tmp_path / "lm", "ab")}
    scores, options = np.random.default_rng(0).normal(size=(12, 77)), SearchOptions(beam=99)
    static, dynamic = (
        Recognizer(tmp_path / "exp", **sources, network=n, options=options)
        for n in ("static", "dynamic")
    )
    expected = static.transcribe_scores(scores).cost
    assert dynamic.transcribe_scores(scores).cost == pytest.approx(expected, abs=3e-3)
    assert "c" in dynamic.transcribe_scores(scores, boost="c:30").text

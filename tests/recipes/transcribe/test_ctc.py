import itertools
import json
import math

import kaldiio
import numpy as np
import pytest
from scipy.special import log_softmax, softmax

import tofro
from tofro import Recognizer, SearchOptions, TofroError
from tofro.acoustic.ctc.model import CtcModel
from tofro.acoustic.ctc.tokens import Tokens
from tofro.lattice import nbest

from lm_oracle import arpa_text
from places import DEMO_AUDIO

SEARCHES = ["forward", "backward", "tracked", "islands"]
WORDS = ("l", "ll", "al")


def write_sources(folder, names, words=WORDS):
    (folder / "tokens.txt").write_text("".join(f"{name} {i}\n" for i, name in enumerate(names)))
    unigrams = {(word,): (-1, 0) for word in ("<s>", "</s>", *words)} | {("<unk>",): (-2, 0)}
    (folder / "lm.arpa").write_text(arpa_text(unigrams, 1))
    return {"model": f"ctc:{folder / 'tokens.txt'}", "lm": folder / "lm.arpa"}


def peaked(names, frames):
    return 20 * np.eye(len(names))[[names.index(name) for name in frames.split()]]


@pytest.fixture(params=["few tokens", "many tokens"])
def either_recipe(request, monkeypatch, tmp_path):
    if request.param == "many tokens":
        monkeypatch.setattr("tofro.acoustic.ctc.hmms._MOST_IN_CONTEXT", 0)
        monkeypatch.setenv("TOFRO_CACHE", str(tmp_path / "cache"))


@pytest.mark.usefixtures("either_recipe")
@pytest.mark.parametrize("names", [["<blk>", "a", "l", "|"], ["▁a", "▁l", "<blk>", "l"]], ids=str)
def test_every_search_gives_every_sentence_its_cost_by_definition(tmp_path, names):
    logits, truth = np.random.default_rng(0).normal(size=(5, 4)), {}
    frames, has_space = -log_softmax(logits, axis=1), "|" in names
    gap = math.log(10) + (0 if has_space else math.log(2))
    for path in itertools.product(range(4), repeat=len(frames)):
        tokens = "".join(names[i] for i, _ in itertools.groupby(path) if names[i] != "<blk>")
        if has_space or not tokens.startswith("l"):
            words = tokens.replace("▁", " ").replace("|", " ").split()
            cost = frames[range(5), path].sum() + gap + (gap + CtcModel.word_cost) * len(words)
            cost += sum(math.log(10) + len(w) * math.log(2) / 2 for w in words if w not in WORDS)
            truth[" ".join(words)] = min(cost, truth.get(" ".join(words), math.inf))

    recognizer = Recognizer(**write_sources(tmp_path, names), acoustic_scale=1)
    for search, rescore in itertools.product(SEARCHES, (False, True)):
        options = SearchOptions(search=search, beam=99, lattice_beam=99)
        lattice = recognizer.transcribe_scores(logits, options=options).lattice
        lattice = tofro.lattice.Rescorer(tmp_path / "lm.arpa")(lattice) if rescore else lattice
        found = {h.text: h.cost for h in nbest(lattice, 9999)}
        # An unknown word has only its best spelling for each stretch of frames.
        known = {text: cost for text, cost in truth.items() if set(text.split()) <= set(WORDS)}
        assert {text: found[text] for text in known} == pytest.approx(known, abs=3e-3)
        assert len(found) > len(known) and all(found[t] > truth[t] - 3e-3 for t in found)


@pytest.mark.parametrize("blank", range(4))
@pytest.mark.parametrize("search", SEARCHES)
def test_doubled_letters_need_a_blank_and_unknown_words_are_spelled(tmp_path, blank, search):
    names = ["A", "L", "|"]
    names.insert(blank, "<pad>")
    recognizer = Recognizer(**write_sources(tmp_path, names), options=SearchOptions(search=search))
    for frames, text in (("L L <pad> L", "ll"), ("L L L", "l"), ("L A A <pad> A | A L", "laa al")):
        assert recognizer.transcribe_scores(peaked(names, frames)).text == text

    pause = "<pad> " * 50
    result = recognizer.transcribe_scores(
        peaked(names, f"{pause} A {pause} L | {pause} L A {pause}")
    )
    assert [(w.text, w.start, w.end) for w in result.words] == [("al", 1, 2.04), ("la", 3.06, 3.1)]
    assert result.lattice.times[-1] == result.audio_seconds == pytest.approx(4.1)


def test_word_pieces_spell_in_their_shortest_ways():
    tokens = Tokens.of(["▁", "▁the", "▁t", "he", "re", "r", "e"])
    assert (tokens.blank, tokens.spell("THERE")[:1], tokens.spell("her")) == (
        7,
        [(1, 4)],
        [(0, 3, 5)],
    )
    assert Tokens.of(["[PAD]", "the", "##re"]).spell("there") == [(1, 2)]


@pytest.mark.parametrize("search", SEARCHES)
def test_many_pieces_are_decoded_boosted_and_held_to_a_grammar(tmp_path, search):
    names = ["▁a", "▁l", "<blk>", "l", "a", *(f"▁{n}" for n in range(100))]
    sources, options = (
        write_sources(tmp_path, names),
        SearchOptions(search=search, look_ahead=1, beam=99),
    )
    frames = peaked(names, "▁l ▁l <blk> ▁l l l ▁7 a <blk> a <blk> <blk> ▁a <blk> l")
    for network in ("static", "dynamic"):
        recognizer = Recognizer(**sources, network=network, options=options)
        words = [(w.text, round(w.end / 0.02)) for w in recognizer.transcribe_scores(frames).words]
        assert words == [("l", 2), ("ll", 6), ("7aa", 10), ("al", 15)]
    once, twice = peaked(names, "▁7 a a"), peaked(names, "▁7 a <blk> a")
    texts = [recognizer.transcribe_scores(m, boost="7aa:30").text for m in (once, twice)]
    assert texts == ["7a", "7aa"]
    ruled = Recognizer(sources["model"], grammar=["7a", "7aa"], options=options)
    assert [ruled.transcribe_scores(m).text for m in (once, twice)] == texts


def test_many_pieces_are_aligned(run, tmp_path):
    names = ["▁a", "<blk>", "l", *(f"▁{n}" for n in range(100))]
    (tmp_path / "text").write_text("u all a\n")
    np.savez(path := tmp_path / "s.npz", u=peaked(names, "<blk> ▁a l <blk> l l <blk> ▁a"))
    model = write_sources(tmp_path, names)["model"]
    assert run("align", tmp_path, tmp_path / "out", "--model", model, "--scores", path).status == 0
    assert (tmp_path / "out" / "words.ctm").read_text() == "u 1 0.02 0.10 all\nu 1 0.14 0.02 a\n"


@pytest.fixture
def data(tmp_path):
    """A data directory with no audio, and the flags and the scores for it."""
    names = ["<blk>", "a", "l", "|"]
    sources = write_sources(tmp_path, names)
    (tmp_path / "text").write_text("u al ll\nv l\n")
    scores = {"u": peaked(names, "a l | l <blk> l"), "v": peaked(names, "<blk> l l")}
    return ("--model", sources["model"], "--lm", sources["lm"], "--scores"), scores


@pytest.mark.parametrize("form", ["s.npz", "s.ark", "s.scp", "text.ark", "."])
def test_scores_come_in_any_container(run, data, tmp_path, form):
    flags, scores = data
    np.savez_compressed(tmp_path / "s.npz", **scores)
    kaldiio.save_ark(str(tmp_path / "s.ark"), scores, scp=str(tmp_path / "s.scp"))
    kaldiio.save_ark(str(tmp_path / "text.ark"), scores, text=True)
    for name, matrix in scores.items():
        np.save(tmp_path / f"{name}.npy", matrix[None].astype(np.float16))
    assert run("decode", tmp_path, tmp_path / "out", *flags, tmp_path / form).out.startswith(
        "WER 0.00% (3 "
    )


def test_given_scores_are_aligned_analyzed_and_tuned(run, data, tmp_path):
    flags, scores = data
    np.savez(path := tmp_path / "s.npz", **scores)
    assert run("align", tmp_path, tmp_path / "out", *flags[:2], "--scores", path).status == 0
    assert (tmp_path / "out" / "words.ctm").read_text().splitlines()[1] == "u 1 0.06 0.06 ll"
    assert run("analyze", tmp_path, tmp_path / "out", *flags, path).status == 0
    assert "WER 0.00%" in run("tune", tmp_path, tmp_path / "out", *flags, path).err


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda m: softmax(m, axis=1), "plain probabilities"),
        (np.transpose, "transpose them"),
        (lambda m: m[:, :3], "needs 4 columns"),
        (lambda m: m * np.nan, "NaN at frame 0"),
        (lambda m: m.astype(object), "Python objects"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_mix_ups_are_named(run, data, tmp_path, spoil, message):
    flags, scores = data
    np.savez(tmp_path / "s.npz", u=spoil(scores["u"]), v=scores["v"])
    status, _, err = run("decode", tmp_path, tmp_path / "out", *flags, tmp_path / "s.npz")
    assert status == 1 and message in err and "wrote 1 of 2" in err


def test_a_pruned_lm_is_kept_whole_for_rescoring(run, tmp_path):
    names, graph = ["<blk>", "a", "l", "|"], tmp_path / "graph"
    model = write_sources(tmp_path, names)["model"]
    unigrams = {("<s>",): (-99, 0), ("</s>",): (-0.5, 0), ("a",): (-0.3, 0), ("l",): (-0.8, 0)}
    (tmp_path / "lm.arpa").write_text(arpa_text(unigrams | {("<s>", "l"): (-0.1, 0)}, 2))
    err = run("graph", graph, "--model", model, "--lm", tmp_path / "lm.arpa", "--max-ngrams", 0).err
    assert "from 5 to 4 n-grams" in err
    (tmp_path / "lm.arpa").unlink()
    either = peaked(names, "a") + peaked(names, "l")
    texts = [
        Recognizer(model, graph=graph, rescore=r).transcribe_scores(either).text
        for r in ("none", None)
    ]
    assert texts == ["a", "l"]


@pytest.fixture
def folder(tmp_path):
    """A Hugging Face folder without its weights."""
    (tmp_path / "vocab.json").write_text(json.dumps({"a": 0, "l": 1, "|": 2, "[PAD]": 3}))
    (tmp_path / "config.json").write_text(json.dumps({"pad_token_id": 3, "conv_stride": [5, 64]}))
    return tmp_path


def test_without_the_extra_scores_decode_and_audio_says_what_to_install(folder, monkeypatch):
    monkeypatch.setattr("tofro.acoustic.ctc.libraries.find_spec", lambda name: None)
    recognizer = Recognizer(f"hf:{folder}", lm=write_sources(folder, "al")["lm"])
    assert recognizer.transcribe_scores(20 * np.eye(4)[[0, 1, 3]]).text == "al"
    for attempt in (lambda: recognizer.transcribe(DEMO_AUDIO), lambda: Recognizer("hf:some/name")):
        with pytest.raises(TofroError, match=r"pip install '\.\[neural\]'"):
            attempt()

import itertools
import json
import math
import shutil

import kaldifst
import kaldiio
import numpy as np
import pytest

import tofro
from tofro import Recognizer, SearchOptions
from tofro.acoustic.catalog import load_model
from tofro.fst.openfst import write_openfst
from tofro.lattice import Rescorer, nbest

from audio_reader import read_audio
from fst_oracle import fst_of
from kaldi_writer import System
from lm_oracle import arpa_text
from places import DEMO_AUDIO, shared

SEARCHES = ["forward", "backward", "tracked", "islands"]
LEXICON = {"a": ["p_S"], "b": ["q_B", "p_E"], "c": ["p_B", "q_I", "q_E"]}


@pytest.fixture
def sources(tmp_path):
    """A lang folder, and an LM in which each word and the end have probability 0.1."""
    (lang := tmp_path / "lang" / "phones").mkdir(parents=True)
    lines = [f"{word} {word} {' '.join(phones)}\n" for word, phones in LEXICON.items()]
    (lang / "align_lexicon.txt").write_text("<eps> <eps> sil\n" + "".join(lines))
    unigrams = {(word,): (-1, 0) for word in ("<s>", "</s>", *LEXICON)}
    (tmp_path / "lm.arpa").write_text(arpa_text(unigrams, 1))
    return {"lexicon": lang.parent, "lm": tmp_path / "lm.arpa"}


@pytest.mark.parametrize(
    ("width", "centre", "chain", "binary"),
    [
        (1, 0, False, True),
        (3, 1, False, False),
        (2, 0, False, True),
        (5, 2, False, True),
        (2, 1, True, True),
        (2, 1, True, False),
    ],
)
def test_every_search_gives_every_sentence_kaldis_cost(
    tmp_path, sources, width, centre, chain, binary
):
    system = System(width, centre, chain=chain)
    system.write(tmp_path / "exp", binary=binary)
    frames, truth = np.random.default_rng(0).uniform(0, 3, (4, system.num_pdfs)), {}
    for sentence in (s for n in range(5) for s in itertools.product(LEXICON, repeat=n)):
        for pauses in itertools.product((0, 1), repeat=len(sentence) + 1):
            parts = zip(pauses, [*map(LEXICON.get, sentence), []], strict=True)
            if 0 < len(names := [n for pause, own in parts for n in ["sil"] * pause + own]) <= 4:
                cost = system.cost(names, frames, 0.7, 0.2) + len(pauses) * math.log(20)
                truth[" ".join(sentence)] = min(cost, truth.get(" ".join(sentence), math.inf))

    tofro.build_graph(
        tmp_path, model=tmp_path / "exp", **sources, transition_scale=0.7, self_loop_scale=0.2
    )
    recognizer = Recognizer(tmp_path / "exp", graph=tmp_path, acoustic_scale=1)
    for search in SEARCHES:
        options = SearchOptions(search=search, beam=99, lattice_beam=99)
        result = recognizer.transcribe_scores(-frames, options=options)
        assert result.audio_seconds == pytest.approx(0.12 if chain else 0.04)
        for lattice in (result.lattice, Rescorer(sources["lm"])(result.lattice)):
            assert {h.text: h.cost for h in nbest(lattice, 999)} == pytest.approx(truth, abs=3e-3)


@pytest.mark.parametrize("kind", ["vector", "const"])
def test_a_ready_graph_decodes_forward_and_no_other_way(run, tmp_path, kind):
    System(1, 0, chain=True).write(tmp_path, binary=True)
    (graph := tmp_path / "graph").mkdir()
    # Each phone has four transition ids; the odd ones are self-loops. The word is p_S, phone 9.
    write_openfst(fst_of([(0, 34, 1, 0.5, 1), (1, 33, 0, 0.25, 1)], {1: 2}), graph / "HCLG.fst")
    if kind == "const":
        kaldifst.StdConstFst(kaldifst.StdVectorFst.read(f"{graph}/HCLG.fst")).write(
            f"{graph}/HCLG.fst"
        )
    (graph / "words.txt").write_text("<eps> 0\nhello 1\n")
    scores = np.random.default_rng(0).normal(size=(3, 77))
    np.savez(tmp_path / "scores.npz", u=scores)
    command = "transcribe", "u", "--model", tmp_path, "--scores", tmp_path / "scores.npz"
    found = json.loads(run(*command, "--format", "json", "--frame-shift", 0.5).out)
    assert found["words"] == [{"word": "hello", "start": 0, "end": 1.5, "confidence": 0.975}]
    assert found["cost"] == pytest.approx(3 - scores[0, 48] - scores[1:, 49].sum(), abs=1e-3)
    status, _, err = run(*command, "--search", "tracked")
    assert status == 1 and "final.mdl, tree, the lexicon and the LM" in err


def test_stored_features_give_what_the_audio_gives(tmp_path, sources):
    """Both are normalized by speaker, whether cmvn.scp has the sums or not."""
    System(3, 1).write(folder := tmp_path / "exp" / "tri", binary=True)
    (tmp_path / "conf").mkdir()
    (tmp_path / "conf" / "mfcc.conf").write_text("--num-ceps=2\n")
    (data := tmp_path / "data" / "test").mkdir(parents=True)
    (data / "wav.scp").write_text(f"r {DEMO_AUDIO}\n")
    (data / "segments").write_text("a r 0 1\nb r 1 3\n")
    (data / "utt2spk").write_text("a s\nb s\n")
    recognizer = Recognizer(folder, **sources)

    def costs():
        recognizer.decode(data, tmp_path / "out")
        lines = (tmp_path / "out" / "results.jsonl").read_text().splitlines()
        return [json.loads(line)["cost"] for line in lines]

    heard, model = costs(), load_model(folder)
    raw = {
        "a": model.features(read_audio(DEMO_AUDIO, 0, 1)),
        "b": model.features(read_audio(DEMO_AUDIO, 1, 3)),
    }
    kaldiio.save_ark(str(tmp_path / "raw.ark"), raw, scp=str(data / "feats.scp"))
    (data / "wav.scp").unlink()
    assert costs() == pytest.approx(heard, abs=1e-2)
    kaldiio.save_ark(
        str(tmp_path / "cmvn.ark"), {"s": np.eye(2, 3)[:, ::-1].copy()}, scp=str(data / "cmvn.scp")
    )
    assert costs() != pytest.approx(heard, abs=1)


@pytest.mark.parametrize(
    ("recipe", "name", "wer"),
    [("fsdd-digits", "mono", 14), ("fsdd-digits", "tri1", 17.6), ("yesno", "mono0a", 0)],
)
@pytest.mark.filterwarnings("ignore:.*word times are rough")
def test_real_systems_give_kaldis_costs_and_errors(tmp_path, recipe, name, wer):
    root = shared(f"kaldi/{recipe}")
    model, (data,), (lang,) = root / "exp" / name, root.glob("data/test*"), root.glob("data/lang*")
    Recognizer(
        model, jobs=1, acoustic_scale=0.083333, options=SearchOptions(beam=13, max_active=7000)
    ).decode(data, tmp_path)
    rows = np.loadtxt(next(model.glob("decode*/loglike_per_frame.tsv")), skiprows=1, usecols=(1, 2))
    costs = [
        json.loads(line)["cost"] for line in (tmp_path / "results.jsonl").read_text().splitlines()
    ]
    assert -np.array(costs) / rows[:, 1] == pytest.approx(rows[:, 0], abs=1e-4)

    assert Recognizer(model, jobs=1).decode(data, tmp_path, overwrite=True)["wer"] == pytest.approx(
        wer
    )
    theirs, ours = (tmp_path / "text").read_text(), Recognizer(model, lexicon=lang, jobs=1)
    for search in SEARCHES[:2]:
        ours.decode(data, tmp_path, options=SearchOptions(search=search), overwrite=True)
        assert (tmp_path / "text").read_text() == theirs

    audio = shutil.copytree(
        data, tmp_path / "data", ignore=shutil.ignore_patterns("feats.scp", "cmvn.scp")
    )
    (tmp_path / (wav := next(root.glob("wav*"))).name).symlink_to(wav)
    assert ours.decode(audio, tmp_path / "out")["wer"] == pytest.approx(wer, abs=1.5)


@pytest.mark.filterwarnings("ignore::tofro.TofroWarning")
def test_an4_decodes_with_its_own_dictionary_and_model(tmp_path):
    folder = shared("an4")
    recognizer = Recognizer(lexicon=folder / "an4.dic", lm=folder / "an4_full.trigram.lm")
    assert recognizer.decode(folder / "test", tmp_path)["wer"] < 25

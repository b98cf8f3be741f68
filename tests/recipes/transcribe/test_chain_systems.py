"""Lexicons with probabilities, and Vosk's folders, against the costs of a tiny system."""

import json
import math

import numpy as np
import pytest
import soundfile

import tofro
from tofro import Recognizer, SearchOptions, TofroError, TofroWarning
from tofro.lattice import Rescorer, nbest

from places import DEMO_AUDIO
from small_system import FOLDER, FRAMES, costs_without_lm, parts, vosk_folder

MODEL = FOLDER / "exp" / "chain"
SEARCHES = ["forward", "backward", "tracked", "islands"]


def truth(lm="lm.arpa", **options):
    model = tofro.read_lm(FOLDER / lm)
    return {
        text: cost - math.log(10) * model.score(text)
        for text, cost in costs_without_lm(**options).items()
    }


def lattice_of(recognizer, search=None, **options):
    wide = SearchOptions(search=search, beam=99, lattice_beam=99)
    return recognizer.transcribe_scores(-FRAMES, options=wide, **options).lattice


def costs(lattice):
    return {own.text: own.cost for own in nbest(lattice, 9999)}


@pytest.mark.parametrize("network", ["static", "dynamic"])
@pytest.mark.parametrize("lexicon", ["lang", "dict", "dict/lexiconp.txt"])
def test_every_search_gives_every_sentence_its_cost_also_after_rescoring(lexicon, network):
    own = Recognizer(MODEL, lexicon=FOLDER / lexicon, lm=FOLDER / "lm.arpa", network=network)
    silence = lexicon != "dict/lexiconp.txt"
    for search in SEARCHES:
        lattice = lattice_of(own, search)
        assert costs(lattice) == pytest.approx(truth(silence=silence), abs=3e-3)
        rescored = Rescorer(FOLDER / "larger.arpa")(lattice)
        assert costs(rescored) == pytest.approx(truth("larger.arpa", silence=silence), abs=3e-3)


def test_those_are_the_costs_of_kaldis_own_graph(tmp_path):
    folder = vosk_folder(tmp_path, "whole")
    assert costs(lattice_of(Recognizer(folder, rescore="none"))) == pytest.approx(truth(), abs=0.01)


def test_saved_graphs_keep_the_lexicons_costs(tmp_path):
    tofro.build_graph(tmp_path, model=MODEL, lexicon=FOLDER / "lang", lm=FOLDER / "lm.arpa")
    own = Recognizer(MODEL, graph=tmp_path, rescore=FOLDER / "larger.arpa")
    assert costs(lattice_of(own)) == pytest.approx(truth("larger.arpa"), abs=3e-3)


@pytest.mark.parametrize("kind", ["ngram", "const"])
def test_a_vosk_folder_is_taken_apart_for_every_search(tmp_path, kind):
    own = Recognizer(folder := vosk_folder(tmp_path, kind))
    for search in SEARCHES:
        assert costs(lattice_of(own, search)) == pytest.approx(truth(), abs=0.05)
    other = Recognizer(folder, lm=FOLDER / "larger.arpa")
    assert costs(lattice_of(other)) == pytest.approx(truth("larger.arpa"), abs=0.05)
    boosted = costs(lattice_of(own, boost={"b": 2, "new": 1}, extra_lexicon={"new": "p6 p6"}))
    assert boosted["b"] == pytest.approx(truth()["b"] - 2, abs=0.05) and "a new" in boosted


def test_a_whole_vosk_graph_is_rescored_and_what_is_not_used_is_said(tmp_path):
    folder = vosk_folder(tmp_path / "outer" / "inner", "whole")
    (folder / "rnnlm").mkdir()
    (folder / "rnnlm" / "final.raw").touch()
    with pytest.warns(TofroWarning, match="does not use the RNN LM") as said:
        own = Recognizer(folder.parent)
    assert len(said) == 1
    assert costs(lattice_of(own)) == pytest.approx(truth("larger.arpa"), abs=0.01)
    with pytest.raises(TofroError, match="needs a backward graph"):
        lattice_of(own, "tracked")


def test_a_const_arpa_reads_as_its_arpa_file(tmp_path):
    (tmp_path / "words.txt").write_bytes((FOLDER / "lang" / "words.txt").read_bytes())
    (path := tmp_path / "G.carpa").write_bytes((FOLDER / "G.carpa").read_bytes())
    whole, expected = tofro.read_lm(path), tofro.read_lm(FOLDER / "larger.arpa")
    assert all(
        whole.score(text) == pytest.approx(expected.score(text), abs=1e-4) for text in truth()
    )
    lattice = lattice_of(Recognizer(MODEL, lexicon=FOLDER / "lang"))
    assert costs(Rescorer(path)(lattice)) == pytest.approx(truth("larger.arpa"), abs=3e-3)


@pytest.fixture
def data(tmp_path):
    (folder := tmp_path / "data").mkdir()
    for name, samples in zip("abc", parts(), strict=True):
        soundfile.write(folder / f"{name}.wav", np.column_stack((samples[::-1], samples)), 16000)
    for table, line in {
        "wav.scp": "{0} {0}.wav\n",
        "utt2spk": "{} s\n",
        "text": "{} a b c\n",
    }.items():
        (folder / table).write_text("".join(map(line.format, "abc")))
    return folder


def test_a_vosk_folder_decodes_and_aligns_audio_by_its_own_settings(run, tmp_path, data):
    folder, out = vosk_folder(tmp_path / "vosk", "ngram"), tmp_path / "out"
    with (folder / "conf" / "mfcc.conf").open("a") as config:
        config.write("--channel=1\n")

    def decoded(*flags):
        assert run("decode", data, out, "--model", folder, "--overwrite", *flags).status == 0
        return [
            json.loads(line)["cost"] for line in (out / "results.jsonl").read_text().splitlines()
        ]

    carried, own = decoded(), Recognizer(folder)
    alone = [own.transcribe(np.column_stack((0 * part, part)), 16000).cost for part in parts()]
    assert carried[0] == pytest.approx(alone[0]) == own.transcribe(data / "a.wav").cost
    assert carried[1] != pytest.approx(alone[1], abs=0.01)
    decoded("--search", "forward")
    settings = json.loads((out / "summary.json").read_text())["settings"]
    assert (settings["beam"], settings["max_active"], settings["frame_shift"]) == (11, 3000, 0.03)
    assert run("align", data, out, "--model", folder).status == 0
    assert (out / "words.ctm").read_text().split()[4::5] == list("abc") * 3


def test_a_long_recording_is_decoded_to_its_end(tmp_path):
    samples, rate = soundfile.read(DEMO_AUDIO)
    found = Recognizer(vosk_folder(tmp_path, "const")).transcribe(np.tile(samples, 12), rate)
    assert found.lattice.times[-1] == pytest.approx(12 * samples.size / rate, abs=0.1)

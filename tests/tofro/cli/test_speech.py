import json
import os
import pty
import shutil
import subprocess
import sys

import pytest

from tofro import SearchOptions
from tofro.base.embedded import embedded_files

from places import CASES, DEMO_AUDIO, DEMO_TEXT

CLEAN, SENTENCES = CASES / "lm" / "clean.arpa", CASES / "lm" / "sentences.txt"


@pytest.fixture
def data(tmp_path):
    folder = tmp_path / "data"
    folder.mkdir()
    (folder / "wav.scp").write_text(f"one {DEMO_AUDIO}\ntwo {DEMO_AUDIO}\n")
    (folder / "text").write_text(f"one {DEMO_TEXT.upper()}\ntwo {DEMO_TEXT} again\n")
    return folder


def records(text):
    return [json.loads(line) for line in text.splitlines()]


def test_transcribe_prints_only_the_words(run, small_graph):
    assert run("transcribe", DEMO_AUDIO, "--graph", small_graph) == (0, DEMO_TEXT + "\n", "")


def test_transcribe_goes_on_after_a_bad_file(run, small_graph):
    command = "transcribe", "gone.wav", DEMO_AUDIO, "--graph", small_graph
    assert run(*command)[:2] == (1, f"\n{DEMO_TEXT}\n")
    status, out, err = run(*command, "--format", "json")
    bad, good = records(out)
    assert (status, bad["id"], good["text"], good["final"]) == (1, "gone.wav", DEMO_TEXT, True)
    assert err == f"tofro: error: {bad['error']}\n"


def test_a_partial_path_is_announced(run, small_graph, data, tmp_path):
    (data / "text").unlink()
    (data / "segments").write_text("cut one 1 1.03\n")  # two frames, and any phone takes three
    status, out, err = run("decode", data, tmp_path / "out", "--graph", small_graph)
    assert (status, out) == (0, "")
    assert "best partial path: cut" in err
    assert records((tmp_path / "out" / "results.jsonl").read_text())[0]["final"] is False


@pytest.mark.parametrize("search", ["forward", "backward", "tracked"])
def test_decode_writes_its_files_and_prints_the_wer(run, small_graph, data, tmp_path, search):
    out = tmp_path / "out"
    status, printed, _ = run("decode", data, out, "--graph", small_graph, "--search", search)
    assert (status, printed) == (0, "WER 2.70% (37 words: 0 sub, 1 del, 0 ins)\n")
    assert (out / "text").read_text() == f"one {DEMO_TEXT}\ntwo {DEMO_TEXT}\n"
    assert [list(r) for r in records((out / "results.jsonl").read_text())] == [
        ["id", "text", "cost", "final", "words"]
    ] * 2
    summary = json.loads((out / "summary.json").read_text())
    assert (
        summary["audio_seconds"] > 8 and summary["scoring_seconds"] > 0 < summary["search_seconds"]
    )
    assert summary["settings"]["search"] == search
    scored = json.loads(run("score", data / "text", out, "--json").out)
    assert scored.pop("interval") == pytest.approx([0, 100 / 19])
    assert scored == {"wer": summary["wer"], "words": 37, "sub": 0, "del": 1, "ins": 0}


def test_every_flag_reaches_the_search(run, small_graph, data, tmp_path):
    settings = {
        "search": "tracked",
        "first": "backward",
        "beam_step": 2.5,
        "look_ahead": 0.5,
        "word_penalty": -0.5,
        "acoustic_scale": 0.2,
        "jobs": 3,
    }
    settings |= {"beam": 7.5, "max_beam": "inf", "extra_beam": 0.25, "lattice_beam": 0}
    settings |= {"max_active": 900, "min_active": 7, "track_beam": 0.5, "rescore": "none"}
    assert set(vars(SearchOptions())) < set(settings)
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
    assert run("decode", data, tmp_path / "out", "--graph", small_graph, *flags).status == 0
    written = json.loads((tmp_path / "out" / "summary.json").read_text())["settings"]
    assert settings.items() <= written.items()


def test_one_bad_utterance_does_not_stop_a_batch(run, small_graph, data, tmp_path):
    (data / "wav.scp").write_text(f"one gone.wav\ntwo {DEMO_AUDIO}\n")
    status, out, err = run("decode", data, tmp_path / "out", "--graph", small_graph)
    assert status == 1 and "19 del" in out
    assert "error: one: " in err
    bad, good = records((tmp_path / "out" / "results.jsonl").read_text())
    assert list(bad) == ["id", "error"] and "no such file" in bad["error"]
    assert (tmp_path / "out" / "text").read_text() == f"two {good['text']}\n"


def test_results_do_not_depend_on_the_number_of_threads(run, small_graph, data, tmp_path):
    (data / "text").unlink()
    (data / "segments").write_text("".join(f"u{i} one 0 {4 - i / 20}\n" for i in range(60)))
    for jobs in "13":
        assert run("decode", data, tmp_path / jobs, "--graph", small_graph, "-j", jobs).status == 0
    assert len({(tmp_path / jobs / "results.jsonl").read_text() for jobs in "13"}) == 1


def test_decode_never_overwrites_references(run, small_graph, data):
    before = (data / "text").read_text()
    status, _, err = run("decode", data, data, "--graph", small_graph)
    assert (status, (data / "text").read_text()) == (1, before)
    assert "choose another output folder" in err


def test_a_terminal_gets_a_progress_bar(small_graph, data, tmp_path):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "tofro", "decode", data, tmp_path, "--graph", small_graph]
    subprocess.run(command, stderr=theirs, env={**os.environ, "TERM": "xterm"}, check=True)
    shown = os.read(ours, 1 << 16).decode()
    os.close(ours), os.close(theirs)
    assert "━" in shown and "2/2" in shown


def test_graph_from_the_users_files(run, tmp_path):
    (tmp_path / "lexicon").write_text("A AH0\nB B IY1\n")
    status, out, err = run("graph", tmp_path, "--lm", CLEAN, "--lexicon", tmp_path / "lexicon")
    assert status == 0 and out.startswith("forward: ") and "\nbackward: " in out
    assert err.count("stress digits") == err.count("regard to case") == 1
    assert set(run("transcribe", DEMO_AUDIO, "--graph", tmp_path).out.split()) == {"a", "b"}


def test_a_graph_for_another_model_is_refused(run, small_graph, tmp_path):
    model = shutil.copytree(embedded_files().model, tmp_path / "model")
    command = "transcribe", DEMO_AUDIO, "--graph", small_graph, "--model", model
    assert run(*command).out == DEMO_TEXT + "\n"
    (model / "mdef").write_bytes((model / "mdef").read_bytes().replace(b"ZH\0", b"ZZ\0"))
    assert "another acoustic model" in run(*command).err


def test_lm_commands(run, tmp_path):
    note = "tofro: perplexity 3.55 (2 sentences, 4 words, 0 unknown)\n"  # 10 ** (3.3 / 6)
    assert run("lm", "score", CLEAN, SENTENCES) == (0, "-1.200000\n-2.100000\n", note)
    expected = {"convert": [-1.2, -2.1], "reverse": [-2.1, -1.2], "prune": [-1.5, -1.5]}
    for command, scores in expected.items():
        flags = ["--threshold", "9"] * (command == "prune")
        assert run("lm", command, CLEAN, tmp_path / "lm.gz", *flags).status == 0
        _, out, err = run("lm", "score", tmp_path / "lm.gz", SENTENCES)
        assert [float(line) for line in out.split()] == pytest.approx(scores)
        assert "warning" not in err


@pytest.mark.parametrize(
    "command",
    [
        ("transcribe", "gone.wav"),
        ("transcribe", "line\nbreak\x1b[2J.wav"),
        ("transcribe", DEMO_AUDIO, "--beam", "-1"),
        ("transcribe", DEMO_AUDIO, "--acoustic-scale", "0"),
        ("transcribe", DEMO_AUDIO, "--model", "gone"),
        ("transcribe", DEMO_AUDIO, "--graph", CASES),
        ("transcribe", DEMO_AUDIO, "--graph", CLEAN),
        ("decode", CASES, "out"),
        ("graph", "out", "--lm", "gone"),
        ("graph", "out", "--prune", "-1"),
        ("graph", CLEAN / "out"),
        ("score", "gone", "gone"),
        ("lm", "convert", CASES / "lm" / "nan.arpa", "out"),
        ("lm", "score", CLEAN, DEMO_AUDIO),
    ],
    ids=lambda command: command[0],
)
def test_bad_input_gets_one_line_at_once(run, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TOFRO_CACHE", str(tmp_path))  # a graph's progress would add lines
    status, out, err = run(*command)
    assert (status, out) == (1, "")
    assert err.startswith("tofro: error: ") and err[:-1].isprintable()

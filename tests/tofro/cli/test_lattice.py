import json
import os
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from tofro import Recognizer, Word
from tofro.transcript.subtitles import format_srt, format_vtt

from places import CASES, DEMO_AUDIO, DEMO_TEXT

CLEAN = CASES / "lm" / "clean.arpa"


@pytest.fixture(scope="module")
def decoded(small_graph, tmp_path_factory):
    folder = tmp_path_factory.mktemp("decoded")
    (folder / "wav.scp").write_text(f"u {DEMO_AUDIO}\n")
    (folder / "text").write_text(f"u {DEMO_TEXT}\n")
    Recognizer(graph=small_graph).decode(folder, folder / "out")
    return folder / "out"


@pytest.fixture
def small(tmp_path):
    (tmp_path / "u.fst.txt").write_text("0 1 b 1\n0 1 a 2\n0 1 a 5\n1 2 b 0.5\n2\n")
    return tmp_path / "u.fst.txt"


def test_all_outputs_tell_the_same_times(run, decoded, small_graph):
    words = json.loads((decoded / "results.jsonl").read_text())["words"]
    rows = [line.split() for line in (decoded / "ctm").read_text().splitlines()]
    assert [row[4] for row in rows] == [word["word"] for word in words] == DEMO_TEXT.split()
    for word, (_, _, start, length, _, confidence) in zip(words, rows, strict=True):
        found = [float(start), float(start) + float(length), float(confidence)]
        assert found == pytest.approx([word["start"], word["end"], word["confidence"]])

    def printed(format):
        return run("transcribe", DEMO_AUDIO, "--graph", small_graph, "--format", format).out

    assert json.loads(printed("json"))["words"] == words
    assert [line.split()[1:] for line in printed("ctm").splitlines()] == [row[1:] for row in rows]
    assert printed("srt").startswith(f"1\n00:00:00,{1000 * words[0]['start']:03.0f} --> ")
    assert printed("vtt").startswith("WEBVTT\n\n00:00:00.")
    from_lattice = run("lattice", "best", decoded, "--ctm").out.splitlines()
    assert [line.split()[:5] for line in from_lattice] == [row[:5] for row in rows]


def test_subtitles_break_at_pauses_and_keep_words_as_text():
    words = [Word("<b>", 0, 1, 1), Word("a&b", 1, 59.9996, 1), Word("-->", 3661.5, 3662, 1)]
    assert format_vtt(words) == (
        "WEBVTT\n\n00:00:00.000 --> 00:00:01.000\n&lt;b&gt;\n\n"
        "00:00:01.000 --> 00:01:00.000\na&amp;b\n\n01:01:01.500 --> 01:01:02.000\n--&gt;\n\n"
    )
    assert format_srt(words[2:]) == "1\n01:01:01,500 --> 01:01:02,000\n--›\n\n"


@pytest.mark.parametrize("name", ["a.ark", "a.txt.gz", "a.slf", "u.fst", "u.fst.txt", "a"])
def test_a_converted_decode_folder_has_the_same_best_path(run, decoded, tmp_path, name):
    status, _, said = run("lattice", "convert", decoded, tmp_path / name)
    flags = said.partition("read them with")[2].split()
    assert status == 0 and bool(flags) == (name in ("a.ark", "a.txt.gz"))
    assert run("lattice", "best", tmp_path / name, *flags) == (0, f"u\t{DEMO_TEXT}\n", "")


def test_nbest_prune_and_confusion(run, small, tmp_path):
    assert run("lattice", "nbest", small, "--n", 5).out == "u\t1\t1.5000\tb b\nu\t2\t2.5000\ta b\n"
    assert run("lattice", "confusion", small).out.splitlines()[0] == "u\t1\tb\t0.721399"
    run("lattice", "prune", small, tmp_path / "out", "--beam", 0.5)
    assert run("lattice", "nbest", tmp_path / "out").out == "u\t1\t1.5000\tb b\n"


def test_rescore(run, small, tmp_path):
    command = "lattice", "rescore", small, tmp_path / "out", "--lm", CLEAN
    assert run(*command).status == 1 and not (tmp_path / "out").exists()
    assert run(*command, "--old-lm", "none", "--encoding", "lexicographic").status == 0
    assert run("lattice", "nbest", tmp_path / "out", "-n", 1).out == "u\t1\t2.7631\ta b\n"


def test_oracle(run, small, tmp_path):
    (tmp_path / "text").write_text("u A B\n")
    assert run("lattice", "oracle", small, tmp_path / "text").out.splitlines() == [
        "oracle WER 0.00% (2 words: 0 sub, 0 del, 0 ins)",
        "best path WER 50.00% (2 words: 1 sub, 0 del, 0 ins)",
        "density 2.00 word arcs for each reference word",
    ]


def test_words_print_as_utf8_in_any_locale(tmp_path):
    (tmp_path / "u").write_bytes("0 1 café\n1\n".encode())
    command = [sys.executable, "-m", "tofro", "lattice", "best", tmp_path / "u"]
    printed = subprocess.check_output(command, env={**os.environ, "PYTHONIOENCODING": "ascii"})
    assert printed.decode() == "u\tcafé\n"


def test_draw(run, decoded, tmp_path):
    assert run("lattice", "draw", decoded, tmp_path / "a.svg").status == 0
    assert "morning " in ElementTree.parse(tmp_path / "a.svg").getroot().itertext()
    assert "it holds: u" in run("lattice", "draw", decoded, tmp_path / "a.dot", "--id", "v").err


def test_a_listing_goes_on_after_a_bad_lattice_but_no_file_is_written_without_it(run, tmp_path):
    (tmp_path / "in").write_text("bad\n0 0 1\n0\n\ngood\n0 1 7\n1\n\n")
    status, out, err = run("lattice", "best", tmp_path / "in")
    assert (status, out) == (1, "good\t7\n") and "in: bad: the lattice has a cycle" in err
    assert run("lattice", "convert", tmp_path / "in", tmp_path / "out").status == 1
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


def test_score_shows_the_interval_the_speakers_and_the_alignments(run, tmp_path):
    for name, text in {
        "text": "u a b c\nv d",
        "hyp": "u a cat c e\nv",
        "utt2spk": "u x\nv y",
    }.items():
        (tmp_path / name).write_text(text)
    assert run("score", tmp_path / "text", tmp_path / "hyp", "--alignments").out.splitlines() == [
        "WER 75.00% (4 words: 1 sub, 1 del, 1 ins)",
        "95% interval: 66.67 to 100.00",
        "speaker x: WER 66.67% (3 words: 1 sub, 0 del, 1 ins)",
        "speaker y: WER 100.00% (1 words: 0 sub, 1 del, 0 ins)",
        *("", "u", "REF a b   c *", "HYP a cat c e", "      S     I"),
        *("", "v", "REF d", "HYP *", "    D"),
    ]

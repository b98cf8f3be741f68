import os
import subprocess
import sys
from pathlib import Path

import pytest
import soundfile

from tofro.base.embedded import embedded_files
from tofro.corpus.wsj import normalized

from places import DEMO_AUDIO, DEMO_TEXT, ROOT
from sphere_writer import sphere


@pytest.fixture(scope="module")
def discs(tmp_path_factory):
    """Nov'92 in lower case, and Nov'93 in upper case, with an index that names the wrong disc."""
    root, audio = (
        tmp_path_factory.mktemp("wsj"),
        sphere(*soundfile.read(DEMO_AUDIO, dtype="int16"), shorten=True),
    )
    said = f"[loud_breath] {DEMO_TEXT.capitalize()} [door_slam>] ."
    files = {
        "11-13.1/wsj0/doc/indices/test/nvp/si_et_20.ndx": ";; Nov'92\n"
        "11_14_1:wsj0/si_et_20/440/440c0401\n11_14_1:wsj0/si_et_20/440/440c0402\n",
        "11-14.1/wsj0/si_et_20/440/440c0400.dot": f"{said} (440c0401)\n{said} (440c0402)\n",
        "11-14.1/wsj0/si_et_20/440/440c0401.wv1": audio,
        "11-14.1/wsj0/si_et_20/440/440c0402.wv1": audio,
        "13-32.1/WSJ1/DOC/INDICES/WSJ1/EVAL/H1_P0.NDX": ";; Nov'93\r\n"
        "13_32_1: wsj1/si_et_h1/wsj64k/4oa/4oac0201.wv1\r\n"
        "13_32_1: wsj1/si_et_h1/wsj64k/4oa/4oac0202.wv1\r\n",
        "13-32.1/WSJ1/TRANS/WSJ1/SI_ET_H1/WSJ64K/4OA/4OAC0200.DOT": f"{said} (4OAC0201)\r\n",
        "13-33.1/WSJ1/SI_ET_H1/WSJ64K/4OA/4OAC0201.WV1": audio,
    }
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return root


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (r"I\. B\. M\. isn\'t [misc_noise] up", "I. B. M. ISN'T UP"),
        (r"[<click] two \.POINT five \%PERCENT ~", "TWO POINT FIVE PERCENT"),
        (
            r"[ring/] <the> a *metropolitan* !big: [/ring] \-\-DASH \:COLON",
            "THE A METROPOLITAN BIG -DASH :COLON",
        ),
    ],
)
def test_transcripts_are_normalized(line, words):
    assert normalized(line) == words


def test_both_test_sets_decode(run, discs, small_graph, tmp_path):
    status, _, err = run("prepare", "wsj", discs, tmp_path)
    assert status == 0 and "1 utterances (4oac0202)" in err
    assert (tmp_path / "nov93" / "utt2spk").read_text() == "4oac0201 4oa\n"
    for name, words in (("nov92", 36), ("nov93", 18)):
        out = run("decode", tmp_path / name, tmp_path / "out" / name, "--graph", small_graph).out
        assert out.startswith(f"WER 0.00% ({words} words")


def test_a_folder_without_discs_is_refused(run, tmp_path):
    status, _, err = run("prepare", "wsj", tmp_path, tmp_path / "data")
    assert status == 1 and "11-13.1" in err


def test_the_recipe_ends_in_the_table_and_the_figure(discs, small_graph, tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    sources = "--lm", small_graph / "lm.arpa", "--lexicon", embedded_files().lexicon
    command = [ROOT / "egs" / "wsj" / "run.sh", discs, tmp_path, *sources]
    done = subprocess.run(command, env={**os.environ, "PATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "\n11\t0\t0\t0\t0\t0\n" in done.stdout
    assert (tmp_path / "tune" / "searches.png").exists()

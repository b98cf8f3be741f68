import shutil
from pathlib import Path

import pytest

from tofro.transcript.ctm import recording_ids

from places import DEMO_AUDIO


@pytest.mark.parametrize(
    ("paths", "ids"),
    [
        ("x/a.wav,y/my b.wav,-", "a my_b stdin"),
        ("top/x/a.wav,top/y/a.mp3,b.wav", "x_a y_a b"),
        ("x/a.wav,x/a.mp3", "a.wav a.mp3"),
        ("a b.wav,a_b.wav", "a_b.wav a_b.wav_2"),
        ("a.wav,x/../a.wav", "a a_2"),
        ("x/a.wav,y/a.wav,x_a.wav", "x_a_2 y_a x_a"),
    ],
)
def test_each_file_gets_its_own_id(paths, ids):
    assert recording_ids(list(map(Path, paths.split(",")))) == ids.split()


def test_two_files_with_one_stem_in_one_ctm(run, small_graph, tmp_path):
    for name in "xy":
        (tmp_path / name).mkdir()
    files = [shutil.copy(DEMO_AUDIO, tmp_path / name) for name in "xy"]
    out = run("transcribe", *files, "--format", "ctm", "--graph", small_graph).out
    assert [line.split()[0] for line in out.splitlines()] == ["x_river"] * 18 + ["y_river"] * 18

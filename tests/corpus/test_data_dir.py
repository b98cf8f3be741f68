import shutil

import numpy as np
import pytest

from tofro import TofroError, TofroWarning
from tofro.corpus.data_dir import read_data_dir

from places import DEMO_AUDIO
from sphere_writer import sphere


@pytest.fixture
def read(tmp_path):
    def write_and_read(scp, **tables):
        for name, text in {"wav.scp": scp, **tables}.items():
            (tmp_path / name).write_text(text)
        return read_data_dir(tmp_path)

    return write_and_read


def test_paths_are_tried_from_the_directory_and_then_from_here(read, tmp_path, monkeypatch):
    shutil.copy(DEMO_AUDIO, tmp_path / "mon été 1.flac")
    monkeypatch.chdir(DEMO_AUDIO.parent)
    data = read(f'a mon été 1.flac\nb\t"mon été 1.flac"\nc {DEMO_AUDIO.name}\nd {DEMO_AUDIO}\n')
    assert len({utterance.read().seconds for utterance in data.utterances}) == 1
    (tmp_path / DEMO_AUDIO.name).touch()
    with pytest.raises(TofroError, match="empty"):
        data.utterances[2].read()


def test_segments(read):
    data = read(f"r {DEMO_AUDIO}", segments="b r 1 2.5\na r 0 -1\n")
    assert [utterance.id for utterance in data.utterances] == ["b", "a"]
    assert data.utterances[0].read().seconds == 1.5
    assert data.utterances[1].read().seconds > 4


def test_a_command_runs_only_if_allowed(read, tmp_path):
    [utterance] = read(f"a touch '{tmp_path}/ran'; cat '{DEMO_AUDIO}' |").utterances
    with pytest.raises(TofroError, match="--allow-pipes"):
        utterance.read()
    assert not (tmp_path / "ran").exists()
    assert read_data_dir(tmp_path, allow_pipes=True).utterances[0].read().seconds > 4
    (tmp_path / "wav.scp").write_text("a echo sorry >&2; exit 3 |")
    with pytest.raises(TofroError, match=r"status 3 \(sorry\)"):
        read_data_dir(tmp_path, allow_pipes=True).utterances[0].read()


def test_the_usual_conversions_need_no_shell(read, tmp_path):
    samples = np.arange(2000, dtype=np.int16).reshape(-1, 2) * [1, -1]
    (tmp_path / "a b.sph").write_bytes(sphere(samples, 8000, shorten=True))
    lines = [
        "a /gone/sph2pipe -f wav -p -c 2 'a b.sph' |",
        f"b flac -c -d -s '{DEMO_AUDIO}' |",
        f"c flac -cd --skip=9 '{DEMO_AUDIO}' |",
        f"d flac -cd '{DEMO_AUDIO}' | sox - -t wav - reverse |",
    ]
    channel, flac, *others = read("\n".join(lines)).utterances
    np.testing.assert_array_equal(32768 * channel.read().samples, samples[:, 1])
    assert flac.read().seconds > 4
    for utterance in others:
        with pytest.raises(TofroError, match="--allow-pipes"):
            utterance.read()


def test_a_reference_with_no_audio_is_named_and_left_out(read):
    with pytest.warns(TofroWarning, match="no audio: b$"):
        assert read("a a.wav", text="a x\nb y\n").references == {"a": ["x"]}


@pytest.mark.parametrize(
    ("scp", "tables", "message"),
    [
        ("a a.wav\na b.wav", {}, "wav.scp:2: the id a is already on line 1"),
        ("a", {}, "wav.scp:1: a has no audio file"),
        ("", {}, "lists no utterances"),
        ("r a.wav", {"segments": "a r 0,5 1"}, "segments:1: expected"),
        ("r a.wav", {"segments": "a q 0 1"}, "segments:1: the recording q"),
        ("r a.wav", {"segments": "a r 2 1"}, "segments:1: a runs from 2 to 1"),
        ("r a.wav", {"segments": "a r 0 nan"}, "segments:1: a runs from 0 to nan"),
    ],
)
def test_a_bad_line_is_named(read, scp, tables, message):
    with pytest.raises(TofroError, match=message):
        read(scp, **tables)

"""A call, with a speaker on each channel."""

import numpy as np
import pytest
import soundfile

import tofro
from tofro import Recognizer, TofroError, TofroWarning
from tofro.acoustic.audio import Audio
from tofro.corpus.data_dir import read_data_dir

from audio_reader import read_audio
from places import DEMO_AUDIO, DEMO_TEXT

SPEECH = read_audio(DEMO_AUDIO).samples
SAID = ("we walked down to the river in the morning", "and we came back the same way at night")


@pytest.fixture(scope="module")
def sides(small_graph):
    """The demo's first half is on the left, and its second half, fainter, on the right."""
    words = Recognizer(graph=small_graph).transcribe(DEMO_AUDIO).words
    is_first = np.arange(SPEECH.size) < 8000 * (words[8].end + words[9].start)
    noise = np.random.default_rng(0).normal(0, 1e-4, (SPEECH.size, 2))
    return np.column_stack((SPEECH * is_first, 0.6 * SPEECH * ~is_first)) + noise


@pytest.fixture
def call(sides, tmp_path):
    soundfile.write(tmp_path / "call.wav", sides, 16000, "FLOAT")
    return tmp_path / "call.wav"


def test_a_channel_is_chosen_or_else_both_are_heard_with_a_warning(run, small_graph, call, sides):
    command = ["transcribe", call, "--graph", small_graph]
    status, out, err = run(*command)
    assert (status, out) == (0, f"{DEMO_TEXT}\n") and "call.wav: the channels differ" in err
    assert run(*command, "--channel", 0) == (0, f"{SAID[0]}\n", "")
    assert run(*command, "--channel", 1, "--format", "ctm").out.startswith("call 2 ")
    assert "no channel 2; it has channels 0 to 1" in run(*command, "--channel", 2).err
    assert "channel must be" in run(*command, "--channel", -1).err

    recognizer = Recognizer(graph=small_graph, channel=1)
    assert recognizer.transcribe(sides, 16000).text == recognizer.transcribe(call).text == SAID[1]
    assert recognizer.transcribe(call, channel=0).text == SAID[0]
    stream = recognizer.stream(16000)
    assert not stream.feed(sides[:32000])


def test_two_speakers_at_once_differ_and_two_microphones_do_not():
    with pytest.warns(TofroWarning, match="channels differ"):
        Audio.from_samples(np.column_stack((SPEECH, np.roll(SPEECH, 30000) / 5)), 16000)
    noise = np.random.default_rng(0).normal(0, 2e-3, SPEECH.size)
    echo = np.convolve(SPEECH, noise[:4000] * np.exp(-np.arange(4000) / 800))[: SPEECH.size]
    for other in (np.roll(SPEECH, 60) / 4 + noise, SPEECH + 20 * echo, noise):
        Audio.from_samples(np.column_stack((SPEECH, other)), 16000)  # a warning would raise


@pytest.mark.parametrize(
    "tables",
    [
        {"segments": "l a 0 -1 0\nr a 0 -1 1\n"},
        {"reco2file_and_channel": "a call A\nb call B\n"},
        {"reco2file_and_channel": "a call 1\nb call 2\n"},
        {"reco2file_and_channel": "a call 0\nb call 1\n", "segments": "l a 0 -1\nr b 0 -1 -1\n"},
    ],
)
def test_the_tables_name_the_channels(call, sides, tables):
    for name, text in {"wav.scp": "a call.wav\nb call.wav\n", **tables}.items():
        call.with_name(name).write_text(text)
    with pytest.warns(TofroWarning, match="tables name another channel than 0 for 1"):
        overruled = read_data_dir(call.parent, channel=0)
    for data in (read_data_dir(call.parent), overruled):
        heard = [utterance.read().samples for utterance in data.utterances]
        np.testing.assert_allclose(heard, sides.T, atol=1e-6)


def test_a_side_that_has_its_own_file_is_read_as_it_is(tmp_path):
    (tmp_path / "wav.scp").write_text(f"b {DEMO_AUDIO}\n")
    (tmp_path / "reco2file_and_channel").write_text("b call B\n")
    assert read_data_dir(tmp_path).utterances[0].read().samples.size == SPEECH.size
    (tmp_path / "segments").write_text("u b 0 1 1\n")
    with pytest.raises(TofroError, match="no channel 1"):
        read_data_dir(tmp_path).utterances[0].read()
    (tmp_path / "segments").write_text("u b 0 1 0.5\n")
    with pytest.raises(TofroError, match=r"segments:1: 0\.5 is no channel"):
        read_data_dir(tmp_path)


def test_decode_and_align_take_a_channel(run, small_graph, call, tmp_path):
    tables = {"wav.scp": "a call.wav", "segments": "u a 0 -1", "text": f"u {SAID[1]}"}
    for name, text in tables.items():
        call.with_name(name).write_text(text)
    command = ["decode", tmp_path, out := tmp_path / "out", "--graph", small_graph, "--channel"]
    assert run(*command, 1).out.startswith("WER 0.00%")
    assert (out / "recordings.ctm").read_text().startswith("a 2 ")
    assert "channel was 1" in run(*command, 0).err
    assert not tofro.align(tmp_path, tmp_path / "aligned", channel=1)["failed"]
    assert float((tmp_path / "aligned" / "words.ctm").read_text().split()[2]) > 2

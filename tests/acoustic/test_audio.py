import io
import signal
import struct

import numpy as np
import pytest
import soundfile

from tofro import TofroError
from tofro.acoustic.audio import Audio, open_stream

from audio_reader import read_audio
from places import DEMO_AUDIO

TONE = 0.5 * np.sin(np.arange(48000) / 9)


def written(path, samples=TONE, **options):
    soundfile.write(path, samples, 16000, **options)
    return path


@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.ogg", "a.mp3"])
def test_formats_read_whole_and_are_refused_when_cut(tmp_path, name):
    path = written(tmp_path / name)
    audio = read_audio(path)
    assert (audio.rate, audio.samples.size) == (16000, TONE.size)
    assert np.std(audio.samples - TONE) < 0.02
    data = path.read_bytes()
    path.write_bytes(data[: len(data) * 9 // 10])
    with pytest.raises(TofroError, match=f"{name}: the audio is truncated"):
        read_audio(path)


@pytest.mark.parametrize("length", [0, 0x7FFFF000, 0xFFFFFFFF])
def test_a_wav_written_to_a_pipe_is_read_to_its_end(tmp_path, length):
    data = bytearray(written(tmp_path / "a.wav").read_bytes())
    data[4:8] = data[40:44] = struct.pack("<I", length)
    (tmp_path / "a.wav").write_bytes(data)
    np.testing.assert_allclose(read_audio(tmp_path / "a.wav").samples, TONE, atol=1e-4)


@pytest.mark.parametrize("other", [TONE, 0 * TONE, -TONE], ids=["same", "silent", "inverted"])
def test_mixing_two_channels_loses_no_sound(other):
    mixed = Audio.from_samples(np.column_stack((TONE, other)), 16000)
    np.testing.assert_allclose(mixed.samples, TONE, atol=1e-6)


def test_integer_samples_are_scaled():
    for samples in (np.int16([-16384, 0]), [-16384, 0], np.uint8([64, 128])):
        assert Audio.from_samples(samples, 8000).samples.tolist() == [-0.5, 0]


def test_ctrl_c_within_a_read_is_not_lost():
    class Interrupted(io.BytesIO):
        def read(self, size):
            if 1000 < size < 100_000:  # as only the decoder asks
                signal.raise_signal(signal.SIGINT)
            return super().read(size)

    with (
        pytest.raises(KeyboardInterrupt),
        open_stream(Interrupted(DEMO_AUDIO.read_bytes()), "", 0, None),
    ):
        pass


def test_a_segment(tmp_path):
    path = written(tmp_path / "a.flac")
    np.testing.assert_allclose(read_audio(path, 1, 1.5).samples, TONE[16000:24000], atol=1e-4)
    assert read_audio(path, 2, 3.2).seconds == 1
    with pytest.raises(TofroError, match=r"past the end, at 3\.00 s"):
        read_audio(path, 2, 4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: None, "no such file"),
        (lambda path: path.mkdir(), "this is a folder"),
        (lambda path: path.touch(), "the file is empty"),
        (lambda path: path.write_text("some text"), "not audio"),
        (lambda path: path.write_bytes(written(path).read_bytes()[:30]), "truncated"),
        (lambda path: written(path, TONE[:0]), "the audio is empty"),
        (lambda path: written(path, 0 * TONE), "the audio is silent"),
        (lambda path: written(path, np.nan * TONE, subtype="FLOAT"), "NaN"),
    ],
)
def test_useless_files_get_a_message(tmp_path, make, message):
    make(tmp_path / "a.wav")
    with pytest.raises(TofroError, match=f"a.wav: .*{message}"):
        read_audio(tmp_path / "a.wav")

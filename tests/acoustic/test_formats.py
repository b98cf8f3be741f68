"""Whatever a header says, a file is read to its end, or refused."""

import io
import os
import struct
import sys
import warnings
from contextlib import suppress

import numpy as np
import pytest
import soundfile

from tofro import Recognizer, TofroError, TofroWarning
from tofro.acoustic.formats import ffmpeg

from audio_reader import read_audio
from media_writer import encoded
from places import CASES, DEMO_TEXT
from sphere_writer import sphere

SWEEP = 0.5 * np.sin(np.arange(32000) / 9 + (np.arange(32000) / 1500) ** 2)
KINDS = {
    "wav": "pcm_s16le",
    "aiff": "pcm_s16be",
    "au": "pcm_s16be",
    "caf": "pcm_s16le",
    "flac": "flac",
    "mp3": "libmp3lame",
    "ogg": "libopus",
    "webm": "libopus",
    "mp4": "aac",
    "asf": "pcm_s16le",
}


@pytest.fixture
def read(tmp_path):
    def from_bytes(data, *segment, name="sound.raw"):
        (tmp_path / name).write_bytes(data)
        return read_audio(tmp_path / name, *segment)

    return from_bytes


def where(samples):
    """Return the second at which the sweep begins, and check that all of it is there."""
    size = 1 << 17
    fit = np.fft.irfft(np.fft.rfft(samples, size) * np.fft.rfft(SWEEP, size).conj())
    assert fit.max() > 0.9 * (SWEEP**2).sum()
    return ((fit.argmax() + size // 4) % size - size // 4) / 16000


@pytest.mark.parametrize(
    ("format", "piped"),
    [(kind, piped) for kind in KINDS for piped in (False, True) if not (piped and kind == "mp4")],
)
def test_each_kind_is_read_whole_whatever_its_name(read, format, piped):
    audio = read(encoded(SWEEP, format, KINDS[format], piped=piped))
    assert audio.seconds == pytest.approx(2, abs=0.15)
    assert where(audio.at_rate(16000)) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("format", KINDS)
def test_joined_files_are_all_read_and_a_cut_one_is_refused(read, format):
    first, second = (encoded(own, format, KINDS[format]) for own in (SWEEP[::-1] / 4, SWEEP))
    assert where(read(first + second).at_rate(16000)) == pytest.approx(2, abs=0.08)
    assert where(read(first + second, 1.5, 4).at_rate(16000)) == pytest.approx(0.5, abs=0.08)
    for data in (first, first + second):
        with pytest.raises(TofroError, match="truncated"):
            read(data[: -len(second) // 5])


def test_joined_mp3s_may_lack_tags_and_differ_in_rate(read):
    def bare(samples, rate):
        soundfile.write(file := io.BytesIO(), samples, rate, format="MP3")
        return file.getvalue()

    other = np.interp(np.arange(88200) / 44100, np.arange(32000) / 16000, SWEEP)
    audio = read(bare(SWEEP[::-1] / 4, 16000) + bare(np.column_stack((other, other)), 44100))
    assert where(audio.samples) == pytest.approx(2, abs=0.15)


def test_a_header_that_promises_too_little(read):
    soundfile.write(file := io.BytesIO(), SWEEP, 16000, format="WAV")
    wav, pcm = file.getvalue(), np.rint(SWEEP[:, None] * 32768).astype(np.int16)
    nist = sphere(pcm, 16000, shorten=False)
    aiff, au, flac = (encoded(SWEEP, kind, KINDS[kind]) for kind in ("aiff", "au", "flac"))
    for data in (
        wav[:40] + struct.pack("<I", 2000) + wav[44:],
        aiff.replace(struct.pack(">4sI", b"SSND", 64008), struct.pack(">4sI", b"SSND", 2008)),
        au[:8] + struct.pack(">I", 2000) + au[12:],
        nist.replace(b"32000", b"01000"),
    ):
        with pytest.warns(TofroWarning, match="more sound follows than its header promises"):
            np.testing.assert_allclose(read(data).samples, SWEEP, atol=1e-4)
    assert read(flac[:22] + struct.pack(">I", 1000) + flac[26:]).seconds == 2
    assert read(nist.replace(b"sample_count", b"sample_other")).seconds == 2
    for trailer in (b"own!\xe8\3\0\0" + b"x" * 1000, b"ID3\3" + b"x" * 999, bytes(999), b"\n"):
        assert read(wav + trailer).seconds == 2


def test_a_videos_sound_keeps_the_videos_times(read):
    audio = read(encoded(SWEEP, "matroska", "flac", late=1.5, video=True))
    assert where(audio.samples) == pytest.approx(1.5, abs=0.002)
    with pytest.warns(TofroWarning, match="only the first of its 2 sound tracks"):
        read(encoded(SWEEP, "mp4", "aac", tracks=2, video=True))
    with pytest.raises(TofroError, match="no sound track"):
        read(encoded(SWEEP, "mp4", "aac", tracks=0, video=True))


def test_the_segments_of_a_file_share_one_decoding_until_it_changes(read, tmp_path, monkeypatch):
    calls, decode = [], ffmpeg.decode
    monkeypatch.setattr(ffmpeg, "decode", lambda *own: calls.append(own) or decode(*own))
    whole = read(encoded(SWEEP, "mp4", "aac")).samples
    for first in (16000, 0, 8000):
        part = read_audio(tmp_path / "sound.raw", first / 16000, first / 16000 + 0.5)
        np.testing.assert_array_equal(part.samples, whole[first : first + 8000])
    assert len(calls) == 2
    assert read(encoded(SWEEP / 4, "mp4", "aac"), 0, 1).samples.std() < 0.1


def test_a_playlist_opens_no_other_file(read, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    read(encoded(SWEEP, "mp3", "libmp3lame"), name="a.mp3")
    with pytest.raises(TofroError, match="not audio"):
        read(b"ffconcat version 1.0\nfile a.mp3\n")


def test_damage_within_a_file_is_told_and_keeps_the_times(read):
    data = bytearray(encoded(np.append(SWEEP[::-1] / 4, SWEEP), "mp4", "aac"))
    data[2000:5000] = b"\xff" * 3000
    with pytest.warns(TofroWarning, match="s of it are damaged"):
        assert where(read(data).samples) == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize("format", KINDS)
def test_random_damage_gives_no_traceback(read, format):
    rng, whole = np.random.default_rng(0), encoded(SWEEP[:4000], format, KINDS[format])
    for _ in range(int(os.environ.get("TOFRO_FUZZ", 10))):
        data = np.frombuffer(whole, np.uint8).copy()
        data[rng.integers(-200, 200, 3)] = rng.integers(256, size=3)
        with suppress(TofroError), warnings.catch_warnings():
            warnings.simplefilter("ignore", TofroWarning)
            assert np.isfinite(read(data.tobytes()).samples).all()


def test_a_recorders_files_give_all_their_words(run, small_graph, monkeypatch):
    assert Recognizer(graph=small_graph).transcribe(CASES / "audio/no-length.mp3").text == DEMO_TEXT
    piped = io.BytesIO((CASES / "audio/recorder.m4a").read_bytes())
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(piped))
    assert run("transcribe", "-", "--graph", small_graph)[:2] == (0, f"{DEMO_TEXT}\n")

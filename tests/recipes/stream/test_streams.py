import io
import json
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pytest
import soundfile
import soxr

from tofro import Partial, Recognizer, SearchOptions, TofroError, Transcript
from tofro.decoder.core.scores import Scores
from tofro.decoder.core.viterbi import GrowingPass, Limits
from tofro.recipes.stream.wav import PipedAudio

from places import DEMO_AUDIO, DEMO_TEXT, shared
from small_system import FOLDER, SYSTEM, vosk_folder

SAMPLES, RATE = soundfile.read(DEMO_AUDIO, dtype="int16")
PAUSE = np.random.default_rng(0).integers(-20, 21, 2 * RATE, dtype=np.int16)
TWICE = np.concatenate((SAMPLES, PAUSE, SAMPLES))


@pytest.fixture(scope="module")
def small(small_graph):
    return Recognizer(lm=small_graph / "lm.arpa")


def heard(stream, chunks):
    return [result for chunk in chunks for result in stream.feed(chunk)] + stream.finish()


def finals(results):
    return [result for result in results if isinstance(result, Transcript)]


def cut(data, seed, most):
    ends = np.random.default_rng(seed).integers(0, most, len(data)).cumsum()
    ends = [0, *ends[ends < len(data)], len(data)]
    return [data[first:end] for first, end in pairwise(ends)]


def test_each_phrase_ends_at_its_pause_and_has_the_streams_times(small):
    stream, offline = small.stream(RATE), small.transcribe(DEMO_AUDIO)
    early = stream.feed(TWICE[: SAMPLES.size + PAUSE.size])
    first, second = finals(early + heard(stream, [SAMPLES]))
    assert finals(early) == [first] and first.text == second.text == DEMO_TEXT
    assert isinstance(early[0], Partial) and early[0].end < 1
    for result, offset in ((first, 0), (second, (SAMPLES.size + PAUSE.size) / RATE)):
        times = [word.end - offset for word in result.words]
        assert times == pytest.approx([word.end for word in offline.words], abs=0.08)
    assert [own.direction for own in second.passes] == ["forward", "backward"]
    assert (
        second.lattice.times[0] == pytest.approx(second.passes[0].start)
        and second.passes[0].start > 4
    )
    with pytest.raises(TofroError, match="finished"):
        stream.feed(b"")


@pytest.mark.parametrize("search", ["forward", "backward", "islands", "symmetric"])
def test_every_search_ends_its_phrases(small, search):
    found = finals(heard(small.stream(RATE, options=SearchOptions(search=search)), [TWICE]))
    assert [own.text for own in found] == [DEMO_TEXT] * 2


@pytest.mark.parametrize("rate", [RATE, 22050])
def test_chunks_and_threads_change_nothing(small, rate):
    data = soxr.resample(SAMPLES, RATE, rate).tobytes()
    ways = [
        [data],
        cut(data, 0, 777),
        cut(data, 1, 30_001),
        cut(np.frombuffer(data, "<i2"), 2, 999),
    ]
    with ThreadPoolExecutor(4) as pool:
        first, *others = pool.map(lambda chunks: heard(small.stream(rate), chunks), ways)
    assert first[-1].text == DEMO_TEXT and others == [first] * 3


def test_silence_gives_no_words(recognizer):
    for samples in (np.zeros(7 * RATE, np.int16), np.tile(PAUSE, 4), PAUSE[:1], PAUSE[:0]):
        assert not finals(heard(recognizer.stream(RATE), [samples]))


def test_speech_with_no_pause_is_cut_between_words(small):
    words = small.transcribe(DEMO_AUDIO).words
    spoken = SAMPLES[int(words[0].start * RATE) : int(words[-1].end * RATE)]
    found = finals(heard(small.stream(RATE), [np.tile(spoken, 6)]))
    assert len(found) > 1 and max(own.audio_seconds for own in found) < 20.2
    assert " ".join(own.text for own in found) == " ".join([DEMO_TEXT] * 6)


def test_a_pass_that_grows_is_the_pass_over_all_frames():
    own = Recognizer(FOLDER / "exp" / "chain", lexicon=FOLDER / "lang", lm=FOLDER / "lm.arpa")
    viterbi, limits = (
        own._transcriber.pipeline.decoder.passes["forward"],
        Limits(4.0, lattice_beam=2),
    )
    scores = Scores.checked(-np.random.default_rng(0).uniform(0, 6, (50, SYSTEM.num_pdfs)), 1)
    growing, trellis = GrowingPass(viterbi.network, limits), None
    for end in (1, 2, 9, 30, 50):
        trellis, whole = (
            growing.run(scores.between(0, end), trellis),
            viterbi.run(scores.between(0, end), limits),
        )
        assert trellis.traceback.arcs.tolist() == whole.traceback.arcs.tolist()
        assert sorted(trellis.lattice(2).timed_arcs.tolist()) == sorted(
            whole.lattice(2).timed_arcs.tolist()
        )


@pytest.mark.parametrize("kind", ["const", "whole"])
def test_a_vosk_folder_streams_every_frame_however_it_is_cut(tmp_path, kind):
    own, samples = Recognizer(vosk_folder(tmp_path, kind)), np.tile(SAMPLES, 5)
    whole, pieces = (heard(own.stream(RATE), way) for way in ([samples], cut(samples, 0, 999)))
    assert whole == pieces and len(finals(whole)) > 1
    assert whole[-1].lattice.times[-1] == pytest.approx(samples.size / RATE, abs=0.06)


@pytest.mark.parametrize("model", ["vosk", "exp/tri3"])
def test_real_kaldi_models_stream(model, small_graph, tmp_path):
    folder = shared("kaldi/read-speech")
    lexicon = None if model == "vosk" else folder / "data" / "lang_test"
    own = Recognizer(folder / model, lexicon=lexicon, grammar=[DEMO_TEXT, "stop"])
    assert [result.text for result in finals(heard(own.stream(RATE), [TWICE]))] == [DEMO_TEXT] * 2


def command(run, monkeypatch, data, *arguments):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(data))))
    return run("stream", *arguments)


def test_the_command_prints_a_line_for_each_result(run, monkeypatch, small_graph):
    lm = "--lm", small_graph / "lm.arpa"
    status, out, _ = command(run, monkeypatch, SAMPLES.tobytes(), "--rate", RATE, *lm)
    *partials, final = map(json.loads, out.splitlines())
    assert status == 0 and partials and all(set(own) == {"partial", "end"} for own in partials)
    assert final["text"] == DEMO_TEXT and len(final["words"]) == 18 and "partial" not in final
    soundfile.write(file := io.BytesIO(), np.column_stack([SAMPLES] * 2), RATE, format="WAV")
    assert command(run, monkeypatch, file.getvalue(), *lm).out == out

    monkeypatch.setattr(type(sys.stdout), "isatty", lambda _: True, raising=False)
    shown = command(run, monkeypatch, SAMPLES.tobytes(), *lm).out
    assert shown.endswith(f"\r\x1b[K{DEMO_TEXT}\n") and shown.count("\n") == 1 < shown.count("\r")


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT"])
@pytest.mark.parametrize("length", [None, 0, 600, 0xFFFFFFFF])
def test_a_wav_stream_is_read_to_its_end_whatever_its_header_promises(subtype, length):
    soundfile.write(file := io.BytesIO(), SAMPLES[:9000] / 32768, 8000, subtype, format="WAV")
    data = bytearray(file.getvalue())
    if length is None:
        data += b"LIST\4\0\0\0INFO"
    else:
        data[(at := data.index(b"data") + 4) : at + 4] = length.to_bytes(4, "little")
    audio = PipedAudio(io.BufferedReader(io.BytesIO(data)))
    samples = np.concatenate(list(audio)).ravel().astype(float)
    assert audio.rate == 8000 and np.corrcoef(samples, SAMPLES[:9000])[0, 1] > 0.99


def test_what_cannot_stream_is_refused_in_one_line(run, monkeypatch, small_graph, tmp_path):
    (tmp_path / "tokens.txt").write_text("<blk> 0\na 1\n| 2\n")
    lm = "--lm", small_graph / "lm.arpa"
    for data, arguments, cause in (
        (b"", ("--model", f"ctc:{tmp_path / 'tokens.txt'}"), "stream"),
        (DEMO_AUDIO.read_bytes(), lm, "neither raw samples nor WAV"),
        (b"RIFF\0\0\0\0WAVEfmt ", lm, "ends within its WAV header"),
        (b"", ("--rate", 16, *lm), "in Hz"),
    ):
        status, out, err = command(run, monkeypatch, data, *arguments)
        assert (status, out, err.count("\n")) == (1, "", 1) and cause in err


def test_ctrl_c_finishes_the_last_phrase(small, small_graph):
    arguments = [sys.executable, "-m", "tofro", "stream", "--lm", small_graph / "lm.arpa"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(arguments, **pipes) as process:
        process.stdin.write(SAMPLES[: 2 * RATE].tobytes())
        process.stdin.flush()
        while "down" not in json.loads(process.stdout.readline())["partial"]:
            pass
        process.send_signal(signal.SIGINT)
        last = json.loads(process.stdout.read().splitlines()[-1])
        assert last["text"].startswith("we walked") and b"Traceback" not in process.stderr.read()

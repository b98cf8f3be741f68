import numpy as np
import pytest
import soundfile

from tofro import Recognizer
from tofro.corpus.data_dir import read_data_dir
from tofro.corpus.scoring import count_errors
from tofro.lattice import best_path, read_lattices, timed_words, write_lattices

from places import DEMO_AUDIO, DEMO_TEXT, shared

SAMPLES, RATE = soundfile.read(DEMO_AUDIO)
SAMPLES = SAMPLES[: SAMPLES.size // 160 * 160]
SECONDS = SAMPLES.size / RATE


def times(words):
    return np.array([(word.start, word.end) for word in words])


def test_a_long_recording_has_every_word_at_its_time(small_graph, tmp_path):
    soundfile.write(tmp_path / "long.flac", np.tile(SAMPLES, 20), RATE)
    heard = []
    recognizer = Recognizer(graph=small_graph, jobs=3, progress=lambda *step: heard.append(step))
    once = times(recognizer.transcribe(SAMPLES, RATE).words)
    assert not heard
    result = recognizer.transcribe(tmp_path / "long.flac")
    assert result.text == best_path(result.lattice).text == " ".join([DEMO_TEXT] * 20)
    expected = np.concatenate([once + i * SECONDS for i in range(20)])
    assert times(result.words) == pytest.approx(expected, abs=0.06)
    assert result.audio_seconds == pytest.approx(20 * SECONDS)
    assert best_path(result.lattice).cost == pytest.approx(result.cost, abs=0.05)
    assert len(heard) > 3 and heard == sorted(heard) and heard[-1][1] == heard[-1][2]
    assert Recognizer(graph=small_graph, jobs=1).transcribe(tmp_path / "long.flac") == result

    # Kaldi's format has only the alignments to tell the time by.
    write_lattices([result.lattice], tmp_path / "lat.ark")
    (back,) = read_lattices(tmp_path / "lat.ark")
    assert back.times[-1] == pytest.approx(result.lattice.times[-1])
    assert times(timed_words(result.lattice)) == pytest.approx(times(result.words))


def test_with_no_pause_at_all_no_word_is_cut(small_graph):
    recognizer = Recognizer(graph=small_graph)
    words = recognizer.transcribe(SAMPLES, RATE).words[:9]
    speech = SAMPLES[round(words[0].start * RATE) : round(words[-1].end * RATE)]
    expected = [word.text for word in words] * 40
    assert recognizer.transcribe(np.tile(speech, 40), RATE).text.split() == expected


@pytest.mark.parametrize("level", [0, 3e-4])
def test_minutes_of_nothing_add_no_words(recognizer, level):
    gap = np.random.default_rng(0).normal(scale=level, size=100 * RATE)
    result = recognizer.transcribe(np.concatenate((SAMPLES, gap, SAMPLES)), RATE)
    assert result.text == f"{DEMO_TEXT} {DEMO_TEXT}"
    assert result.words[-1].end == pytest.approx(result.words[17].end + SECONDS + 100, abs=0.06)


def test_a_joined_chapter_decodes_as_well_as_its_utterances(recognizer):
    data = read_data_dir(shared("librispeech/chapter"))
    clips = [utterance.read() for utterance in data.utterances[:20]]
    said = {"": [word for u in data.utterances[:20] for word in data.references[u.id]]}
    apart = " ".join(recognizer.transcribe(*clip).text for clip in clips)
    whole = recognizer.transcribe(np.concatenate([clip.samples for clip in clips]), 16000).text
    wer = [count_errors(said, {"": text.split()}).wer for text in (apart, whole)]
    assert wer[1] < wer[0] + 3

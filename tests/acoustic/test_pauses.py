import numpy as np
import pytest

from tofro import Recognizer
from tofro.acoustic.audio import Audio
from tofro.acoustic.pauses import long_pauses

from audio_reader import read_audio
from places import DEMO_AUDIO, DEMO_TEXT

SPEECH = read_audio(DEMO_AUDIO).samples


def noise(seconds, level):
    return np.random.default_rng(0).normal(0, level, 16000 * seconds).astype(np.float32)


def padded(level, speech=SPEECH):
    return np.concatenate((noise(6, level), speech, noise(9, 2 * level)))


@pytest.mark.parametrize("rate", [8000, 22050])
@pytest.mark.parametrize("level", [0, 1e-4, 3e-3])
def test_pauses_are_found_and_speech_is_not_touched(level, rate):
    found = long_pauses(Audio(Audio(padded(level), 16000).at_rate(rate), rate), 0.03)
    time = 0.03 * np.arange(found.size)
    assert found[(time < 5.6) | (time > 11.7)].all()
    assert not found[(time > 6.4) & (time < 10.8)].any()


def test_a_faint_speaker_and_sound_that_is_steady_throughout_are_no_pause():
    both = np.concatenate((SPEECH, SPEECH / 50))
    for samples in (both + noise(11, 5e-4)[: both.size], noise(5, 1e-3), SPEECH[:9000]):
        assert not long_pauses(Audio(samples, 16000), 0.01).any()


@pytest.mark.parametrize("level", [1e-4, 1e-3])
def test_the_words_and_their_scores_are_those_of_the_bare_utterance(model, small_graph, level):
    bare, among = (model.score(Audio(own, 16000)) for own in (SPEECH, padded(level)))
    assert len(among) == len(bare) + 1500
    best = bare.argmax(axis=1)[50:-50]
    assert (among[650 : 650 + best.size].argmax(axis=1) == best).mean() > 0.7
    recognizer = Recognizer(graph=small_graph)
    found, alone = (recognizer.transcribe(own, 16000) for own in (padded(level), SPEECH))
    assert found.text == DEMO_TEXT
    assert [w.end - 6 for w in found.words] == pytest.approx([w.end for w in alone.words], abs=0.1)

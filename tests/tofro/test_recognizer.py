"""The embedded model, with its graphs at full size."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pocketsphinx
import pytest
import soundfile
import soxr

from tofro import Recognizer, SearchOptions, TofroError, TofroWarning
from tofro.corpus.data_dir import read_data_dir
from tofro.corpus.scoring import count_errors
from tofro.lattice import Rescorer, best_path, nbest

from places import DEMO_AUDIO, DEMO_TEXT, shared

SAMPLES, RATE = soundfile.read(DEMO_AUDIO)
SEARCHES = [
    SearchOptions(search=search) for search in ("forward", "backward", "tracked", "islands")
]


def word_errors(transcript):
    errors = count_errors({"": DEMO_TEXT.split()}, {"": transcript.text.split()})
    return errors.substitutions + errors.deletions + errors.insertions


def test_all_searches_find_the_words_at_one_cost(recognizer):
    results = [recognizer.transcribe(DEMO_AUDIO, options=options) for options in SEARCHES]
    assert [(str(result), result.final) for result in results] == [(DEMO_TEXT, True)] * 4
    assert np.ptp([result.cost for result in results]) < 0.01


@pytest.mark.parametrize(
    ("name", "rate", "subtype"),
    [
        ("a.wav", 44100, "PCM_24"),
        ("a.wav", 48000, "FLOAT"),
        ("a.ogg", 22050, None),
        ("a.mp3", 44100, None),
    ],
)
def test_other_formats_in_stereo_give_nearly_the_same_words(
    recognizer, tmp_path, name, rate, subtype
):
    samples = soxr.resample(SAMPLES, RATE, rate)
    soundfile.write(tmp_path / name, np.column_stack((0 * samples, samples)), rate, subtype)
    assert word_errors(recognizer.transcribe(tmp_path / name)) <= 1


@pytest.mark.parametrize("options", SEARCHES, ids=lambda options: options.search)
def test_digital_silence_adds_no_words(recognizer, options):
    padded = np.pad(SAMPLES, 3 * RATE)
    assert recognizer.transcribe(padded, RATE, options=options).text == DEMO_TEXT


def test_narrowband_audio_is_decoded_with_a_warning(recognizer):
    with pytest.warns(TofroWarning, match="bandwidth"):
        assert word_errors(recognizer.transcribe(soxr.resample(SAMPLES, RATE, 8000), 8000)) < 9


@pytest.mark.parametrize("options", SEARCHES, ids=lambda options: options.search)
def test_audio_that_stops_in_a_word_keeps_the_words_before(recognizer, options):
    result = recognizer.transcribe(SAMPLES[: int(2.3 * RATE)], RATE, options=options)
    assert result.text.startswith("we walked down to the river in")


def test_word_times_agree_in_all_searches_and_with_pocketsphinx(recognizer):
    peer = pocketsphinx.Decoder(loglevel="FATAL")
    peer.start_utt()
    peer.process_raw(soundfile.read(DEMO_AUDIO, dtype="int16")[0].tobytes(), full_utt=True)
    peer.end_utt()
    expected = [(s.start_frame, s.end_frame + 1) for s in peer.seg() if s.word[0] not in "<["]
    forward, *others = (
        [(word.start, word.end) for word in recognizer.transcribe(DEMO_AUDIO, options=o).words]
        for o in SEARCHES
    )
    assert others == [forward] * 3
    assert np.abs(np.array(forward) - np.array(expected) / 100).mean() < 0.01


@pytest.mark.parametrize("encoding", ["failure", "lexicographic"])
def test_the_lattices_have_the_full_models_scores(recognizer, common_graph, real_lm, encoding):
    recognizer = recognizer if encoding == "failure" else Recognizer(graph=common_graph)
    noisy = SAMPLES + np.random.default_rng(0).normal(scale=0.01, size=SAMPLES.size)
    result = recognizer.transcribe(noisy, RATE)
    assert best_path(result.lattice).text == result.text
    for lattice in (result.lattice, Rescorer("en-us", encoding=encoding)(result.lattice)):
        arcs = lattice.arcs.copy()
        arcs["graph"] -= arcs["non_lm"]
        found = nbest(replace(lattice, arcs=arcs), 100)
        assert len(found) > 20
        expected = [-np.log(10) * real_lm.score(hypothesis.text) for hypothesis in found]
        assert [hypothesis.graph_cost for hypothesis in found] == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("options", SEARCHES, ids=lambda options: options.search)
def test_rescoring_with_the_graphs_own_model_changes_no_cost(small_graph, options):
    recognizer = Recognizer(graph=small_graph, rescore=small_graph / "lm.arpa", options=options)
    result = recognizer.transcribe(DEMO_AUDIO)
    assert best_path(result.lattice).cost == pytest.approx(result.cost, abs=0.01)


def test_noise_at_a_wide_lattice_beam_gets_a_tighter_lattice_and_a_warning(common_graph):
    recognizer = Recognizer(graph=common_graph)
    rng = np.random.default_rng(0)
    noise = rng.normal(size=2 * RATE) * np.repeat(rng.random(20) ** 2, RATE // 10) / 10
    options = SearchOptions(search="forward", beam=20, lattice_beam=40)
    with pytest.warns(TofroWarning, match="tightened"):
        assert recognizer.transcribe(noise, RATE, options=options).lattice.arcs.size < 500_000


def test_threads_share_a_recognizer(recognizer):
    clips = [SAMPLES[: RATE * n // 2] for n in range(3, 11)]
    alone = [recognizer.transcribe(clip, RATE) for clip in clips]
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(lambda clip: recognizer.transcribe(clip, RATE), clips)) == alone


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((SAMPLES,), "need their rate"),
        ((DEMO_AUDIO, RATE), "its own rate"),
        ((SAMPLES[:100], RATE), "shorter than one frame"),
        ((np.vstack((SAMPLES, SAMPLES)), RATE), "transpose"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_mistakes_are_named(small_graph, arguments, message):
    with pytest.raises(TofroError, match=message):
        Recognizer(graph=small_graph).transcribe(*arguments)


def test_on_real_speech_a_sentence_costs_the_same_both_ways_and_tracking_never_loses(recognizer):
    data = read_data_dir(shared("librispeech/dev-clean"))
    wide = [SearchOptions(search=search, beam=15) for search in ("forward", "backward")]
    narrow = [
        SearchOptions(search=search, beam=7, max_active=999, first="forward")
        for search in ("forward", "tracked")
    ]
    agreed, gained, hypotheses = 0, 0, {}
    for utterance in data.utterances[::12]:
        forward, backward, first, tracked = (
            recognizer.transcribe(*utterance.read(), options=options) for options in wide + narrow
        )
        if forward.text == backward.text and forward.final and backward.final:
            assert forward.cost == pytest.approx(backward.cost, abs=0.01)
            agreed += 1
        if first.final:
            assert tracked.final and tracked.cost <= first.cost + 0.01
            gained += tracked.cost < first.cost - 0.01
        hypotheses[utterance.id] = forward.text.split()
    assert agreed >= 17 and gained >= 3
    assert count_errors({name: data.references[name] for name in hypotheses}, hypotheses).wer < 42


def test_on_real_speech_the_default_seldom_loses_the_best_path(recognizer):
    searches = (
        None,
        SearchOptions(search="forward", beam=9),
        SearchOptions(beam=12, first="forward"),
    )
    lost = np.zeros(len(searches), int)
    for utterance in read_data_dir(shared("librispeech/dev-clean")).utterances[::15]:
        results = [recognizer.transcribe(*utterance.read(), options=own) for own in searches]
        costs = np.array([best_path(own.lattice).cost for own in results])
        assert costs[0] == pytest.approx(results[0].cost, abs=0.01)
        lost += costs > costs.min() + 0.01
    assert lost[0] <= 1 and lost[1] >= 4

"""A resumed run gives what a fresh one would, and decodes no more than it must."""

import shutil

import numpy as np
import pytest
import soundfile

from tofro import Recognizer, TofroWarning
from tofro.base.embedded import embedded_files
from tofro.corpus.data_dir import read_data_dir
from tofro.recipes.decode.origins import Origins, Scoring

from audio_reader import read_audio
from places import DEMO_AUDIO

SPEECH = read_audio(DEMO_AUDIO, 0, 1.5)


@pytest.fixture
def data(tmp_path):
    (folder := tmp_path / "data").mkdir()
    (folder / "wav.scp").write_text("".join(f"{name} {name}.wav\n" for name in "abcd"))
    for name in "abcd":
        soundfile.write(folder / f"{name}.wav", *SPEECH)
    return folder


@pytest.fixture
def resumed(data, small_graph, tmp_path):
    """Stop after three utterances, make a change, and go on. Return how many results were kept."""

    def run(change, **settings):
        def decode(folder, progress=None):
            recognizer = Recognizer(graph=small_graph, jobs=1, progress=progress, **settings)
            assert not recognizer.decode(data, tmp_path / folder)["failed"]
            return [
                (tmp_path / folder / n).read_bytes() for n in ("results.jsonl", "lattices.tofro")
            ]

        def stop(task, done, total):
            if done == 3:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            decode("out", stop)
        change()
        steps = []
        assert decode("out", lambda task, done, total: steps.append(done)) == decode("fresh")
        return steps[0]

    return run


def test_changed_audio_is_decoded_again_and_a_mere_copy_is_not(resumed, data):
    def change():
        soundfile.write(data / "a.wav", SPEECH.samples[::-1], SPEECH.rate)
        shutil.copystat(data / "b.wav", data / "a.wav")
        shutil.copy(data / "d.wav", data / "c.wav")

    with pytest.warns(TofroWarning, match="decoded again: a$"):
        assert resumed(change) == 2


def test_a_failed_utterance_is_tried_again(resumed, data):
    (data / "b.wav").unlink()
    assert resumed(lambda: shutil.copy(data / "a.wav", data / "b.wav")) == 2


def test_changed_scores(resumed, model, tmp_path):
    scores = dict.fromkeys("abcd", model.score(SPEECH))
    np.savez(path := tmp_path / "scores.npz", **scores)
    with pytest.warns(TofroWarning, match="decoded again: b$"):
        assert resumed(lambda: np.savez(path, **scores | {"b": scores["b"] / 2}), scores=path) == 2


def test_changed_acoustic_weights(resumed, tmp_path):
    folder = shutil.copytree(embedded_files().model, tmp_path / "model")
    weights = (folder / "sendump").read_bytes()
    with pytest.warns(TofroWarning, match="decoded again: a, b, c$"):
        changed = weights[:-50_000] + bytes(50_000)
        assert resumed(lambda: (folder / "sendump").write_bytes(changed), model=folder) == 0


def test_a_speakers_other_utterances_and_the_files_of_a_command_count(data):
    def changed_by(change):
        def checksums():
            read = read_data_dir(data)
            return list(map(Origins(read, None, Scoring(0, True, True)), read.utterances))

        before, _, after = checksums(), change(), checksums()
        return [old != new for old, new in zip(before, after, strict=True)]

    (data / "wav.scp").write_text("a a.wav\nb b.wav\nc sox c.wav -t wav -|\nd d.wav\n")
    (data / "utt2spk").write_text("a one\nb two\nc one\nd two\n")
    assert changed_by((data / "c.wav").unlink) == [True, False, True, False]
    assert changed_by(lambda: (data / "utt2spk").write_text("a one\nc one\n")) == [False, True] * 2

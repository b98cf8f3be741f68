import itertools

import numpy as np
import pytest
import soundfile
from praatio import textgrid

import tofro

from places import DEMO_AUDIO, DEMO_TEXT


@pytest.fixture
def align(run, tmp_path):
    """Align {id: transcript} with the demo's audio, or with other audio."""

    def command(transcripts, *flags, audio=DEMO_AUDIO):
        (tmp_path / "wav.scp").write_text("".join(f"{name} {audio}\n" for name in transcripts))
        (tmp_path / "text").write_text("".join(f"{k} {v}\n" for k, v in transcripts.items()))
        return run("align", tmp_path, tmp_path / "out", *flags)

    return command


def ctm(path):
    rows = [line.split() for line in path.read_text().splitlines()]
    spans = [(float(row[2]), float(row[2]) + float(row[3])) for row in rows]
    return [row[4] for row in rows], np.array(spans)


def test_words_and_phones_get_their_times(align, small_graph, tmp_path):
    written = f'"We {DEMO_TEXT[3:]}."'.replace("morning", "morning, —")
    assert align({"../a": written}).status == 0
    words, spans = ctm(tmp_path / "out" / "words.ctm")
    decoded = tofro.Recognizer(graph=small_graph).transcribe(DEMO_AUDIO).words
    assert words == written.replace("—", "").split()
    assert spans == pytest.approx(np.array([(word.start, word.end) for word in decoded]))

    (path,) = (tmp_path / "out" / "textgrids").iterdir()
    grid = textgrid.openTextgrid(path, includeEmptyIntervals=True)
    assert [entry.label for entry in grid.getTier("words").entries if entry.label] == words
    for tier in grid.tiers:
        assert all(a.end == b.start for a, b in itertools.pairwise(tier.entries))
        assert (tier.entries[0].start, tier.entries[-1].end) == (0, grid.maxTimestamp)
    phones, times = ctm(tmp_path / "out" / "phones.ctm")
    assert [entry.label for entry in grid.getTier("phones").entries if entry.label] == phones
    within = (times[:, 0] > spans[5, 0] - 1e-6) & (times[:, 1] < spans[5, 1] + 1e-6)
    assert np.array(phones)[within].tolist() == ["R", "IH", "V", "ER"]


def test_missing_words_are_named_and_can_be_added(align, tmp_path):
    transcripts = {"a": DEMO_TEXT.replace("river", "Rivver,"), "b": DEMO_TEXT}
    status, _, err = align(transcripts)
    assert status == 1 and "a: the lexicon lacks Rivver;" in err
    assert (tmp_path / "out" / "missing_words.txt").read_text() == "Rivver\n"
    assert ctm(tmp_path / "out" / "words.ctm")[0] == DEMO_TEXT.split()
    (tmp_path / "more.dict").write_text("rivver R IH V ER\n")
    assert align(transcripts, "--extra-lexicon", tmp_path / "more.dict").status == 0


@pytest.mark.parametrize(("text", "message"), [(f"{DEMO_TEXT} " * 9, "too long"), ("", "no words")])
def test_a_transcript_that_cannot_fit_is_named(align, text, message):
    status, _, err = align({"a": text, "b": DEMO_TEXT})
    assert status == 1 and message in err and "aligned 1 of 2" in err


def test_a_long_recording_is_aligned_whole(align, tmp_path):
    samples, rate = soundfile.read(DEMO_AUDIO)
    soundfile.write(tmp_path / "long.wav", np.tile(samples, 25), rate)
    assert align({"a": f"{DEMO_TEXT} " * 25}, audio=tmp_path / "long.wav").status == 0
    starts = ctm(tmp_path / "out" / "words.ctm")[1][:, 0].reshape(25, -1)
    assert np.diff(starts, axis=0) == pytest.approx(samples.size / rate, abs=0.06)

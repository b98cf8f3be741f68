import numpy as np
import pytest

from tofro import TofroError
from tofro.acoustic.audio import Audio, Recording
from tofro.acoustic.pieces import LONGEST, cut_into_pieces


def bursts(rate, seconds, floor=1e-4):
    """Return noise with a pause of 0.5 s every 7 s and gaps of 0.1 s between, and the pauses."""
    time = np.arange(rate * seconds) / rate
    pause, gap = time % 7 > 6.5, time % 1 < 0.1
    noise = np.random.default_rng(0).normal(size=time.size) * np.where(pause | gap, floor, 0.1)
    return Audio(noise.astype(np.float32), rate), pause


@pytest.mark.parametrize("rate", [8000, 22050])
def test_pieces_cover_the_audio_and_meet_in_pauses(rate):
    audio, pause = bursts(rate, 150)
    pieces = list(cut_into_pieces(Recording.of(audio), 0.01, pytest.fail))
    assert len(pieces) > 4
    assert [p.first for p in pieces] == [0, *(p.first + p.frames for p in pieces[:-1])]
    for piece in pieces:
        first, size = round(piece.first * (rate * 0.01)), piece.audio.samples.size
        assert np.array_equal(piece.audio.samples, audio.samples[first : first + size])
        assert (piece.frames or 0) / 100 < piece.audio.seconds <= LONGEST
        assert not first or pause[first - rate // 10 : first + rate // 10].all()
    assert first + size == audio.samples.size


def test_no_more_is_read_than_the_next_piece_needs():
    blocks = iter(bursts(8000, 600)[0].samples.reshape(600, -1, 1))
    next(cut_into_pieces(Recording(blocks, 8000, 600), 0.01))
    assert len(list(blocks)) == 600 - LONGEST - 1


def test_the_listener_chooses_where_no_pause_is_plain():
    recordings = (Recording.of(bursts(8000, 50, floor=0.03)[0]) for _ in range(2))
    middle, earlier = (
        next(cut_into_pieces(recording, 0.01, choose_cut)).frames
        for recording, choose_cut in zip(recordings, (None, lambda audio: 200), strict=True)
    )
    assert earlier == middle - 100


def test_long_silence_is_an_error_only_if_that_is_all():
    silence = np.zeros(8000 * 100, np.float32)
    with pytest.raises(TofroError, match="silent"):
        list(cut_into_pieces(Recording.of(Audio(silence, 8000)), 0.01))
    silence[5000] = 0.5
    assert len(list(cut_into_pieces(Recording.of(Audio(silence, 8000)), 0.01))) == 3

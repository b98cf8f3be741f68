"""Read from a path the times of words and phones, where the transcript is untrue, and its fit."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from ...acoustic.model import Position
from ...base.arrays import Array, splits_of
from ...graph.detours import begins
from ...graph.grammar.acceptor import UNKNOWN_WORD
from ...transcript.textgrid import Interval
from .paths import Frames

POOR_FIT = 0.6

_WORD_SECONDS = (0.1, 1.5)  # the least and the most that words may take on average


class Mismatch(NamedTuple):
    """A stretch of speech that the transcript lacks, of words that nobody says, or of both."""

    kind: Literal["untranscribed", "unspoken", "different"]
    start: float
    end: float
    first_word: int  # how many words come before it
    text: str


class Alignment(NamedTuple):
    words: list[Interval]  # all of them; one that is not spoken takes no time
    phones: list[Interval]  # with the silences
    mismatches: list[Mismatch]
    fit: float
    seconds: float = 0.0
    transition_ids: Array | None = None  # of a Kaldi model


def alignment_of(
    path: Frames, words: Sequence[str], phones: Sequence[str], frame_shift: float
) -> Alignment:
    times = (splits_of(path.durations) * frame_shift).round(6).tolist()
    firsts = np.flatnonzero(path.words)
    is_break = (path.words > 0) | path.is_detour | begins(path.labels, Position.BETWEEN)
    breaks = np.append(np.flatnonzero(is_break), path.words.size)
    ends = breaks[np.searchsorted(breaks, firsts, side="right")]

    timed, mismatches, reached = list[Interval](), [], 0
    spoken = zip(path.words[firsts].tolist(), firsts.tolist(), ends.tolist(), strict=True)
    for number, first, end in (*spoken, (len(words) + 1, path.words.size, path.words.size)):
        skipped, gap = words[len(timed) : number - 1], slice(reached, first)
        heard = reached + np.flatnonzero(path.is_detour[gap] & path.is_speech[gap])
        if skipped or heard.size:
            speech = (times[heard[0]], times[heard[-1] + 1]) if heard.size else None
            mismatch, rough = _mismatch(skipped, len(timed), (times[reached], times[first]), speech)
            mismatches.append(mismatch)
            timed += rough
        timed += [Interval(word, times[first], times[end]) for word in words[number - 1 : number]]
        reached = end
    fit = _fit(path, firsts, ends, len(words), len(phones))
    return Alignment(timed, _phones(path, phones, times), mismatches, fit)


def _mismatch(
    words: Sequence[str], place: int, gap: tuple[float, float], speech: tuple[float, float] | None
) -> tuple[Mismatch, list[Interval]]:
    """Words that could fill the speech share it by their lengths. Others get no time."""
    (start, end), text, (least, most) = speech or gap, " ".join(words), _WORD_SECONDS
    if not words:
        return Mismatch("untranscribed", start, end, place, text), []
    if speech and least <= (end - start) / len(words) <= most:
        shares = splits_of([len(word) for word in words])
        spans = pairwise(
            (start + (end - start) * shares / shares[-1]).round(2).clip(start, end).tolist()
        )
        rough = [Interval(word, *span) for word, span in zip(words, spans, strict=True)]
        return Mismatch("different", start, end, place, text), rough
    untimed = [Interval(word, *[start if place else end] * 2) for word in words]
    if speech and end - start > most:
        return Mismatch("different", start, end, place, text), untimed
    return Mismatch("unspoken", *gap, place, text), untimed


def _phones(path: Frames, names: Sequence[str], times: list[float]) -> list[Interval]:
    """A detour is one phone, like a tag. Where it holds no speech, it belongs to its pause."""
    phones = np.where(path.is_detour, len(names), path.labels["phone"])
    is_first = begins(path.labels, *Position)
    for first, end in np.flatnonzero(np.diff(path.is_detour, prepend=0, append=0)).reshape(-1, 2):
        is_first[first] = True
        if not path.is_speech[first:end].any():
            phones[first], is_first[end] = phones[end], False
    names, spans = (*names, UNKNOWN_WORD), pairwise([*np.flatnonzero(is_first), -1])
    return [Interval(names[phones[a]], times[a], times[b]) for a, b in spans if times[a] < times[b]]


def _fit(path: Frames, firsts: Array, ends: Array, num_words: int, any_sound: int) -> float:
    """Return the lower of two shares: of the words that fit, and of the speech that those cover."""
    gain, speech = np.append(0, path.gain.cumsum(dtype=float)), splits_of(path.is_speech)
    fits = (gain[ends] > gain[firsts]) | (path.labels["phone"][firsts] == any_sound)
    covered = (speech[ends] - speech[firsts])[fits].sum()
    return round(float(min(fits.sum() / num_words, covered / speech[-1] if speech[-1] else 1)), 3)

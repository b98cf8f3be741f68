"""sclite's files: transcripts (trn), timed segments (STM) and timed words (CTM)."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...base.errors import FilePath, file_error
from ..tables import parse_table
from .choices import Wording, parse_wording

Lines = Sequence[tuple[int, str]]
Channel = tuple[str, str]

TRN_ID = re.compile(r"\(\s*([^\s()]+)(?:\s+-?\d+)?\s*\)$")  # Sphinx adds a score

_IGNORED = "ignore_time_segment_in_scoring"
_CHANNEL_NUMBERS = {"a": "1", "b": "2"}


class Segment(NamedTuple):
    """A line of an STM. It has no ``wording`` if its time is not scored."""

    start: float
    end: float
    id: str
    speaker: str
    wording: Wording | None


class TimedWord(NamedTuple):
    start: float
    duration: float
    text: str


def parse_trn(lines: Lines, path: FilePath) -> dict[str, Wording]:
    """A line is the words, and then the id in parentheses."""
    turned = []
    for number, line in lines:
        if not (found := TRN_ID.search(line)):
            raise file_error(
                path, "expected the words and then an id, as in `we walk (u1)`", number
            )
        turned.append((number, f"{found[1]} {line[: found.start()]}"))
    table = parse_table(turned, path)
    return {name: parse_wording(text, path, number) for name, (number, text) in table.items()}


def _times(fields: Sequence[str]) -> tuple[float, float]:
    """Return two finite numbers, or two NaNs."""
    try:
        first, second = map(float, fields)
    except ValueError:
        return math.nan, math.nan
    return (first, second) if math.isfinite(first + second) else (math.nan, math.nan)


def parse_stm(lines: Lines, path: FilePath) -> dict[Channel, list[Segment]]:
    """A line is: recording, channel, speaker, start, end, perhaps ``<labels>``, and the words."""
    channels: dict[Channel, list[Segment]] = {}
    seen = Counter[str]()
    for number, line in lines:
        fields = line.split(maxsplit=5)
        start, end = _times(fields[3:5])
        if math.isnan(start):
            layout = "a recording, a channel, a speaker, the start, the end and the words"
            raise file_error(path, f"expected {layout}, as in `a 1 ann 0.5 3.2 we walk`", number)
        if end < start:
            raise file_error(path, f"this runs from {start:g} to {end:g} s; correct that", number)
        text = re.sub(r"^<\S*>(?!\S)", "", "".join(fields[5:]))
        wording = None if _IGNORED in text.lower() else parse_wording(text, path, number)
        seen[name := f"{fields[0]}-{fields[1]}-{start:.2f}-{end:.2f}"] += 1
        name += f"-{seen[name]}" if seen[name] > 1 else ""
        segment = Segment(start, end, name, fields[2], wording)
        channels.setdefault(matched((fields[0], fields[1])), []).append(segment)
    return {key: sorted(own, key=lambda segment: segment.start) for key, own in channels.items()}


def parse_ctm(lines: Lines, path: FilePath) -> dict[Channel, list[TimedWord]]:
    """A line is: recording, channel, start, duration, word, and perhaps a confidence and more."""
    channels: dict[Channel, list[TimedWord]] = {}
    for number, line in lines:
        fields = line.split()
        start, duration = _times(fields[2:4])
        if len(fields) > 4 and fields[4].upper() == "<ALT_BEGIN>":
            raise file_error(path, "alternatives in a CTM are not read; keep one of them", number)
        if len(fields) < 5 or not duration >= 0:
            layout = "a recording, a channel, the start, the duration and a word"
            raise file_error(path, f"expected {layout}, as in `a 1 0.5 0.2 walk`", number)
        words = channels.setdefault((fields[0], fields[1]), [])
        words += [TimedWord(start, duration, fields[4])] * (fields[4] != "@")
    return {key: sorted(own, key=lambda word: word.start) for key, own in channels.items()}


def matched(channel: Channel) -> Channel:
    """Return the form in which two files' names of a channel are compared."""
    recording, side = (own.casefold() for own in channel)
    return recording, _CHANNEL_NUMBERS.get(side, side)


def deal_words(words: Sequence[TimedWord], segments: Sequence[Segment]) -> dict[str, str]:
    """Give each word to the first segment that ends after its middle, or else to the last one."""
    middles = np.array([word.start + word.duration / 2 for word in words]).round(6)
    cuts = np.searchsorted(np.maximum.accumulate(middles), [own.end for own in segments[:-1]])
    bounds = [0, *np.maximum.accumulate(cuts).tolist(), len(words)]
    texts = [word.text for word in words]
    return {
        segment.id: " ".join(texts[bounds[i] : bounds[i + 1]])
        for i, segment in enumerate(segments)
        if segment.wording is not None
    }

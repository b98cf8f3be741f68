"""Praat's TextGrid, in its long text form."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

_OWN_HEAD = re.compile(rb'File type = "ooTextFile"\n.*\n\nxmin = 0\n(.*\n){6} {8}name = "words"\n')


class Interval(NamedTuple):
    """A word or a phone, from ``start`` to ``end`` in seconds."""

    text: str
    start: float
    end: float


def format_textgrid(tiers: Mapping[str, Sequence[Interval]], seconds: float) -> str:
    """Praat wants each tier to cover all the time, so the gaps become empty intervals."""
    seconds = max([seconds, *(tier[-1].end for tier in tiers.values() if tier)])
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', ""]
    lines += [*_span(0, seconds, ""), "tiers? <exists>", f"size = {len(tiers)}", "item []:"]
    for number, (name, tier) in enumerate(tiers.items(), start=1):
        intervals, indent = _without_gaps(tier, seconds), " " * 8
        lines += [f"    item [{number}]:", f'{indent}class = "IntervalTier"']
        lines += [f"{indent}name = {_quoted(name)}", *_span(0, seconds, indent)]
        lines.append(f"{indent}intervals: size = {len(intervals)}")
        for place, (text, start, end) in enumerate(intervals, start=1):
            lines += [f"{indent}intervals [{place}]:", *_span(start, end, f"{indent}    ")]
            lines.append(f"{indent}    text = {_quoted(text)}")
    return "\n".join(lines) + "\n"


def is_as_written(path: Path) -> bool:
    """Whether a file begins as `format_textgrid` begins one of words. Praat adds spaces."""
    try:
        with path.open("rb") as file:
            return bool(_OWN_HEAD.match(file.read(1000)))
    except OSError:
        return False


def _without_gaps(tier: Sequence[Interval], seconds: float) -> list[Interval]:
    intervals, reached = [], 0.0
    for interval in (own for own in tier if own.start < own.end):
        intervals += [Interval("", reached, interval.start), interval]
        reached = interval.end
    intervals.append(Interval("", reached, seconds))
    return [i for i in intervals if round(i.end, 6) > round(i.start, 6)]


def _span(start: float, end: float, indent: str) -> list[str]:
    return [f"{indent}xmin = {round(start, 6)}", f"{indent}xmax = {round(end, 6)}"]


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'

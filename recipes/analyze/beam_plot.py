"""One utterance's beams over time, as a small SVG. A report has hundreds, so it is spare."""

import math
from html import escape
from typing import Any

import numpy as np

from ..plotting import COLORS

_WIDTH, _LEFT, _TOP, _FLOOR, _HEIGHT = 1000, 30, 26, 166, 216
_MOST_POINTS = 330
_HIGHEST = 40.0  # nats
_LINES = (
    ("beam_needed", "forward", "needed going forward"),
    ("beam_needed", "backward", "needed going backward"),
    ("beam_used", "tracked", "used by tracked search"),
    ("beam_used", "islands", "used by island search"),
)


def beam_plot(entry: dict[str, Any], frame_shift: float) -> str:
    """Draw the beams over the shaded islands, with the wide search's words below."""
    curves = {name: np.minimum(entry[kind].get(name, []), _HIGHEST) for kind, name, _ in _LINES}
    frames = max(curve.size for curve in curves.values())
    top = 5 * (math.floor(max(curve.max(initial=0) for curve in curves.values()) / 5) + 1)

    def x(frame: Any) -> Any:
        return np.round(_LEFT + frame * (_WIDTH - _LEFT - 5) / frames).astype(int)

    def y(beam: Any) -> Any:
        return np.round(_FLOOR - beam * (_FLOOR - _TOP) / top).astype(int)

    parts = [
        f'<rect x="{x(a)}" y="{_TOP}" width="{x(b) - x(a)}" height="{_FLOOR - _TOP}" '
        f'fill="{COLORS["islands"]}" opacity="0.12"/>'
        for islands in entry["islands"]
        for a, b in islands
    ]
    for beam in range(0, top + 1, 5):
        parts.append(f'<path d="M{_LEFT} {y(beam)}H{_WIDTH - 5}" stroke="#ddd"/>')
        parts.append(_text(_LEFT - 5, y(beam) + 4, str(beam), "end"))
    starts = np.arange(0, frames, math.ceil(frames / _MOST_POINTS))
    for i, (_, name, label) in enumerate(_LINES):
        pen = f'fill="none" stroke="{COLORS[name]}" stroke-width="1.5"'
        if curves[name].size:
            peaks = np.maximum.reduceat(curves[name], starts)
            points = " ".join(map(str, np.column_stack((x(starts), y(peaks))).ravel().tolist()))
            parts.append(f'<polyline points="{points}" {pen}/>')
            parts.append(f'<path d="M{_LEFT + 185 * i} 11h18" {pen}/>')
            parts.append(_text(_LEFT + 185 * i + 23, 15, label, "start"))
    parts.append(_text(_WIDTH - 5, 15, f"{frames * frame_shift:.1f} s; islands are shaded", "end"))
    for i, (word, first, end) in enumerate(entry["words"]):
        parts.append(f'<path d="M{x(first)} {_FLOOR}v5H{x(end)}v-5" fill="none" stroke="#888"/>')
        parts.append(_text(x((first + end) / 2), _FLOOR + 18 + 13 * (i % 3), word, "middle"))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" '
        'aria-label="the beam at each frame" font-family="sans-serif" font-size="12">'
        f'<rect width="100%" height="100%" fill="white"/>{"".join(parts)}</svg>'
    )


def _text(x: int, y: int, text: str, anchor: str) -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(text)}</text>'

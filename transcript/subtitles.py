"""Words with their times as SubRip or WebVTT subtitles."""

import html
from collections.abc import Sequence

from ..lattice.posteriors import Word

_CUE_LETTERS = 42
_CUE_SECONDS = 6.0
_CUE_PAUSE = 0.5  # seconds of silence that end a cue


def format_srt(words: Sequence[Word]) -> str:
    """SubRip has no escapes, so angle brackets, which players take for tags, become guillemets."""
    brackets = str.maketrans("<>", "‹›")
    return "".join(
        f"{number}\n{_span(cue, ',')}\n{_text(cue).translate(brackets)}\n\n"
        for number, cue in enumerate(_cues(words), start=1)
    )


def format_vtt(words: Sequence[Word]) -> str:
    cues = (
        f"{_span(cue, '.')}\n{html.escape(_text(cue), quote=False)}\n\n" for cue in _cues(words)
    )
    return "WEBVTT\n\n" + "".join(cues)


def _cues(words: Sequence[Word]) -> list[list[Word]]:
    cues: list[list[Word]] = []
    for word in words:
        if (
            cues
            and word.start - cues[-1][-1].end < _CUE_PAUSE
            and word.end - cues[-1][0].start <= _CUE_SECONDS
            and len(_text([*cues[-1], word])) <= _CUE_LETTERS
        ):
            cues[-1].append(word)
        else:
            cues.append([word])
    return cues


def _text(cue: list[Word]) -> str:
    return " ".join(word.text for word in cue)


def _span(cue: list[Word], decimal_mark: str) -> str:
    return f"{_clock(cue[0].start)} --> {_clock(cue[-1].end)}".replace(".", decimal_mark)


def _clock(seconds: float) -> str:
    minutes, milliseconds = divmod(round(1000 * seconds), 60_000)
    return f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"

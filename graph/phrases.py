"""Phrases to boost, as users write them."""

import math
import re
from collections.abc import Iterable, Mapping

from ..base.errors import FilePath, TofroError, file_error, warn
from ..base.text import composed, read_lines

Boost = str | Iterable[str] | Mapping[str, float]
Phrases = dict[tuple[str, ...], float]
ExtraLexicon = FilePath | Mapping[str, str]
GrammarSource = FilePath | Iterable[str]
"""A file, the text of a JSGF grammar, or phrases."""

WEIGHT = 7.0
"""The default bonus, in the units of a path's cost."""

_MOST = 100.0
_WEIGHTED = re.compile(r"(.*?)\s*(?::|\t)\s*([-+]?(?:[\d.,]+(?:e[-+]?\d+)?|inf|nan))", re.I | re.S)


def phrases_of(boost: Boost) -> Phrases:
    """Take texts of the form ``PHRASE[:WEIGHT]``, or phrases with their weights.

    Of a repeated phrase the last counts, and those of weight zero are dropped.
    """
    texts = [boost] if isinstance(boost, str) else boost
    pairs = boost.items() if isinstance(boost, Mapping) else map(_split, texts)
    phrases = dict(_checked(*pair) for pair in pairs)
    return {words: weight for words, weight in phrases.items() if weight}


def read_phrases(path: FilePath) -> dict[str, float]:
    """Read a ``PHRASE[:WEIGHT]`` from each line. A tab may be the colon; # begins a comment."""
    phrases = {}
    for number, line in read_lines(path):
        try:
            if not line.startswith("#"):
                words, weight = _checked(*_split(line))
                phrases[" ".join(words)] = weight
        except TofroError as error:
            raise file_error(path, str(error), number) from None
    if not phrases:
        warn(f"{path}: the file has no phrases, so none of it is boosted")
    return phrases


def _split(text: str) -> tuple[str, float]:
    if not (parts := _WEIGHTED.fullmatch(text.strip())):
        return text, WEIGHT
    try:
        return parts[1], float(parts[2])
    except ValueError:
        raise TofroError(f"{parts[2]!r} is no weight; write one such as 2.5") from None


def _checked(phrase: str, weight: float) -> tuple[tuple[str, ...], float]:
    if not (words := tuple(composed(phrase).split())):
        raise TofroError("a phrase to boost is empty; give some words")
    if not (isinstance(weight, int | float) and math.fabs(weight) <= _MOST):
        raise TofroError(f"the weight of {phrase!r} must lie within ±{_MOST:g}, not {weight!r}")
    return words, float(weight)

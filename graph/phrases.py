"""Phrases to boost, as users write them."""

import math
import re
from collections.abc import Iterable, Mapping

from ..base.errors import FilePath, TofroError, file_error, warn
from ..base.text import composed, read_lines
from .spreadsheet import DELIMITERS, cells, table_rows, with_decimal_point

Boost = str | Iterable[str] | Mapping[str, float]
Phrases = dict[tuple[str, ...], float]
ExtraLexicon = FilePath | Mapping[str, str]
GrammarSource = FilePath | Iterable[str]
"""A file, the text of a JSGF grammar, or phrases."""

WEIGHT = 7.0
"""The default bonus, in the units of a path's cost."""

_MOST = 100.0
_NUMBER = r"[-+]?(?:[\d.,]+(?:e[-+]?\d+)?|inf|nan)"
_WEIGHTED = re.compile(rf"(.*?)\s*(?::|\t)\s*({_NUMBER})", re.I | re.S)
_IN_PROSE = re.compile(r"^[^,;]*, +[^,;]*[^\W\d][^,;]*$|(?<=\d),(?=\d{3}\b)")  # Paris, Texas; 1,000


def phrases_of(boost: Boost) -> Phrases:
    """Take texts of the form ``PHRASE[:WEIGHT]``, or phrases with their weights.

    Of a repeated phrase the last counts, and those of weight zero are dropped.
    """
    texts = [boost] if isinstance(boost, str) else boost
    pairs = boost.items() if isinstance(boost, Mapping) else map(_split, texts)
    phrases = dict(_checked(*pair) for pair in pairs)
    return {words: weight for words, weight in phrases.items() if weight}


def read_phrases(path: FilePath) -> dict[str, float]:
    """Read a ``PHRASE[:WEIGHT]`` from each line. # begins a comment.

    In a spreadsheet's file, the weights may be a second column.
    """
    phrases = {}
    for number, line in table_rows(read_lines(path)):
        try:
            if not line.startswith(("#", '"#')):
                words, weight = _checked(*_split_row(line))
                phrases[" ".join(words)] = weight
        except TofroError as error:
            raise file_error(path, str(error), number) from None
    if not phrases:
        warn(f"{path}: the file has no phrases, so none of it is boosted")
    return phrases


def _split_row(line: str) -> tuple[str, float]:
    if (unquoted := re.sub(r'"[^"]*"', "", line)).startswith('"'):
        raise TofroError("a quote is not closed; keep each phrase on one line")
    marks = unquoted if "\t" in unquoted else _IN_PROSE.sub("", unquoted)
    delimiter = next((own for own in DELIMITERS if own in marks), "\t")
    if delimiter == "," and re.fullmatch(rf"[^,;]*:\s*{_NUMBER}(?<!,)", line):
        return _split(line)
    match cells(line, delimiter):
        case [phrase]:
            return _split(phrase)
        case [phrase, weight] if re.fullmatch(_NUMBER, weight, re.I):
            return _split(f"{phrase}:{with_decimal_point(weight)}")
    problem = f"this row has cells with {delimiter!r} between them"
    raise TofroError(f"{problem}; keep one phrase on each line, and perhaps its weight")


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

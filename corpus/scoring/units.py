"""What is counted in a transcript: its words or characters, with or without marks and case."""

import re
import unicodedata
from functools import cache
from typing import NamedTuple

from ...base.text import composed

_NOISE = re.compile(
    r"(?<![A-Za-z0-9])"
    r"(<[^\s<>]+>|\[[^\[\]\n]{1,40}\]|\{[^\s{}]+\}|\+\+\w+\+\+|!(?i:sil))"
    r"(?![A-Za-z0-9])[.,;:!?]*"
)
_APOSTROPHES = "'’‘‛ʼ`´′＇׳"
_SPOKEN_MARKS = "%&#@"
_INNER_MARKS = "·״՛՜՞"  # Catalan, Hebrew and Armenian write these inside a word
_LOOSE_MARK = re.compile(r"(?<![^\s.,:])'+|'+(?![^\s.,:])|(?<!\d)[.,:]|[.,:](?!\d)")

_PUNCTUATED = re.compile(
    r"(?:[,;:!?\"]|\w\w\.(?<!\bmr\.)(?<!\bmrs\.)(?<!\binc\.)(?<!\bcorp\.)|(?<!\S)-+)(?!\S)|ʼ",
    re.IGNORECASE,
)
_HAN_AND_KANA = "\u3005\u3040-\u30ff\u3400-\u9fff\uf900-\ufaff\U00020000-\U000323af"
_UNSPACED_LETTERS = "\u0e00-\u109f\u1780-\u17ff"  # Thai, Lao, Tibetan, Burmese and Khmer
_UNSPACED = re.compile(
    rf"[{_HAN_AND_KANA}]{{5,}}|[{_UNSPACED_LETTERS}]{{15,}}"
    rf"|^(?=\S*?[{_HAN_AND_KANA}{_UNSPACED_LETTERS}]{{2}})\S+$",
    re.MULTILINE,
)


class Units(NamedTuple):
    """The options of `score` that turn a text into what is counted."""

    case_sensitive: bool = False
    normalize: bool = False
    cer: bool = False
    keep_noise: bool = False

    @property
    def name(self) -> str:
        return "character" if self.cer else "word"

    def of(self, text: str) -> list[str]:
        """A mark of noise that is kept is one unit, whatever the other options."""
        units = []
        parts = _NOISE.split(composed(text if self.case_sensitive else text.casefold()))
        for place, part in enumerate(parts):
            if place % 2:
                units += [part] * self.keep_noise
            else:
                words = (_unpunctuated(part) if self.normalize else part).split()
                units += "".join(words) if self.cer else words
        return units


def _unpunctuated(text: str) -> str:
    """Apostrophes inside a word stay, and so do the marks inside a number."""
    plain = text.translate({ord(own): _plain(own) for own in set(text)})
    return _LOOSE_MARK.sub(" ", plain).replace("i\u0307", "i")  # a Turkish İ, with its case folded


@cache
def _plain(character: str) -> str:
    if character in _APOSTROPHES:
        return "'"
    if "！" <= character <= "～":
        character = unicodedata.normalize("NFKC", character)  # ASCII at full width
    if character in f".,:{_SPOKEN_MARKS}":
        return character
    category = unicodedata.category(character)
    if character in _INNER_MARKS or (category == "Cf" and character != "\u200b"):
        return ""
    return " " if category[0] == "P" or category == "Cf" else character


def is_punctuated(text: str) -> bool:
    """Whether there is a mark for each 100 words. A lexicon's ``b.`` and ``mr.`` do not count."""
    text = _NOISE.sub(" ", text)
    marks = (own for own in set(text) if not own.isascii() and unicodedata.category(own)[0] == "P")
    found = len(_PUNCTUATED.findall(text)) + sum(map(text.count, marks))
    return 100 * found > len(text.split())


def is_unspaced(text: str) -> bool:
    """Whether a third of these lines is in a script without spaces, and not cut into words."""
    return 3 * sum(map(len, _UNSPACED.findall(text))) > len(text)

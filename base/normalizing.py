"""Tell words from what is written around them: punctuation, and marks of noise."""

import re
import unicodedata
from functools import cache

NOISE = re.compile(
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


def unpunctuated(text: str) -> str:
    """Apostrophes inside a word stay, and so do the marks inside a number."""
    plain = text.translate({ord(own): _plain(own) for own in set(text)})
    return _LOOSE_MARK.sub(" ", plain).replace("i\u0307", "i")  # a Turkish İ, in lower case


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
    text = NOISE.sub(" ", text)
    marks = (own for own in set(text) if not own.isascii() and unicodedata.category(own)[0] == "P")
    found = len(_PUNCTUATED.findall(text)) + sum(map(text.count, marks))
    return 100 * found > len(text.split())


def without_noise(text: str) -> list[str]:
    """Return the words, less marks such as ``<unk>`` and ``[laughter]``."""
    return NOISE.sub(" ", text).split()


def normalized(text: str) -> list[str]:
    """Return the words as a lexicon has them: in lower case, and with no punctuation.

    Marks of noise and of a sentence's ends stay whole.
    """
    words: list[str] = []
    for place, part in enumerate(NOISE.split(text.lower())):
        words += [part] if place % 2 else unpunctuated(part).split()
    return words

"""From a transcript as people write it to words with pronunciations."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...base.text import composed
from ...graph.lexicon.pronouncer import Pronouncer
from ...graph.lexicon.words import Pronunciation, bare

_SPOKEN_MARKS = "%&@"
_SPOKEN_SYMBOLS = _SPOKEN_MARKS + "+$£€°"
_JOINTS = (  # the plainest first, so that `well-known—and` keeps a word that the lexicon has
    re.compile(r"[‒-―…/\\|]+|--+|\.\.+|[;!?\"“”()]+|(?<!\d)[,:]|[,:](?!\d)|(?=[\[<])|(?<=[\]>])"),
    re.compile(r"[-‐‑_]|(?<!\d)\.|\.(?!\d)"),
)
_BRACKETS = {"[": "]", "<": ">", "{": "}"}
_LONGEST_TAG = 6  # words
_LESS_LIKELY = 10.0  # the cost of a tag that is read aloud, or of a word in parentheses that is not


class Written(NamedTuple):
    """A word as the transcript has it, and how it may sound."""

    text: str
    pronunciations: list[Pronunciation]


class TranscriptReader:
    """``any_sound`` is the phone of tags, and of words of which there is no guess."""

    def __init__(self, pronouncer: Pronouncer, any_sound: int) -> None:
        self._pronouncer, self._any = pronouncer, Pronunciation((any_sound,))
        self.guesses: dict[str, list[Pronunciation]] = {}  # for the words that no lexicon has

    def __call__(self, transcript: Sequence[str]) -> list[Written]:
        """Punctuation on its own is passed over."""
        words, tag_end = list[Written](), 0
        for i, token in enumerate(transcript):
            if closing := _BRACKETS.get(token[0]):
                ends = (
                    j for j, own in enumerate(transcript[i : i + _LONGEST_TAG]) if closing in own
                )
                if length := next(ends, 0):
                    tag_end = i + length + 1
            if i < tag_end:
                words.append(Written(token, self._as_tag(token)))
            else:
                words += self._words(token, _JOINTS)
        return words

    def _words(self, token: str, joints: Sequence[re.Pattern[str]]) -> Iterator[Written]:
        if re.fullmatch(r"[^\w\[<{]*(\[[^\]]*\]|<[^>]*>|\{[^}]*\})\W*", token):
            yield Written(token, self._pronouncer.known(bare(token, "[]{}")) or self._as_tag(token))
        elif known := self._known(token):
            yield Written(token, known + self._as_aside(token))
        elif joints:
            for part in _parts(token, joints[0]):
                yield from self._words(part, joints[1:])
        elif _core(token):
            word = _core(_plain(token))
            if word not in self.guesses:
                self.guesses[word] = self._pronouncer.guess(word)
            guesses = self.guesses[word]
            yield Written(token, guesses + self._as_aside(token) if guesses else [self._any])

    def _known(self, token: str) -> list[Pronunciation]:
        """Try a word as it stands, and then with less and less of its punctuation."""
        plain = _plain(token)
        stripped = (bare(plain, keep) for keep in ("'" + _SPOKEN_MARKS, _SPOKEN_MARKS, "", "."))
        forms = filter(None, (token, plain, *stripped, _core(plain)))
        return next(filter(None, map(self._pronouncer.known, forms)), [])

    def _as_aside(self, token: str) -> list[Pronunciation]:
        is_aside = re.fullmatch(r"\(.*\)\W*|\*.*\*", token)
        return [self._any._replace(cost=_LESS_LIKELY)] if is_aside else []

    def _as_tag(self, token: str) -> list[Pronunciation]:
        aloud = self._known(token.strip("<>"))
        return [self._any, *(own._replace(cost=own.cost + _LESS_LIKELY) for own in aloud)]


def _plain(token: str) -> str:
    """Take out soft hyphens and the like, and give the apostrophe its usual form."""
    visible = "".join(own for own in token if unicodedata.category(own) != "Cf")
    return composed(re.sub("[’‘ʼ´`]", "'", visible))


def _core(token: str) -> str:
    """Return a token without the punctuation and the silent symbols, such as ♪, around it."""
    marks = (own for own in token if unicodedata.category(own)[0] in "PSC")
    return token.strip("".join(own for own in marks if own not in _SPOKEN_SYMBOLS))


def _parts(token: str, joint: re.Pattern[str]) -> list[str]:
    """Cut at the joints that have words on both sides. Other punctuation stays with its word."""
    parts, start = [], 0
    for found in joint.finditer(token):
        if _core(token[start : found.start()]) and _core(token[found.end() :]):
            parts.append(token[start : found.start()])
            start = found.end()
    return [*parts, token[start:]]

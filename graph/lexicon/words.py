"""A lexicon's words and pronunciations, and how they pair up with a language model's."""

import math
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ...acoustic.ctc.tokens import Tokens
from ...base.errors import examples
from ...lm.model import BEGIN, END, UNKNOWN

Phones = tuple[int, ...]


class Gaps(NamedTuple):
    """What a word costs by the gaps before and after it, each of which holds a pause or none.

    Chen, Xu, Wu, Povey and Khudanpur, "Pronunciation and silence probability modeling for ASR".
    """

    none_before: float
    pause_before: float
    none_after: float
    pause_after: float

    @classmethod
    def of(cls, pause: float, after_pause: float = 1.0, after_none: float = 1.0) -> "Gaps":
        """Take the probability of a pause after the word, and the factors for the gap before."""
        probs = after_none, after_pause, 1 - pause, pause
        return cls._make(-math.log(prob) if prob > 0 else math.inf for prob in probs)


class Pauses(NamedTuple):
    """The gaps of a word that has none of its own, and those of the sentence's boundary.

    The boundary counts as one word, which the first gap is after and the last one before.
    """

    usual: Gaps
    boundary: Gaps

    @classmethod
    def of(cls, prob: float) -> "Pauses":
        return cls(Gaps.of(prob), Gaps.of(prob))


class Pronunciation(NamedTuple):
    phones: Phones
    cost: float = 0.0
    gaps: Gaps | None = None


class Lexicon(NamedTuple):
    """Each word's pronunciations, and what the reader had to say."""

    words: dict[str, list[Pronunciation]]
    notices: list[str]
    pauses: Pauses | None = None  # if it has silence probabilities


def distinct(pronunciations: Iterable[Pronunciation]) -> list[Pronunciation]:
    """Of those with the same phones, keep the first."""
    found: dict[Phones, Pronunciation] = {}
    for own in pronunciations:
        found.setdefault(own.phones, own)
    return list(found.values())


def bare(word: str, keep: str = "") -> str:
    """Return a word without the punctuation around it."""
    marks = {mark for mark in word if unicodedata.category(mark)[0] == "P" and mark not in keep}
    return word.strip("".join(marks))


def spellings(word: str, tokens: Tokens) -> list[Pronunciation]:
    return list(map(Pronunciation, tokens.spell(word)))


def spelled_lexicon(words: Sequence[str], tokens: Tokens) -> Lexicon:
    """Return the lexicon of those words that a CTC model can spell."""
    spelled = ((word, spellings(word, tokens)) for word in words if word not in UNKNOWN)
    return Lexicon({word: prons for word, prons in spelled if prons}, [])


def extended(lexicon: Lexicon, extra: Mapping[str, Sequence[Pronunciation]]) -> Lexicon:
    """Add pronunciations. A word keeps those that it has, also in another case."""
    if not extra:
        return lexicon
    own = match_vocabulary(lexicon, list(extra)).words
    added = {word: distinct([*own.get(word, ()), *more]) for word, more in extra.items()}
    return lexicon._replace(words=lexicon.words | added)


def match_vocabulary(lexicon: Lexicon, vocabulary: Sequence[str]) -> Lexicon:
    """Return the lexicon of a language model's words, in the model's spelling.

    A word that is not in the lexicon as it stands is looked up without regard to case.
    """
    folded: dict[str, list[Pronunciation]] = {}
    wanted = {word.casefold() for word in vocabulary if word not in lexicon.words}
    for word, pronunciations in lexicon.words.items():
        if word.casefold() in wanted:
            folded.setdefault(word.casefold(), []).extend(pronunciations)
    words, recased, missing = {}, [], []
    for word in vocabulary:
        if word in (BEGIN, END):
            continue
        if word in lexicon.words:
            words[word] = lexicon.words[word]
        elif word.casefold() in folded:
            words[word] = distinct(folded[word.casefold()])
            recased.append(word)
        elif word not in UNKNOWN:
            missing.append(word)
    notices = list(lexicon.notices)
    if recased:
        notices.append(
            f"matched {len(recased):,} of the language model's words to the lexicon without "
            f"regard to case: {examples(recased)}"
        )
    if missing:
        notices.append(
            f"left out {len(missing):,} of the language model's words, which the lexicon lacks: "
            f"{examples(missing)}"
        )
    return Lexicon(words, notices, lexicon.pauses)

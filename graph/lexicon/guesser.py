"""Guess a word's phones from its spelling, with an n-gram model of a lexicon's graphones.

Bisani and Ney, "Joint-sequence models for grapheme-to-phoneme conversion". Words are read from
their last letter, since an ending tells more of how a word begins than the other way round.
"""

import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path

import numpy as np

from ...base.arrayfile import read_arrays, write_arrays
from ...base.arrays import Array, row_ids, splits_of
from ...lm.counting import MARKS, count_numbers
from ...lm.model import BEGIN, END, LanguageModel, NgramTable, row_keys
from ...lm.training import estimate
from .graphones import MOST_PHONES, Pairs, graphones_of
from .words import Phones, Pronunciation

FORMAT_VERSION = 1

_ORDER = 6
_FEWEST_WORDS = 300  # a smaller lexicon shows too little of how its language is spelled
_MOST_LETTERS = 500  # in the alphabet
_LONGEST = 40  # letters of a word
_BEAM = 30  # hypotheses
_WITHIN = 1.0  # how much less likely than the best a further guess may be, in log10


def _letters(word: str) -> str:
    """Accents, and the parts of a Korean syllable, count as letters."""
    return unicodedata.normalize("NFKD", word.casefold())[::-1]


def _is_spelling(letters: str) -> bool:
    marks = (own for own in letters if not own.isalpha() and own != "'")
    return 0 < len(letters) <= _LONGEST and all(unicodedata.category(m)[0] == "M" for m in marks)


@dataclass(frozen=True, eq=False)
class Guesser:
    """Threads may share it."""

    graphones: Array  # rows of a letter's code point and its phones; they follow the `MARKS`
    tables: tuple[NgramTable, ...]

    @classmethod
    def train(cls, words: Mapping[str, Sequence[Pronunciation]]) -> "Guesser":
        """From too few words it learns nothing, and then has no guesses."""
        spelled = [(own, word) for word in words if _is_spelling(own := _letters(word))]
        common = dict(Counter("".join(own for own, _ in spelled)).most_common(_MOST_LETTERS)).keys()
        entries = [
            (letters, own.phones[::-1])
            for letters, word in spelled
            if common >= set(letters)
            for own in words[word]
            if len(own.phones) <= MOST_PHONES * len(letters)
        ]
        if len(entries) < _FEWEST_WORDS:
            return cls(np.empty((0, 1 + MOST_PHONES), int), ())
        texts, sounds = zip(*entries, strict=True)
        codes = np.frombuffer("".join(texts).encode("utf-32-le"), "<u4")
        alphabet, letters = np.unique(codes, return_inverse=True)
        splits, phone_splits = (splits_of(list(map(len, own))) for own in (texts, sounds))
        phones = np.fromiter(chain.from_iterable(sounds), int)
        rows = graphones_of(Pairs(letters, splits, phones, phone_splits))
        _, firsts, ids = np.unique(row_keys(rows + 1), return_index=True, return_inverse=True)
        graphones = np.column_stack((alphabet[rows[firsts, 0]], rows[firsts, 1:]))
        counts = count_numbers(ids + len(MARKS), row_ids(splits), _names(firsts.size), _ORDER)
        return cls(graphones, estimate(counts, "kneser-ney", is_quiet=True).tables)

    @cached_property
    def _model(self) -> LanguageModel:
        return LanguageModel(_names(len(self.graphones)), self.tables)

    @cached_property
    def _choices(self) -> dict[str, Array]:
        """By letter: the model's numbers for its graphones."""
        codes = self.graphones[:, 0]
        return {chr(code): len(MARKS) + np.flatnonzero(codes == code) for code in np.unique(codes)}

    def __call__(self, word: str, most: int = 1) -> list[Phones]:
        """Return the likeliest pronunciations; none if the word has a letter that is unknown."""
        known, model = self._choices, self._model
        letters = [c for c in _letters(word) if c in known or not _is_dispensable(c)]
        if not 0 < len(letters) <= _LONGEST or not known.keys() >= set(letters):
            return []
        paths, scores = np.full((1, _ORDER), -1), np.zeros(1)
        paths[0, -1] = model.ids[BEGIN]
        for choices in (*(known[letter] for letter in letters), np.array([model.ids[END]])):
            paths = np.column_stack((paths.repeat(choices.size, 0), np.tile(choices, len(paths))))
            scores = scores.repeat(choices.size) + model.conditional(paths[:, -_ORDER:])
            best = np.argsort(-scores, kind="stable")[:_BEAM]
            paths, scores = paths[best], scores[best]
        found: dict[Phones, float] = {}
        for path, score in zip(paths[:, _ORDER:-1] - len(MARKS), scores, strict=True):
            phones = self.graphones[path, 1:].ravel()[::-1]
            if own := tuple(phones[phones >= 0].tolist()):
                found.setdefault(own, score)
        return [own for own, score in found.items() if score > max(found.values()) - _WITHIN][:most]

    def save(self, path: Path) -> None:
        arrays = {"graphones": self.graphones}
        for n, table in enumerate(self.tables):
            arrays |= {f"{n}.{name}": array for name, array in table._asdict().items()}
        write_arrays(path, "guesser", FORMAT_VERSION, {"order": len(self.tables)}, arrays)

    @classmethod
    def load(cls, path: Path) -> "Guesser":
        meta, arrays = read_arrays(path, "guesser", FORMAT_VERSION)
        tables = (
            NgramTable(*(arrays[f"{n}.{name}"] for name in NgramTable._fields))
            for n in range(meta["order"])
        )
        return cls(arrays["graphones"], tuple(tables))


def _names(count: int) -> tuple[str, ...]:
    return (*MARKS, *map(str, range(count)))


def _is_dispensable(letter: str) -> bool:
    """A word can be read without an accent or an apostrophe that the lexicon never has."""
    return letter == "'" or bool(unicodedata.combining(letter))

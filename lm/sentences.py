"""The words of a text that has one sentence a line, for training and for scoring."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, ranges, splits_of
from ..base.errors import FilePath, warn
from ..base.normalizing import NOISE, is_punctuated, normalized
from ..base.text import composed
from ..base.tokens import tokenize

_SAMPLE = 20_000  # words


class Sentences(NamedTuple):
    """Line i has the words with the numbers ``ids[lines[i]:lines[i + 1]]``."""

    words: list[str]
    ids: Array
    lines: Array


def split_sentences(text: bytes, normalize: bool) -> Sentences:
    """Split at every kind of space, as `str.split` does. Python sees each spelling only once."""
    tokens = tokenize(text)
    ids, spellings = tokens.intern(np.arange(len(tokens.spans)))
    lines, number = tokens.lines, dict[str, int]()
    del tokens  # which is large
    parts = list(map(normalized if normalize else str.split, map(composed, spellings)))
    numbers = np.array([number.setdefault(w, len(number)) for own in parts for w in own], np.int32)
    splits = splits_of([len(own) for own in parts])
    if all(len(own) == 1 for own in parts):
        return Sentences(list(number), numbers[ids], lines)
    lengths = np.diff(splits).astype(np.int32)[ids]
    return Sentences(list(number), numbers[ranges(splits[ids], lengths)], splits_of(lengths)[lines])


def warn_of_prose(sentences: Sentences, path: FilePath) -> None:
    """A capital tells of prose if the word also occurs without it, as ``The`` does."""
    drawn = np.random.default_rng(0).choice(sentences.ids, min(sentences.ids.size, _SAMPLE), False)
    sample, known = [sentences.words[word] for word in drawn.tolist()], set(sentences.words)
    capitals = sum(
        word != word.lower() and word.lower() in known and not NOISE.match(word) for word in sample
    )
    if (has_marks := is_punctuated(" ".join(sample))) or 100 * capitals > len(sample):
        problem = f"it has {'punctuation' if has_marks else 'capitals'}, so its words may fit no"
        warn(f"{path}: {problem} lexicon; --normalize removes capitals and punctuation")

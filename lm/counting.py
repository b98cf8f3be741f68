"""Count a text's n-grams."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, row_ids
from ..base.errors import FilePath, TofroError, file_error
from ..base.text import composed, read_utf8
from .model import BEGIN, END, UNKNOWN
from .sentences import split_sentences, warn_of_prose

_UNKNOWN_ID, _BEGIN_ID, _END_ID = range(3)
MARKS = (UNKNOWN[0], BEGIN, END)


class Level(NamedTuple):
    """The n-grams of one order, sorted. ``prefix`` and ``suffix`` are rows of the order below."""

    prefix: Array
    word: Array
    suffix: Array
    seen: Array  # how often


class Counts(NamedTuple):
    """Every word has a unigram, whose prefix and suffix are 0. ``<s>`` counts the sentences."""

    vocabulary: tuple[str, ...]
    levels: list[Level]


def count_text(
    path: FilePath, order: int, max_words: int | None = None, *, normalize: bool = False
) -> Counts:
    """Count a file's lines. Beyond the ``max_words`` most frequent, words are ``<unk>``."""
    ids, lines, words = _read(path, normalize)
    vocabulary, number = kept_words(words, np.bincount(ids, minlength=len(words)), max_words)

    # Marks that the text has itself are dropped, and every line that has words gets its own.
    is_word = (ids != _BEGIN_ID) & (ids != _END_ID)
    ids, lines = number[ids[is_word]], lines[is_word]
    if not ids.size:
        raise file_error(path, "the file has no words; expected one sentence a line")
    return count_numbers(ids, lines, vocabulary, order)


def count_numbers(ids: Array, lines: Array, vocabulary: tuple[str, ...], order: int) -> Counts:
    """Count words, each with the number of its sentence. The vocabulary begins with `MARKS`."""
    breaks = np.flatnonzero(np.diff(lines)) + 1
    text = np.insert(ids, breaks.repeat(2), np.tile([_END_ID, _BEGIN_ID], breaks.size))
    text = np.concatenate(([_BEGIN_ID], text, [_END_ID]), dtype=np.int32, casting="unsafe")
    return Counts(vocabulary, _levels(text, len(vocabulary), order))


def kept_words(
    words: Sequence[str], frequency: Array, max_words: int | None
) -> tuple[tuple[str, ...], Array]:
    """Return the vocabulary, and each word's number in it. The words begin with the marks."""
    ranked = len(MARKS) + np.argsort(-frequency[len(MARKS) :], kind="stable")
    kept = [*range(len(MARKS)), *sorted(ranked[:max_words].tolist(), key=words.__getitem__)]
    number = np.full(len(words), _UNKNOWN_ID, np.int32)
    number[kept] = np.arange(len(kept))
    return tuple(words[i] for i in kept), number


def spelling(word: str) -> str:
    return word.lower() if word.lower() in MARKS else composed(word)


def _read(path: FilePath, normalize: bool) -> tuple[Array, Array, Sequence[str]]:
    """Return each token's word number and line, and the words, which begin with the marks."""
    sentences = split_sentences(read_utf8(path), normalize)
    if not normalize:
        warn_of_prose(sentences, path)
    number = {mark: i for i, mark in enumerate(MARKS)}
    names = map(spelling, sentences.words)
    merged = np.array([number.setdefault(name, len(number)) for name in names], np.int32)
    return merged[sentences.ids], row_ids(sentences.lines), list(number)


def _levels(text: Array, size: int, order: int) -> list[Level]:
    """``row`` is the row of the n-gram that begins at each of the places ``at``."""
    nothing = np.zeros(size, np.int32)
    levels = [
        Level(nothing, np.arange(size, dtype=np.int32), nothing, np.bincount(text, minlength=size))
    ]
    if text.size >= 1 << 31:
        raise TofroError("the text has over 2 billion words; train on a part of it")
    at, row = np.arange(text.size, dtype=np.int32), text
    for n in range(1, order):
        goes_on = np.flatnonzero(text[at + (n - 1)] != _END_ID).astype(np.int32)
        if not goes_on.size:
            break
        at, suffix = at[goes_on], row[goes_on + 1]
        keys = row[goes_on] * np.int64(size) + text[at + n]
        by_key = np.argsort(keys)
        keys = keys[by_key]
        is_new = np.concatenate(([True], keys[1:] != keys[:-1]))
        firsts, row = np.flatnonzero(is_new), np.empty(keys.size, np.int32)
        row[by_key] = np.cumsum(is_new, dtype=np.int32) - 1
        prefix, word = (part.astype(np.int32) for part in np.divmod(keys[firsts], size))
        levels.append(
            Level(prefix, word, suffix[by_key[firsts]], np.diff(firsts, append=keys.size))
        )
    return levels

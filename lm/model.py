"""The back-off n-gram model: one sorted table of n-grams for each order."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, row_ids, sorting_order, splits_of
from ..base.errors import examples, warn
from ..base.jit import bare_kernel

BEGIN, END = "<s>", "</s>"
UNKNOWN = ("<unk>", "<UNK>")
NEVER = -99.0
"""The log probability that ARPA files give ``<s>``, which no history predicts."""
UNKNOWN_LOG_PROB = -100.0
"""What a word outside the vocabulary scores in a model that has no ``<unk>``, as in KenLM."""
OPENED_LOG_PROB = -7.0  # about what training on ten million words leaves for <unk>


def warn_of_unknown(words: Sequence[str]) -> None:
    warn(
        f"the language model has no <unk>, so words that it lacks score "
        f"{UNKNOWN_LOG_PROB:g} each: {examples(list(dict.fromkeys(words)))}"
    )


def row_keys(rows: Array) -> Array:
    """Return one integer for each row of word ids; they compare as the rows do."""
    keys = np.zeros(len(rows), np.int64)
    base = int(rows.max(initial=0)) + 1
    for column in rows.T:
        if (int(keys.max(initial=0)) + 1) * base >= 1 << 63:
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * base + column
    return keys


class NgramTable(NamedTuple):
    """The n-grams of one order, sorted, with base-10 log probabilities and back-off weights."""

    words: Array  # (count, n) int32
    log_prob: Array  # float32
    backoff: Array  # float32

    @classmethod
    def sorted(cls, words: Array, log_prob: Array, backoff: Array) -> "NgramTable":
        """Build a table from rows in any order. Of a repeated n-gram, the first row counts."""
        order = sorting_order(keys := row_keys(words))
        order = order[np.diff(keys[order], prepend=-1) > 0]
        table = cls(words.astype(np.int32), log_prob.astype(np.float32), backoff.astype(np.float32))
        return table.take(order)

    def take(self, rows: Array) -> "NgramTable":
        """Return the rows that a mask or rising indices select."""
        return NgramTable(self.words[rows], self.log_prob[rows], self.backoff[rows])

    def find(self, ngrams: Array) -> Array:
        """Return the row of each n-gram, or -1."""
        rows, queries = np.empty(len(ngrams), np.int64), np.array(ngrams, np.int32, order="C")
        is_indexed = 16 * len(queries) > len(self.words) > 0  # by first word, for many queries
        starts = splits_of(np.bincount(self.words[:, 0]) if is_indexed else [])
        _find(np.ascontiguousarray(self.words), queries, starts, rows)
        return rows


@dataclass(frozen=True, eq=False)
class LanguageModel:
    """A back-off n-gram model of any order, as `tofro.read_lm` returns it.

    Word ids index ``vocabulary``, and ``tables[n - 1]`` holds the n-grams. Every word has a
    unigram, but a longer n-gram's prefix or suffix may be missing. A model that ``is_reversed``
    gives true scores to whole sentences only: its single weights are not probabilities.
    """

    vocabulary: tuple[str, ...]
    tables: tuple[NgramTable, ...]
    is_reversed: bool = False
    _is_completed: bool = field(default=False, init=False, repr=False)  # `replace` resets it

    @property
    def order(self) -> int:
        """The length of the longest n-grams."""
        return len(self.tables)

    @property
    def counts(self) -> tuple[int, ...]:
        """The number of n-grams of each order."""
        return tuple(len(table.words) for table in self.tables)

    @cached_property
    def ids(self) -> dict[str, int]:
        """Each word's id."""
        return {word: i for i, word in enumerate(self.vocabulary)}

    @property
    def unknown(self) -> int:
        """The id of ``<unk>``, or -1."""
        return next((self.ids[word] for word in UNKNOWN if word in self.ids), -1)

    def opened(self, log_prob: float = OPENED_LOG_PROB) -> "LanguageModel":
        """Return the model with a unigram for ``<unk>``, if it has none."""
        if self.unknown >= 0:
            return self
        row = (np.array([[len(self.vocabulary)]]), np.array([log_prob]), np.zeros(1))
        columns = (np.concatenate(pair) for pair in zip(self.tables[0], row, strict=True))
        tables = (NgramTable.sorted(*columns), *self.tables[1:])
        return replace(self, vocabulary=(*self.vocabulary, UNKNOWN[0]), tables=tables)

    def finite(self) -> "LanguageModel":
        """Let an impossible n-gram keep an arc, or a failure arc would be taken in its place."""
        tables = [
            NgramTable(words, *(np.where(np.isinf(w), np.float32(NEVER), w) for w in weights))
            for words, *weights in self.tables
        ]
        return replace(self, tables=tuple(tables))

    def score(self, sentence: str | Sequence[str]) -> float:
        """Return the base-10 log probability of a sentence, with its boundaries."""
        words = sentence.split() if isinstance(sentence, str) else sentence
        return float(self.score_ids(self.word_ids(words), np.array([0, len(words)]))[0])

    def word_ids(self, words: Iterable[str]) -> Array:
        """Map words to ids. An unknown word is ``<unk>``; without one it is -1, with a warning."""
        words, unknown = list(words), self.unknown
        if unknown < 0 and (missing := [word for word in words if word not in self.ids]):
            warn_of_unknown(missing)
        return np.array([self.ids.get(word, unknown) for word in words], np.int32)

    def score_ids(self, ids: Array, splits: Array) -> Array:
        """Score many sentences. Those that already have their ``<s>`` or ``</s>`` keep just one."""
        begin, end = self.ids[BEGIN], self.ids[END]
        sentence, at = row_ids(splits), np.arange(ids.size)
        marked = (ids == begin) & (at == splits[sentence])
        marked |= (ids == end) & (at == splits[sentence + 1] - 1)
        ids, sentence = ids[~marked], sentence[~marked]

        # Lay the sentences out in one row, each after enough padding to hide the one before.
        lead = self.order
        edges = splits_of(np.bincount(sentence, minlength=splits.size - 1) + lead + 1)
        text = np.full(edges[-1], -1, np.int32)
        places = np.arange(ids.size) + sentence * np.int64(lead + 1) + lead
        text[places], text[edges[:-1] + lead - 1], text[edges[1:] - 1] = ids, begin, end
        predicted = np.concatenate((places, edges[1:] - 1))
        scores = self.conditional(text[predicted[:, None] + np.arange(1 - self.order, 1)])
        owners = np.concatenate((sentence, np.arange(splits.size - 1)))
        return np.bincount(owners, weights=scores, minlength=splits.size - 1)

    def conditional(self, ngrams: Array) -> Array:
        """Return log10 P(last word | the words before) for each row, backing off as needed."""
        scores = np.zeros(len(ngrams))
        pending = np.arange(len(ngrams))
        for n in range(min(ngrams.shape[1], self.order), 0, -1):
            rows = self.tables[n - 1].find(ngrams[pending, -n:])
            found = rows >= 0
            scores[pending[found]] += self.tables[n - 1].log_prob[rows[found]]
            pending = pending[~found]
            if n > 1:
                rows = self.tables[n - 2].find(ngrams[pending, -n:-1])
                found = rows >= 0
                scores[pending[found]] += self.tables[n - 2].backoff[rows[found]]
        scores[pending] += UNKNOWN_LOG_PROB
        return scores

    def restricted(self, keep: Array) -> "LanguageModel":
        """Drop the words that a mask leaves out. Sentences of the others keep their scores."""
        new_id = (np.cumsum(keep) - 1).astype(np.int32)
        tables = [table.take(np.all(keep[table.words], axis=1)) for table in self.tables]
        return replace(
            self,
            vocabulary=tuple(w for w, kept in zip(self.vocabulary, keep, strict=True) if kept),
            tables=tuple(table._replace(words=new_id[table.words]) for table in tables),
        )

    def completed(self) -> "LanguageModel":
        """Return a model with the same scores that has every prefix and suffix of its n-grams.

        An added n-gram has its backed-off probability and a back-off weight of zero. N-grams
        that cross a sentence boundary, and back-off weights that nothing can use, are dropped.
        """
        if self._is_completed:
            return self
        begin, end = self.ids[BEGIN], self.ids[END]
        tables: list[NgramTable] = []
        for table in reversed(self.tables):
            words = table.words
            table = table.take(~((words[:, 1:] == begin) | (words[:, :-1] == end)).any(axis=1))
            is_history = (table.words[:, -1] != end) & bool(tables)
            table = table._replace(backoff=np.where(is_history, table.backoff, 0))
            if tables:
                parts = np.concatenate((tables[0].words[:, :-1], tables[0].words[:, 1:]))
                if len(missing := parts[table.find(parts) < 0]):
                    table = NgramTable.sorted(
                        np.concatenate((table.words, missing)),
                        np.concatenate((table.log_prob, self.conditional(missing))),
                        np.concatenate((table.backoff, np.zeros(len(missing)))),
                    )
            tables.insert(0, table)
        return replace(self, tables=tuple(tables)).known_complete()

    def known_complete(self) -> "LanguageModel":
        """Note that `completed` would change nothing."""
        object.__setattr__(self, "_is_completed", True)
        return self


@bare_kernel
def _compare(table: Array, row: int, queries: Array, query: int) -> int:
    for column in range(table.shape[1]):
        if table[row, column] != queries[query, column]:
            return -1 if table[row, column] < queries[query, column] else 1
    return 0


@bare_kernel
def _find(table: Array, queries: Array, starts: Array, rows: Array) -> None:
    """Sorted queries mostly need no search."""
    size, low = starts.size - 1, 0
    for query in range(len(queries)):
        if low < len(table) and _compare(table, low, queries, query) == 0:
            rows[query] = low
            continue
        word = queries[query, 0]
        low, high = (starts[word], starts[word + 1]) if 0 <= word < size else (0, len(table))
        while low < high:
            middle = (low + high) >> 1
            if _compare(table, middle, queries, query) < 0:
                low = middle + 1
            else:
                high = middle
        found = low < len(table) and _compare(table, low, queries, query) == 0
        rows[query] = low if found else -1

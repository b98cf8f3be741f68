"""Kaldi's ``G.carpa``: a trie of n-grams that may take gigabytes, and so is read only in parts.

It is a row of 32-bit cells. A node has its log probability, its back-off weight and its number of
children, and then a word and a link for each. An even link is a leaf's log probability. An odd one
is twice the distance to the child, or if it is negative twice its place in a table of far nodes.
"""

import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..base.arrays import Array, group_splits, ranges
from ..base.containers import Int
from ..base.errors import FilePath
from ..base.jit import bare_kernel
from ..base.kaldi_reader import KaldiReader
from ..base.text import mapped
from ..fst.symbols import read_symbols
from .model import BEGIN, END, LanguageModel, NgramTable

MAGIC = b"\0B<ConstArpaLm> "

_HEAD, _LONGEST = 3, 32


class ConstArpa:
    """The file stays mapped. Its words are by default in the ``words.txt`` beside it."""

    def __init__(self, path: FilePath, symbols: dict[int, str] | None = None) -> None:
        reader = self._reader = KaldiReader(mapped(path), path)
        reader.token("<ConstArpaLm>")
        reader.token("<LmInfo>")
        self._begin, self._end, self._unknown, self.order = reader.ints(4).tolist()
        reader.token("</LmInfo>")
        self._cells, unigrams, far = (
            self._section(name, kind)
            for name, kind in (
                ("LmStates", np.int32),
                ("LmUnigram", np.int64),
                ("LmOverflow", np.int64),
            )
        )
        self._unigrams, self._far = unigrams - 1, np.append(far - 1, -1)
        names = symbols or read_symbols(Path(path).with_name("words.txt"))
        self._names = names | {self._begin: BEGIN, self._end: END}
        known = np.flatnonzero(self._unigrams >= 0).tolist()
        if (
            not 0 < self.order <= _LONGEST
            or not {self._begin, self._end} <= set(known) <= self._names.keys()
        ):
            raise reader.damaged("its words are not those of words.txt")
        self.labels = {self._names[label]: label for label in known}
        self.source = (
            f"{zlib.crc32(self._unigrams.tobytes()):x} {self._cells.size}"  # no slow digest
        )

    def _section(self, name: str, kind: type) -> Array:
        self._reader.token(f"<{name}>")
        count = self._reader.integer(np.int64 if self._reader.integer(np.int8) == 8 else np.int32)
        values = self._reader.array(kind, count)
        self._reader.token(f"</{name}>")
        return values

    def whole(self) -> LanguageModel:
        return self._extract(np.array(sorted(self.labels.values())), None)

    def for_pairs(self, words: Sequence[str], pairs: Array) -> LanguageModel:
        """Return the part that scores the sentences in which each two words in a row are a pair.

        The pairs index ``words``. Any word may begin or end a sentence.
        """
        labels = np.array([self.labels.get(word, self._unknown) for word in words], int)
        pairs = np.vstack(
            (
                labels[pairs],
                *([[self._begin, own], [own, self._end]] for own in [*labels, self._end]),
            )
        )
        known = np.intersect1d(pairs, np.flatnonzero(self._unigrams >= 0))
        return self._extract(
            known,
            np.unique(np.searchsorted(known, pairs[np.isin(pairs, known).all(axis=1)]), axis=0),
        )

    def _extract(self, labels: Array, pairs: Array | None) -> LanguageModel:
        cells, rows, tables = self._cells, np.arange(labels.size)[:, None], list[NgramTable]()
        nodes, links = self._unigrams[labels], np.ones(labels.size, np.int32)
        while len(rows) and len(tables) < self.order:
            is_node = links % 2 == 1
            nodes = nodes[is_node]
            if ((nodes < 0) | (nodes > cells.size - _HEAD)).any():
                raise self._reader.damaged("a link leads nowhere")
            weights, counts = np.array([links, 0 * links]), cells[nodes + 2].astype(int)
            weights[:, is_node] = cells[nodes], cells[nodes + 1]
            is_wrong = (counts < 0) | (nodes + _HEAD + 2 * counts > cells.size)
            if (
                is_wrong.any()
                or counts.sum() > cells.size
                or not (weights.view(np.float32) < 1e30).all()
            ):
                raise self._reader.damaged("a node is impossible")
            tables.append(NgramTable.sorted(rows, *(weights.view(np.float32) / np.log(10))))

            rows = rows[is_node]
            if pairs is None:
                parent = np.arange(nodes.size).repeat(counts)
                places = nodes[parent] + _HEAD + 2 * ranges(0 * counts, counts)
                word = np.searchsorted(labels, cells[places]).clip(max=labels.size - 1)
            else:
                splits = group_splits(pairs[:, 0], labels.size)
                sizes = np.diff(splits)[rows[:, -1]]
                parent, word = (
                    np.arange(nodes.size).repeat(sizes),
                    pairs[ranges(splits[rows[:, -1]], sizes), 1],
                )
                places = np.empty(parent.size, np.int64)
                _find_children(cells, nodes[parent], labels[word], places)
            found = (places >= 0) & (cells[places] == labels[word])
            parent, links = parent[found], cells[places[found] + 1]
            rows, far = np.column_stack((rows[parent], word[found])), -links.astype(int) // 2
            nodes = np.where(
                links > 0, nodes[parent] + links // 2, self._far.take(far, mode="clip")
            )
        return LanguageModel(tuple(self._names[label] for label in labels.tolist()), tuple(tables))


@bare_kernel
def _find_children(cells: Array, nodes: Array, words: Array, places: Array) -> None:
    for i in range(nodes.size):
        low, high, first = 0, Int(cells[nodes[i] + 2]), nodes[i] + _HEAD
        while low < high:
            middle = (low + high) >> 1
            low, high = (
                (middle + 1, high) if cells[first + 2 * middle] < words[i] else (low, middle)
            )
        places[i] = first + 2 * low if low < cells[nodes[i] + 2] else -1

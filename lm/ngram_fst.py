"""A back-off model in OpenFst's ``ngram`` type, as Vosk's ``Gr.fst`` has it.

Sorensen and Allauzen, "Unary data structures for language models". The states form a tree in which
a child's history has one more word at its beginning. A row of bits gives the tree's shape in unary,
level by level, and another gives each state's number of arcs.
"""

from collections.abc import Mapping

import numpy as np

from ..base.arrays import Array
from ..base.binary import BinaryReader
from .model import BEGIN, END, NEVER, LanguageModel, NgramTable

_LONGEST = 32


def _bits(reader: BinaryReader, count: int) -> Array:
    return np.unpackbits(
        reader.array(np.uint8, 8 * -(-count // 64)), count=count, bitorder="little"
    )


def _unary_rows(reader: BinaryReader, size: int, ones: int) -> Array:
    """Return the number of zeros before each one, less one."""
    places = np.flatnonzero(_bits(reader, size))
    if places.size != ones:
        raise reader.damaged("its bits do not fit its counts")
    return places - np.arange(ones) - 1


def read_ngram_fst(reader: BinaryReader, symbols: Mapping[int, str]) -> LanguageModel:
    """Read what follows the header. In a history, label 0 stands for the sentence's beginning."""
    states, arcs, finals = reader.array(np.int64, 3).tolist()
    if not min(finals, arcs) >= 0 or states < max(finals, 2):
        raise reader.damaged("its counts are impossible")
    parent, source = (
        _unary_rows(reader, 2 * states + 1, states),
        _unary_rows(reader, arcs + states + 1, arcs),
    )
    ending = np.flatnonzero(_bits(reader, states))
    oldest, label = reader.array(np.int32, states + 1), reader.array(np.int32, arcs)
    toll, final, cost = (reader.array(np.float32, size) for size in (states + 1, finals, arcs + 1))
    cost, source = np.append(cost[:-1], final), np.append(source, ending)
    if (
        ending.size != finals
        or not ((parent[1:] >= 0) & (parent[1:] < np.arange(1, states))).all()
        or not ((source >= 0) & (source < states)).all()
        or not (np.append(cost, toll[1:-1]) > -1e30).all()
    ):
        raise reader.damaged("its states do not fit each other")

    known = np.unique(np.append(0, label[source[:arcs] == 0]))  # id 0 is <s>, and the last </s>
    word, first = (np.searchsorted(known, own).clip(max=known.size - 1) for own in (label, oldest))
    names = [symbols.get(own) for own in known[1:].tolist()]
    if (
        (known[word] != label).any()
        or (known[first] != oldest)[1:-1].any()
        or {None, BEGIN, END} & {*names}
    ):
        raise reader.damaged("a word has no unigram, or no symbol")
    word, to_log = np.append(word, np.full(finals, known.size)), -1 / np.log(10)

    # Each level of the tree holds the histories of one order.
    tables, histories, low, high = list[NgramTable](), np.empty((1, 0), np.int32), 0, 1
    while (own := np.flatnonzero((source >= low) & (source < high))).size or not tables:
        rows, logs = np.column_stack((histories[source[own] - low], word[own])), to_log * cost[own]
        if not tables:
            rows, logs = np.vstack((rows, [[0]])), np.append(logs, NEVER)
        tables.append(table := NgramTable.sorted(rows, logs, np.zeros(len(rows))))
        end = int(np.searchsorted(parent, high))
        histories = np.column_stack((first[high:end], histories[parent[high:end] - low]))
        found, low, high = table.find(histories), high, end
        table.backoff[found[found >= 0]] = to_log * toll[low:high][found >= 0]
        if len(tables) > _LONGEST:
            raise reader.damaged("its histories are too long")
    if len(tables[0].words) != known.size + 1:
        raise reader.damaged("no sentence can end")
    return LanguageModel((BEGIN, *map(str, names), END), tuple(tables))

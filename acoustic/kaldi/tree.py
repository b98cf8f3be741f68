"""Kaldi's decision tree, which gives the pdf of a phone's state in its context."""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, splits_of
from ...base.errors import FilePath
from ...base.jit import kernel
from ...base.kaldi_reader import KaldiReader

_LEAF, _TABLE, _SPLIT = range(3)


class Tree(NamedTuple):
    """Node 0 is the root. A node asks about a place in the window, or with key -1 the pdf class."""

    width: int
    centre: int
    kind: Array
    key: Array  # for a leaf its pdf, or -1 for none
    children: Array  # where a node's children begin in `child`; a split has yes and then no
    child: Array
    questions: Array  # where a split's values for yes begin in `values`
    values: Array

    def pdfs(self, windows: Array, classes: Array) -> Array:
        """Return the pdf of each window of phone ids and each pdf class, or -1."""
        return _descend(self, np.column_stack((classes, windows)).astype(np.int32))


def read_tree(path: FilePath) -> Tree:
    """The nodes come depth first. A tree can be too deep for Python to recurse."""
    reader = KaldiReader.open(path)
    reader.token("ContextDependency")
    width, centre = reader.ints(2).tolist()
    reader.token("ToPdf")
    nodes: list[tuple[int, int, int]] = []
    questions, child, open_places = [], [0], [0]
    while open_places:
        token, values = reader.token("NULL", "CE", "TE", "SE", ")", "}"), np.empty(0, np.int32)
        if token in ")}":
            continue
        kind, key, size = _LEAF, -1 if token == "NULL" else reader.whole(), 0
        if token == "TE":
            kind, size = _TABLE, reader.whole()
        elif token == "SE":
            kind, size, values = _SPLIT, 2, reader.int_vector()
        if kind != _LEAF:
            reader.token("(", "{")
            if not (-1 <= key < width and 0 <= size <= len(reader.data) and 0 <= centre < width):
                raise reader.damaged("a question is about no phone of the window")
        child[open_places.pop()] = len(nodes)
        nodes.append((kind, key, size))
        questions.append(values)
        open_places += range(len(child) + size - 1, len(child) - 1, -1)
        child += [0] * size
    kinds, keys, sizes = np.array(nodes).T.copy()
    yes = splits_of([len(own) for own in questions]), np.concatenate(questions)
    return Tree(width, centre, kinds, keys, splits_of(sizes), np.array(child[1:], np.int64), *yes)


def tabulated_tree(pdfs: Array) -> Tree:
    """Return the tree of left biphones that has these pdfs, by phone, left phone and pdf class."""
    counts = np.cumprod([1, *pdfs.shape])  # the nodes of each level
    kinds = np.repeat([_TABLE, _TABLE, _TABLE, _LEAF], counts)
    keys = np.append(np.repeat([1, 0, -1], counts[:-1]), pdfs)
    children = splits_of(np.repeat([*pdfs.shape, 0], counts))
    none = np.zeros(kinds.size + 1, np.int64), np.empty(0, np.int32)
    return Tree(2, 1, kinds, keys, children, np.arange(1, kinds.size), *none)


@kernel
def _descend(tree: Tree, events: Array) -> Array:
    pdfs = np.empty(len(events), np.int32)
    for i, event in enumerate(events):
        node = 0
        while node >= 0 and tree.kind[node] != _LEAF:
            branch = event[tree.key[node] + 1]
            if tree.kind[node] == _SPLIT:
                branch = branch not in tree.values[tree.questions[node] : tree.questions[node + 1]]
            at = tree.children[node] + branch
            node = tree.child[at] if at < tree.children[node + 1] else -1
        pdfs[i] = tree.key[node] if node >= 0 else -1
    return pdfs

"""Lists of lists as flat values plus ``splits``: row i is ``values[splits[i]:splits[i + 1]]``."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Array = NDArray[Any]
Records = Any
"""A structured array in a kernel, where a record's fields are attributes."""

_CACHE_LINE = 64


def splits_of(lengths: ArrayLike) -> Array:
    """Return the offsets of rows with these lengths."""
    lengths = np.asarray(lengths)
    splits = np.zeros(lengths.size + 1, np.int64)
    splits[1:] = lengths
    return np.add.accumulate(splits, out=splits)


def row_ids(splits: Array) -> Array:
    """Return, for each value, the row that it belongs to."""
    return np.arange(splits.size - 1, dtype=np.int32).repeat(splits[1:] - splits[:-1])


def group_splits(rows: Array, num_rows: int) -> Array:
    """Return the offsets that values with these row ids have once they are sorted by row."""
    return splits_of(np.bincount(rows, minlength=num_rows))


def ranges(starts: Array, lengths: Array) -> Array:
    """Return ``arange(start, start + length)`` for each pair, joined."""
    splits = splits_of(lengths)
    return (starts - splits[:-1]).repeat(lengths) + np.arange(splits[-1])


def aligned(size: int, dtype: DTypeLike) -> Array:
    """Return an empty array that begins at the start of a cache line."""
    length = size * np.dtype(dtype).itemsize
    memory = np.empty(length + _CACHE_LINE, np.uint8)
    return memory[-memory.ctypes.data % _CACHE_LINE :][:length].view(dtype)


def sorting_order(keys: Array) -> Array:
    """Return what a stable ``argsort`` would, for keys from 0 up.

    Sorting values is several times faster, so each key takes its place along if there is room.
    """
    bits = keys.size.bit_length()
    if keys.size < 1000 or int(keys.max()).bit_length() + bits > 63:
        return np.argsort(keys, kind="stable")
    packed = keys.astype(np.int64) << bits
    packed |= np.arange(keys.size)
    packed.sort()
    packed &= (1 << bits) - 1
    return packed

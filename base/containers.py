"""Small containers for kernels."""

from typing import Any

import numpy as np

from .arrays import Array
from .jit import kernel

Int: Any = np.int64
"""Widens an integer in a kernel. numba's ``int`` does not, and a list has one type."""
Float: Any = np.float64


@kernel
def _slot(slots: list[int], items: list[int], item: int) -> int:
    slot = item * 0x2545F4914F6CDD1D >> 32 & len(slots) - 1
    while slots[slot] >= 0 and items[slots[slot]] != item:
        slot = slot + 1 & len(slots) - 1
    return slot


@kernel
def number_of(slots: list[int], items: list[int], item: int) -> int:
    """Number items by first appearance. ``slots`` is their hash table, and begins empty."""
    if 2 * len(items) >= len(slots):
        size = max(len(slots), 16)
        while size <= 4 * len(items):
            size *= 2
        slots.clear()
        slots.extend([-1] * size)
        for number in range(len(items)):
            slots[_slot(slots, items, items[number])] = number
    slot = _slot(slots, items, item)
    if slots[slot] < 0:
        slots[slot] = len(items)
        items.append(item)
    return slots[slot]


@kernel
def grown(array: Array, size: int) -> Array:
    """Return a copy with room for twice ``size`` items."""
    larger = np.empty(2 * size, array.dtype)
    for i in range(array.size):
        larger[i] = array[i]
    return larger


@kernel
def to_array(values: list[Any], dtype: Any) -> Array:
    array = np.empty(len(values), dtype)
    for i in range(len(values)):
        array[i] = values[i]
    return array


@kernel
def sorted_by_row(rows: Array, num_rows: int) -> tuple[Array, Array]:
    """Return the stable order that sorts values by their row ids, and the splits of the rows."""
    splits, order = np.zeros(num_rows + 2, np.int64), np.empty(rows.size, np.int64)
    for row in rows:
        splits[row + 2] += 1
    for row in range(num_rows):
        splits[row + 2] += splits[row + 1]
    for i in range(rows.size):
        order[splits[rows[i] + 1]] = i
        splits[rows[i] + 1] += 1
    return order, splits[:-1]


@kernel
def intern(slots: list[int], codes: list[int], pool: list[int], splits: list[int]) -> int:
    """Number the sequence ``pool[splits[-1]:]``, which stays in the pool only if it is new."""
    first, code = splits[-1], 0
    for at in range(first, len(pool)):
        code = (code ^ pool[at]) * 0x100000001B3 + (code >> 31)
    while True:
        known, same = number_of(slots, codes, code), 0
        if known == len(splits) - 1:
            splits.append(len(pool))
            return known
        if splits[known + 1] - splits[known] == len(pool) - first:
            while first + same < len(pool) and pool[first + same] == pool[splits[known] + same]:
                same += 1
            if first + same == len(pool):
                for _ in range(same):
                    pool.pop()
                return known
        code += 1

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
        size = 16
        while size <= 4 * len(items) or size < len(slots):
            size *= 2
        for slot in range(len(slots)):
            slots[slot] = -1
        while len(slots) < size:
            slots.append(-1)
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
    splits, order = np.empty(num_rows + 2, np.int64), np.empty(rows.size, np.int64)
    for row in range(splits.size):
        splits[row] = 0
    for i in range(rows.size):
        splits[rows[i] + 2] += 1
    for row in range(splits.size - 2):
        splits[row + 2] += splits[row + 1]
    for i in range(rows.size):
        order[splits[rows[i] + 1]] = i
        splits[rows[i] + 1] += 1
    return order, splits[:-1]


@kernel
def heap_push(heap: list[Any], item: Any) -> None:
    """This and the next two do what ``heapq`` and ``sort`` would, and compile much faster."""
    at = len(heap)
    heap.append(item)
    while at and item < heap[at - 1 >> 1]:
        heap[at], at = heap[at - 1 >> 1], at - 1 >> 1
    heap[at] = item


@kernel
def heap_pop(heap: list[Any]) -> Any:
    least, item, at = heap[0], heap.pop(), 0
    while 2 * at + 1 < len(heap):
        child = 2 * at + 1
        if child + 1 < len(heap) and heap[child + 1] < heap[child]:
            child += 1
        if not heap[child] < item:
            break
        heap[at], at = heap[child], child
    if len(heap):
        heap[at] = item
    return least


@kernel
def sort(items: list[Any]) -> None:
    """Shell's sort, which for the few items of most calls is insertion."""
    gap = 1
    while 9 * gap < len(items):
        gap = 3 * gap + 1
    while gap:
        for last in range(gap, len(items)):
            item, at = items[last], last
            while at >= gap and item < items[at - gap]:
                items[at], at = items[at - gap], at - gap
            items[at] = item
        gap //= 3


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

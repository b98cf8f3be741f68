"""Levenshtein alignment of word sequences, in memory that is linear in the words.

Among alignments with the fewest errors, one with the most correct words counts. Only the diagonals
that so few errors can reach are filled (Ukkonen, 1985), and a long alignment is found by halves
(Hirschberg, 1975).
"""

from collections.abc import Sequence

import numpy as np

from .arrays import Array
from .jit import kernel

Pair = tuple[str | None, str | None]

ERROR = 1 << 32  # a cost holds errors in its high half and substitutions in its low half

_PAIRED, _DELETED, _INSERTED = range(3)
_UNREACHED = 1 << 61
_FIRST_BAND = 1024
_MOST_STEPS = 1 << 22
_NO_STEPS = np.empty((0, 0), np.uint8)


def count_edits(reference: Sequence[str], hypothesis: Sequence[str]) -> tuple[int, int, int]:
    """Return the substitutions, deletions and insertions."""
    errors, substitutions = divmod(_distance(*_numbered(reference, hypothesis)), ERROR)
    deletions = (errors - substitutions + len(reference) - len(hypothesis)) // 2
    return substitutions, deletions, errors - substitutions - deletions


def align_words(reference: Sequence[str], hypothesis: Sequence[str]) -> list[Pair]:
    """Return pairs of a reference word and a recognized one. None stands for a missing word."""
    said, heard = _numbered(reference, hypothesis)
    spoken, recognized = iter(reference), iter(hypothesis)
    return [
        (
            None if step == _INSERTED else next(spoken),
            None if step == _DELETED else next(recognized),
        )
        for step in _steps(said, heard, _enough_errors(said, heard)).tolist()
    ]


def first_row(hypothesis: Array) -> Array:
    """Return the cost of each prefix of the hypothesis against no words."""
    return np.arange(hypothesis.size + 1, dtype=np.int64) * ERROR


def row_after(row: Array, reference: Array, hypothesis: Array) -> Array:
    """Return the cost of each prefix of the hypothesis, after these further reference words."""
    return _advance(row.copy(), reference, hypothesis, -reference.size, hypothesis.size, _NO_STEPS)


def _numbered(reference: Sequence[str], hypothesis: Sequence[str]) -> tuple[Array, Array]:
    words = [*reference, *hypothesis]
    ids = np.fromiter(map(dict[str, int]().setdefault, words, range(len(words))), np.int64)
    return ids[: len(reference)], ids[len(reference) :]


def _banded(
    reference: Array, hypothesis: Array, rows: int, errors: int, steps: Array = _NO_STEPS
) -> Array:
    """Return the costs after ``rows`` words, on the diagonals of paths with so many ``errors``."""
    surplus = hypothesis.size - reference.size
    spare = (errors - abs(surplus)) // 2
    low, high = min(surplus, 0) - spare, max(surplus, 0) + spare
    row = first_row(hypothesis)
    row[high + 1 :] = _UNREACHED
    said, heard = np.ascontiguousarray(reference[:rows]), np.ascontiguousarray(hypothesis)
    return _advance(row, said, heard, low, high, steps)


def _enough_errors(reference: Array, hypothesis: Array) -> int:
    """Return a bound on the errors. For long sequences, it is the best path in a narrow band."""
    if (longer := max(reference.size, hypothesis.size)) <= _FIRST_BAND:
        return longer
    narrow = abs(hypothesis.size - reference.size) + _FIRST_BAND
    return int(_banded(reference, hypothesis, reference.size, narrow)[-1]) // ERROR


def _distance(reference: Array, hypothesis: Array) -> int:
    errors = _enough_errors(reference, hypothesis)
    return int(_banded(reference, hypothesis, reference.size, errors)[-1])


def _steps(reference: Array, hypothesis: Array, errors: int) -> Array:
    """Return the steps of a best alignment, which has no more than so many ``errors``."""
    if reference.size < 2 or (reference.size + 1) * (hypothesis.size + 1) <= _MOST_STEPS:
        steps = np.full((reference.size + 1, hypothesis.size + 1), _INSERTED, np.uint8)
        steps[1:, 0] = _DELETED
        _banded(reference, hypothesis, reference.size, errors, steps)
        return _trace(steps)
    half = reference.size // 2
    before = _banded(reference, hypothesis, half, errors)
    after = _banded(reference[::-1], hypothesis[::-1], reference.size - half, errors)[::-1]
    cut = int(np.argmin(before + after))
    first = _steps(reference[:half], hypothesis[:cut], int(before[cut]) // ERROR)
    second = _steps(reference[half:], hypothesis[cut:], int(after[cut]) // ERROR)
    return np.concatenate((first, second))


@kernel
def _advance(
    row: Array, reference: Array, hypothesis: Array, low: int, high: int, steps: Array
) -> Array:
    """Update ``row`` on the diagonals from ``low`` to ``high``, and fill ``steps`` unless empty."""
    for i in range(1, reference.size + 1):
        first, last = max(i + low, 1), min(i + high, hypothesis.size)
        word, diagonal = reference[i - 1], row[first - 1]
        left = diagonal + ERROR if i + low <= 0 else _UNREACHED
        row[first - 1] = left
        cells, heard = row[first : last + 1], hypothesis[first - 1 : last]
        for j in range(cells.size):
            paired = diagonal + (ERROR + 1) * (word != heard[j])
            diagonal = cells[j]
            cells[j] = left = min(min(paired, diagonal + ERROR), left + ERROR)
            if steps.size and left == paired:
                steps[i, first + j] = _PAIRED
            elif steps.size and left == diagonal + ERROR:
                steps[i, first + j] = _DELETED
    return row


@kernel
def _trace(steps: Array) -> Array:
    i, j = steps.shape[0] - 1, steps.shape[1] - 1
    path, first = np.empty(i + j, np.uint8), i + j
    while i or j:
        first -= 1
        path[first] = step = steps[i, j]
        i, j = i - (step != _INSERTED), j - (step != _DELETED)
    return path[first:]

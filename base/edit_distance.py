"""Levenshtein alignment of word sequences.

Among alignments with the fewest errors, one with the most correct words counts.
"""

from collections.abc import Sequence

import numpy as np

from .arrays import Array
from .jit import kernel

Pair = tuple[str | None, str | None]

_PAIRED, _DELETED, _INSERTED = range(3)


def count_edits(reference: Sequence[str], hypothesis: Sequence[str]) -> tuple[int, int, int]:
    """Return the substitutions, deletions and insertions, in memory that is linear in the words."""
    errors, substitutions = _distance(*_numbered(reference, hypothesis), np.empty((0, 0), np.uint8))
    deletions = (errors - substitutions + len(reference) - len(hypothesis)) // 2
    return substitutions, deletions, errors - substitutions - deletions


def align_words(reference: Sequence[str], hypothesis: Sequence[str]) -> list[Pair]:
    """Return pairs of a reference word and a recognized one. None stands for a missing word."""
    i, j = len(reference), len(hypothesis)
    steps = np.full((i + 1, j + 1), _INSERTED, np.uint8)
    steps[1:, 0] = _DELETED
    _distance(*_numbered(reference, hypothesis), steps)
    pairs: list[Pair] = []
    while i or j:
        in_reference, in_hypothesis = bool(steps[i, j] != _INSERTED), bool(steps[i, j] != _DELETED)
        i, j = i - in_reference, j - in_hypothesis
        pairs.append(
            (reference[i] if in_reference else None, hypothesis[j] if in_hypothesis else None)
        )
    return pairs[::-1]


def _numbered(reference: Sequence[str], hypothesis: Sequence[str]) -> tuple[Array, Array]:
    _, ids = np.unique(np.array([*reference, *hypothesis], dtype=object), return_inverse=True)
    return ids[: len(reference)], ids[len(reference) :]


@kernel
def _distance(reference: Array, hypothesis: Array, steps: Array) -> tuple[int, int]:
    """Return the errors and the substitutions among them, and fill ``steps`` unless it is empty."""
    error = 1 << 32  # a cell holds errors in its high half and substitutions in its low half
    row = np.empty(hypothesis.size + 1, np.int64)
    for j in range(row.size):
        row[j] = j * error
    for i in range(reference.size):
        diagonal = row[0]
        row[0] += error
        for j in range(1, row.size):
            paired = diagonal if reference[i] == hypothesis[j - 1] else diagonal + error + 1
            diagonal = row[j]
            row[j] = min(paired, row[j] + error, row[j - 1] + error)
            if steps.size and row[j] == paired:
                steps[i + 1, j] = _PAIRED
            elif steps.size and row[j] == diagonal + error:
                steps[i + 1, j] = _DELETED
    return row[-1] // error, row[-1] % error

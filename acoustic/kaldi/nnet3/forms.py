"""Affine functions of a network's computed matrices, kept as formulas so that layers fold.

Splicing, sums, scaling, batch normalization and linear layers all turn one such form into another.
Only a nonlinear layer, or a bottleneck that is cheaper to keep, makes a matrix be computed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....base.arrays import Array

MOST_VALUES = 1 << 16
"""How wide a layer may be."""


class Tap(NamedTuple):
    """A computed matrix, by its number, at an offset in time."""

    matrix: int
    offset: int


class Term(NamedTuple):
    """A tap's columns from ``first`` on, which are added to a form's values from ``place`` on."""

    tap: Tap
    first: int
    place: int
    weights: Array  # a factor for each column, or a matrix of shape (columns, values)

    @property
    def columns(self) -> slice:
        return slice(self.first, self.first + len(self.weights))

    @property
    def places(self) -> slice:
        return slice(self.place, self.place + self.weights.shape[-1])


class Form(NamedTuple):
    """The sum of some terms and a bias."""

    terms: tuple[Term, ...]
    bias: Array

    @classmethod
    def constant(cls, value: float, size: int) -> "Form":
        if not 0 < size <= MOST_VALUES:
            raise ValueError
        return cls((), np.full(size, value))

    @classmethod
    def of(cls, matrix: int, size: int) -> "Form":
        bias = cls.constant(0.0, size).bias
        return cls((Term(Tap(matrix, 0), 0, 0, np.ones(size)),), bias)

    @classmethod
    def appended(cls, parts: Sequence["Form"]) -> "Form":
        places = np.cumsum([0, *(part.size for part in parts)]).tolist()
        if places[-1] > MOST_VALUES:
            raise ValueError
        terms = (
            t._replace(place=t.place + at)
            for p, at in zip(parts, places, strict=False)
            for t in p.terms
        )
        return cls(tuple(terms), np.concatenate([part.bias for part in parts]))

    @property
    def size(self) -> int:
        return self.bias.size

    @property
    def work(self) -> int:
        """The multiplications for each frame."""
        return sum(term.weights.size for term in self.terms)

    def plus(self, other: "Form") -> "Form":
        if other.size != self.size:
            raise ValueError
        return Form(self.terms + other.terms, self.bias + other.bias)

    def shifted(self, frames: int) -> "Form":
        terms = (t._replace(tap=Tap(t.tap.matrix, t.tap.offset + frames)) for t in self.terms)
        return Form(tuple(terms), self.bias)

    def scaled(self, scale: Array | float, offset: Array | float = 0.0) -> "Form":
        """Values that are fewer than the form's repeat, block by block."""
        factor, added = (
            np.tile(np.ravel(own), self.size // np.size(own)) for own in (scale, offset)
        )
        terms = (term._replace(weights=term.weights * factor[term.places]) for term in self.terms)
        return Form(tuple(terms), self.bias * factor + added)

    def part(self, first: int, size: int) -> "Form":
        if not 0 <= first < first + size <= self.size:
            raise ValueError
        terms = []
        for tap, column, place, weights in self.terms:
            low, high = max(first - place, 0), min(first + size - place, weights.shape[-1])
            if low < high:
                skipped = low * (weights.ndim == 1)
                terms.append(
                    Term(tap, column + skipped, place + low - first, weights[..., low:high])
                )
        return Form(tuple(terms), self.bias[first : first + size])

    def spans(self) -> dict[Tap, slice]:
        """Return the columns of each tap that are read."""
        spans: dict[Tap, slice] = {}
        for term in self.terms:
            own = spans.get(term.tap, term.columns)
            spans[term.tap] = slice(min(own.start, term.first), max(own.stop, term.columns.stop))
        return spans

    def times(self, matrix: Array, bias: Array) -> "Form":
        """Multiply by a matrix of shape (this size, the new one). Each tap then has one term."""
        if matrix.shape != (self.size, bias.size):
            raise ValueError
        spans = self.spans()
        blocks = {tap: np.zeros((own.stop - own.start, bias.size)) for tap, own in spans.items()}
        for term in self.terms:
            rows, weights = matrix[term.places], term.weights
            block = blocks[term.tap][term.first - spans[term.tap].start :][: len(weights)]
            block += weights[:, None] * rows if weights.ndim == 1 else weights @ rows
        terms = (Term(tap, spans[tap].start, 0, block) for tap, block in blocks.items())
        return Form(tuple(terms), self.bias @ matrix + bias)


class Evaluator:
    """Computes a form from the rows of its `taps`, with one product for all full matrices."""

    def __init__(self, form: Form) -> None:
        self.taps = list(form.spans())
        terms = [term._replace(weights=term.weights.astype(np.float32)) for term in form.terms]
        self.form = Form(tuple(terms), form.bias)
        full = [t for t in terms if t.weights.shape[1:] == (form.size,)]
        self._matrix = np.concatenate([t.weights for t in full]) if full else None
        self._full = [(self.taps.index(t.tap), np.s_[:, t.columns]) for t in full]
        self._others = [
            (self.taps.index(t.tap), np.s_[:, t.columns], np.s_[:, t.places], t.weights)
            for t in terms
            if t.weights.shape[1:] != (form.size,)
        ]
        self._bias = form.bias.astype(np.float32)[None]

    def __call__(self, *rows: Array) -> Array:
        if self._matrix is None:
            values = self._bias.repeat(len(rows[0]), 0)
        else:
            parts = [rows[tap][columns] for tap, columns in self._full]
            values = (np.concatenate(parts, 1) if parts[1:] else parts[0]) @ self._matrix
            values += self._bias
        for tap, columns, places, weights in self._others:
            own, sums = rows[tap][columns], values[places]
            sums += own * weights if weights.ndim == 1 else own @ weights
        return values

"""Run a network on frames that come a few at a time. No row is computed twice.

For so few rows, a library's matrix product spends most of its time on calls and on copying the
weights. So a network of affine layers and rectifiers, such as a TDNN-F, becomes a `Program` that
one kernel runs. Any other network goes step by step, as for a whole utterance.
"""

from typing import Any, NamedTuple

import numpy as np

from ....base.arrays import Array, Records
from ....base.intrinsics import higher
from ....base.jit import bare_kernel, inlined_kernel
from ....base.simd import filled, load, multiply_add, store
from .components import rectify
from .forms import Evaluator, Form
from .network import Network

_ROWS, _LANES = 4, 32  # the part of a product that is held in registers

_MATRIX = np.dtype(
    [(name, "i8") for name in ("at", "size", "width", "history", "rows", "bias", "terms")]
    + [("least", "f4")],
    align=True,
)
"""Where a matrix lies in a stream's memory, with its ``history`` of old rows before the new ones.

It gets so many ``rows`` for each output frame. They are its ``bias`` plus its ``terms``, which end
at that number, and no value is below ``least``.
"""
_TERM = np.dtype(
    [(name, "i8") for name in ("source", "stride", "depth", "place", "size", "weights")]
)
"""``depth`` columns from ``source`` on, times a matrix. With no depth, each has a factor."""


class Program(NamedTuple):
    """A network as tables, which its streams share."""

    numbers: list[int]  # of the matrices, in the network
    inputs: int  # how many of those are given
    matrices: Array
    terms: Array
    weights: Array
    memory: int

    @classmethod
    def of(cls, network: Network) -> "Program | None":
        """Return None if the network has other kinds of layer."""
        matrices, terms, weights = dict[int, tuple[Any, ...]](), [], list[Array]()
        at = 0

        def add(values: Array) -> int:
            weights.append(_in_panels(values))
            return sum(own.size for own in weights[:-1])

        for number, frames in network.frames.items():
            size, step = network.sizes[number], network.steps.get(number)
            if step is None:
                form = Form.constant(0.0, size)
            elif isinstance(step.function, Evaluator):
                form = step.function.form
            elif step.function is rectify:
                form = Form.of(step.taps[0].matrix, size)
            else:
                return None
            for term in form.terms:
                assert step
                source, back, stride = network.reads[number][step.taps.index(term.tap)]
                begin, _, width, history, *_ = matrices[source]
                first = begin + (history - 1 - back + stride) * width + term.first
                depth, columns = len(term.weights) * (term.weights.ndim - 1), term.weights.shape[-1]
                terms.append((first, stride * width, depth, term.place, columns, add(term.weights)))
            ends = [term.place + _padded(term.weights.shape[-1]) for term in form.terms]
            width, history = _padded(max([size, *ends])), network.history[number]
            rows = network.subsampling // frames.step
            least = 0 if step and step.function is rectify else -np.inf
            matrices[number] = at, size, width, history, rows, add(form.bias), len(terms), least
            at += (history + _ROWS * rows) * width
        tables = np.array(list(matrices.values()), _MATRIX), np.array(terms, _TERM)
        inputs = len(matrices) - len(network.steps)
        return cls(list(matrices), inputs, *tables, np.concatenate(weights), at + _LANES)


def _padded(size: int) -> int:
    return size + -size % _LANES


def _in_panels(values: Array) -> Array:
    """Lay out a vector or matrix in the order of its use: all rows of a few columns at a time."""
    rows = np.atleast_2d(values).astype(np.float32)
    rows = np.pad(rows, ((0, 0), (0, -rows.shape[1] % _LANES)))
    return rows.reshape(len(rows), -1, _LANES).transpose(1, 0, 2).ravel()


class NetworkStream:
    """One stream's place in the input, and the rows of each matrix that it still needs."""

    def __init__(self, network: Network, program: Program | None) -> None:
        self._network, self._program, self._kept = network, program, dict[int, Array]()
        self._held, self._next = np.empty((0, network.input_size), np.float32), 0
        self._memory = np.zeros(program.memory if program else 0, np.float32)

    def __call__(self, features: Array, ivector: Array, is_last: bool) -> Array:
        network, held = self._network, np.concatenate((self._held, features), dtype=np.float32)
        (left, right), step = network.context, network.subsampling
        count = max(-((self._next + right * (not is_last) - len(held)) // step), 0)
        output = np.empty((count, network.output_size), np.float32)
        if count and self._program and self._kept:
            _, inputs, matrices, terms, weights, _ = self._program
            times = self._next + network.frames[0].past, network.frames[0].step
            given = held, *times, ivector[0].astype(np.float32)
            _run(inputs, matrices, terms, weights, self._memory, *given, output)
        elif count:
            output = network.compute((held, ivector), self._next, count, self._kept)
            self._remember()
        dropped = min(max(self._next + count * step - left, 0), max(len(held) - 1, 0))
        self._held, self._next = held[dropped:], self._next + count * step - dropped
        return output

    def _remember(self) -> None:
        """Hand the program what the first frames, which need more rows, have left."""
        if self._program:
            for number, own in zip(self._program.numbers, self._program.matrices, strict=True):
                if own["history"]:
                    rows = self._memory[own["at"] :][: own["history"] * own["width"]]
                    rows.reshape(-1, own["width"])[:, : own["size"]] = self._kept[number]


@bare_kernel
def _run(
    inputs: int,
    matrices: Records,
    terms: Records,
    weights: Array,
    memory: Array,
    features: Array,
    newest: int,
    step: int,
    ivector: Array,
    output: Array,
) -> None:
    """Fill the output, whose first frame reads the features in steps up to the row ``newest``."""
    for done in range(0, len(output), _ROWS):
        count, own = min(len(output) - done, _ROWS), matrices[0]
        for number in range(matrices.size):
            own = matrices[number]
            at, rows = own.at + own.history * own.width, count * own.rows
            if number >= inputs:
                _compute(own, matrices[number - 1].terms, rows, terms, weights, memory)
                continue
            for row in range(rows):
                time = newest + (done * own.rows + row + 1 - own.rows) * step
                given = ivector if number else features[min(max(time, 0), len(features) - 1)]
                for i in range(own.size):
                    memory[at + row * own.width + i] = given[i]
        for row in range(count):
            for i in range(own.size):
                output[done + row, i] = memory[own.at + row * own.width + i]
        for own in matrices:
            for i in range(own.at, own.at + own.history * own.width, _LANES):
                store(memory, i, load(memory, i + count * own.rows * own.width, _LANES))


@bare_kernel
def _compute(
    matrix: Records, first_term: int, rows: int, terms: Records, weights: Array, memory: Array
) -> None:
    """Compute so many new rows, and perhaps a few more that nothing reads."""
    width = matrix.width
    at, rows = matrix.at + matrix.history * width, rows + -rows % _ROWS
    for row in range(rows):
        for i in range(0, matrix.size, _LANES):
            store(memory, at + row * width + i, load(weights, matrix.bias + i, _LANES))
    for term in terms[first_term : matrix.terms]:
        for i in range(0, term.size, _LANES):
            for row in range(0, rows, _ROWS if term.depth else 1):
                source, target = term.source + row * term.stride, at + row * width + term.place + i
                if term.depth:
                    panel = term.weights + i * term.depth
                    _add_product(
                        memory, source, term.stride, term.depth, weights, panel, target, width
                    )
                else:
                    x, y = load(memory, source + i, _LANES), load(memory, target, _LANES)
                    factors = load(weights, term.weights + i, _LANES)
                    store(memory, target, multiply_add(x, factors, y))
    if matrix.least > -np.inf:
        for i in range(at, at + rows * width, _LANES):
            values = load(memory, i, _LANES)
            store(memory, i, higher(values, filled(values, matrix.least)))


@inlined_kernel
def _add_product(
    memory: Array,
    source: int,
    stride: int,
    depth: int,
    weights: Array,
    panel: int,
    target: int,
    width: int,
) -> None:
    """Add four rows times a panel of the weights to four rows of the target."""
    a, b = load(memory, target, _LANES), load(memory, target + width, _LANES)
    c, d = load(memory, target + 2 * width, _LANES), load(memory, target + 3 * width, _LANES)
    for k in range(depth):
        own, at = load(weights, panel + k * _LANES, _LANES), source + k
        a = multiply_add(filled(own, memory[np.uint64(at)]), own, a)
        b = multiply_add(filled(own, memory[np.uint64(at + stride)]), own, b)
        c = multiply_add(filled(own, memory[np.uint64(at + 2 * stride)]), own, c)
        d = multiply_add(filled(own, memory[np.uint64(at + 3 * stride)]), own, d)
    store(memory, target, a)
    store(memory, target + width, b)
    store(memory, target + 2 * width, c)
    store(memory, target + 3 * width, d)

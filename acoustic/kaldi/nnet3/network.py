"""An nnet3 network as a short list of steps, each of which computes a matrix for many frames.

Each matrix has only the frames that a later step reads. In a chain model, most layers thus see one
frame in three.
"""

import math
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....base.arrays import Array
from ....base.errors import TofroError
from ....base.kaldi_reader import KaldiReader
from .components import LAYERS, Affine, Layer, Scaling
from .forms import Evaluator, Form, Tap
from .reading import Descriptor, Nnet, names_in, read_nnet, unsupported

_INPUTS = ("input", "ivector")  # the first matrices
_FRAMES_AT_ONCE = 700  # of the output
_MOST_CONTEXT = 2000


class _Step(NamedTuple):
    function: Callable[..., Array]
    taps: list[Tap]


class _Frames(NamedTuple):
    """A matrix has every ``step``-th frame, from ``first`` to ``past`` after the output's last."""

    first: int
    past: int
    step: int

    def count(self, last: int) -> int:
        return (last + self.past - self.first) // self.step + 1


class Network:
    """Gives the output at every ``subsampling``-th frame, less the log priors if there are any."""

    def __init__(self, reader: KaldiReader, subsampling: int) -> None:
        try:
            with np.errstate(all="ignore"):
                compiled = _Compiler(read_nnet(reader, frozenset(LAYERS)), reader)
                self._steps, self.subsampling = compiled.steps, subsampling
                self.input_size, self.ivector_size, *_, self.output_size = compiled.sizes
                self._frames = _frames_needed(self._steps, subsampling)
                zeros = (np.zeros((1, size), np.float32) for size in compiled.sizes[:2])
                if not (self.input_size and np.isfinite(self(*zeros)).all()):
                    raise ValueError
        except (ValueError, LookupError, TypeError, ArithmeticError):
            raise reader.damaged("its layers do not fit together") from None

    def __call__(self, features: Array, ivectors: Array | None = None) -> Array:
        """Take a row of each for each frame. Beyond the ends of either, its end rows repeat."""
        total = -(-len(features) // self.subsampling)
        output = np.empty((total, self.output_size), np.float32)
        size = -(-total // (total // _FRAMES_AT_ONCE + 1))
        for first in range(0, total, size):
            self._compute(
                (features, ivectors), first * self.subsampling, output[first : first + size]
            )
        return output

    def _compute(self, inputs: tuple[Array | None, ...], start: int, output: Array) -> None:
        frames, last = self._frames, (len(output) - 1) * self.subsampling
        matrices: dict[int, Array] = {}
        for number, given in enumerate(inputs):
            if given is not None and (own := frames.get(number)):
                times = start + own.first + own.step * np.arange(own.count(last))
                matrices[number] = given.take(times, axis=0, mode="clip").astype(np.float32)
        readers = Counter(tap.matrix for step in self._steps for tap in step.taps)
        for number, (function, taps) in enumerate(self._steps, start=len(_INPUTS)):
            own, rows = frames[number], []
            for source, offset in taps:
                first, _, step = frames[source]
                chosen = matrices[source][(own.first + offset - first) // step :: own.step // step]
                rows.append(chosen[: own.count(last)])
                readers[source] -= 1
                if not readers[source]:
                    del matrices[source]
            matrices[number] = function(*rows)
        output[:] = matrices[number]


def _frames_needed(steps: list[_Step], subsampling: int) -> dict[int, _Frames]:
    needed = {len(_INPUTS) + len(steps) - 1: _Frames(0, 0, subsampling)}
    for number, step in reversed(list(enumerate(steps, start=len(_INPUTS)))):
        own = needed[number]
        for source, offset in step.taps:
            first, past = own.first + offset, own.past + offset
            known = needed.get(source, _Frames(first, past, own.step))
            stride = math.gcd(known.step, own.step, known.first - first)
            needed[source] = _Frames(min(first, known.first), max(past, known.past), stride)
            if max(abs(first), abs(past)) > _MOST_CONTEXT:
                raise ValueError
    return needed


class _Compiler:
    """Turns each node into a `Form`, and adds steps where a matrix must be computed."""

    def __init__(self, nnet: Nnet, reader: KaldiReader) -> None:
        self.steps: list[_Step] = []
        self.sizes = [int(nnet.nodes[n].fields["dim"]) if n in nnet.nodes else 0 for n in _INPUTS]
        self._forms: dict[str, Form] = {}
        self._reader = reader
        uses = Counter(name for node in nnet.nodes.values() for name in set(names_in(node.input)))
        for name, (kind, fields, source) in nnet.nodes.items():
            if kind == "input-node":
                if name not in _INPUTS:
                    raise unsupported(reader, f"input {name[:40]!r}")
                form = Form.of(_INPUTS.index(name), int(fields["dim"]))
            else:
                form = self._form_of(source)
            if kind == "dim-range-node":
                form = form.part(int(fields["dim-offset"]), int(fields["dim"]))
            elif kind == "component-node":
                component = nnet.components[fields["component"]]
                form = self._apply(LAYERS[component.kind](component), form)
            self._forms[name] = (
                self._kept(form) if uses[name] > 1 and form.work > form.size else form
            )
        output = self._forms["output"]
        self._add(output.scaled(1.0, -np.log(nnet.priors)) if nnet.priors.size else output)

    def _form_of(self, descriptor: Descriptor) -> Form:
        match descriptor:
            case str():
                return self._forms[descriptor]
            case ["Append", *parts]:
                return Form.appended([self._form_of(part) for part in parts])
            case ["Sum", left, right]:
                return self._form_of(left).plus(self._form_of(right))
            case ["Scale", factor, part]:
                return self._form_of(part).scaled(float(factor))
            case ["Offset", part, frames] | ["Offset", part, frames, "0"]:
                return self._form_of(part).shifted(int(frames))
            case ["Const", value, size]:
                return Form.constant(float(value), int(size))
            case ["ReplaceIndex", part, "t", _] | ["Round", part, _]:
                form = self._form_of(part)  # these say only how often the i-vector changes
                if {tap.matrix for tap in form.spans()} == {_INPUTS.index("ivector")}:
                    return form
        raise self._refusal(descriptor[0])

    def _refusal(self, name: str) -> TofroError | ValueError:
        is_kaldis = name in ("IfDefined", "Failover", "Switch", "Round", "ReplaceIndex")
        return unsupported(self._reader, f"descriptor {name}") if is_kaldis else ValueError()

    def _apply(self, layer: Layer, form: Form) -> Form:
        if isinstance(layer, Scaling):
            return form.scaled(*layer)
        if isinstance(layer, Affine):
            # Fold the form into this layer, unless computing it first takes less work.
            spliced = Form.appended([form.shifted(offset) for offset in layer.offsets])
            columns = sum(span.stop - span.start for span in spliced.spans().values())
            if columns * layer.bias.size > form.work + layer.matrix.size:
                return self._apply(layer, self._kept(form))
            return spliced.times(layer.matrix, layer.bias)
        source = self._add(form)
        frames = [np.zeros((1, form.size), np.float32)] * len(layer.offsets)
        self.sizes.append(layer.function(*frames).shape[1])
        self.steps.append(_Step(layer.function, [Tap(source, offset) for offset in layer.offsets]))
        return Form.of(source + 1, self.sizes[-1])

    def _add(self, form: Form) -> int:
        """Add the step that computes a form, and return its matrix's number."""
        evaluator = Evaluator(form)
        self.steps.append(_Step(evaluator, evaluator.taps))
        self.sizes.append(form.size)
        return len(self.sizes) - 1

    def _kept(self, form: Form) -> Form:
        return Form.of(self._add(form), form.size)

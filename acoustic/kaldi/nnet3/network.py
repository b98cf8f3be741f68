"""An nnet3 network as a short list of steps, each of which computes a matrix for many frames.

Each matrix has only the frames that a later step reads. In a chain model, most layers thus see one
frame in three.
"""

import math
from collections import Counter
from collections.abc import Callable
from functools import lru_cache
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
                self.steps = dict(enumerate(compiled.steps, start=len(_INPUTS)))
                self.sizes, self.subsampling = compiled.sizes, subsampling
                self.input_size, self.ivector_size, *_, self.output_size = compiled.sizes
                self.frames = dict(sorted(_frames_needed(self.steps, subsampling).items()))
                self._plan_reads()
                self._schedule = lru_cache(maxsize=16)(self._make_schedule)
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
            count = min(size, total - first)
            output[first : first + count] = self.compute(
                (features, ivectors), first * self.subsampling, count, {}
            )
        return output

    def compute(
        self, inputs: tuple[Array | None, ...], start: int, count: int, kept: dict[int, Array]
    ) -> Array:
        """Return so many output frames, from that at the input's row ``start`` on.

        ``kept`` gets each matrix's last rows. With those, the next call computes only new ones.
        """
        is_first, matrices = not kept, dict[int, Array]()
        for number, reads, times in self._schedule(count, is_first):
            if times is None:
                rows = [matrices[source][own] for source, own in reads]
                new = self.steps[number].function(*rows)
            else:
                given = np.asarray(inputs[number])
                new = given.take(start + times, axis=0, mode="clip").astype(np.float32)
            if history := self.history[number]:
                new = new if is_first else np.concatenate((kept[number], new))
                kept[number] = new[-history:].copy()
            matrices[number] = new
            for source in self._last_reads[number]:
                del matrices[source]
        kept[number] = new[:0]
        return new

    def _make_schedule(
        self, count: int, is_first: bool
    ) -> list[tuple[int, list[tuple[int, slice]], Array | None]]:
        """Return each matrix's number, and the rows of others that it reads or an input's times."""
        last, schedule = (count - 1) * self.subsampling, []
        for number, own in self.frames.items():
            size = own.count(last) if is_first else count * self.subsampling // own.step
            reads = [
                (source, slice(-back - (size - 1) * stride - 1, -back or None, stride))
                for source, back, stride in self.reads.get(number, ())
            ]
            times = last + own.past - own.step * np.arange(size)[::-1]
            schedule.append((number, reads, times if number < len(_INPUTS) else None))
        return schedule

    def _plan_reads(self) -> None:
        """Say where each step's taps end, counted from their matrices' ends, and what they need."""
        self.reads: dict[int, list[tuple[int, int, int]]] = {}
        self.history, last_reader = dict.fromkeys(self.frames, 0), {}
        for number, step in self.steps.items():
            own, self.reads[number] = self.frames[number], []
            for source, offset in step.taps:
                _, past, stride = self.frames[source]
                back, last_reader[source] = (past - own.past - offset) // stride, number
                self.reads[number].append((source, back, own.step // stride))
                self.history[source] = max(self.history[source], back + 1 - own.step // stride)
        self._last_reads = {
            n: [s for s, own in last_reader.items() if own == n] for n in self.frames
        }

    @property
    def context(self) -> tuple[int, int]:
        """How many input frames before and after its own an output frame depends on."""
        return max(-self.frames[0].first, 0), max(self.frames[0].past, 0)


def _frames_needed(steps: dict[int, _Step], subsampling: int) -> dict[int, _Frames]:
    needed = {max(steps): _Frames(0, 0, subsampling)}
    for number, step in reversed(steps.items()):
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

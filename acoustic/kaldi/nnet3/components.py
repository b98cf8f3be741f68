"""What each kind of component computes when it is not being trained."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ....base.arrays import Array, splits_of
from .forms import MOST_VALUES
from .reading import Component

_LEAST_POWER = 2.0**-66
_CONVOLVED_AT_ONCE = 32  # frames


class Scaling(NamedTuple):
    """Each value gets a factor and an offset."""

    scale: Array | float
    offset: Array | float = 0.0


class Affine(NamedTuple):
    """The frames at some offsets, side by side, times a matrix, plus a bias."""

    matrix: Array
    bias: Array
    offsets: tuple[int, ...] = (0,)


class Nonlinear(NamedTuple):
    """A function of the frames at some offsets. With one offset, it may overwrite them."""

    function: Callable[..., Array]
    offsets: tuple[int, ...] = (0,)


Layer = Scaling | Affine | Nonlinear


def rectify(x: Array) -> Array:
    return np.maximum(x, 0, out=x)


def _affine(own: Component) -> Affine:
    matrix = own.array("LinearParams" if "LinearParams" in own.values else "Params").T
    bias = np.ravel(own.values.get("BiasParams", ()))
    offsets = tuple(map(int, own.values.get("TimeOffsets", (0,))))
    return Affine(matrix, bias.astype(float) if bias.size else np.zeros(matrix.shape[1]), offsets)


def _batch_norm(own: Component) -> Scaling:
    scale = own.real("TargetRms") / np.sqrt(own.array("StatsVar").clip(min=0) + own.real("Epsilon"))
    return Scaling(scale, -scale * own.array("StatsMean"))


def _log_softmax(x: Array) -> Array:
    x -= x.max(axis=1, keepdims=True)
    return x - np.log(np.exp(x).sum(axis=1, keepdims=True))


def _normalize(block: int, target: float, adds_log: bool, x: Array) -> Array:
    blocks = x.reshape(-1, block)
    norm = np.sqrt(np.maximum((blocks**2).mean(axis=1, keepdims=True) / target**2, _LEAST_POWER))
    parts = [blocks / norm, *[np.log(target * norm)] * adds_log]
    return np.hstack(parts).reshape(len(x), -1)


def _normalizing(own: Component) -> Nonlinear:
    block, adds_log = own.whole("BlockDim", "InputDim", "Dim"), own.real("AddLogStddev", 0) > 0
    return Nonlinear(partial(_normalize, block, own.real("TargetRms", 1), adds_log))


def _p_norm(own: Component) -> Nonlinear:
    size = own.whole("OutputDim")
    return Nonlinear(lambda x: np.linalg.norm(x.reshape(len(x), size, -1), axis=2))


def _sum_block(own: Component) -> Nonlinear:
    size, scale = own.whole("OutputDim"), own.real("Scale", 1)
    return Nonlinear(lambda x: scale * x.reshape(len(x), -1, size).sum(axis=1))


def _sum_group(own: Component) -> Nonlinear:
    firsts = splits_of(own.array("Sizes"))[:-1]
    return Nonlinear(lambda x: np.add.reduceat(x, firsts, axis=1))


def _permute(own: Component) -> Nonlinear:
    columns = own.array("ColumnMap").astype(int)
    return Nonlinear(lambda x: x[:, columns])


def _convolution(own: Component) -> Nonlinear:
    """A frame is a column of heights, each with its filters. Beyond its ends there are zeros."""
    filters, height, height_out, step = (
        own.whole(name) for name in ("NumFiltersIn", "HeightIn", "HeightOut", "HeightSubsampleOut")
    )
    times, rises = own.array("Offsets").astype(int).reshape(-1, 2).T
    offsets, which = np.unique(times, return_inverse=True)
    matrix = own.array("LinearParams").T.astype(np.float32)
    bias = own.array("BiasParams").ravel().astype(np.float32)
    if not 0 < height_out * bias.size <= MOST_VALUES:
        raise ValueError

    # Each output height reads these rows of the frames' heights, of which the last holds the zeros.
    heights = step * np.arange(height_out)[:, None] + rises
    rows = np.where((heights >= 0) & (heights < height), which * height + heights, -1)

    def convolve(*frames: Array) -> Array:
        values = np.empty((len(frames[0]), height_out * bias.size), np.float32)
        for first in range(0, len(values), _CONVOLVED_AT_ONCE):
            parts = [x[first : first + _CONVOLVED_AT_ONCE] for x in frames]
            stacked = np.hstack((*parts, 0 * parts[0][:, :filters]))
            patches = stacked.reshape(len(stacked), offsets.size * height + 1, filters).take(
                rows, 1
            )
            found = patches.reshape(-1, len(matrix)) @ matrix + bias
            values[first : first + len(stacked)] = found.reshape(len(stacked), -1)
        return values

    return Nonlinear(convolve, tuple(offsets.tolist()))


_AFFINE = ("Affine", "NaturalGradientAffine", "FixedAffine", "Linear", "Tdnn")
_UNCHANGED = ("NoOp", "GeneralDropout", "SpecAugmentTimeMask", "ClipGradient")
_LAYERS: dict[str, Callable[[Component], Layer]] = {
    **dict.fromkeys(_AFFINE, _affine),
    **dict.fromkeys(_UNCHANGED, lambda _: Scaling(1.0)),
    "Dropout": lambda own: Scaling(1 - own.real("DropoutProportion")),
    "BatchNorm": _batch_norm,
    "FixedScale": lambda own: Scaling(own.array("Scales")),
    "FixedBias": lambda own: Scaling(1.0, own.array("Bias")),
    "PerElementScale": lambda own: Scaling(own.array("Params")),
    "NaturalGradientPerElementScale": lambda own: Scaling(own.array("Params")),
    "PerElementOffset": lambda own: Scaling(1.0, own.array("Offsets")),
    "ScaleAndOffset": lambda own: Scaling(own.array("Scales"), own.array("Offsets")),
    "RectifiedLinear": lambda _: Nonlinear(rectify),
    "Sigmoid": lambda _: Nonlinear(lambda x: (1 + np.tanh(x / 2)) / 2),
    "Tanh": lambda _: Nonlinear(np.tanh),
    "Softmax": lambda _: Nonlinear(lambda x: np.exp(_log_softmax(x))),
    "LogSoftmax": lambda _: Nonlinear(_log_softmax),
    "Normalize": _normalizing,
    "Pnorm": _p_norm,
    "SumBlock": _sum_block,
    "SumGroup": _sum_group,
    "Permute": _permute,
    "TimeHeightConvolution": _convolution,
}
LAYERS = {f"{name}Component": make for name, make in _LAYERS.items()}

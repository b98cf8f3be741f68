"""Vectors of a fixed number of lanes, for the few loops that LLVM does not vectorize well itself.

They exist only inside kernels. LLVM maps them onto whatever registers the processor has. An index
counts the items of a contiguous array as if it were flat, and is checked where numba checks bounds.
The operators ``+ - * / & | >>`` work lane by lane on two vectors of one kind.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .intrinsics import higher
from .jit import inlined_kernel

TILE = 32
"""The side of the square of bytes that `transpose` turns."""

_I32 = ir.IntType(32)
_SQRT_HALF_BITS, _FRACTION_BITS = 0x3F3504F3, 23
_ROUNDING = 1.5 * 2**_FRACTION_BITS  # a float of this size has no fraction


class Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(f"{lanes} x {dtype}")


@register_model(Vector)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Vector) -> None:
        item = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(item, kind.lanes))


def _define(operation: Any, for_floats: str, for_integers: str) -> None:
    type_callable(operation)(lambda _: lambda a, b: a if isinstance(a, Vector) and a == b else None)

    @lower_builtin(operation, Vector, Vector)  # type: ignore[untyped-decorator]
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        is_float = isinstance(signature.return_type.dtype, types.Float)
        return getattr(builder, for_floats if is_float else for_integers)(*values)


_define(operator.add, "fadd", "add")
_define(operator.sub, "fsub", "sub")
_define(operator.mul, "fmul", "mul")
_define(operator.truediv, "fdiv", "sdiv")
_define(operator.and_, "and_", "and_")
_define(operator.or_, "or_", "or_")
_define(operator.rshift, "ashr", "ashr")


def _call(builder: Any, name: str, *values: Any) -> Any:
    """Call one of LLVM's functions whose arguments and result are all vectors of one kind."""
    kind = values[0].type
    item = "f32" if kind.element == ir.FloatType() else str(kind.element)
    function = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(kind, [kind] * len(values)), f"{name}.v{kind.count}{item}"
    )
    return builder.call(function, values)


def _shuffle(builder: Any, a: Any, b: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_I32, len(places)), places))


def _broadcast(builder: Any, kind: Any, value: Any) -> Any:
    first = builder.insert_element(kind(None), value, _I32(0))
    return _shuffle(builder, first, first, [0] * kind.count)


def _address(context: Any, builder: Any, kind: Any, array: Any, first: Any, count: Any) -> Any:
    """Return a pointer to an item, from which ``count`` are about to be used."""
    array = context.make_array(kind)(context, builder, array)
    if config.BOUNDSCHECK:
        is_outside = builder.icmp_unsigned(">", builder.add(first, count), array.nitems)
        is_outside = builder.or_(is_outside, builder.icmp_signed("<", first, first.type(0)))
        with builder.if_then(is_outside, likely=False):
            context.call_conv.return_user_exc(builder, IndexError, ("a vector is out of bounds",))
    return builder.gep(array.data, [first])


def _vector_at(context: Any, builder: Any, kind: Any, array: Any, first: Any, lanes: int) -> Any:
    item = _address(context, builder, kind, array, first, first.type(lanes))
    return builder.bitcast(
        item, ir.VectorType(context.get_data_type(kind.dtype), lanes).as_pointer()
    )


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def load(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Return ``lanes`` items from ``index`` on. The number of lanes is a constant."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = _vector_at(context, builder, array, values[0], values[1], lanes.literal_value)
        return builder.load(place, align=1)

    return Vector(array.dtype, lanes.literal_value)(array, types.intp, lanes), generate


@intrinsic  # type: ignore[untyped-decorator]
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write all of a vector's lanes from ``index`` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = _vector_at(context, builder, array, values[0], values[1], vector.lanes)
        builder.store(values[2], place, align=1)

    return types.void(array, types.intp, Vector(array.dtype, vector.lanes)), generate


@intrinsic  # type: ignore[untyped-decorator]
def filled(_: Any, like: Any, value: Any) -> Any:
    """Return a vector of the same kind as another, with a number in every lane."""
    return like(like, like.dtype), lambda _, builder, __, own: _broadcast(
        builder, own[0].type, own[1]
    )


@intrinsic  # type: ignore[untyped-decorator]
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return ``a * b + c``, in one instruction where there is one."""
    return a(a, a, a), lambda _, builder, __, values: _call(builder, "llvm.fmuladd", *values)


@intrinsic  # type: ignore[untyped-decorator]
def saturating_add(_: Any, a: Any, b: Any) -> Any:
    """Add unsigned integers, and stop at the largest."""
    return a(a, a), lambda _, builder, __, values: _call(builder, "llvm.uadd.sat", *values)


@intrinsic  # type: ignore[untyped-decorator]
def saturating_subtract(_: Any, a: Any, b: Any) -> Any:
    """Subtract unsigned integers, and stop at zero."""
    return a(a, a), lambda _, builder, __, values: _call(builder, "llvm.usub.sat", *values)


@intrinsic  # type: ignore[untyped-decorator]
def count_below(_: Any, vector: Any, bound: Any, size: Any) -> Any:
    """Count the lanes that are less than a number, among the first ``size``, which is below 64."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        compare = (
            builder.fcmp_ordered if isinstance(vector.dtype, types.Float) else builder.icmp_signed
        )
        flags = compare("<", values[0], _broadcast(builder, values[0].type, values[1]))
        bits = builder.zext(
            builder.bitcast(flags, ir.IntType(vector.lanes)), wide := values[2].type
        )
        return builder.ctpop(
            builder.and_(bits, builder.sub(builder.shl(wide(1), values[2]), wide(1)))
        )

    return types.intp(vector, vector.dtype, types.intp), generate


@intrinsic  # type: ignore[untyped-decorator]
def bits_as(_: Any, vector: Any, dtype: Any) -> Any:
    """Take the same bits for another type of the same size."""
    result = Vector(dtype.dtype, vector.lanes)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(result))

    return result(vector, dtype), generate


@intrinsic  # type: ignore[untyped-decorator]
def converted(_: Any, vector: Any, dtype: Any) -> Any:
    """Turn integers into floats, or floats into unsigned integers that can hold them."""
    result = Vector(dtype.dtype, vector.lanes)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if isinstance(vector.dtype, types.Float):
            return builder.fptoui(values[0], context.get_value_type(result))
        convert = builder.sitofp if vector.dtype.signed else builder.uitofp
        return convert(values[0], context.get_value_type(result))

    return result(vector, dtype), generate


@intrinsic  # type: ignore[untyped-decorator]
def transpose(
    _: Any, source: Any, first: Any, stride: Any, target: Any, place: Any, target_stride: Any
) -> Any:
    """Copy a square of bytes, with its rows as columns. Its rows lie a stride apart."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def row(kind: Any, place: Any, i: int) -> Any:
            array, first, stride = place
            index = builder.add(first, builder.mul(stride, stride.type(i)))
            return _vector_at(context, builder, kind, array, index, TILE)

        # Interleaving the bytes of row i with those of row i + 8, four times over, transposes a
        # square of 16. Each half of a vector is in a square of its own, as the processor likes it.
        weave = [half + i + other for half in (0, 16) for i in range(8) for other in (0, TILE)]
        halves = []
        for top in (0, 16):
            rows = [builder.load(row(source, values[:3], top + i), align=1) for i in range(16)]
            for _ in range(4):
                rows = [
                    _shuffle(builder, rows[i], rows[i + 8], [at + upper for at in weave])
                    for i in range(8)
                    for upper in (0, 8)
                ]
            halves.append(rows)
        for i in range(TILE):
            places = [other + i // 16 * 16 + at for other in (0, TILE) for at in range(16)]
            column = _shuffle(builder, halves[0][i % 16], halves[1][i % 16], places)
            builder.store(column, row(target, values[3:], i), align=1)

    index = types.intp
    return types.void(source, index, index, target, index, index), generate


@inlined_kernel
def logarithm(x: Any) -> Any:
    """Return the natural logarithms of positive floats, as 2 atanh((m - 1) / (m + 1)) + e ln 2."""
    bits = bits_as(x, np.int32)
    exponent = bits - filled(bits, _SQRT_HALF_BITS) >> filled(bits, _FRACTION_BITS)
    mantissa = bits_as(bits - exponent * filled(bits, 1 << _FRACTION_BITS), np.float32)
    z = (mantissa - filled(x, 1)) / (mantissa + filled(x, 1))
    series = multiply_add(z * z, filled(x, 2 / 7), filled(x, 2 / 5))
    series = multiply_add(z * z, multiply_add(z * z, series, filled(x, 2 / 3)), filled(x, 2))
    return multiply_add(converted(exponent, np.float32), filled(x, 0.6931471805599453), z * series)


@inlined_kernel
def exponential(x: Any) -> Any:
    """Return e to the power of floats up to 0, as 2ⁿ times a polynomial. None is below e⁻⁸⁰."""
    power = higher(x, filled(x, -80)) * filled(x, 1.4426950408889634)
    biased = power + filled(x, _ROUNDING + 127)  # its lowest bits are now those of n's exponent
    z, bits = power - (biased - filled(x, _ROUNDING + 127)), bits_as(biased, np.int32)
    series = multiply_add(z, filled(x, 0.0013333558), filled(x, 0.0096181291))
    series = multiply_add(
        z, multiply_add(z, series, filled(x, 0.0555041087)), filled(x, 0.2402265070)
    )
    series = multiply_add(z, multiply_add(z, series, filled(x, 0.6931471806)), filled(x, 1))
    return series * bits_as(bits * filled(bits, 1 << _FRACTION_BITS), np.float32)

"""Machine instructions that numba has no name for. They exist only inside kernels."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


@intrinsic  # type: ignore[untyped-decorator]
def choose(_: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """``if_true if condition else if_false``, marked so that LLVM does not make a branch of it."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
        chosen = builder.select(*values)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return if_true(condition, if_true, if_true), generate


def _extreme(comparison: str) -> Any:
    def extreme(context: Any, a: Any, b: Any) -> Any:
        kind = context.unify_types(a, b)
        item = getattr(kind, "dtype", kind)

        def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
            if isinstance(item, types.Float):
                compare = builder.fcmp_ordered
            else:
                compare = builder.icmp_signed if item.signed else builder.icmp_unsigned
            return builder.select(compare(comparison, *values), *values)

        return kind(kind, kind), generate

    return intrinsic(extreme)


lower, higher = _extreme("<"), _extreme(">")
"""``min`` and ``max`` of two numbers or vectors, as one instruction that needs no compiling."""


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to bring ``array[index]`` into the cache. The index need not be valid."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        offset = context.cast(builder, values[1], index, types.intp)
        address = builder.bitcast(builder.gep(data, [offset]), ir.IntType(8).as_pointer())
        flags = [ir.IntType(32)(flag) for flag in (0, 3, 1)]  # to read, keep close, data
        kind = ir.FunctionType(ir.VoidType(), [address.type] + [flag.type for flag in flags])
        builder.call(
            builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind), [address, *flags]
        )

    return types.void(array, index), generate

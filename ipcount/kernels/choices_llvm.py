"""The operations of choices.py as LLVM instructions, for compiled kernels."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ipcount.kernels.choices import INCREMENT, MIXING
from ipcount.kernels.lanes import LANES
from ipcount.kernels.lanes_llvm import DOUBLES, INTEGERS, VECTOR
from ipcount.kernels.vector_llvm import broadcast

_BITS_OF_ONE = 0x3FF << 52


def _selection(comparison: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(comparison, *values[:2]), *values[2:])

    return VECTOR(VECTOR, VECTOR, VECTOR, VECTOR), emit


@intrinsic
def if_less(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    return _selection("<")


@intrinsic
def if_equal(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    return _selection("==")


@intrinsic
def if_flagged(_: Any, flags: Any, bit: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        to_sign = broadcast(builder, builder.sub(values[1].type(63), values[1]), LANES)
        shifted = builder.shl(builder.bitcast(values[0], INTEGERS), to_sign)
        flagged = builder.icmp_signed("<", shifted, ir.Constant(INTEGERS, None))
        return builder.select(flagged, values[2], ir.Constant(DOUBLES, None))

    return VECTOR(VECTOR, types.int64, VECTOR), emit


def _mixed(builder: Any, bits: Any, real: Any, constant: Callable[[Any, Any], Any]) -> Any:
    """Turn multiples of the increment into random numbers of the type `real`."""
    kind = bits.type
    for shift, multiplier in MIXING:
        bits = builder.xor(bits, builder.lshr(bits, constant(kind, shift)))
        bits = builder.mul(bits, constant(kind, multiplier))
    above_one = builder.or_(builder.lshr(bits, constant(kind, 12)), constant(kind, _BITS_OF_ONE))
    return builder.fsub(builder.bitcast(above_one, real), constant(real, 1 - 2.0**-53))


@intrinsic
def uniforms(_: Any, counter: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = broadcast(builder, builder.mul(values[0], values[0].type(INCREMENT)), LANES)
        offsets = ir.Constant(INTEGERS, [lane * INCREMENT % 2**64 for lane in range(LANES)])
        bits = builder.add(first, offsets)
        return _mixed(builder, bits, DOUBLES, lambda kind, value: kind([value] * LANES))

    return VECTOR(types.int64), emit


@intrinsic
def uniform(_: Any, counter: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.mul(values[0], values[0].type(INCREMENT))
        return _mixed(builder, bits, ir.DoubleType(), ir.Constant)

    return types.float64(types.int64), emit

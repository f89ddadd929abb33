"""The operations of lanes.py as LLVM vector instructions, for compiled kernels.

Where the CPU has no fused multiply-add, LLVM calls the C library's `fma`, which is as exact.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ipcount.kernels.lanes import LANES, REGISTER
from ipcount.kernels.vector_llvm import VectorType, broadcast, call, define_operators

DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_ROUNDER = ir.Constant(DOUBLES, [1.5 * 2**52] * LANES)  # adding it rounds to an integer
# A wide vector is a pair. Its high part rides on this number, so it moves in steps of 2^50, and
# the low part collects what those leave out.
_CARRIER = ir.Constant(DOUBLES, [1.5 * 2**102] * LANES)
VECTOR = VectorType("Lanes", DOUBLES)
_WIDE = types.UniTuple(VECTOR, 2)


def _fma(builder: Any, left: Any, right: Any, addend: Any) -> Any:
    return call(builder, f"llvm.fma.v{LANES}f64", DOUBLES, left, right, addend)


def _remainder(builder: Any, value: Any, field: Any) -> Any:
    """value - p · round(value / p)."""
    prime, reciprocal = (broadcast(builder, builder.extract_value(field, i), LANES) for i in (0, 1))
    quotient = builder.fsub(_fma(builder, value, reciprocal, _ROUNDER), _ROUNDER)
    return _fma(builder, builder.fneg(quotient), prime, value)


def _row(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    """A pointer to the first entry of a row of LANES entries."""
    data = context.make_array(array_type)(context, builder, array).data
    return builder.gep(data, [builder.mul(index, index.type(LANES))])


@intrinsic
def splat(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return broadcast(builder, values[0], LANES)

    return VECTOR(types.float64), emit


@intrinsic
def load(_: Any, vectors: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        row = _row(context, builder, vectors, *values)
        return builder.load(builder.bitcast(row, DOUBLES.as_pointer()), align=8)

    return VECTOR(vectors, types.intp), emit


@intrinsic
def window(_: Any, vectors: Any, start: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.gep(
            context.make_array(vectors)(context, builder, values[0]).data, values[1:]
        )
        return builder.load(builder.bitcast(first, DOUBLES.as_pointer()), align=8)

    return VECTOR(vectors, types.intp), emit


@intrinsic
def store(_: Any, vectors: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        row = _row(context, builder, vectors, values[0], values[1])
        builder.store(values[2], builder.bitcast(row, DOUBLES.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.none(vectors, types.intp, VECTOR), emit


@intrinsic
def spread(_: Any, vectors: Any, index: Any, lane: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        row = _row(context, builder, vectors, values[0], values[1])
        return broadcast(builder, builder.load(builder.gep(row, [values[2]])), LANES)

    return VECTOR(vectors, types.intp, types.intp), emit


@intrinsic
def gather(_: Any, table: Any, positions: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        entries = context.make_array(table)(context, builder, values[0]).data
        row = _row(context, builder, positions, values[1], values[2])
        result = ir.Constant(DOUBLES, None)
        for lane in map(ir.IntType(32), range(LANES)):
            position = builder.zext(builder.load(builder.gep(row, [lane])), ir.IntType(64))
            entry = builder.load(builder.gep(entries, [position]))
            result = builder.insert_element(result, entry, lane)
        return result

    return VECTOR(table, positions, types.intp), emit


@intrinsic
def pick(_: Any, table: Any, positions: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def vector_at(pointer: Any, kind: Any) -> Any:
            register = ir.VectorType(kind, REGISTER)
            return builder.load(builder.bitcast(pointer, register.as_pointer()), align=2)

        number = ir.IntType(32)
        entries = vector_at(
            context.make_array(table)(context, builder, values[0]).data, ir.DoubleType()
        )
        row, parts = _row(context, builder, positions, values[1], values[2]), []
        for start in range(0, LANES, REGISTER):  # LLVM sees a permutation of one register in each
            places = vector_at(builder.gep(row, [number(start)]), ir.IntType(16))
            places, part = builder.zext(places, ir.VectorType(ir.IntType(64), REGISTER)), entries
            for lane in map(number, range(REGISTER)):
                entry = builder.extract_element(entries, builder.extract_element(places, lane))
                part = builder.insert_element(part, entry, lane)
            parts.append(part)
        while len(parts) > 1:
            both = list(range(2 * parts[0].type.count))
            mask = ir.Constant(ir.VectorType(number, len(both)), both)
            parts = [
                builder.shuffle_vector(*parts[k : k + 2], mask) for k in range(0, len(parts), 2)
            ]
        return parts[0]

    return VECTOR(table, positions, types.intp), emit


@intrinsic
def mul(_: Any, left: Any, right: Any, field: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rounded = builder.fmul(values[0], values[1])
        error = _fma(builder, values[0], values[1], builder.fneg(rounded))
        return builder.fadd(_remainder(builder, rounded, values[2]), error)

    return VECTOR(left, right, field), emit


@intrinsic
def reduce(_: Any, value: Any, field: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _remainder(builder, *values)

    return VECTOR(value, field), emit


@intrinsic
def widened(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_tuple(builder, _WIDE, [_CARRIER, values[0]])

    return _WIDE(value), emit


@intrinsic
def with_product(_: Any, total: Any, left: Any, right: Any, field: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        high, low = (builder.extract_value(values[0], i) for i in (0, 1))
        moved = _fma(builder, values[1], values[2], high)
        rest = _fma(builder, values[1], values[2], builder.fsub(high, moved))
        return context.make_tuple(builder, _WIDE, [moved, builder.fadd(low, rest)])

    return _WIDE(total, left, right, field), emit


@intrinsic
def folded(_: Any, total: Any, field: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        high, low = (builder.extract_value(values[0], i) for i in (0, 1))
        rest = _remainder(builder, builder.fsub(high, _CARRIER), values[1])
        return _remainder(builder, builder.fadd(rest, low), values[1])

    return VECTOR(total, field), emit


def _zero_test(joined_by: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        zeros = builder.fcmp_ordered("==", values[0], ir.Constant(DOUBLES, None))
        return call(builder, f"llvm.vector.reduce.{joined_by}.v{LANES}i1", ir.IntType(1), zeros)

    return types.boolean(VECTOR), emit


@intrinsic
def is_zero(_: Any, value: Any) -> Any:
    return _zero_test("and")


@intrinsic
def has_zero(_: Any, value: Any) -> Any:
    return _zero_test("or")


@intrinsic
def lane_sum(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        name = f"llvm.vector.reduce.add.v{LANES}i64"
        return call(builder, name, ir.IntType(64), builder.fptosi(values[0], INTEGERS))

    return types.int64(value), emit


define_operators(
    VECTOR, types.float64, {operator.add: "fadd", operator.sub: "fsub", operator.mul: "fmul"}
)

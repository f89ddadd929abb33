"""The operations of blocks.py as LLVM vector instructions, for compiled kernels."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ipcount.kernels.blocks import BLOCK
from ipcount.kernels.vector_llvm import VectorType, broadcast, call, define_operators

_INTEGERS = ir.VectorType(ir.IntType(32), BLOCK)
_FLOATS = ir.VectorType(ir.FloatType(), BLOCK)
_BLOCK = VectorType("Block", _INTEGERS)
_BLOCKS = {
    types.int32: _BLOCK,
    types.int64: VectorType("LongBlock", ir.VectorType(ir.IntType(64), BLOCK // 2)),
}


def _address(context: Any, builder: Any, matrix_type: Any, values: Any) -> Any:
    matrix = context.make_array(matrix_type)(context, builder, values[0])
    offset = builder.add(builder.mul(values[1], builder.extract_value(matrix.shape, 1)), values[2])
    return builder.gep(matrix.data, [offset])


def _pointer(context: Any, builder: Any, matrix_type: Any, values: Any) -> Any:
    pointer = _BLOCKS[matrix_type.dtype].llvm_type.as_pointer()
    return builder.bitcast(_address(context, builder, matrix_type, values), pointer)


def _suffix(block: Any) -> str:
    return f"v{block.llvm_type.count}i{block.llvm_type.element.width}"


def _scaled(builder: Any, block: Any, factor: Any) -> Any:
    return builder.fmul(builder.sitofp(block, _FLOATS), broadcast(builder, factor, BLOCK))


@intrinsic
def filled(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return broadcast(builder, values[0], BLOCK)

    return _BLOCK(types.int32), emit


@intrinsic
def read(_: Any, matrix: Any, row: Any, start: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, matrix, values), align=4)

    return _BLOCKS[matrix.dtype](matrix, types.int64, types.int64), emit


@intrinsic
def write(_: Any, matrix: Any, row: Any, start: Any, block: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[3], _pointer(context, builder, matrix, values), align=4)
        return context.get_dummy_value()

    return types.none(matrix, types.int64, types.int64, _BLOCKS[matrix.dtype]), emit


@intrinsic
def at(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        entry = builder.load(_address(context, builder, matrix, values))
        return context.cast(builder, entry, matrix.dtype, types.int64)

    return types.int64(matrix, types.int64, types.int64), emit


@intrinsic
def put(_: Any, matrix: Any, row: Any, column: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[3], _address(context, builder, matrix, values))
        return context.get_dummy_value()

    return types.none(matrix, types.int64, types.int64, matrix.dtype), emit


@intrinsic
def copy_row(_: Any, target: Any, row: Any, source: Any, source_row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = ir.IntType(64)(0)
        to = _address(context, builder, target, [*values[:2], start])
        origin = _address(context, builder, source, [*values[2:], start])
        matrix = context.make_array(target)(context, builder, values[0])
        width = builder.extract_value(matrix.shape, 1)
        cgutils.raw_memcpy(builder, to, origin, width, target.dtype.bitwidth // 8)
        return context.get_dummy_value()

    return types.none(target, types.int64, source, types.int64), emit


@intrinsic
def larger(_: Any, left: Any, right: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return call(builder, f"llvm.smax.v{BLOCK}i32", _INTEGERS, *values)

    return _BLOCK(left, right), emit


@intrinsic
def smaller(_: Any, left: Any, right: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return call(builder, f"llvm.smin.v{BLOCK}i32", _INTEGERS, *values)

    return _BLOCK(left, right), emit


@intrinsic
def magnitude(_: Any, block: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        name = f"llvm.abs.{_suffix(block)}"
        return call(builder, name, block.llvm_type, values[0], ir.IntType(1)(0))

    return block(block), emit


@intrinsic
def union(_: Any, block: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        name = f"llvm.vector.reduce.or.{_suffix(block)}"
        return call(builder, name, block.llvm_type.element, *values)

    return (types.int32 if block == _BLOCK else types.int64)(block), emit


@intrinsic
def scaled_bits(_: Any, block: Any, factor: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(_scaled(builder, *values), _INTEGERS)

    return _BLOCK(block, types.float32), emit


@intrinsic
def scaled_down(_: Any, block: Any, factor: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fptosi(_scaled(builder, *values), _INTEGERS)

    return _BLOCK(block, types.float32), emit


_OPERATORS = {
    operator.add: "add",
    operator.sub: "sub",
    operator.mul: "mul",
    operator.and_: "and_",
    operator.or_: "or_",
    operator.rshift: "ashr",
}
for _scalar, _block in _BLOCKS.items():
    define_operators(_block, _scalar, _OPERATORS)

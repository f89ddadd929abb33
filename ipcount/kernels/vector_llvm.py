"""Teaches numba LLVM's vector types. LLVM splits a vector over whatever registers the CPU has."""

from collections.abc import Callable, Mapping
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable


class VectorType(types.Type):
    def __init__(self, name: str, llvm_type: Any) -> None:
        super().__init__(name=name)
        self.llvm_type = llvm_type


@register_model(VectorType)
class VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector_type: VectorType) -> None:
        super().__init__(manager, vector_type, vector_type.llvm_type)


def call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def broadcast(builder: Any, scalar: Any, length: int) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, length), None)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    zeros = ir.Constant(ir.VectorType(ir.IntType(32), length), None)
    return builder.shuffle_vector(first, first, zeros)


def define_operators(
    vector: VectorType, scalar: Any, instructions: Mapping[Callable[..., Any], str]
) -> None:
    """Give a vector type Python operators. The right operand is a vector or a scalar."""
    for symbol, instruction in instructions.items():
        _define_operator(vector, scalar, symbol, instruction)


def _define_operator(vector: VectorType, scalar: Any, symbol: Any, instruction: str) -> None:
    @type_callable(symbol)
    def typing(context: Any) -> Any:
        def result(left: Any, right: Any) -> Any:
            return vector if left == vector else None

        return result

    @lower_builtin(symbol, vector, types.Any)
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = values
        if signature.args[1] != vector:
            right = context.cast(builder, right, signature.args[1], scalar)
            right = broadcast(builder, right, vector.llvm_type.count)
        return getattr(builder, instruction)(left, right)

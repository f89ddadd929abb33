"""Machine code that is written for one job. numba would take seconds, and LLVM alone far less."""

import ctypes
import functools
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from llvmlite import binding as llvm
from llvmlite import ir

from ipcount.caching import cached_property
from ipcount.kernels.lanes import Array

Value = Any
INT32, INT64 = ir.IntType(32), ir.IntType(64)
LANES32 = ir.VectorType(INT32, 8)


@functools.cache
def host_processor() -> tuple[str, str]:
    """Its name and features, which numba's settings can hold back."""
    name = os.getenv("NUMBA_CPU_NAME")
    try:
        features = "" if name else llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return name or llvm.get_host_cpu_name(), os.getenv("NUMBA_CPU_FEATURES", features)


def can_compress() -> bool:
    """Whether `Code.compressed` has its instruction."""
    return "+avx2" in host_processor()[1].split(",")


class Code(ir.IRBuilder):
    """The body of one function of some arrays of int64, which do not overlap."""

    def __init__(self, arrays: int) -> None:
        kind = ir.FunctionType(ir.VoidType(), [INT64.as_pointer()] * arrays)
        function = ir.Function(ir.Module(), kind, "main")
        for argument in function.args:
            argument.add_attribute("noalias")
        super().__init__(function.append_basic_block())

    def compiled(self) -> Callable[..., None]:
        """A function of contiguous numpy arrays, which releases the GIL."""
        return _Function(str(self.module), len(self.function.args))

    @staticmethod
    def constant(kind: Any, value: int) -> Value:
        width = getattr(kind, "element", kind).width
        value = (value + 2 ** (width - 1)) % 2**width - 2 ** (width - 1)
        return ir.Constant(kind, [value] * kind.count if isinstance(kind, ir.VectorType) else value)

    def cell(self, value: int) -> Value:
        """A variable. It must be made before the first branch."""
        self.store(self.constant(INT64, value), cell := self.alloca(INT64))
        return cell

    def increase(self, cell: Value, amount: Value) -> None:
        self.store(self.add(self.load(cell), amount), cell)

    def at(self, array: Value, index: Value) -> Value:
        return self.gep(array, [self.constant(INT64, index) if isinstance(index, int) else index])

    def is_nonzero(self, value: Value) -> Value:
        return self.icmp_unsigned("!=", value, self.constant(value.type, 0))

    def lowest_bit(self, bits: Value) -> Value:
        """Return its place. The bits are not all 0."""
        return self.cttz(bits, ir.Constant(ir.IntType(1), 1))

    def resized(self, value: Value, kind: Any) -> Value:
        if value.type == kind:
            return value
        return self.zext(value, kind) if value.type.width < kind.width else self.trunc(value, kind)

    def extreme(self, name: str, left: Value, right: Value) -> Value:
        """`name` is smin, smax or umin."""
        return self._intrinsic(
            f"llvm.{name}.{'v8i32' if left.type == LANES32 else 'i64'}", left, right
        )

    @contextmanager
    def loop(
        self, start: Value, going: Callable[[Value], Value], step: Callable[[Value], Value]
    ) -> Iterator[Value]:
        before, body, after = self.block, self.append_basic_block(), self.append_basic_block()
        self.cbranch(going(start), body, after)
        self.position_at_end(body)
        value = self.phi(start.type)
        value.add_incoming(start, before)
        yield value
        following = step(value)
        value.add_incoming(following, self.block)
        self.cbranch(going(following), body, after)
        self.position_at_end(after)

    def load_lanes(self, place: Value) -> Value:
        return self.load(self.bitcast(place, LANES32.as_pointer()), align=4)

    def store_lanes(self, lanes: Value, place: Value) -> None:
        self.store(lanes, self.bitcast(place, LANES32.as_pointer()), align=4)

    def lane_bits(self, flags: Value) -> Value:
        return self.zext(self.bitcast(flags, ir.IntType(LANES32.count)), INT64)

    def compressed(self, vectors: Sequence[Value], chosen: Value) -> list[Value]:
        """Each vector with the lanes of these bits moved to the front."""
        place = self.gep(self._orders, [self.constant(INT64, 0), chosen])
        lanes = self.bitcast(self.load(place), ir.VectorType(ir.IntType(8), LANES32.count))
        order = self.zext(lanes, LANES32)
        return [self._intrinsic("llvm.x86.avx2.permd", vector, order) for vector in vectors]

    @cached_property
    def _orders(self) -> Value:
        chosen = ([lane for lane in range(8) if bits >> lane & 1] for bits in range(256))
        entries = [sum(lane << 8 * k for k, lane in enumerate(lanes)) for lanes in chosen]
        table = ir.GlobalVariable(self.module, ir.ArrayType(INT64, 256), "orders")
        table.initializer = ir.Constant(ir.ArrayType(INT64, 256), entries)
        table.global_constant, table.linkage = True, "private"
        return table

    def _intrinsic(self, name: str, left: Value, right: Value) -> Value:
        kind = ir.FunctionType(left.type, [left.type, right.type])
        return self.call(
            self.module.globals.get(name) or ir.Function(self.module, kind, name), [left, right]
        )


class _Function:
    def __init__(self, text: str, arrays: int) -> None:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        name, features = host_processor()
        target = llvm.Target.from_triple(llvm.get_process_triple())
        machine = target.create_target_machine(cpu=name, features=features, opt=2, jit=True)
        module = llvm.parse_assembly(text)
        module.verify()
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = options.loop_unrolling = False
        builder = llvm.create_pass_builder(machine, options)
        builder.getModulePassManager().run(module, builder)
        engine = llvm.create_mcjit_compiler(module, machine)
        engine.finalize_object()
        self._engine = engine  # it owns the code
        self._call = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arrays)(
            engine.get_function_address("main")
        )

    def __call__(self, *arrays: Array) -> None:
        self._call(*(array.ctypes.data for array in arrays))

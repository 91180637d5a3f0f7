"""A numba type for a vector of bytes, and the few things that kernels do with one."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from raidemu.kernels.jit import multiply

CACHE_LINE_BYTES = 64
_I32 = ir.IntType(32)


class Vector(types.Type):
    def __init__(self, path: Any) -> None:
        self.isa = path.isa
        super().__init__(f"vector_{path.name}")

    @property
    def llvm(self) -> Any:
        return multiply.byte_vector(self.isa.vector_bytes)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


def address(context: Any, builder: Any, cells_type: Any, cells: Any, cell: Any, at: Any) -> Any:
    """A pointer to `cells[cell, at]`, with no check and no wrap-around."""
    array = context.make_array(cells_type)(context, builder, cells)
    row = builder.mul(cell, builder.extract_value(array.strides, 0))
    return builder.gep(array.data, [builder.add(row, at)])


@intrinsic
def vector_bytes(_typing: Any, path: Any) -> Any:
    def emit(context: Any, _builder: Any, _signature: Any, _args: Any) -> Any:
        return context.get_constant(types.intp, path.isa.vector_bytes)

    return types.intp(path), emit


@intrinsic
def zero(_typing: Any, path: Any) -> Any:
    def emit(_context: Any, _builder: Any, signature: Any, _args: Any) -> Any:
        return ir.Constant(signature.return_type.llvm, None)

    return Vector(path)(path), emit


@intrinsic
def load(_typing: Any, path: Any, cells: Any, _cell: Any, _at: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = address(context, builder, cells, *args[1:])
        return multiply.load_unaligned(builder, pointer, signature.return_type.llvm)

    return Vector(path)(path, cells, types.intp, types.intp), emit


@intrinsic
def store(_typing: Any, cells: Any, _cell: Any, _at: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        pointer = address(context, builder, cells, *args[:3])
        builder.store(args[3], builder.bitcast(pointer, vector.llvm.as_pointer()), align=1)

    return types.none(cells, types.intp, types.intp, vector), emit


@intrinsic
def store_past_cache(_typing: Any, cells: Any, _cell: Any, _at: Any, vector: Any) -> Any:
    """Skips reading the line that is overwritten. Needs an aligned address, and then a `fence`."""

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        pointer = address(context, builder, cells, *args[:3])
        pointer = builder.bitcast(pointer, vector.llvm.as_pointer())
        stored = builder.store(args[3], pointer, align=CACHE_LINE_BYTES)
        stored.set_metadata("nontemporal", builder.module.add_metadata([_I32(1)]))

    return types.none(cells, types.intp, types.intp, vector), emit


@intrinsic
def fence(_typing: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, _args: Any) -> None:
        builder.fence("seq_cst")

    return types.none(), emit


@intrinsic
def prefetch(_typing: Any, path: Any, cells: Any, _cell: Any, _at: Any) -> Any:
    """Ask for one vector's cache lines. The processor ignores an address past the buffer."""

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        pointer = address(context, builder, cells, *args[1:])
        for_reading, keep_close, data_cache = _I32(0), _I32(3), _I32(1)
        for offset in range(0, path.isa.vector_bytes, CACHE_LINE_BYTES):
            line = builder.gep(pointer, [cgutils.intp_t(offset)])
            arguments = [line, for_reading, keep_close, data_cache]
            multiply.call(builder, "llvm.prefetch.p0", ir.VoidType(), arguments)

    return types.none(path, cells, types.intp, types.intp), emit


@intrinsic
def times(_typing: Any, vector: Any, _coefficient: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return multiply.by_coefficient(builder, vector.isa, *args)

    return vector(vector, types.intp), emit


@intrinsic
def doubled(_typing: Any, vector: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return multiply.by_two(builder, vector.isa, *args)

    return vector(vector), emit


@intrinsic
def _xor(_typing: Any, left: Any, right: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.xor(*args)

    return left(left, right), emit


@overload(operator.xor, jit_options={"forceinline": True})
@overload(operator.ixor, jit_options={"forceinline": True})
def _xor_operator(left, right):  # type: ignore[no-untyped-def]  # numba compares annotations
    if isinstance(left, Vector) and left == right:
        return lambda left, right: _xor(left, right)
    return None

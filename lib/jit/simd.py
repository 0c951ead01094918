"""Supplies vectors of float32 to kernels whose rows are too short for LLVM's own vectoriser.

Inside a kernel, `load(matrix, row, column)` gives LANES neighbouring values of a C-ordered matrix,
without a bounds check. Vectors add and multiply; `spread` makes one from a number.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 16
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_LANE = ir.IntType(32)
_FUSED = ["contract"]


class Vector(types.Type):
    """Numba's type for LANES float32 values that are computed on together."""

    def __init__(self) -> None:
        super().__init__("Vector")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    matrix = context.make_array(signature.args[0])(context, builder, arguments[0])
    width = cgutils.unpack_tuple(builder, matrix.shape)[1]
    place = builder.add(builder.mul(arguments[1], width), arguments[2])
    return builder.bitcast(builder.gep(matrix.data, [place]), _VECTOR.as_pointer())


@intrinsic
def load(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """Returns the vector that starts at matrix[row, column], without a bounds check."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return Vector()(matrix, types.intp, types.intp), generate


@intrinsic
def store(_: Any, matrix: Any, row: Any, column: Any, vector: Any) -> Any:
    """Writes a vector into the matrix from [row, column] on, without a bounds check."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[3], _address(context, builder, signature, arguments), align=4)

    return types.void(matrix, types.intp, types.intp, vector), generate


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """Returns a vector with the number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], _LANE(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_LANE, LANES)(None))

    return Vector()(types.float32), generate


@intrinsic
def rectified(_: Any, vector: Any) -> Any:
    """Returns max(0, x) of each lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        positive = builder.fcmp_ordered(">", arguments[0], _VECTOR(None))
        return builder.select(positive, arguments[0], _VECTOR(None))

    return Vector()(vector), generate


@intrinsic
def add_lanes(_: Any, vector: Any) -> Any:
    """Returns the sum of a vector's lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total, width = arguments[0], LANES
        while width := width // 2:
            halves = (
                ir.VectorType(_LANE, width)(list(range(start, start + width)))
                for start in (0, width)
            )
            total = builder.fadd(*(builder.shuffle_vector(total, total, half) for half in halves))
        return builder.extract_element(total, _LANE(0))

    return types.float32(vector), generate


@intrinsic
def prefetch(_: Any, array: Any, row: Any) -> Any:
    """Starts to bring a row into the cache, and goes on without waiting."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        offset = builder.mul(arguments[1], cgutils.unpack_tuple(builder, array.strides)[0])
        pointer = cgutils.voidptr_t
        kind = ir.FunctionType(ir.VoidType(), [pointer, _LANE, _LANE, _LANE])
        read, keep, data = _LANE(0), _LANE(3), _LANE(1)
        address = cgutils.pointer_add(builder, array.data, offset, pointer)
        builder.call(
            builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind),
            [address, read, keep, data],
        )

    return types.void(array, types.intp), generate


def _define(operations: tuple[Any, ...], instruction: str) -> None:
    """Makes these Python operators apply an LLVM instruction to two vectors."""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=_FUSED)

        return Vector()(left, right), generate

    def implement(left, right):  # type: ignore[no-untyped-def]  # Numba compares the signatures.
        if isinstance(left, Vector) and isinstance(right, Vector):
            return lambda left, right: apply(left, right)
        return None

    for operation in operations:
        overload(operation)(implement)


_define((operator.add, operator.iadd), "fadd")
_define((operator.mul, operator.imul), "fmul")


@intrinsic
def count_bits(_: Any, number: Any) -> Any:
    """Returns how many bits of an int64 are set."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.int64), generate


@intrinsic
def lanes_above(_: Any, vector: Any, limits: Any) -> Any:
    """Returns an integer with a bit for each lane, set where the vector exceeds its limit."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", *arguments), ir.IntType(LANES))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(vector, limits), generate

"""A vector-matrix product for short rows, where LLVM's own vectoriser gives up."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16


@intrinsic
def combine_rows(typing: Any, weights: Any, count: Any, matrix: Any, out: Any, row: Any) -> Any:
    """out[row, :] = the sum over k < count of weights[row, k] * matrix[k, :], inside a kernel.

    All three are 2-D float32 arrays. The rows of `matrix` and `out` are contiguous, and as wide as
    each other: a multiple of LANES. `weights` may be a transposed view.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        weights, matrix, out = (
            context.make_array(signature.args[n])(context, builder, arguments[n]) for n in (0, 2, 3)
        )
        count, row = arguments[1], arguments[4]
        vector = ir.VectorType(ir.FloatType(), LANES)
        zero = count.type(0)

        def address(array: Any, down: Any, across: Any, kind: Any) -> Any:
            strides = cgutils.unpack_tuple(builder, array.strides)
            step = builder.add(builder.mul(down, strides[0]), builder.mul(across, strides[1]))
            return cgutils.pointer_add(builder, array.data, step, kind.as_pointer())

        total = cgutils.alloca_once(builder, vector)
        width = cgutils.unpack_tuple(builder, matrix.shape)[1]
        with cgutils.for_range_slice(builder, zero, width, count.type(LANES)) as (column, _):
            builder.store(vector(None), total)
            with cgutils.for_range(builder, count) as loop:
                weight = builder.load(address(weights, row, loop.index, ir.FloatType()))
                first = builder.insert_element(vector(None), weight, ir.IntType(32)(0))
                everywhere = ir.VectorType(ir.IntType(32), LANES)(None)
                spread = builder.shuffle_vector(first, first, everywhere)
                values = builder.load(address(matrix, loop.index, column, vector), align=4)
                product = builder.fmul(spread, values, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
            builder.store(builder.load(total), address(out, row, column, vector), align=4)

    return types.void(weights, types.intp, matrix, out, types.intp), generate

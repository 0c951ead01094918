"""Packs a table of integers into as few bits as the range of each column needs.

A table of any size has the same type, so kernels are compiled for it once.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from smtflow.lib.arrays import Array, offsets_of
from smtflow.lib.errors import SmtflowError
from smtflow.lib.jit import kernel
from smtflow.lib.jit.simd import prefetch

# The lowest and the highest value of a column.
Range: TypeAlias = tuple[int, int]

_SHIFT, _MASK, LOWEST = range(3)
# A field is read in one load of eight bytes, and may begin at any bit of the first.
_WIDEST_FIELD = 56
_LOOK_AHEAD = 16


class Packed(NamedTuple):
    """A table of integers whose rows lie end to end in an array of bits."""

    bits: Array  # uint64: the rows end to end, lowest bit first
    columns: Array  # int64 [column, its first bit in a row | its mask | its lowest value]
    row_bits: int

    def take(self, rows: Array, column: int) -> Array:
        """Returns one column's values in these rows, as int64."""
        shift, mask, lowest = self.columns[column].tolist()
        first = rows.astype(np.int64) * self.row_bits + shift
        at, low = first >> 6, (first & 63).astype(np.uint64)
        both = (self.bits[at] >> low) | (self.bits[at + 1] << np.uint64(1) << (np.uint64(63) - low))
        return (both.view(np.int64) & mask) + lowest

    def rows(self, rows: Array) -> Array:
        """Returns these rows with all of their columns, as an int64 matrix."""
        return np.column_stack([self.take(rows, column) for column in range(len(self.columns))])

    def put(self, rows: Array, first_column: int, *values: Array) -> None:
        """Writes neighbouring columns of these rows. A field can be written only once."""
        matrix = np.empty((len(values), len(rows)), np.int64)
        for n, column in enumerate(values):
            matrix[n] = column
        if not _put(self, rows.astype(np.int64), first_column, matrix):
            raise OverflowError("a value lies outside the range of its packed column")


def new_packed(rows: int, ranges: Sequence[Range]) -> Packed:
    """Returns a table in which every field has its column's lowest value."""
    widths = [(int(highest) - int(lowest)).bit_length() for lowest, highest in ranges]
    if max(widths) > _WIDEST_FIELD:
        raise SmtflowError(f"a table's field would need more than {_WIDEST_FIELD} bits")
    *shifts, row_bits = offsets_of(widths).tolist()
    masks, lowest = [(1 << width) - 1 for width in widths], [each[0] for each in ranges]
    columns = np.column_stack([shifts, masks, lowest]).astype(np.int64)
    return Packed(np.zeros(int(rows) * row_bits // 64 + 2, np.uint64), columns, row_bits)


def range_of(values: Array, wider: Range = (0, 0)) -> Range:
    """Returns the least range that holds both the values and `wider`."""
    if not values.size:
        return wider
    return min(int(values.min()), wider[0]), max(int(values.max()), wider[1])


def narrow(values: Array) -> Array:
    """Returns integers in the narrowest type that holds them all.

    Widen the result before calculating with it, or it may overflow.

    >>> narrow(np.array([-1, 200])).dtype
    dtype('int16')
    """
    lowest, highest = range_of(values)
    for kind in (np.uint8, np.int8, np.uint16, np.int16, np.uint32, np.int32):
        if np.iinfo(kind).min <= lowest and highest <= np.iinfo(kind).max:
            return values.astype(kind, copy=False)
    return values


def in_steps(scores: Array, step: float) -> Array:
    """Rounds each score to a whole number of steps."""
    return narrow(np.rint(scores / np.float64(step)).astype(np.int64))


@intrinsic
def field(_: Any, table: Any, row: Any, column: Any) -> Any:
    """In a kernel, `field(table, row, column)` reads one value, without a bounds check."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        *arrays, row_bits = cgutils.unpack_tuple(builder, arguments[0])
        bits, columns = (
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(table.types, arrays, strict=False)
        )
        word = ir.IntType(64)
        own = builder.gep(columns, [builder.mul(arguments[2], word(3))])
        shift, mask, lowest = (builder.load(builder.gep(own, [word(n)])) for n in range(3))
        first = builder.add(builder.mul(arguments[1], row_bits), shift)
        byte = cgutils.pointer_add(builder, bits, builder.lshr(first, word(3)), word.as_pointer())
        value = builder.lshr(builder.load(byte, align=1), builder.and_(first, word(7)))
        return builder.add(builder.and_(value, mask), lowest)

    return types.int64(table, types.int64, types.int64), generate


@kernel(_nrt=False)
def _put(table: Packed, rows: Array, first_column: int, values: Array) -> bool:
    """Writes values[column, n] into rows[n], and tells whether they all fitted."""
    for n in range(len(rows)):
        prefetch(table.bits, (rows[min(n + _LOOK_AHEAD, len(rows) - 1)] * table.row_bits) >> 6)
        for k in range(len(values)):
            value = values[k, n] - table.columns[first_column + k, LOWEST]
            if value & ~table.columns[first_column + k, _MASK]:
                return False
            first = rows[n] * table.row_bits + table.columns[first_column + k, _SHIFT]
            table.bits[np.uint64(first >> 6)] |= np.uint64(value << (first & 63))
            table.bits[np.uint64((first + 64) >> 6)] |= np.uint64(value >> 1 >> (63 - (first & 63)))
    return True

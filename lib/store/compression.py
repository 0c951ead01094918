"""Compresses the chunks that are read only a few times, such as a corpus's."""

import math
from collections.abc import Sequence

import numpy as np
import zstandard

from smtflow.lib.arrays import Array

_LEVEL = 2


def compress(data: bytes) -> bytes:
    """Returns the bytes as one Zstandard frame."""
    return zstandard.compress(data, _LEVEL)


def decompress(data: bytes) -> bytes:
    """Returns the bytes that a Zstandard frame holds."""
    return zstandard.decompress(data)


def compress_array(array: Array) -> bytes:
    """Returns an array's bytes as one Zstandard frame, regrouped to compress better.

    The first byte of every item comes first, then the second, and so on, because the high bytes of
    ids are mostly alike.
    """
    planes = array.reshape(-1).view(np.uint8).reshape(-1, array.itemsize).T
    compressor = zstandard.ZstdCompressor(_LEVEL).compressobj(array.nbytes)
    parts: list[bytes] = []
    for plane in planes:
        # Each plane ends a Zstandard block, so that it gets an entropy code of its own.
        parts += (
            compressor.compress(plane.tobytes()),
            compressor.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK),
        )
    return b"".join([*parts, compressor.flush()])


def decompress_array(data: bytes, dtype: str, shape: Sequence[int]) -> Array:
    """Restores an array of this type and shape from the result of `compress_array`."""
    size, width = math.prod(shape), np.dtype(dtype).itemsize
    items = np.empty((size, width), np.uint8)
    for number, plane in enumerate(np.frombuffer(decompress(data), np.uint8).reshape(width, size)):
        items[:, number] = plane
    return items.view(dtype).reshape(shape)

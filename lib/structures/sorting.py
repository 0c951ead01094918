"""Orders integer keys. NumPy sorts values many times as fast as it finds their order."""

import numpy as np

from smtflow.lib.arrays import Array, group_starts


def stable_order(keys: Array) -> Array:
    """Returns `np.argsort(keys, kind="stable")`, by sorting keys with their places appended."""
    if keys.itemsize <= 2 or len(keys) < 2:
        return np.argsort(keys, kind="stable")
    lowest, place_bits = int(keys.min()), (len(keys) - 1).bit_length()
    lost_bits = max((int(keys.max()) - lowest).bit_length() + place_bits - 64, 0)
    both = keys.astype(np.uint64)
    both -= np.uint64(lowest % (1 << 64))
    both >>= np.uint64(lost_bits)
    both <<= np.uint64(place_bits)
    both |= np.arange(len(keys), dtype=np.uint64)
    both.sort()
    both &= np.uint64((1 << place_bits) - 1)
    order = both.view(np.int64)
    if lost_bits and ((nearly := keys[order])[1:] < nearly[:-1]).any():
        return order[np.argsort(nearly, kind="stable")]
    return order


def distinct(keys: Array) -> tuple[Array, Array]:
    """Returns where each distinct key first stands, lowest key first, and the rank of every key."""
    order = stable_order(keys)
    starts, ranks = group_starts(keys[order]), np.empty(len(keys), np.int64)
    ranks[order] = np.arange(len(starts)).repeat(np.diff(starts, append=len(keys)))
    return order[starts], ranks

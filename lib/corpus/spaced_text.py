"""Numbers the tokens of lines that come split by spaces, without making a string of each."""

from collections.abc import Sequence

import numpy as np

from smtflow.lib.arrays import Array, offsets_of
from smtflow.lib.corpus.vocabulary import Numbering
from smtflow.lib.jit import int64, kernel
from smtflow.lib.structures.hashing import home, next_place

_SPACE, _TAB, _RETURN = b" \t\r"
_FNV_PRIME = 0x100000001B3


def encode_lines(numbering: Numbering, lines: Sequence[str]) -> tuple[Array, Array]:
    """Returns the word ids of the lines' tokens, and the offsets at which the lines start.

    The result is that of `Numbering.encode` on the `split_tokens` of each line.
    """
    encoded = list(map(str.encode, lines))
    text = np.frombuffer(bytearray(b" ").join([*encoded, b""]), np.uint8)
    starts = offsets_of([len(line) + 1 for line in encoded])
    words, offsets, distinct = _number_tokens(text, starts)
    return numbering.ids(distinct.tobytes().decode().split(" ")[:-1])[words], offsets


@kernel(_nrt=False)
def _place_of(token: Array, key: int, distinct: Array, ends: Array, index: Array) -> int:
    """Returns the place in the index that has the token's rank, or else the empty one for it."""
    place = int64(home(key, len(index)))
    while index[place]:
        start, same = ends[index[place] - 1], 0
        while same < len(token) and distinct[np.uint64(start + same)] == token[np.uint64(same)]:
            same += 1
        if same == len(token) and distinct[np.uint64(start + same)] == _SPACE:
            break
        place = next_place(place, len(index))
    return place


@kernel
def _number_tokens(text: Array, starts: Array) -> tuple[Array, Array, Array]:
    """Splits lines of UTF-8, which each end in a space, at ASCII white space.

    It returns each token's number, the offsets of the lines' tokens, and the distinct tokens in the
    order of their numbers, each followed by a space.
    """
    most = len(text) // 2 + 1
    words, offsets = np.empty(most, np.int32), np.zeros(len(starts), np.int64)
    distinct, ends = np.empty(len(text), np.uint8), np.zeros(most + 1, np.int64)
    index = np.zeros(most + 1, np.int32)
    count = known = 0
    for line in range(len(starts) - 1):
        first, key = starts[line], 0
        for at in range(starts[line], starts[line + 1]):
            byte = text[np.uint64(at)]
            if byte > _SPACE or not (byte == _SPACE or _TAB <= byte <= _RETURN):
                key = (key ^ byte) * _FNV_PRIME
                continue
            if at > first:
                place = _place_of(text[first:at], key, distinct, ends, index)
                if index[place] == 0:
                    for n in range(at - first):
                        distinct[ends[known] + n] = text[first + n]
                    distinct[ends[known] + at - first] = _SPACE
                    ends[known + 1] = ends[known] + at - first + 1
                    known += 1
                    index[place] = known
                words[count] = index[place] - 1
                count += 1
            first, key = at + 1, 0
        offsets[line + 1] = count
    return words[:count], offsets, distinct[: ends[known]]

"""Measures how similar the spellings of two words are, to find cognates.

Two words are cognates if their longest common subsequence is a large share of the longer one.
"""

import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel
from smtflow.lib.jit.simd import count_bits

_LONGEST = 24
# Shorter words resemble each other by chance, so they count only when they are equal.
_SHORTEST_INEXACT = 4


class Spellings(NamedTuple):
    """The letters of a list of words, as arrays that `similarity` can compare."""

    letters: Array  # uint32 code points without accents, a padded row for each word
    lengths: Array
    alphabets: Array  # int64: a bit for each letter that a word has, by its code modulo 63


def spell(words: Sequence[str]) -> Spellings:
    """Returns the words' spellings, without accents and truncated to `_LONGEST` letters."""
    plain = np.array([_without_accents(word) for word in words], f"U{_LONGEST}")
    letters = plain.view(np.uint32).reshape(-1, _LONGEST)
    alphabets = np.bitwise_or.reduce((letters > 0).astype(np.int64) << (letters % 63), axis=1)
    return Spellings(letters, np.strings.str_len(plain), alphabets)


def _without_accents(word: str) -> str:
    if word.isascii():
        return word
    return "".join(c for c in unicodedata.normalize("NFD", word) if not unicodedata.combining(c))


@kernel
def similarity(keys: Array, source: Spellings, target: Spellings) -> Array:
    """Returns the similarity of the spellings in each key `(source << 32) | target`.

    It is 0 up to a subsequence ratio of one half, and rises to 1 for equal words. The subsequence's
    length is found bit-parallel (Crochemore et al. 2001), on letters folded to 10 bits, which keeps
    the letters of any one alphabet apart.
    """
    result = np.zeros(len(keys), np.float32)
    places = np.zeros(1024, np.int64)
    current = 0
    for n in range(len(keys)):
        e, f = keys[n] >> 32, keys[n] & 0xFFFFFFFF
        if e != current:
            for i in range(source.lengths[current]):
                places[source.letters[current, i] & 1023] = 0
            for i in range(source.lengths[e]):
                places[source.letters[e, i] & 1023] |= 1 << i
            current = e
        # A letter that the other word lacks is in no common subsequence. That rules out most pairs.
        ours, theirs = source.alphabets[e], target.alphabets[f]
        most_common = min(
            source.lengths[e] - count_bits(ours & ~theirs),
            target.lengths[f] - count_bits(theirs & ~ours),
        )
        longer = max(source.lengths[e], target.lengths[f])
        if 2 * most_common <= longer:
            continue
        if longer < _SHORTEST_INEXACT:
            result[n] = 1
            for i in range(longer):
                result[n] *= source.letters[e, i] == target.letters[f, i]
            continue
        unmatched = (1 << _LONGEST) - 1
        for j in range(target.lengths[f]):
            matches = unmatched & places[target.letters[f, j] & 1023]
            unmatched = (unmatched + matches) | (unmatched - matches)
        common = count_bits(~unmatched & ((1 << source.lengths[e]) - 1))
        result[n] = max(0.0, 2 * common / longer - 1) ** 2
    return result

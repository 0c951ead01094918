"""Finds the pairs that repeat an earlier one, exactly or nearly."""

import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np
import regex
import xxhash

from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import TokenPair

# Two pairs are near-repeats if they share this much of their words (Jaccard's index).
_LEAST_SHARED = 0.6
# Short pairs that share most of their words are ordinary, and must be allowed to help each other.
_LEAST_WORDS = 9
# Candidates are found by MinHash (Broder 1997), in this many bands of this many hashes.
_BANDS, _ROWS = 8, 3
_SEEDS = np.random.default_rng(0).integers(1 << 63, size=_BANDS * _ROWS, dtype=np.uint64) * 2 + 1
_NO_LETTERS = regex.compile(r"[^\p{L}\p{M}]+")


class Families:
    """Groups pairs with their near-repeats. A family is named by the number of its first pair."""

    def __init__(self, pairs: Iterable[TokenPair]) -> None:
        self._pairs: list[TokenPair] = []
        self._firsts: dict[int, int] = {}
        self.of_pair: list[int] = []
        for number, pair in enumerate(pairs):
            bands = _bands(words := _words(pair))
            if (family := self._match(words, bands)) is None:
                family = number
                self._firsts.update(dict.fromkeys(bands, number))
            self._pairs.append(pair)
            self.of_pair.append(family)

    def find(self, pair: TokenPair) -> int | None:
        """Returns the family that a new pair would join, if any."""
        return self._match(words := _words(pair), _bands(words))

    def _match(self, words: set[str], bands: list[int]) -> int | None:
        for family in sorted({self._firsts[band] for band in bands if band in self._firsts}):
            others = _words(self._pairs[family])
            least = max(_LEAST_SHARED * len(words | others), _LEAST_WORDS)
            if words == others or len(words & others) >= least:
                return family
        return None


def _words(pair: TokenPair) -> set[str]:
    """Returns the pair's words without numbers and punctuation, marked by their side."""
    source, target = ([word.lower() for word in side if word[:1].isalpha()] for side in pair)
    return {"", *source, *(f" {word}" for word in target)}


def _bands(words: set[str]) -> list[int]:
    encoded = (word.encode("utf-8", "replace") for word in words if word or len(words) == 1)
    hashes: Array = np.fromiter(map(xxhash.xxh3_64_intdigest, encoded), np.uint64)
    return (hashes[:, None] * _SEEDS).min(axis=0).reshape(_BANDS, _ROWS).sum(axis=1).tolist()


class SeenPairs:
    """Remembers a hash of each pair, to tell whether a pair has come before."""

    def __init__(self, loosely: bool) -> None:
        """With `loosely`, pairs that differ only in case, digits, marks and spaces are the same."""
        self._loosely, self._hashes = loosely, set[int]()

    def is_repeat(self, texts: Sequence[str]) -> bool:
        """Tells whether the pair was seen before, and remembers it."""
        if self._loosely:
            texts = [
                _NO_LETTERS.sub("", unicodedata.normalize("NFKC", t).casefold()) for t in texts
            ]
        count = len(self._hashes)
        self._hashes.add(xxhash.xxh3_64_intdigest("\n".join(texts).encode("utf-8", "replace")))
        return len(self._hashes) == count

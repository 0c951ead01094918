"""Words and their ids. No id and no spelling is reserved: `<s>` is a word like any other."""

import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import xxhash

from smtflow.lib.arrays import Array, offsets_of, select_rows
from smtflow.lib.structures.sorting import distinct

UNKNOWN = -1


class Vocabulary(NamedTuple):
    """A fixed list of words, with look-ups from id to word and from word to id.

    It is held in arrays, so that a stored one is ready for look-ups as soon as it is mapped.
    """

    text: Array  # uint8: the words in UTF-8, end to end
    offsets: Array
    hashes: Array  # uint64, sorted
    hash_ids: Array  # int32: the word that each hash belongs to

    @property
    def size(self) -> int:
        """The number of words."""
        return len(self.hashes)

    def lengths(self) -> Array:
        """Returns each word's length in characters, by counting its UTF-8 leading bytes."""
        return np.diff(offsets_of((self.text >> 6) != 0b10)[self.offsets])

    def letter_counts(self) -> Array:
        """Returns about how many letters each word has. It counts no ASCII sign, dash or quote."""
        is_ascii_letter = ((self.text | 0x20) >= ord("a")) & ((self.text | 0x20) <= ord("z"))
        starts_other = (self.text > 0xC2) & (self.text != 0xE2)
        return np.diff(offsets_of(is_ascii_letter | starts_other)[self.offsets])

    def word(self, word_id: int) -> str:
        """Returns the spelling of the word with this id."""
        return self.text[self.offsets[word_id] : self.offsets[word_id + 1]].tobytes().decode()

    def words(self) -> list[str]:
        """Returns all the words, in the order of their ids."""
        text = self.text.tobytes()
        return [
            text[start:end].decode() for start, end in itertools.pairwise(self.offsets.tolist())
        ]

    def id(self, word: str) -> int:
        """Returns the id of one word, or UNKNOWN, in a fraction of the time that `ids` takes."""
        key = xxhash.xxh3_64_intdigest(word.encode())
        place = self.hashes.searchsorted(np.uint64(key))
        is_known = place < self.size and self.hashes.item(place) == key
        return self.hash_ids.item(place) if is_known else UNKNOWN

    def ids(self, words: Iterable[str]) -> Array:
        """Returns the id of each word, or UNKNOWN."""
        return self._find(_hashes(map(str.encode, words)))

    def ids_of(self, other: "Vocabulary") -> Array:
        """Returns the id of each word of another vocabulary, or UNKNOWN."""
        ids = np.empty(other.size, np.int32)
        ids[other.hash_ids] = self._find(other.hashes)
        return ids

    def _find(self, hashes: Array) -> Array:
        if not self.size:
            return np.full(len(hashes), UNKNOWN, np.int32)
        places = self.hashes.searchsorted(hashes)
        ids = self.hash_ids.take(places, mode="clip")
        ids[self.hashes.take(places, mode="clip") != hashes] = UNKNOWN
        return ids


def build_vocabulary(words: Iterable[str]) -> Vocabulary:
    """Builds a vocabulary of distinct words, numbered in the order given."""
    encoded = [word.encode() for word in words]
    hashes = _hashes(encoded)
    order = np.argsort(hashes, kind="stable")
    text = np.frombuffer(bytearray().join(encoded), np.uint8)
    offsets = offsets_of([len(word) for word in encoded])
    return Vocabulary(text, offsets, hashes[order], order.astype(np.int32))


def join_vocabularies(parts: Sequence[Vocabulary]) -> Vocabulary:
    """Returns the words of all the vocabularies in the order in which they first come."""
    starts = offsets_of([part.size for part in parts])
    places = np.concatenate([part.hash_ids + n for part, n in zip(parts, starts, strict=False)])
    hashes = np.concatenate([part.hashes for part in parts])
    firsts = distinct(hashes)[0]
    rows, ids = np.unique(places[firsts], return_inverse=True)
    lengths = np.concatenate([np.diff(part.offsets) for part in parts])
    positions, offsets = select_rows(offsets_of(lengths), rows)
    text = np.concatenate([part.text for part in parts])[positions]
    return Vocabulary(text, offsets, hashes[firsts], ids.astype(np.int32))


def _hashes(words: Iterable[bytes]) -> Array:
    return np.fromiter(map(xxhash.xxh3_64_intdigest, words), np.uint64)


class Numbering(dict[str, int]):
    """A growing vocabulary: looking up a new word gives it the next id."""

    def __init__(self, words: Iterable[str] = ()) -> None:
        super().__init__(zip(words, itertools.count()))

    def __missing__(self, word: str) -> int:
        self[word] = len(self)
        return self[word]

    def ids(self, words: Iterable[str]) -> Array:
        """Returns the id of each word, and numbers those that are new."""
        return np.fromiter(map(self.__getitem__, words), np.int32)

    def encode(self, sentences: Sequence[Sequence[str]]) -> tuple[Array, Array]:
        """Returns the ids of all the words, end to end, and the offsets of the sentences."""
        words = itertools.chain.from_iterable(sentences)
        return self.ids(words), offsets_of(list(map(len, sentences)))

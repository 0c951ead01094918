"""Hashes of a text's pairs, by which texts are compared without being read again."""

import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import xxhash

from smtflow.lib.arrays import Array, ranks_in_groups
from smtflow.lib.reading.chunks import LIGHT_CHUNKS, entries_of
from smtflow.lib.runtime.executor import Executor, Threads
from smtflow.lib.store.checkpoint import Chunk
from smtflow.lib.structures.batching import batches

KIND = "pair hashes"


class PairHashes(NamedTuple):
    """The hashes of a text's pairs and of its entries for the translation memory, in order."""

    sentences: Array  # the `sentence_key` of each pair's source
    pairs: Array
    entries: Array  # [entry, its source | its target], as `entries_of` lists them
    chunk_entries: Array  # how many entries each chunk has


def text_hash(text: str) -> int:
    """Returns a 64-bit hash of exactly this text."""
    return xxhash.xxh3_64_intdigest(text.encode())


def sentence_key(sentence: str) -> int:
    """Returns a 64-bit hash of a sentence that ignores its case and spacing.

    >>> sentence_key("Bonjour !") == sentence_key("bonjour!")
    True
    """
    # Every other kind of space is unprintable, and str.replace is several times faster.
    joined = sentence.replace(" ", "") if sentence.isprintable() else "".join(sentence.split())
    return xxhash.xxh3_64_intdigest(joined.casefold().encode())


def hash_pairs(chunks: Sequence[Chunk], executor: Executor | None = None) -> PairHashes:
    """Hashes the chunks of a "text" checkpoint."""
    nothing = np.zeros(0, np.uint64)
    parts = [PairHashes(nothing, nothing, nothing.reshape(0, 2), np.zeros(0, np.int64))]
    groups = list(batches(chunks, LIGHT_CHUNKS))
    parts += itertools.chain(*(executor or Threads(1)).map_text(_hash_chunks, None, groups))
    return PairHashes(*map(np.concatenate, zip(*parts, strict=True)))


def _hash_chunks(_: None, chunks: list[Chunk]) -> list[PairHashes]:
    return [*map(_hash_chunk, chunks)]


def _hash_chunk(chunk: Chunk) -> PairHashes:
    fields = chunk.value()
    sources, entries = fields["source"], entries_of(fields)
    pairs = map("\n".join, zip(sources, fields["references"][0], strict=True))
    return PairHashes(
        np.fromiter(map(sentence_key, sources), np.uint64),
        _hashes(pairs),
        _hashes(itertools.chain.from_iterable(entries)).reshape(-1, 2),
        np.array([len(entries)]),
    )


def _hashes(texts: Iterable[str]) -> Array:
    return np.fromiter(map(xxhash.xxh3_64_intdigest, map(str.encode, texts)), np.uint64)


def surplus(hashes: Array, others: Array) -> Array:
    """Marks the hashes that `others` lack. Of one that they have less often, the last are marked.

    >>> surplus(np.array([7, 3, 7, 5]), np.array([5, 7, 9])).tolist()
    [False, True, True, False]
    """
    order, others = np.argsort(hashes, kind="stable"), np.sort(others)
    own = hashes[order]
    theirs = others.searchsorted(own, "right") - others.searchsorted(own)
    marks = np.empty(len(hashes), bool)
    marks[order] = ranks_in_groups(own) >= theirs
    return marks

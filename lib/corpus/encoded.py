"""A parallel corpus as word ids, stored in chunks."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from smtflow.lib.arrays import Array, offsets_of, select_rows
from smtflow.lib.corpus.vocabulary import Numbering, Vocabulary, build_vocabulary
from smtflow.lib.store.checkpoint import Checkpoint, write_checkpoint
from smtflow.lib.structures.batching import batches

TokenPair: TypeAlias = tuple[Sequence[str], Sequence[str]]

CHUNK_PAIRS = 2048


class Sentences(NamedTuple):
    words: Array  # int32 ids, end to end
    offsets: Array  # int64

    @property
    def size(self) -> int:
        return len(self.offsets) - 1

    @property
    def lengths(self) -> Array:
        return np.diff(self.offsets)

    def sentence(self, number: int) -> Array:
        return self.words[self.offsets[number] : self.offsets[number + 1]]

    def select(self, rows: Array) -> Self:
        positions, offsets = select_rows(self.offsets, rows)
        return self._replace(words=self.words[positions], offsets=offsets)


class Pairs(NamedTuple):
    """A chunk of a corpus."""

    source: Sentences
    target: Sentences
    lines: Array  # int64: where each pair stood in the input, from 0

    def side(self, number: int) -> Sentences:
        return self.target if number else self.source

    def select(self, rows: Array) -> "Pairs":
        return Pairs(self.source.select(rows), self.target.select(rows), self.lines[rows])


def join_sentences(parts: Sequence[Sentences]) -> Sentences:
    lengths = np.concatenate([part.lengths for part in parts])
    return Sentences(np.concatenate([part.words for part in parts]), offsets_of(lengths))


def join_pairs(parts: Sequence[Pairs]) -> Pairs:
    sources, targets, lines = zip(*parts, strict=True)
    return Pairs(join_sentences(sources), join_sentences(targets), np.concatenate(lines))


class CorpusSummary(NamedTuple):
    source_vocabulary: Vocabulary
    target_vocabulary: Vocabulary
    pairs: int


def write_corpus(
    path: Path,
    pairs: Iterable[TokenPair],
    encode: Callable[[Numbering, Any], tuple[Array, Array]] = Numbering.encode,
) -> Checkpoint:
    """Stores every pair as it is, empty ones too: chunks of `Pairs`, and a `CorpusSummary`."""
    source_words, target_words = Numbering(), Numbering()
    count = 0
    with write_checkpoint(path, "corpus") as writer:
        for batch in batches(pairs, CHUNK_PAIRS):
            source = Sentences(*encode(source_words, [pair[0] for pair in batch]))
            target = Sentences(*encode(target_words, [pair[1] for pair in batch]))
            writer.add(Pairs(source, target, np.arange(count, count + len(batch))))
            count += len(batch)
        writer.summary = CorpusSummary(
            build_vocabulary(source_words), build_vocabulary(target_words), count
        )
    return Checkpoint(path, verified=True)

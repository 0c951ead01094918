"""A parallel corpus as word ids, stored in chunks."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from smtflow.lib.arrays import Array, offsets_of, select_rows
from smtflow.lib.corpus.vocabulary import Numbering, Vocabulary, build_vocabulary
from smtflow.lib.store.checkpoint import Checkpoint, Chunk, write_checkpoint
from smtflow.lib.structures.batching import batches

TokenPair: TypeAlias = tuple[Sequence[str], Sequence[str]]

CHUNK_PAIRS = 2048


class Sentences(NamedTuple):
    """Sentences of word ids, stored end to end with the offset at which each starts."""

    words: Array  # int32 ids, end to end
    offsets: Array  # int64

    @property
    def size(self) -> int:
        """The number of sentences."""
        return len(self.offsets) - 1

    @property
    def lengths(self) -> Array:
        """The number of words in each sentence."""
        return np.diff(self.offsets)

    def sentence(self, number: int) -> Array:
        """Returns the word ids of one sentence, as a view."""
        return self.words[self.offsets[number] : self.offsets[number + 1]]

    def padded(self, begin: int, end: int) -> Array:
        """Returns the words end to end, with these two tokens around each sentence."""
        places = np.repeat(self.offsets, 2)[1:-1]
        return np.insert(self.words, places, np.tile([begin, end], self.size))

    def select(self, rows: Array) -> Self:
        """Returns a copy of the sentences at `rows`, in that order."""
        positions, offsets = select_rows(self.offsets, rows)
        return self._replace(words=self.words[positions], offsets=offsets)


class Pairs(NamedTuple):
    """A chunk of a corpus: sentence pairs as word ids, with their line numbers."""

    source: Sentences
    target: Sentences
    lines: Array  # int64: where each pair stood in the input, from 0

    def side(self, number: int) -> Sentences:
        """Returns the source sentences for 0, and the target sentences for 1."""
        return self.target if number else self.source

    def select(self, rows: Array) -> "Pairs":
        """Returns a copy of the pairs at `rows`, in that order."""
        return Pairs(self.source.select(rows), self.target.select(rows), self.lines[rows])


def pairs_as_text(pairs: Pairs, vocabularies: Sequence[Vocabulary]) -> list[TokenPair]:
    """Returns the pairs with their words spelt out."""
    source, target = (
        [list(map(words.word, side.sentence(n).tolist())) for n in range(side.size)]
        for side, words in zip(pairs[:2], vocabularies, strict=True)
    )
    return list(zip(source, target, strict=True))


def join_sentences(parts: Sequence[Sentences]) -> Sentences:
    """Concatenates several `Sentences` into one, with new offsets."""
    lengths = np.concatenate([part.lengths for part in parts])
    return Sentences(np.concatenate([part.words for part in parts]), offsets_of(lengths))


def join_pairs(parts: Sequence[Pairs]) -> Pairs:
    """Concatenates several chunks into one, keeping their line numbers."""
    sources, targets, lines = zip(*parts, strict=True)
    return Pairs(join_sentences(sources), join_sentences(targets), np.concatenate(lines))


def read_side(chunks: Sequence[Chunk], side: int) -> Sentences:
    """Returns the source (0) or the target (1) sentences of some chunks of `Pairs`."""
    return join_sentences([chunk.load(Pairs).side(side) for chunk in chunks])


class CorpusSummary(NamedTuple):
    """The summary of a corpus's checkpoint: its two vocabularies and its number of pairs."""

    source_vocabulary: Vocabulary
    target_vocabulary: Vocabulary
    pairs: int


def write_corpus(
    path: Path,
    pairs: Iterable[TokenPair],
    encode: Callable[[Numbering, Any], tuple[Array, Array]] = Numbering.encode,
) -> Checkpoint:
    """Numbers the words of tokenised pairs, and writes them as a checkpoint.

    Every pair is stored as it is, empty ones too. The chunks are `Pairs`, and the summary is a
    `CorpusSummary`.
    """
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

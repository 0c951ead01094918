"""Turns the training text into a corpus of ids: tokenise, drop unusable pairs, truecase."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from smtflow.lib import progress
from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Pairs, Sentences
from smtflow.lib.corpus.readers import LineReader, readers
from smtflow.lib.corpus.settings import TextSettings, TokenizeSettings
from smtflow.lib.corpus.tokenized_chunks import (
    FAULTS,
    TokenizedSide,
    load_chunk,
    tokenize_chunks,
    tokenize_target,
)
from smtflow.lib.corpus.truecasing import Truecaser, learn_truecaser
from smtflow.lib.corpus.vocabulary import Numbering, Vocabulary, build_vocabulary, join_vocabularies
from smtflow.lib.errors import SmtflowError
from smtflow.lib.reading.chunks import stable_batches
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint, Chunk, Encoded, encoded, write_checkpoint
from smtflow.lib.structures.batching import batches
from smtflow.lib.structures.counting import CHUNKS_PER_RUN


class TrainingSummary(NamedTuple):
    """The training corpus's summary: `CorpusSummary`'s fields, and how the text was prepared."""

    source_vocabulary: Vocabulary
    target_vocabulary: Vocabulary
    pairs: int
    tokens: tuple[int, int]
    dropped: dict[str, int]
    text: TextSettings
    truecasers: tuple[Truecaser, Truecaser]


def prepare_training(
    texts: Sequence[Checkpoint],
    settings: TokenizeSettings,
    out: Path,
    runtime: Runtime,
    base: Sequence[Truecaser] = (),
) -> None:
    """Tokenises, filters and truecases the training texts, and writes them as word ids.

    The checkpoint's chunks are `Pairs`, and its summary is a `TrainingSummary`. A text that is
    added to a base gets the `base`'s truecasers, and need not have any usable pair.
    """
    raw_chunks = [chunk for text in texts for chunk in text.chunks]
    paths = tokenize_chunks(raw_chunks, settings, runtime)
    groups = list(batches(paths, CHUNKS_PER_RUN))
    counts, dropped = _total(runtime.map(_take_census, None, groups, "learning case"))
    source_case, target_case = map(_WordCounts.truecaser, counts, readers(settings))
    if base:
        source_case, target_case = map(Truecaser.filled_from, base, (source_case, target_case))
    truecasers = source_case, target_case
    vocabularies = counts[0].vocabulary(source_case), counts[1].vocabulary(target_case)
    shared, items = (truecasers, vocabularies), list(zip(raw_chunks, paths, strict=True))
    sizes = np.zeros(3, np.int64)
    with write_checkpoint(out, "corpus") as writer:
        for chunk, own_sizes in runtime.map(_number, shared, items, "numbering words"):
            if own_sizes[0]:
                writer.add(chunk)
            sizes += own_sizes
        pairs, *tokens = sizes.tolist()
        reasons = ", ".join(f"{count} {reason}" for reason, count in dropped.items() if count)
        if not (pairs or base):
            raise SmtflowError(f"no training pairs are left (dropped: {reasons or 'none'})")
        kind = "pairs beyond the base" if base else "training pairs"
        progress.log.info("%d %s; dropped: %s", pairs, kind, reasons or "none")
        writer.summary = TrainingSummary(
            *vocabularies,
            pairs,
            (tokens[0], tokens[1]),
            dropped,
            TextSettings.pick(vars(settings)),
            truecasers,
        )


def prepare_monolingual(
    lines: Iterable[str], summary: TrainingSummary, numbering: Numbering, runtime: Runtime
) -> Iterator[Sentences]:
    """Yields further target text as word ids, tokenised and truecased as the corpus was.

    New words are added to `numbering`.
    """
    path = runtime.scratch_file("lines")
    with write_checkpoint(path, "lines") as writer:
        for batch in stable_batches(lines, str):
            writer.add(batch, compress=True)
    chunks = Checkpoint(path, verified=True).chunks
    for tokenized in runtime.map_text(tokenize_target, summary.text, chunks, "tokenising"):
        side = Checkpoint(tokenized, verified=True).chunks[0].load(TokenizedSide)
        words = _WordCounts.of(side).vocabulary(summary.truecasers[1])
        ids, offsets = _encode(side, summary.truecasers[1], words)
        yield Sentences(numbering.ids(words.words())[ids], offsets)


class _WordCounts(NamedTuple):
    """A side's words, with their uses where the position decides their case, and elsewhere."""

    words: Vocabulary
    uses: Array  # [elsewhere | by position, word]

    @staticmethod
    def of(side: TokenizedSide) -> "_WordCounts":
        ids, size = side.sentences.words, side.words.size
        uses, first = (np.bincount(each, minlength=size) for each in (ids, ids[side.firsts]))
        return _WordCounts(side.words, np.array([uses - first, first]))

    @staticmethod
    def added(parts: Sequence["_WordCounts"]) -> "_WordCounts":
        words = join_vocabularies([build_vocabulary([]), *(part.words for part in parts)])
        uses = np.zeros((2, words.size), np.int64)
        for part in parts:
            uses[:, words.ids_of(part.words)] += part.uses
        return _WordCounts(words, uses)

    def truecaser(self, reader: LineReader) -> Truecaser:
        return learn_truecaser(self.words.words(), self.uses[0] * reader.cases, reader.language)

    def vocabulary(self, truecaser: Truecaser) -> Vocabulary:
        """Returns the words that the side has once it is truecased."""
        words = self.words.words()
        inside, first = ([*itertools.compress(words, uses)] for uses in self.uses.tolist())
        return build_vocabulary(dict.fromkeys(inside + truecaser.usual_forms(first)))


class _Census(NamedTuple):
    """The words of each side of some tokenised chunks, and the pairs that each reason dropped."""

    sides: list[_WordCounts]
    dropped: dict[str, int]


def _take_census(_: None, paths: list[Path]) -> _Census:
    chunks = map(load_chunk, paths)
    return _total(_Census([*map(_WordCounts.of, each.sides)], each.dropped) for each in chunks)


def _total(censuses: Iterable[_Census]) -> _Census:
    """Adds up the censuses, of which it holds only some at a time."""
    total = _Census([_WordCounts.added([])] * 2, dict.fromkeys(FAULTS, 0))
    for batch in batches(censuses, CHUNKS_PER_RUN):
        parts = [total, *batch]
        sides = [_WordCounts.added([part.sides[side] for part in parts]) for side in (0, 1)]
        total = _Census(sides, {why: sum(part.dropped[why] for part in parts) for why in FAULTS})
    return total


def _number(
    shared: tuple[Sequence[Truecaser], Sequence[Vocabulary]], item: tuple[Chunk, Path]
) -> tuple[Encoded, tuple[int, int, int]]:
    """Returns a tokenised chunk as stored `Pairs`, with its numbers of pairs and of tokens."""
    raw, chunk = item[0], load_chunk(item[1])
    source, target = map(_encode, chunk.sides, *shared)
    pairs = Pairs(source, target, raw.value()["lines"][chunk.kept])
    return encoded(pairs, compress=True), (source.size, len(source.words), len(target.words))


def _encode(side: TokenizedSide, truecaser: Truecaser, words: Vocabulary) -> Sentences:
    """Truecases one side of a chunk, and replaces its own word ids by those of `words`."""
    ids = words.ids_of(side.words)[side.sentences.words]
    firsts, ranks = np.unique(side.sentences.words[side.firsts], return_inverse=True)
    usual = truecaser.usual_forms([*map(side.words.word, firsts.tolist())])
    ids[side.firsts] = words.ids(usual)[ranks]
    return side.sentences._replace(words=ids)

"""Turns the training text into a corpus of ids: tokenise, drop unusable pairs, truecase."""

import collections
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from smtflow.lib import progress
from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Pairs, Sentences
from smtflow.lib.corpus.readers import LineReader, readers
from smtflow.lib.corpus.settings import TextSettings, TokenizeSettings
from smtflow.lib.corpus.truecasing import Truecaser, learn_truecaser
from smtflow.lib.corpus.vocabulary import Numbering, Vocabulary, build_vocabulary
from smtflow.lib.errors import SmtflowError
from smtflow.lib.reading.chunks import TextChunk, stable_batches
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint, Chunk, write_checkpoint
from smtflow.lib.text.tokens import Tokens, rename_added_marks


class TrainingSummary(NamedTuple):
    """The training corpus's summary: `CorpusSummary`'s fields, and how the text was prepared."""

    source_vocabulary: Vocabulary
    target_vocabulary: Vocabulary
    pairs: int
    tokens: tuple[int, int]
    dropped: dict[str, int]
    text: TextSettings
    truecasers: tuple[Truecaser, Truecaser]


class _Side(NamedTuple):
    """One side of a chunk, with word ids that index the chunk's own list of `words`."""

    words: list[str]
    sentences: Sentences
    firsts: Array  # the positions to truecase


class _Tokenized(NamedTuple):
    """A tokenised chunk: the pairs that were kept, and how many each reason dropped."""

    sides: tuple[_Side, _Side]
    kept: Array  # rows of the chunk, not line numbers: another corpus may reuse the chunk elsewhere
    dropped: dict[str, int]


def prepare_training(
    texts: Sequence[Checkpoint], settings: TokenizeSettings, out: Path, runtime: Runtime
) -> None:
    """Tokenises, filters and truecases the training texts, and writes them as word ids.

    The checkpoint's chunks are `Pairs`, and its summary is a `TrainingSummary`.
    """
    raw_chunks = [chunk for text in texts for chunk in text.chunks]
    paths = runtime.map_text(_tokenize, settings, raw_chunks, "tokenising")

    def chunks(activity: str) -> Iterator[_Tokenized]:
        for path in progress.track(paths, activity, len(paths)):
            yield Checkpoint(path, verified=True).chunks[0].load(_Tokenized)

    counters = _CaseCounter(), _CaseCounter()
    dropped = collections.Counter(dict.fromkeys(("empty", "too long", "length ratio"), 0))
    for chunk in chunks("learning case"):
        dropped.update(chunk.dropped)
        for counter, side in zip(counters, chunk.sides, strict=True):
            counter.add(side)
    source_case, target_case = map(_CaseCounter.truecaser, counters, readers(settings))
    truecasers = source_case, target_case
    numberings = Numbering(), Numbering()
    pairs, tokens = 0, np.zeros(2, np.int64)
    with write_checkpoint(out, "corpus") as writer:
        for raw, chunk in zip(raw_chunks, chunks("numbering words"), strict=True):
            source, target = map(_encode, chunk.sides, truecasers, numberings)
            if source.size:
                lines = raw.value()["lines"][chunk.kept]
                writer.add(Pairs(source, target, lines), compress=True)
            pairs += source.size
            tokens += len(source.words), len(target.words)
        reasons = ", ".join(f"{count} {reason}" for reason, count in dropped.items() if count)
        if not pairs:
            raise SmtflowError(f"no training pairs are left (dropped: {reasons or 'none'})")
        progress.log.info("%d training pairs; dropped: %s", pairs, reasons or "none")
        writer.summary = TrainingSummary(
            build_vocabulary(numberings[0]),
            build_vocabulary(numberings[1]),
            pairs,
            (tokens[0], tokens[1]),
            dict(dropped),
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
    for tokenized in runtime.map_text(_tokenize_target, summary.text, chunks, "tokenising"):
        side = Checkpoint(tokenized, verified=True).chunks[0].load(_Side)
        yield _encode(side, summary.truecasers[1], numbering)


def _tokenize_target(settings: TextSettings, chunk: Chunk) -> _Side:
    reader = readers(settings)[1]
    lines = [tokens for line in chunk.value() if (tokens := reader.tokens(line)).words]
    return _side(lines, [reader.cased_by_position(tokens) for tokens in lines])


def _fault(source: Sequence[str], target: Sequence[str], settings: TokenizeSettings) -> str | None:
    """Returns the reason to drop a pair, or None to keep it."""
    shorter, longer = sorted((len(source), len(target)))
    if not shorter:
        return "empty"
    if longer > settings.max_length:
        return "too long"
    return "length ratio" if longer > settings.max_ratio * shorter else None


def _tokenize(settings: TokenizeSettings, chunk: Chunk) -> _Tokenized:
    text = chunk.load(TextChunk)
    source, target = readers(settings)
    pairs = list(
        zip(map(source.tokens, text.source), map(target.tokens, text.references[0]), strict=True)
    )
    faults = [_fault(ours.words, theirs.words, settings) for ours, theirs in pairs]
    kept = [row for row, fault in enumerate(faults) if not fault]
    sources, targets = ([pairs[row][side] for row in kept] for side in (0, 1))
    for tokens, source_tokens in zip(targets, sources, strict=True):
        rename_added_marks(tokens, source_tokens)
    sides = (
        _side(sources, [*map(source.cased_by_position, sources, targets)]),
        _side(targets, [*map(target.cased_by_position, targets, sources)]),
    )
    dropped = collections.Counter(filter(None, faults))
    return _Tokenized(sides, np.array(kept, np.int64), dict(dropped))


def _side(lines: list[Tokens], firsts: list[list[int]]) -> _Side:
    """Numbers the words of tokenised lines. `firsts` holds each line's positions to truecase."""
    words = Numbering()
    sentences = Sentences(*words.encode([tokens.words for tokens in lines]))
    starts = sentences.offsets.tolist()
    positions = [start + n for start, each in zip(starts, firsts, strict=False) for n in each]
    return _Side(list(words), sentences, np.array(positions, np.int64))


class _CaseCounter:
    """Counts of each word's uses where its position does not decide its case."""

    def __init__(self) -> None:
        self._words = Numbering()
        self._inside: Array = np.zeros(0, np.int64)

    def add(self, side: _Side) -> None:
        ids = self._words.ids(side.words)[np.delete(side.sentences.words, side.firsts)]
        counts = np.bincount(ids, minlength=len(self._words))
        counts[: len(self._inside)] += self._inside
        self._inside = counts

    def truecaser(self, reader: LineReader) -> Truecaser:
        return learn_truecaser(list(self._words), self._inside * reader.cases, reader.language)


def _encode(side: _Side, truecaser: Truecaser, numbering: Numbering) -> Sentences:
    """Truecases one side of a chunk, and replaces its own word ids by those of `numbering`."""
    local = side.sentences.words.copy()
    usual = truecaser.usual_forms([side.words[n] for n in local[side.firsts].tolist()])
    local[side.firsts] = len(side.words) + np.arange(len(usual))
    spellings = side.words + usual
    used = np.flatnonzero(np.bincount(local))
    ids = np.zeros(len(spellings), np.int32)
    ids[used] = numbering.ids(spellings[n] for n in used.tolist())
    return side.sentences._replace(words=ids[local])

"""Turns the training text into a corpus of ids: tokenise, drop unusable pairs, truecase."""

import collections
import functools
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from smtflow.lib import progress
from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Pairs, Sentences
from smtflow.lib.corpus.settings import TextSettings, TokenizeSettings
from smtflow.lib.corpus.tokenizer import Tokenizer
from smtflow.lib.corpus.truecasing import Truecaser, first_words, learn_truecaser
from smtflow.lib.corpus.vocabulary import Numbering, Vocabulary, build_vocabulary
from smtflow.lib.errors import SmtflowError
from smtflow.lib.reading.chunks import TextChunk, stable_batches
from smtflow.lib.runtime import Runtime
from smtflow.lib.store.checkpoint import Checkpoint, Chunk, write_checkpoint


class TrainingSummary(NamedTuple):
    """Extends `CorpusSummary`."""

    source_vocabulary: Vocabulary
    target_vocabulary: Vocabulary
    pairs: int
    tokens: tuple[int, int]
    dropped: dict[str, int]
    text: TextSettings
    truecasers: tuple[Truecaser, Truecaser]


class _Side(NamedTuple):
    """One side of a chunk, numbered by itself."""

    words: list[str]
    sentences: Sentences
    firsts: Array  # the positions to truecase


class _Tokenized(NamedTuple):
    sides: tuple[_Side, _Side]
    kept: Array  # rows of the chunk, which may stand elsewhere in the next corpus
    dropped: dict[str, int]


@functools.cache
def tokenizers(settings: TextSettings) -> tuple[Tokenizer, Tokenizer]:
    source, target = settings.source_lang, settings.target_lang
    return Tokenizer(source, settings.tokenized), Tokenizer(target, settings.tokenized)


def prepare_training(
    text: Checkpoint, settings: TokenizeSettings, out: Path, runtime: Runtime
) -> None:
    """Writes chunks of `Pairs` and a `TrainingSummary`."""
    pieces = runtime.map_text(_tokenize, settings, text.chunks, "tokenising")

    def chunks(activity: str) -> Iterator[_Tokenized]:
        for path in progress.track(pieces, activity, len(pieces)):
            yield Checkpoint(path, verified=True).summary(_Tokenized)

    counters = _CaseCounter(), _CaseCounter()
    dropped = collections.Counter(dict.fromkeys(("empty", "too long", "length ratio"), 0))
    for chunk in chunks("learning case"):
        dropped.update(chunk.dropped)
        for counter, side in zip(counters, chunk.sides, strict=True):
            counter.add(side)
    truecasers = counters[0].truecaser(settings), counters[1].truecaser(settings)
    numberings = Numbering(), Numbering()
    pairs, tokens = 0, np.zeros(2, np.int64)
    with write_checkpoint(out, "corpus") as writer:
        for raw, chunk in zip(text.chunks, chunks("numbering words"), strict=True):
            source, target = map(_encode, chunk.sides, truecasers, numberings)
            if source.size:
                writer.add(Pairs(source, target, raw.value()["lines"][chunk.kept]))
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
    """More target text, treated as the corpus's was. `numbering` gains its new words."""
    path = runtime.scratch_file("lines")
    with write_checkpoint(path, "lines") as writer:
        for batch in stable_batches(lines, str):
            writer.add(batch)
    chunks = Checkpoint(path, verified=True).chunks
    for piece in runtime.map_text(_tokenize_target, summary.text, chunks, "tokenising"):
        side = Checkpoint(piece, verified=True).summary(_Side)
        yield _encode(side, summary.truecasers[1], numbering)


def _tokenize_target(settings: TextSettings, chunk: Chunk) -> _Side:
    return _side([tokens for tokens in map(tokenizers(settings)[1], chunk.value()) if tokens])


def _fault(source: Sequence[str], target: Sequence[str], settings: TokenizeSettings) -> str | None:
    shorter, longer = sorted((len(source), len(target)))
    if not shorter:
        return "empty"
    if longer > settings.max_length:
        return "too long"
    return "length ratio" if longer > settings.max_ratio * shorter else None


def _tokenize(settings: TokenizeSettings, chunk: Chunk) -> _Tokenized:
    text = chunk.load(TextChunk)
    split_source, split_target = tokenizers(settings)
    sources, targets = [*map(split_source, text.source)], [*map(split_target, text.references[0])]
    faults = [_fault(*pair, settings) for pair in zip(sources, targets, strict=True)]
    kept = [row for row, fault in enumerate(faults) if not fault]
    source, target = (_side([side[row] for row in kept]) for side in (sources, targets))
    dropped = collections.Counter(filter(None, faults))
    return _Tokenized((source, target), np.array(kept, np.int64), dict(dropped))


def _side(tokens: list[list[str]]) -> _Side:
    words = Numbering()
    sentences = Sentences(*words.encode(tokens))
    return _Side(list(words), sentences, first_words(sentences, list(words)))


class _CaseCounter:
    def __init__(self) -> None:
        self._words = Numbering()
        self._inside: Array = np.zeros(0, np.int64)

    def add(self, side: _Side) -> None:
        ids = self._words.ids(side.words)[np.delete(side.sentences.words, side.firsts)]
        counts = np.bincount(ids, minlength=len(self._words))
        counts[: len(self._inside)] += self._inside
        self._inside = counts

    def truecaser(self, settings: TextSettings) -> Truecaser:
        return learn_truecaser(list(self._words), self._inside * (not settings.tokenized))


def _encode(side: _Side, truecaser: Truecaser, numbering: Numbering) -> Sentences:
    local = side.sentences.words.copy()
    usual = truecaser.usual_forms([side.words[n] for n in local[side.firsts].tolist()])
    local[side.firsts] = len(side.words) + np.arange(len(usual))
    spellings = side.words + usual
    used = np.flatnonzero(np.bincount(local))
    ids = np.zeros(len(spellings), np.int32)
    ids[used] = numbering.ids(spellings[n] for n in used.tolist())
    return side.sentences._replace(words=ids[local])

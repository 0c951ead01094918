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
from smtflow.lib.corpus.tokenized_chunks import (
    TokenizedChunk,
    TokenizedSide,
    load_chunk,
    tokenize_chunks,
    tokenize_target,
)
from smtflow.lib.corpus.truecasing import Truecaser, learn_truecaser
from smtflow.lib.corpus.vocabulary import Numbering, Vocabulary, build_vocabulary
from smtflow.lib.errors import SmtflowError
from smtflow.lib.reading.chunks import stable_batches
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint, write_checkpoint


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

    def chunks(activity: str) -> Iterator[TokenizedChunk]:
        return map(load_chunk, progress.track(paths, activity, len(paths)))

    counters = _CaseCounter(), _CaseCounter()
    dropped = collections.Counter(dict.fromkeys(("empty", "too long", "length ratio"), 0))
    for chunk in chunks("learning case"):
        dropped.update(chunk.dropped)
        for counter, side in zip(counters, chunk.sides, strict=True):
            counter.add(side)
    source_case, target_case = map(_CaseCounter.truecaser, counters, readers(settings))
    if base:
        source_case, target_case = map(Truecaser.filled_from, base, (source_case, target_case))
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
        if not (pairs or base):
            raise SmtflowError(f"no training pairs are left (dropped: {reasons or 'none'})")
        kind = "pairs beyond the base" if base else "training pairs"
        progress.log.info("%d %s; dropped: %s", pairs, kind, reasons or "none")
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
    for tokenized in runtime.map_text(tokenize_target, summary.text, chunks, "tokenising"):
        side = Checkpoint(tokenized, verified=True).chunks[0].load(TokenizedSide)
        yield _encode(side, summary.truecasers[1], numbering)


class _CaseCounter:
    """Counts of each word's uses where its position does not decide its case."""

    def __init__(self) -> None:
        self._words = Numbering()
        self._inside: Array = np.zeros(0, np.int64)

    def add(self, side: TokenizedSide) -> None:
        ids = self._words.ids(side.words)[np.delete(side.sentences.words, side.firsts)]
        counts = np.bincount(ids, minlength=len(self._words))
        counts[: len(self._inside)] += self._inside
        self._inside = counts

    def truecaser(self, reader: LineReader) -> Truecaser:
        return learn_truecaser(list(self._words), self._inside * reader.cases, reader.language)


def _encode(side: TokenizedSide, truecaser: Truecaser, numbering: Numbering) -> Sentences:
    """Truecases one side of a chunk, and replaces its own word ids by those of `numbering`."""
    local = side.sentences.words.copy()
    usual = truecaser.usual_forms([side.words[n] for n in local[side.firsts].tolist()])
    local[side.firsts] = len(side.words) + np.arange(len(usual))
    spellings = side.words + usual
    used = np.flatnonzero(np.bincount(local))
    ids = np.zeros(len(spellings), np.int32)
    ids[used] = numbering.ids(spellings[n] for n in used.tolist())
    return side.sentences._replace(words=ids[local])

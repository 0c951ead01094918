"""Cuts each training line into tokens once, and keeps all that the stages need of them.

Each chunk's result is cached under the digest of its text. Whichever stage asks first computes it.
"""

import collections
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Sentences
from smtflow.lib.corpus.readers import readers
from smtflow.lib.corpus.settings import TextSettings, TokenizeSettings
from smtflow.lib.corpus.vocabulary import Numbering
from smtflow.lib.reading.chunks import TextChunk
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint, Chunk
from smtflow.lib.text.protection.placeables import template_hash
from smtflow.lib.text.tokens import Tokens, rename_added_marks


class TokenizedSide(NamedTuple):
    """One side of a chunk, with word ids that index the chunk's own list of `words`."""

    words: list[str]
    sentences: Sentences
    firsts: Array  # the positions to truecase


class TokenizedChunk(NamedTuple):
    """A tokenised chunk: the pairs that were kept, and how many each reason dropped."""

    sides: tuple[TokenizedSide, TokenizedSide]
    kept: Array  # rows of the chunk, not line numbers: another corpus may reuse the chunk elsewhere
    dropped: dict[str, int]
    # The sentences of each pair that is too long, if it has several on both sides.
    paragraphs: list[tuple[list[str], list[str]]]
    templates: Array  # each source's `template_hash`


def tokenize_chunks(
    chunks: list[Chunk], settings: TokenizeSettings, runtime: Runtime
) -> list[Path]:
    """Tokenises those chunks of text that are not yet cached, and returns every result's path."""
    return runtime.map_text(_tokenize, settings, chunks, "tokenising")


def load_chunk(path: Path) -> TokenizedChunk:
    """Reads one result of `tokenize_chunks`."""
    return Checkpoint(path, verified=True).chunks[0].load(TokenizedChunk)


def tokenize_target(settings: TextSettings, chunk: Chunk) -> TokenizedSide:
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


def _tokenize(settings: TokenizeSettings, chunk: Chunk) -> TokenizedChunk:
    text = chunk.load(TextChunk)
    source, target = readers(settings)
    pairs, templates = [], []
    for line, reference in zip(text.source, text.references[0], strict=True):
        pairs.append((source.tokens(line), target.tokens(reference)))
        # The span finder still remembers this line.
        templates.append(template_hash(line.strip(), source.find_spans))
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
    paragraphs = [
        (
            source.sentences(text.source[row], ours),
            target.sentences(text.references[0][row], theirs),
        )
        for row, (ours, theirs) in enumerate(pairs)
        if faults[row] == "too long"
    ]
    paragraphs = [pair for pair in paragraphs if min(map(len, pair)) > 1]
    rows, hashes = np.array(kept, np.int64), np.array(templates, np.uint64)
    return TokenizedChunk(sides, rows, dict(dropped), paragraphs, hashes)


def _side(lines: list[Tokens], firsts: list[list[int]]) -> TokenizedSide:
    """Numbers the words of tokenised lines. `firsts` holds each line's positions to truecase."""
    words = Numbering()
    sentences = Sentences(*words.encode([tokens.words for tokens in lines]))
    starts = sentences.offsets.tolist()
    positions = [start + n for start, each in zip(starts, firsts, strict=False) for n in each]
    return TokenizedSide(list(words), sentences, np.array(positions, np.int64))

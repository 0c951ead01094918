"""Cuts each training line into tokens once, and keeps all that the stages need of them.

Each chunk's result is cached under the digest of its text. Whichever stage asks first computes it.
"""

import itertools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array, select_rows
from smtflow.lib.corpus.encoded import Sentences, join_sentences
from smtflow.lib.corpus.plain_lines import PlainLines, read_plain_lines
from smtflow.lib.corpus.readers import opens_without_capital, readers
from smtflow.lib.corpus.settings import TextSettings, TokenizeSettings
from smtflow.lib.corpus.vocabulary import Numbering, Vocabulary, build_vocabulary
from smtflow.lib.reading.chunks import TextChunk
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint, Chunk
from smtflow.lib.text.protection.placeables import plain_template_hash, template_hash
from smtflow.lib.text.tokens import rename_added_marks

# These are the reasons to drop a pair.
FAULTS = ("empty", "too long", "length ratio")


class TokenizedSide(NamedTuple):
    """One side of a chunk, with word ids that index the chunk's own `words`."""

    words: Vocabulary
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
    """Tokenises a chunk of lines in the target language, and leaves out the empty ones."""
    reader, lines = readers(settings)[1], chunk.value()
    plain = read_plain_lines(lines, reader.plain)
    rest = _rows(~plain.is_one_sentence)
    tokenized = ((row, plain.tokens(row) or reader.tokens(lines[row])) for row in rest)
    others = {row: _Line(t.words, reader.cased_by_position(t)) for row, t in tokenized if t.words}
    rows = np.flatnonzero(plain.is_one_sentence)
    return _side(plain, rows, rows, others)


class _Line(NamedTuple):
    """A line that is not one plain sentence."""

    words: list[str]
    firsts: list[int]  # the positions to truecase


def _faults(source: Array, target: Array, settings: TokenizeSettings) -> Array:
    """Returns the reason to drop each pair with sides of these lengths, or "" to keep it."""
    shorter, longer = np.minimum(source, target), np.maximum(source, target)
    faults = [shorter == 0, longer > settings.max_length, longer > settings.max_ratio * shorter]
    return np.select(faults, FAULTS, "")


def _tokenize(settings: TokenizeSettings, chunk: Chunk) -> TokenizedChunk:
    text, (source, target) = chunk.load(TextChunk), readers(settings)
    sources, targets = text.source, text.references[0]
    plain = read_plain_lines(sources, source.plain), read_plain_lines(targets, target.plain)
    is_simple = plain[0].is_one_sentence & plain[1].is_one_sentence
    lengths = [side.sentences.lengths for side in plain]
    pairs, templates = {}, np.zeros(len(sources), np.uint64)
    for row in _rows(plain[0].is_plain & plain[0].has_figures):
        templates[row] = plain_template_hash(sources[row])
    for row in _rows(~is_simple):
        if not (ours := plain[0].tokens(row)):
            ours = source.tokens(sources[row])
            # The span finder still remembers this line.
            templates[row] = template_hash(sources[row].strip(), source.find_spans)
        pairs[row] = ours, plain[1].tokens(row) or target.tokens(targets[row])
        lengths[0][row], lengths[1][row] = (len(tokens.words) for tokens in pairs[row])
    faults = _faults(lengths[0], lengths[1], settings)
    others: tuple[dict[int, _Line], ...] = {}, {}
    paragraphs = []
    for row, (ours, theirs) in pairs.items():
        if not faults[row]:
            rename_added_marks(theirs, ours)
            others[0][row] = _Line(ours.words, source.cased_by_position(ours, theirs))
            others[1][row] = _Line(theirs.words, target.cased_by_position(theirs, ours))
        elif faults[row] == "too long" and not any(side.is_one_sentence[row] for side in plain):
            sentences = source.sentences(sources[row], ours), target.sentences(targets[row], theirs)
            if min(map(len, sentences)) > 1:
                paragraphs.append(sentences)
    rows = np.flatnonzero(is_simple & (faults == ""))
    first, second = (
        _side(own, rows, rows[_with_capital(other.first_words(rows))], lines)
        for own, other, lines in zip(plain, plain[::-1], others, strict=True)
    )
    dropped = {fault: int((faults == fault).sum()) for fault in FAULTS}
    kept = np.flatnonzero(faults == "")
    return TokenizedChunk((first, second), kept, dropped, paragraphs, templates)


def _rows(mask: Array) -> list[int]:
    return np.flatnonzero(mask).tolist()


def _with_capital(first_words: list[str]) -> Array:
    lacking = set(filter(opens_without_capital, set(first_words)))
    return np.array([word not in lacking for word in first_words], bool)


def _side(plain: PlainLines, rows: Array, cased: Array, others: dict[int, _Line]) -> TokenizedSide:
    """Joins some plain rows and the other lines in the order of their rows, and numbers the words.

    `cased` are the plain rows whose first word is to be truecased.
    """
    numbering = Numbering(plain.words)
    encoded = Sentences(*numbering.encode([line.words for line in others.values()]))
    words, offsets = join_sentences([plain.sentences, encoded])
    places = plain.sentences.size + np.arange(len(others))
    is_first = np.zeros(len(words), bool)
    is_first[offsets[cased]] = True
    starts = zip(offsets[places].tolist(), others.values(), strict=True)
    is_first[[start + n for start, line in starts for n in line.firsts]] = True
    order = np.argsort(np.concatenate([rows, np.fromiter(others, np.int64)]))
    positions, offsets = select_rows(offsets, np.concatenate([rows, places])[order])
    is_used = np.bincount(words[positions], minlength=len(numbering)) > 0
    ids = (np.cumsum(is_used, dtype=np.int32) - 1)[words[positions]]
    spellings = build_vocabulary(itertools.compress(numbering, is_used.tolist()))
    return TokenizedSide(spellings, Sentences(ids, offsets), np.flatnonzero(is_first[positions]))

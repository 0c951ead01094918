"""Indexes the phrase pairs of corrections. Adding a pair takes no longer as the index grows."""

import itertools
import operator
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.align.links.link_arrays import AlignedPairs, Links
from smtflow.lib.arrays import Array, offsets_of
from smtflow.lib.corpus.encoded import Pairs, Sentences
from smtflow.lib.jit import int64, kernel
from smtflow.lib.phrases import extraction
from smtflow.lib.structures.hashing import row_of
from smtflow.lib.translate.corrections.words import Pair

# Columns of an occurrence. EARLIER is the one before it of the same source phrase, or 0. SOURCE
# and TARGET are where its two sides start among the words. SURE is its `_sureness`.
EARLIER, PAIR, SOURCE, WIDTH, TARGET, HEIGHT, ORIENTATIONS, TARGET_HASH, SURE = range(9)
WHOLLY_SURE = 1 << 20
# Columns of a word. SURENESS is the logarithm of its best link's posterior. A source word IS_NOVEL
# if it is a content word that the model usually translates otherwise. A target word's links are
# the bits of MASK, from the source word that lies FIRST_LINK rows on.
NUMBER, KEEP_HASH, IS_CONTENT, USES, LETTERS, SURENESS, IS_NOVEL, FIRST_LINK, MASK = range(9)
# These keep apart the three kinds of key in `Index.table`; a source phrase's hash stands as it is.
OF_TARGET, OF_WORD = 2, 4
# A correction's time is its number. An example has the time TIMELESS, and a correction that a later
# one has replaced has the time FORGOTTEN.
TIMELESS, FORGOTTEN = -1e9, -2e9
_SMOOTHING = 0.05
_UNUSUAL = 0.05
_MASK_BITS = 16


class Index(NamedTuple):
    """The arrays of a `PhraseIndex`. Each has spare rows at its end."""

    # It holds each source phrase's latest occurrence, and counts target phrases and source words.
    table: Array
    occurrences: Array  # from row 1 on
    words: Array
    times: Array  # of each pair


class PhraseIndex:
    """The occurrences of phrase pairs. Other threads may read `arrays` while pairs are added."""

    def __init__(self, longest: int) -> None:
        self.arrays = Index(
            np.zeros((8, 2), np.int64),
            np.zeros((1, SURE + 1), np.int64),
            np.zeros((0, MASK + 1)),
            np.zeros(0),
        )
        self.pairs = self.source_words = 0
        self._longest, self._keys, self._occurrences, self._words = longest, 0, 1, 0

    def add(
        self,
        pairs: Sequence[Pair],
        links: Links,
        posteriors: Sequence[Array],
        times: Sequence[float],
    ) -> None:
        """Adds all the phrase pairs that are consistent with the links."""
        sides = [_sentences(pairs, side) for side in (0, 1)]
        aligned = AlignedPairs(Pairs(sides[0], sides[1], np.arange(len(pairs))), links)
        starts = extraction.list_starts(sides[0], (0, len(pairs)))
        fields = extraction.extract(aligned, self._longest, starts).fields
        places = fields[extraction.PLACE]
        pair, i, width, j, height = extraction.spans_of(places).T
        source = self._words + sides[0].offsets[pair] + i
        target = self._words + len(sides[0].words) + sides[1].offsets[pair] + j
        columns = pair + self.pairs, source, width, target, height, places & 15
        words, old = _described(pairs, links, posteriors), self.arrays
        sure = _sureness(words, source - self._words, width, target - self._words, height)
        new = np.column_stack([pair, *columns, fields[extraction.TARGET_HASH], sure])
        keys = self._keys + 2 * len(new) + len(sides[0].words)
        rows = (
            _extended(old.occurrences, self._occurrences, new),
            _extended(old.words, self._words, words),
            _extended(old.times, self.pairs, np.array(times, float)),
        )
        table = old.table if 2 * keys < len(old.table) else _rehashed(old.table, 4 * keys)
        # A reader may still hold the old arrays, whose table must never point past their ends.
        if table is old.table and not all(map(operator.is_, rows, old[1:])):
            table = table.copy()
        self.arrays = Index(table, *rows)
        hashes = fields[extraction.SOURCE_HASH]
        self._keys += _enter(self.arrays, self._occurrences, hashes, sides[0].words)
        self._occurrences, self._words = self._occurrences + len(new), self._words + len(words)
        self.pairs, self.source_words = (
            self.pairs + len(pairs),
            self.source_words + len(sides[0].words),
        )


def _sentences(pairs: Sequence[Pair], side: int) -> Sentences:
    words = [pair.target if side else pair.source for pair in pairs]
    numbers = np.array([word.number for word in itertools.chain(*words)], np.int32)
    return Sentences(numbers, offsets_of([*map(len, words)]))


def _described(pairs: Sequence[Pair], links: Links, posteriors: Sequence[Array]) -> Array:
    """Returns a row for each source word of the pairs, and then for each target word."""
    words = [word for pair in pairs for word in pair.source]
    starts = len(words) + offsets_of([len(pair.target) for pair in pairs])
    words += (word for pair in pairs for word in pair.target)
    rows = np.zeros((len(words), MASK + 1))
    rows[:, :SURENESS] = [(w.number, w.keep_hash, w.is_content, w.uses, len(w.text)) for w in words]
    best = np.concatenate([each.max(axis) for axis in (1, 0) for each in posteriors])
    rows[:, SURENESS] = np.log(best + _SMOOTHING)
    is_novel = np.concatenate([*map(_are_novel, pairs, posteriors)])
    rows[: len(is_novel), IS_NOVEL] = is_novel * rows[: len(is_novel), IS_CONTENT]
    linked = starts[links.pair_numbers] + links.target
    rows[linked[::-1], FIRST_LINK] = links.source[::-1]
    np.add.at(
        rows[:, MASK], linked, 2 ** (links.source - rows[linked, FIRST_LINK]).clip(0, _MASK_BITS)
    )
    # A phrase knows where its source starts among all the words, not within its sentence.
    rows[linked, FIRST_LINK] += offsets_of([len(pair.source) for pair in pairs])[links.pair_numbers]
    rows[:, FIRST_LINK] -= np.arange(len(rows))
    return rows


def _are_novel(pair: Pair, posteriors: Array) -> Array:
    """Tells of each source word whether the model translates it otherwise than the pair does."""
    linked = [pair.target[j] for j in posteriors.argmax(1).tolist()]
    is_other = [
        word.usual not in ("", own.stem) and own.is_content
        for word, own in zip(pair.source, linked, strict=True)
    ]
    return ((pair.lexicon * posteriors).max(1) < _UNUSUAL) | is_other


def _sureness(words: Array, source: Array, width: Array, target: Array, height: Array) -> Array:
    """Returns the geometric mean of each phrase pair's posteriors, in parts of `WHOLLY_SURE`.

    It is 0 for a phrase pair that would lose or invent a placeholder, a number or the like.
    """

    def sums(values: Array) -> tuple[Array, Array]:
        before = np.r_[0, values.cumsum()]
        return before[source + width] - before[source], before[target + height] - before[target]

    mean = np.exp(np.minimum(np.add(*sums(words[:, SURENESS])), 0) / (width + height))
    is_usable = np.equal(*sums(words[:, KEEP_HASH].astype(np.int64)))
    return (WHOLLY_SURE * mean * is_usable).astype(np.int64)


def _extended(array: Array, used: int, more: Array) -> Array:
    if used + len(more) > len(array):
        spare = np.zeros((used + len(more), *array.shape[1:]), array.dtype)
        array = np.concatenate([array[:used], spare, spare[:used]])
    array[used : used + len(more)] = more
    return array


@kernel(_nrt=False)
def slot_of(table: Array, key: int) -> int:
    """Returns the row of a key, or the free row where it would stand, whose value is 0."""
    return row_of(table, key | 1)


@kernel(nogil=False)
def _rehashed(table: Array, size: int) -> Array:
    larger = np.zeros((size, 2), np.int64)
    for old in range(len(table)):
        if table[old, 0]:
            row = slot_of(larger, table[old, 0])
            larger[row, 0], larger[row, 1] = table[old, 0], table[old, 1]
    return larger


@kernel(_nrt=False, nogil=False)
def _enter(index: Index, first: int, hashes: Array, words: Array) -> int:
    """Enters new occurrences and source words in the table, and returns the number of new keys."""
    table, added = index.table, 0
    for n in range(2 * len(hashes) + len(words)):
        is_source, occurrence = n < len(hashes), first + n % max(len(hashes), 1)
        if n < 2 * len(hashes):
            key = hashes[n] if is_source else index.occurrences[occurrence, TARGET_HASH] ^ OF_TARGET
        else:
            key = (int64(words[n - 2 * len(hashes)]) << 3) ^ OF_WORD
        row = slot_of(table, key)
        added += table[row, 0] == 0
        if is_source:
            index.occurrences[occurrence, EARLIER] = table[row, 1]
        table[row, 0], table[row, 1] = key | 1, occurrence if is_source else table[row, 1] + 1
    return added

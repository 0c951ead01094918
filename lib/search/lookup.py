"""Looks up a sentence's spans in a phrase table. The search knows nothing else of the table."""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import int64, kernel
from smtflow.lib.jit.simd import count_bits
from smtflow.lib.phrases import table
from smtflow.lib.phrases.table import Phrases
from smtflow.lib.search import features as f
from smtflow.lib.search.options import (
    END,
    END_WORD,
    FIRST_WORD,
    LINKS,
    POSITION,
    START,
    WORD,
    Options,
    Source,
    TargetWords,
    put_word,
)
from smtflow.lib.structures.packed_rows import field
from smtflow.lib.structures.trie import FIRST_NODE, child

_FALLBACK = -1
# A word whose usual translation is this long is taken to be a content word.
_CONTENT_LETTERS = 5
_SCORES = len(table.SCORES)


class PhraseLayer(NamedTuple):
    """A phrase table, with the ids that lead from the model's words to its own and back.

    A table that is in the model's own ids has None for both, and then costs no translation.
    """

    phrases: Phrases
    source_ids: Array | None = None  # the table's id for each source word of the model, or -1
    target_ids: Array | None = None  # the model's id for each target word of the table


@kernel(_nrt=False, forceinline=True)
def _renumbered(ids: Array | None, word: int) -> int:
    if ids is None:
        return int64(word)
    return int64(ids[word]) if word >= 0 else int64(word)


@kernel
def find_options(
    layer: PhraseLayer, target: TargetWords, source: Source, limit: int, longest: int
) -> Options:
    """Collects a sentence's translation options from a phrase table (Koehn et al. 2003).

    Each span of up to `longest` words gets its first `limit` translations. Returns them with their
    target words, links and features; `pose` then fills in the scores and ranking.
    """
    ranges = np.zeros((len(source.words), longest, 2), np.int64)
    room = _match_spans(layer, source.words, limit, ranges)
    spans, pairs = np.empty((room, 4), np.int64), np.empty(room, np.int64)
    count = _choose_pairs(layer, target, source, limit, ranges, spans, pairs)
    words = np.empty((3, spans[count - 1, END_WORD] if count else 0), np.int64)
    features = np.zeros((count, f.FEATURES), np.float32)
    ranked, scores, estimates = np.empty(count, np.int64), np.zeros(count), np.zeros(count)
    options = Options(ranges, ranked, spans[:count], words, features, scores, estimates)
    _describe(layer, pairs, source.fallbacks, options)
    for n in range(count):
        for at in range(spans[n, FIRST_WORD], spans[n, END_WORD]):
            # A copied word has an id beyond the vocabulary, and adds no characters.
            if words[WORD, at] < len(target.lengths):
                features[n, f.CHARACTERS] += target.lengths[words[WORD, at]] / f.CHARACTERS_PER_WORD
    return options


@kernel(_nrt=False)
def _match_spans(layer: PhraseLayer, words: Array, limit: int, ranges: Array) -> int:
    """Writes the range of each span's pairs, and returns how many options there can be at most."""
    trie, room = layer.phrases.sources, len(words)
    longest = min(layer.phrases.longest, ranges.shape[1])
    known = trie.levels[2, FIRST_NODE] - 1
    for start in range(len(words)):
        node = int64(0)
        for depth in range(min(longest, len(words) - start)):
            word = _renumbered(layer.source_ids, words[start + depth])
            # The words that a background adds come after all those that this table knows.
            if word >= known:
                break
            node = child(trie, depth, node, word) if depth and word >= 0 else word + 1
            if not node:
                break
            first, size = (
                field(trie.nodes, node, table.FIRST_PAIR),
                field(trie.nodes, node, table.PAIRS),
            )
            ranges[start, depth, 0], ranges[start, depth, 1] = first, first + size
            room += min(size, limit)
    return room


@kernel(_nrt=False)
def _choose_pairs(
    layer: PhraseLayer,
    target: TargetWords,
    source: Source,
    limit: int,
    ranges: Array,
    spans: Array,
    pairs: Array,
) -> int:
    """Writes each option's span and pair, and returns the number of options.

    `ranges` comes in with each span's range of pairs, and leaves with its range of options. A word
    that has no translation by itself gets a fallback, so every sentence can be covered.
    """
    phrases, count, used = layer.phrases, 0, 0
    for start in range(len(ranges)):
        hash_sum, has_content = 0, False
        for depth in range(min(ranges.shape[1], len(ranges) - start)):
            hash_sum += source.keep_hashes[start + depth]
            usual = source.fallbacks[start + depth]
            has_content |= usual < len(target.letters) and target.letters[usual] >= _CONTENT_LETTERS
            first = count
            for pair in range(ranges[start, depth, 0], ranges[start, depth, 1]):
                low = field(phrases.pairs, pair, table.TARGET)
                length = phrases.linkings[field(phrases.pairs, pair, table.LINKING), table.LENGTH]
                # The keep hashes cancel out if both sides have the same words that must be kept.
                missing, has_word = hash_sum, False
                for at in range(low, low + length):
                    word = _renumbered(layer.target_ids, field(phrases.text, at, 0))
                    missing -= target.keep_hashes[word]
                    has_word |= target.letters[word] > 0
                # A noisy pair such as "files ." with "." would lose a word without a trace.
                if not missing and (has_word or not has_content):
                    pairs[count], spans[count, END_WORD] = pair, length
                    count += 1
                    if count - first == limit:
                        break
            if depth == 0 and count == first:
                pairs[count], spans[count, END_WORD] = _FALLBACK, 1
                count += 1
            for n in range(first, count):
                spans[n, START], spans[n, END], spans[n, FIRST_WORD] = (
                    start,
                    start + depth + 1,
                    used,
                )
                spans[n, END_WORD] = used = used + spans[n, END_WORD]
            ranges[start, depth, 0], ranges[start, depth, 1] = first, count
    return count


@kernel(_nrt=False)
def _describe(layer: PhraseLayer, pairs: Array, fallbacks: Array, options: Options) -> None:
    """Fills in each option's words, links and features, from what the table knows of its pair."""
    phrases, spans, words, features = layer.phrases, options.spans, options.words, options.features
    for n in range(len(spans)):
        pair, start, low, high = pairs[n], spans[n, START], spans[n, FIRST_WORD], spans[n, END_WORD]
        features[n, f.PHRASES], features[n, f.WORDS] = 1, high - low
        if pair == _FALLBACK:
            words[WORD, low], words[POSITION, low] = fallbacks[start], start + 1
            words[LINKS, low] = features[n, f.FALLBACKS] = 1
            continue
        for k in range(_SCORES):
            features[n, k] = field(phrases.pairs, pair, k) * phrases.step
        reordering = field(phrases.pairs, pair, table.REORDERING)
        for k in range(table.TIMES_SEEN):
            features[n, f.PREVIOUS + k] = field(phrases.reorderings, reordering, k) * phrases.step
        times = field(phrases.reorderings, reordering, table.TIMES_SEEN)
        features[n, f.SEEN_ONCE], features[n, f.SEEN_TWICE] = times == 1, times == 2
        target, linking = (
            field(phrases.pairs, pair, table.TARGET),
            field(phrases.pairs, pair, table.LINKING),
        )
        linked = unlinked = 0
        for j in range(high - low):
            mask = int64(phrases.linkings[linking, table.MASKS + j])
            word = _renumbered(layer.target_ids, field(phrases.text, target + j, 0))
            put_word(words, low + j, word, start, mask)
            linked, unlinked = linked | mask, unlinked + (mask == 0)
        features[n, f.UNLINKED_SOURCE] = spans[n, END] - start - count_bits(linked)
        features[n, f.UNLINKED_TARGET] = unlinked

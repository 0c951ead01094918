"""Looks up a sentence's spans in the phrase table. The search knows nothing else of the table."""

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.decode import features as f
from smtflow.lib.decode.options import LINKS, POSITION, TOKEN, WORD, Options, Source
from smtflow.lib.decode.scorers import NGRAM_MODELS
from smtflow.lib.hashing import mix, rank_of
from smtflow.lib.jit import int64, kernel
from smtflow.lib.neural.network import affiliate
from smtflow.lib.phrases.extraction import EMPTY_PHRASE
from smtflow.lib.phrases.table import PAIR_COUNT, Entries, Phrases

_FALLBACK = -1


@kernel
def find_options(phrases: Phrases, target_marks: Array, source: Source, limit: int) -> Options:
    """Collects a sentence's translation options from the phrase table (Koehn et al. 2003).

    Each span gets its first `limit` translations. Returns them with their target words, links
    and features; `rank_options` then fills in the tokens, scores and ranking.
    """
    entries, index, longest = phrases
    ranges, matches = _match_spans(entries, index, target_marks, source, longest, limit)
    count, used = len(matches), matches[-1][-1] if matches else 0
    spans, words = np.empty((count, 4), np.int64), np.empty((TOKEN + NGRAM_MODELS, used), np.int64)
    features = np.zeros((count, f.FEATURES), np.float32)
    for n, match in enumerate(matches):
        start, end, entry, low, high = match
        for column, value in enumerate((start, end, low, high)):
            spans[n, column] = value
        features[n, f.PHRASES], features[n, f.WORDS] = 1, high - low
        if entry == _FALLBACK:
            words[WORD, low], words[POSITION, low] = source.fallbacks[start], start + 1
            words[LINKS, low] = features[n, f.FALLBACKS] = 1
        else:
            for at in range(low, high):
                words[WORD, at] = entries.targets.words[entries.targets.offsets[entry] + at - low]
                words[LINKS, at] = 0
            for link in range(entries.links.offsets[entry], entries.links.offsets[entry + 1]):
                words[LINKS, low + entries.links.target[link]] |= 1 << entries.links.source[link]
            affiliate(entries.links, entry, start, words[POSITION, low:high])
            _set_pair_features(entries, entry, end - start, high - low, features[n])
    ranked, scores, estimates = np.empty(count, np.int64), np.zeros(count), np.zeros(count)
    return Options(ranges, ranked, spans, words, features, scores, estimates)


@kernel
def _match_spans(
    entries: Entries, index: Array, target_marks: Array, source: Source, longest: int, limit: int
) -> tuple[Array, list[tuple[int, int, int, int, int]]]:
    """Looks up every span by the hash of its words. Returns `Options.ranges` and the rows of spans.

    A word that has no translation by itself gets a fallback, so every sentence can be covered.
    """
    length = len(source.words)
    ranges = np.zeros((length, longest, 2), np.int64)
    # Numba needs the empty list's type.
    spans = [(0, 0, 0, 0, 0) for _ in range(0)]
    used = 0
    for start in range(length):
        phrase, marks = int64(EMPTY_PHRASE), 0
        for end in range(start + 1, min(start + longest, length) + 1):
            phrase, marks = mix(phrase, source.words[end - 1]), marks + source.marks[end - 1]
            rank, first = rank_of(phrase, entries.hashes, index), len(spans)
            for entry in range(entries.offsets[rank], entries.offsets[rank + 1]):
                low, high = entries.targets.offsets[entry], entries.targets.offsets[entry + 1]
                # The marks cancel out if both sides have the same words that must be kept.
                missing = marks
                for at in range(low, high):
                    missing -= target_marks[entries.targets.words[at]]
                if not missing and len(spans) - first < limit:
                    spans.append((start, end, entry, used, used + high - low))
                    used += high - low
            if end == start + 1 and len(spans) == first:
                spans.append((start, end, _FALLBACK, used, used + 1))
                used += 1
            ranges[start, end - start - 1, 0], ranges[start, end - start - 1, 1] = first, len(spans)
    return ranges, spans


@kernel(_nrt=False)
def _set_pair_features(
    entries: Entries, entry: int, source_length: int, target_length: int, features: Array
) -> None:
    """Fills an option's row of features with all that the table knows of its phrase pair."""
    for k in range(entries.scores.shape[1]):
        features[k] = entries.scores[entry, k]
    for k in range(entries.reordering.shape[1]):
        features[f.PREVIOUS + k] = entries.reordering[entry, k]
    features[f.SEEN_ONCE] = entries.counts[entry, PAIR_COUNT] == 1
    features[f.SEEN_TWICE] = entries.counts[entry, PAIR_COUNT] == 2
    # A bit is set for each word that has a link.
    linked_source = linked_target = 0
    for link in range(entries.links.offsets[entry], entries.links.offsets[entry + 1]):
        i, j = entries.links.source[link], entries.links.target[link]
        linked_source, linked_target = linked_source | 1 << i, linked_target | 1 << j
    for i in range(source_length):
        features[f.UNLINKED_SOURCE] += not linked_source >> i & 1
    for j in range(target_length):
        features[f.UNLINKED_TARGET] += not linked_target >> j & 1

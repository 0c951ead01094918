"""The translation options of a sentence are all the ways to translate each of its spans."""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.decode import features as f
from smtflow.lib.decode.scorers import NGRAM_MODELS, Scorers
from smtflow.lib.hashing import mix, rank_of
from smtflow.lib.jit import int64, kernel
from smtflow.lib.lm.count import UNKNOWN
from smtflow.lib.lm.ngrams import advance
from smtflow.lib.neural.network import (
    HIDDEN,
    RARE,
    affiliate,
    history_of,
    jump,
    predict,
    shift_history,
)
from smtflow.lib.phrases.extraction import EMPTY_PHRASE
from smtflow.lib.phrases.table import PAIR_COUNT, Entries

# Columns of `Options.spans`. ENTRY is the row in the phrase table, or -1 for a fallback.
START, END, ENTRY, FIRST_WORD, END_WORD = range(5)
# Rows of `Options.words`, followed by the word's token in each n-gram model.
WORD, POSITION, NEURAL_ID, TOKEN = range(4)
_FALLBACK = -1
# The guess at the log probability of the jump into a phrase.
_USUAL_JUMP = -0.5


class Source(NamedTuple):
    """Holds a sentence to translate. A target id beyond the vocabulary is copied or forced."""

    words: Array  # int32 ids, -1 if unknown
    marks: Array  # see `verbatim_marks`
    walls: Array  # bool: nothing is reordered across this word
    fallbacks: Array  # what each word becomes if the table offers nothing for it alone


class Options(NamedTuple):
    ranges: Array  # [start, length - 1]: first and end of the span's rows in `ranked`
    ranked: Array  # options, the best estimate of each span first
    spans: Array
    words: Array
    features: Array  # float32 [option, feature]; under PREVIOUS and NEXT, every orientation
    scores: Array  # of the features that do not depend on the context
    estimates: Array  # with the words scored as if nothing came before them


@kernel
def find_options(
    entries: Entries, index: Array, target_marks: Array, source: Source, longest: int, limit: int
) -> Options:
    """Collects a sentence's translation options from the phrase table (Koehn et al. 2003).

    Each span of up to `longest` words gets its first `limit` translations. Returns them with their
    target words and features; `rank_options` then fills in the tokens, scores and ranking.
    """
    ranges, matches = _match_spans(entries, index, target_marks, source, longest, limit)
    count, used = len(matches), matches[-1][END_WORD] if matches else 0
    spans, words = np.empty((count, 5), np.int64), np.empty((TOKEN + NGRAM_MODELS, used), np.int64)
    features = np.zeros((count, f.FEATURES), np.float32)
    for n, match in enumerate(matches):
        for column in range(5):
            spans[n, column] = match[column]
        start, end, entry, low, high = match
        features[n, f.PHRASES], features[n, f.WORDS] = 1, high - low
        if entry == _FALLBACK:
            words[WORD, low], words[POSITION, low] = source.fallbacks[start], start + 1
            features[n, f.FALLBACKS] = 1
        else:
            for at in range(low, high):
                words[WORD, at] = entries.targets.words[entries.targets.offsets[entry] + at - low]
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


@kernel(_nrt=False)
def rank_options(options: Options, scorers: Scorers, contexts: tuple[Array, Array]) -> None:
    """Scores each option out of context, and sorts the options of each span by that estimate.

    It fills in `scores`, `estimates`, `ranked` and the words' ids in each model. The estimate adds
    the n-gram and neural scores of the words with no history, as the future cost does in Koehn et
    al. (2003).
    """
    words, weights, neural = options.words, scorers.weights, scorers.neural
    for n in range(len(options.spans)):
        for k in range(f.DISTORTION):
            options.scores[n] += weights[k] * options.features[n, k]
        estimate = options.scores[n]
        low, high = options.spans[n, FIRST_WORD], options.spans[n, END_WORD]
        for number in range(NGRAM_MODELS):
            ngram_model, state = scorers.ngram_models[number], int64(0)
            for at in range(low, high if len(ngram_model.entries) else low):
                known = words[WORD, at] < len(ngram_model.tokens)
                token = (
                    ngram_model.tokens[words[WORD, at]] if known else ngram_model.words + UNKNOWN
                )
                words[TOKEN + number, at] = token
                score, state = advance(
                    ngram_model.entries, ngram_model.states, state, words[TOKEN + number, at]
                )
                estimate += weights[f.FIRST_LM + number] * score
        history, last = history_of(HIDDEN), options.spans[n, START]
        for at in range(low, high if len(neural.target_ids) else low):
            known = words[WORD, at] < len(neural.target_ids)
            words[NEURAL_ID, at] = neural.target_ids[words[WORD, at]] if known else RARE
            jump_id, position = jump(last, words[POSITION, at])
            score = (
                _USUAL_JUMP
                if at == low
                else predict(neural.jumps, contexts[1], last, history, jump_id)
            )
            estimate += weights[f.NEURAL_JUMP] * score
            score = predict(neural.words, contexts[0], position, history, words[NEURAL_ID, at])
            estimate += weights[f.NEURAL_WORD] * score
            history, last = shift_history(history, words[NEURAL_ID, at]), position
        options.estimates[n] = estimate
        # An insertion sort keeps the span's options in order.
        start, at = options.spans[n, START], n
        first = options.ranges[start, options.spans[n, END] - start - 1, 0]
        while at > first and options.estimates[options.ranked[at - 1]] < estimate:
            options.ranked[at] = options.ranked[at - 1]
            at -= 1
        options.ranked[at] = n

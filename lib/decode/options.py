"""The translation options of a sentence: every way to translate each of its spans."""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.decode import features as f
from smtflow.lib.decode.scorers import STREAMS, Scorers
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
# Rows of `Options.words`, followed by the word's token in each stream.
WORD, POSITION, NEURAL_ID, TOKEN = range(4)


# The guess at the log probability of the jump into a phrase.
_USUAL_JUMP = -0.5


class Source(NamedTuple):
    """A sentence to translate. A target id beyond the vocabulary is a copied or forced word."""

    words: Array  # int32 ids, -1 if unknown
    marks: Array  # see `verbatim_marks`
    walls: Array  # bool: nothing is reordered across this word
    fallbacks: Array  # what each word becomes if the table offers nothing for it alone


class Options(NamedTuple):
    ranges: Array  # [start, length - 1]: first and end of the span's rows in `ranked`
    ranked: Array  # options, the most promising of each span first
    spans: Array
    words: Array
    features: Array  # float32 [option, feature]; under PREVIOUS and NEXT, every orientation
    scores: Array  # of the features that do not depend on the context
    estimates: Array  # with the words scored as if nothing came before them


@kernel
def find_options(
    entries: Entries, index: Array, target_marks: Array, source: Source, longest: int, limit: int
) -> Options:
    """Leaves the tokens, scores and ranking to `rank_options`."""
    length = len(source.words)
    ranges = np.zeros((length, longest, 2), np.int64)
    spans = [(0, 0, 0, 0, 0) for _ in range(0)]
    used = 0
    for start in range(length):
        phrase, marks = int64(EMPTY_PHRASE), 0
        for end in range(start + 1, min(start + longest, length) + 1):
            phrase, marks = mix(phrase, source.words[end - 1]), marks + source.marks[end - 1]
            rank, first = rank_of(phrase, entries.hashes, index), len(spans)
            for entry in range(entries.offsets[rank], entries.offsets[rank + 1]):
                low, high = entries.targets.offsets[entry], entries.targets.offsets[entry + 1]
                missing = marks
                for at in range(low, high):
                    missing -= target_marks[entries.targets.words[at]]
                if not missing and len(spans) - first < limit:
                    spans.append((start, end, entry, used, used + high - low))
                    used += high - low
            if end == start + 1 and len(spans) == first:
                spans.append((start, end, -1, used, used + 1))
                used += 1
            ranges[start, end - start - 1, 0], ranges[start, end - start - 1, 1] = first, len(spans)

    rows, words = np.empty((len(spans), 5), np.int64), np.empty((TOKEN + STREAMS, used), np.int64)
    all_features = np.zeros((len(spans), f.FEATURES), np.float32)
    for n, span in enumerate(spans):
        for column in range(5):
            rows[n, column] = span[column]
        start, end, entry, low, high = span
        features = all_features[n]
        text = source.fallbacks[start:]
        if entry >= 0:
            text = entries.targets.words[entries.targets.offsets[entry] :]
        for at in range(low, high):
            words[WORD, at], words[POSITION, at] = text[at - low], start + 1
        features[f.PHRASES], features[f.WORDS] = 1, high - low
        if entry < 0:
            features[f.FALLBACKS] = 1
            continue
        affiliate(entries.links, entry, start, words[POSITION, low:high])
        linked_source = linked_target = 0
        for link in range(entries.links.offsets[entry], entries.links.offsets[entry + 1]):
            i, j = entries.links.source[link], entries.links.target[link]
            linked_source, linked_target = linked_source | 1 << i, linked_target | 1 << j
        for k in range(max(end - start, high - low)):
            features[f.UNLINKED_SOURCE] += k < end - start and not linked_source >> k & 1
            features[f.UNLINKED_TARGET] += k < high - low and not linked_target >> k & 1
        for k in range(4):
            features[k] = entries.scores[entry, k]
        for k in range(6):
            features[f.PREVIOUS + k] = entries.reordering[entry, k]
        features[f.SEEN_ONCE] = entries.counts[entry, PAIR_COUNT] == 1
        features[f.SEEN_TWICE] = entries.counts[entry, PAIR_COUNT] == 2
    ranked, scores = np.empty(len(spans), np.int64), np.zeros(len(spans))
    return Options(ranges, ranked, rows, words, all_features, scores, np.zeros(len(spans)))


@kernel(_nrt=False)
def rank_options(options: Options, scorers: Scorers, contexts: tuple[Array, Array]) -> None:
    words, weights, neural = options.words, scorers.weights, scorers.neural
    for n in range(len(options.spans)):
        for k in range(f.DISTORTION):
            options.scores[n] += weights[k] * options.features[n, k]
        estimate = options.scores[n]
        low, high = options.spans[n, FIRST_WORD], options.spans[n, END_WORD]
        for number in range(STREAMS):
            stream, state = scorers.streams[number], int64(0)
            for at in range(low, high if len(stream.entries) else low):
                known = words[WORD, at] < len(stream.tokens)
                token = stream.tokens[words[WORD, at]] if known else stream.words + UNKNOWN
                words[TOKEN + number, at] = token
                score, state = advance(
                    stream.entries, stream.states, state, words[TOKEN + number, at]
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
        start, at = options.spans[n, START], n
        first = options.ranges[start, options.spans[n, END] - start - 1, 0]
        while at > first and options.estimates[options.ranked[at - 1]] < estimate:
            options.ranked[at] = options.ranked[at - 1]
            at -= 1
        options.ranked[at] = n

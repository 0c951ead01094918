"""Defines a sentence to translate, and its options: all the ways to translate each span."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros

from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel
from smtflow.lib.neural.joint_model.network import UNLINKED
from smtflow.lib.search.features import FEATURES

# Columns of `Options.spans`.
START, END, FIRST_WORD, END_WORD = range(4)
# Rows of `Options.words`. Bit i of LINKS is set if the word is linked to source word START + i,
# and POSITION is its affiliation in the neural model.
WORD, LINKS, POSITION = range(3)


class Source(NamedTuple):
    """Holds a sentence to translate. A target id beyond the vocabulary is copied or forced."""

    words: Array  # int32 ids, -1 if unknown
    keep_hashes: Array  # a hash of what must be kept of each word, or 0
    walls: Array  # bool: nothing is reordered across this word
    fallbacks: Array  # what each word becomes if the table offers nothing for it alone
    names: Array  # float32: the evidence that a word is a name, which its fallback copies, or 0


SOURCE_TYPES = np.int32, np.int64, bool, np.int32, np.float32


class TargetWords(NamedTuple):
    """What the search needs to know of each word of the target vocabulary."""

    keep_hashes: Array  # as in `Source`; the text model stores them as `verbatim_marks`
    lengths: Array  # in characters
    letters: Array  # the number of letters in each word, or 0 in one that has a keep hash


class Options(NamedTuple):
    """A sentence's translation options, each of which translates one source span."""

    ranges: Array  # [start, length - 1]: first and end of the span's rows in `ranked`
    ranked: Array  # options, the best estimate of each span first
    spans: Array
    words: Array
    features: Array  # float32 [option, feature]; under PREVIOUS and NEXT, every orientation
    scores: Array  # any bonus, and the weighted features that do not depend on the context
    estimates: Array  # the score, plus that of the words as if nothing came before them


@kernel
def new_options(ranges: Array, count: int, words: int) -> Options:
    """Returns room for so many options with so many target words. Their features are all 0."""
    spans, rows = np.empty((count, 4), np.int64), np.zeros((3, words), np.int64)
    ranked, features = np.empty(count, np.int64), np.zeros((count, FEATURES), np.float32)
    return Options(ranges, ranked, spans, rows, features, np.zeros(count), np.zeros(count))


@kernel(inline="always")
def put_word(words: Array, at: int, word: int, start: int, mask: int) -> None:
    """Writes a target word with its links to a span at `start`. It is affiliated with the last."""
    words[WORD, at], words[LINKS, at] = word, mask
    words[POSITION, at] = start + 64 - leading_zeros(mask) if mask else UNLINKED


@kernel
def joined(one: Options, other: Options) -> Options:
    """Returns two layers' options as one. An option with a score of minus infinity is left out."""
    count = words = 0
    for layer in (one, other):
        for n in range(len(layer.spans)):
            if layer.scores[n] > -np.inf:
                count, words = (
                    count + 1,
                    words + layer.spans[n, END_WORD] - layer.spans[n, FIRST_WORD],
                )
    both = new_options(np.zeros((len(one.ranges), one.ranges.shape[1], 2), np.int64), count, words)
    _join((one, other), both)
    return both


@kernel(_nrt=False)
def _join(layers: tuple[Options, Options], both: Options) -> None:
    n = used = 0
    for start in range(len(both.ranges)):
        for depth in range(both.ranges.shape[1]):
            both.ranges[start, depth, 0] = n
            for layer in layers:
                for option in range(layer.ranges[start, depth, 0], layer.ranges[start, depth, 1]):
                    if layer.scores[option] == -np.inf:
                        continue
                    both.spans[n, START], both.spans[n, END] = start, start + depth + 1
                    both.spans[n, FIRST_WORD], both.scores[n] = used, layer.scores[option]
                    for at in range(layer.spans[option, FIRST_WORD], layer.spans[option, END_WORD]):
                        for row in range(3):
                            both.words[row, used] = layer.words[row, at]
                        used += 1
                    for k in range(FEATURES):
                        both.features[n, k] = layer.features[option, k]
                    both.spans[n, END_WORD], n = used, n + 1
            both.ranges[start, depth, 1] = n

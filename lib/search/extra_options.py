"""Turns the phrase pairs that corrections offer for a sentence into one more layer of options."""

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import int64, kernel
from smtflow.lib.search import features as f
from smtflow.lib.search.options import (
    END,
    END_WORD,
    FIRST_WORD,
    START,
    Options,
    new_options,
    put_word,
)

LONGEST = 7
# An extra option is a row of floats. It has where its source span starts, the sizes of both sides,
# and a bonus that is added to its score; then its features, its target words, and their links.
AT, SOURCE_SIZE, TARGET_SIZE, BONUS, FEATURES = range(5)
WORDS = FEATURES + f.FEATURES
MASKS = WORDS + LONGEST
WIDTH = MASKS + LONGEST
NO_EXTRAS = np.zeros((0, WIDTH))


@kernel
def as_options(extras: Array, like: Array) -> Options:
    """Returns extra options, which must be sorted by their spans. `like` is any layer's ranges."""
    ranges = np.zeros((len(like), like.shape[1], 2), np.int64)
    options = new_options(ranges, len(extras), LONGEST * len(extras))
    for n in range(len(extras)):
        start, width = int64(extras[n, AT]), int64(extras[n, SOURCE_SIZE])
        first = ranges[start, width - 1, 0] if ranges[start, width - 1, 1] else n
        ranges[start, width - 1, 0], ranges[start, width - 1, 1] = first, n + 1
        _describe(extras[n], options, n, LONGEST * n)
    return options


@kernel(_nrt=False)
def _describe(extra: Array, options: Options, n: int, low: int) -> None:
    spans, start = options.spans, int64(extra[AT])
    spans[n, START], spans[n, END] = start, start + int64(extra[SOURCE_SIZE])
    spans[n, FIRST_WORD], spans[n, END_WORD] = low, low + int64(extra[TARGET_SIZE])
    options.scores[n] = extra[BONUS]
    for k in range(f.FEATURES):
        options.features[n, k] = extra[FEATURES + k]
    for j in range(int64(extra[TARGET_SIZE])):
        put_word(options.words, low + j, int64(extra[WORDS + j]), start, int64(extra[MASKS + j]))

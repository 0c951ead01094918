"""Adds to a sentence's options some that the phrase table lacks, as corrections teach them."""

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros

from smtflow.lib.arrays import Array
from smtflow.lib.jit import int64, kernel
from smtflow.lib.neural.joint_model.network import UNLINKED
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
def with_extras(old: Options, extras: Array) -> Options:
    """Returns the options with the extra ones, which must be sorted by their source spans."""
    count, size = len(old.spans) + len(extras), old.words.shape[1] + LONGEST * len(extras)
    spans, words = np.empty((count, 4), np.int64), np.zeros((3, size), np.int64)
    features, scores = np.zeros((count, f.FEATURES), np.float32), np.zeros(count)
    new = Options(
        old.ranges, np.empty(count, np.int64), spans, words, features, scores, np.zeros(count)
    )
    _merge(old, extras, new)
    return new


@kernel(_nrt=False)
def _merge(old: Options, extras: Array, new: Options) -> None:
    """Fills in the new options span by span. The two share `ranges`, which is rewritten."""
    n = row = 0
    used = old.words.shape[1]
    for kind in range(3):
        for at in range(used):
            new.words[kind, at] = old.words[kind, at]
    for start in range(len(old.ranges)):
        for depth in range(min(old.ranges.shape[1], len(old.ranges) - start)):
            first = n
            for option in range(old.ranges[start, depth, 0], old.ranges[start, depth, 1]):
                for k in range(4):
                    new.spans[n, k] = old.spans[option, k]
                for k in range(f.FEATURES):
                    new.features[n, k] = old.features[option, k]
                n += 1
            while (
                row < len(extras)
                and extras[row, AT] == start
                and extras[row, SOURCE_SIZE] == depth + 1
            ):
                size = int64(extras[row, TARGET_SIZE])
                new.spans[n, START], new.spans[n, END] = start, start + depth + 1
                new.spans[n, FIRST_WORD], new.spans[n, END_WORD] = used, used + size
                new.scores[n] = extras[row, BONUS]
                for k in range(f.FEATURES):
                    new.features[n, k] = extras[row, FEATURES + k]
                for j in range(size):
                    mask = int64(extras[row, MASKS + j])
                    new.words[WORD, used + j] = int64(extras[row, WORDS + j])
                    new.words[LINKS, used + j] = mask
                    last = start + 64 - leading_zeros(mask)
                    new.words[POSITION, used + j] = last if mask else UNLINKED
                n, row, used = n + 1, row + 1, used + size
            old.ranges[start, depth, 0], old.ranges[start, depth, 1] = first, n

"""A cache language model (Kuhn and De Mori 1990): trigram counts that can grow while in use.

The counts are interpolated with a trained model's probability, in the manner of Witten and Bell.
They are one hash table, with a row for each n-gram. A state is the row of the latest words.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import int64, kernel
from smtflow.lib.structures.hashing import mix, row_of

# A row has an n-gram's hash and count; the tokens and the types that follow it; and the row of the
# n-gram without its first word.
_KEY, _COUNT, _TOKENS, _TYPES, _SUFFIX = range(5)
# The first rows are the empty context and the start of a sentence. A third holds the gain.
_EMPTY, BEGIN, _GAIN, _RESERVED = range(4)
_END = -1
NO_CACHE = np.zeros((0, 5), np.int64)
# The trained model is worth so many times the cache's words, and this many more.
_PRIOR_SHARE, _PRIOR_WORDS = 5.0, 1000.0
# The shorter context is worth so many uses for each type of word that follows the longer one.
_PRIOR_PER_TYPE = 3.0
# The cache's change to a log probability gets this weight, whichever the trained model has.
_WEIGHT, _LEAST_WEIGHT = 0.28, 0.05
# These limit how much the cache may add to a word's log probability, by the cache's size.
_MOST_PER_LOG_WORD, _FEW_WORDS = 2.0, 300.0


class CacheModel:
    """The table of a cache model, which is rebuilt twice as large whenever it is full."""

    def __init__(self, weight: float) -> None:
        """`weight` is that of the trained model in the search."""
        self.table = NO_CACHE
        self._gain = round(100 * _WEIGHT / max(weight, _LEAST_WEIGHT)) * (weight > 0)
        self._batches: list[tuple[Array, int]] = []
        self._words = 0

    def add(self, sentences: Iterable[Sequence[int]], times: int = 1) -> None:
        """Counts the n-grams of sentences of target ids."""
        words = np.array([word for each in sentences for word in (*each, _END)], np.int64)
        self._batches.append((words, times))
        self._words += len(words)
        if 4 * self._words + _RESERVED < len(self.table):
            return _count(self.table, words, times)
        table = np.zeros((8 * self._words + 2 * _RESERVED, 5), np.int64)
        table[:_RESERVED, _KEY], table[_GAIN, _COUNT] = 2, self._gain
        for batch in self._batches:
            _count(table, *batch)
        self.table = table

    def forget(self, sentence: Sequence[int]) -> None:
        """Takes back the n-grams of a sentence that was added."""
        self.add([sentence], -1)


@kernel(_nrt=False, inline="always")
def _row(table: Array, context: int, word: int) -> tuple[int, int]:
    """Returns an n-gram's row, or the free one where it would stand, and its key."""
    key = mix(mix(0, context), word) | 1
    return row_of(table, key), key


@kernel(_nrt=False)
def _count(table: Array, words: Array, times: int) -> None:
    """Counts the n-grams of sentences that each finish with `_END`, so many `times`."""
    state = int64(BEGIN)
    for word in words:
        middle, suffix, after = table[state, _SUFFIX], int64(_EMPTY), int64(_EMPTY)
        for order, context in enumerate((int64(_EMPTY), middle, state)):
            if order and context == _EMPTY:
                continue
            row, key = _row(table, context, word)
            count = table[row, _COUNT]
            table[context, _TYPES] += int64(count + times > 0) - int64(count > 0)
            table[context, _TOKENS] += times
            table[row, _COUNT] += times
            # A search may be reading the table, so the key, which shows the row, comes last.
            table[row, _SUFFIX], table[row, _KEY] = suffix, key
            # A trigram is no context, so the state stays with its last two words.
            is_trigram = table[suffix, _SUFFIX] != _EMPTY
            after, suffix = after if is_trigram else row, row
        state = int64(BEGIN) if word == _END else after


@kernel(_nrt=False)
def interpolated(table: Array, state: int, word: int, score: float) -> tuple[float, int]:
    """Returns a word's log probability and the next state. `score` is the trained model's."""
    # In a small cache every n-gram looks likely, and could outweigh what the source says.
    most = _MOST_PER_LOG_WORD * math.log1p(table[_EMPTY, _TOKENS] / _FEW_WORDS)
    probability, after, found = math.exp(score), int64(_EMPTY), 0
    for order, context in enumerate((int64(_EMPTY), table[state, _SUFFIX], state)):
        if order and context == _EMPTY:
            continue
        row, key = _row(table, context, word)
        is_known, tokens = table[row, _KEY] == key, table[context, _TOKENS]
        if tokens > 0:
            prior = (
                _PRIOR_PER_TYPE * table[context, _TYPES]
                if order
                else _PRIOR_SHARE * tokens + _PRIOR_WORDS
            )
            probability = (table[row, _COUNT] * is_known + prior * probability) / (tokens + prior)
        if is_known and found < 2:
            after, found = row, found + 1
    return score + table[_GAIN, _COUNT] / 100 * min(math.log(probability) - score, most), after

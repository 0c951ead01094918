"""Poses one source sentence f in the noisy channel, as small matrices over its candidates e."""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import int64, kernel
from smtflow.lib.lm.count import BEGIN, END, UNKNOWN
from smtflow.lib.lm.ngrams import advance
from smtflow.lib.search.options import Source
from smtflow.lib.search.scorers import NgramScorer
from smtflow.lib.search.word_based.word_table import WordTable


class Channel(NamedTuple):
    """The noisy channel's probabilities for one sentence and its candidate target words.

    Words are numbered within the sentence. Number len(words) is both NULL and the sentence
    boundary.
    """

    words: Array  # their target ids
    candidates: Array  # [position, rank], padded with -1
    translation: Array  # [position, word]: t(f | e)
    bigrams: Array  # [word, next word]: log P
    zero_fertility: Array  # the words that may be inserted
    fixed: Array  # for each word: it is copied from the source, and must stay


def pose_channel(
    table: WordTable, keep_hashes: Array, lm: NgramScorer, source: Source, count: int
) -> Channel:
    """Returns a sentence's channel, with up to `count` candidates for each source word.

    `keep_hashes` has one for each target word. A word whose keep hash is not 0 is only ever copied.
    """
    stems = np.where(source.words >= 0, table.source_stems[source.words], -1)
    ids = table.candidates_of(stems, count)
    ids[keep_hashes[ids] != 0] = -1
    copied = (stems < 0) | (source.keep_hashes != 0) | (ids.max(axis=1) < 0)
    ids[copied] = -1
    ids[copied, 0] = source.fallbacks[copied]
    ids = np.take_along_axis(ids, np.argsort(ids < 0, axis=1, kind="stable"), axis=1)
    zero_fertility = table.barren[keep_hashes[table.barren] == 0]
    words = np.union1d(ids[ids >= 0], zero_fertility)
    known = words < len(table.target_stems)
    given = np.append(np.where(known, table.target_stems[words * known], -1), 0)
    translation = table.translation(stems, given).astype(np.float64)
    candidates = np.where(ids >= 0, np.searchsorted(words, ids), -1)
    translation[copied, candidates[copied, 0]] = 1
    tokens = np.where(known, lm.tokens[words * known], lm.ngrams.words + UNKNOWN)
    fixed = np.isin(np.arange(len(words)), candidates[copied, 0])
    bigrams = _bigrams(lm, tokens)
    return Channel(
        words, candidates, translation, bigrams, np.searchsorted(words, zero_fertility), fixed
    )


@kernel
def _bigrams(lm: NgramScorer, tokens: Array) -> Array:
    """Returns log P(second | first) for all pairs of the tokens, with the boundary last."""
    size = len(tokens)
    scores = np.empty((size + 1, size + 1))
    for first in range(size + 1):
        token = int64(tokens[first]) if first < size else lm.ngrams.words + BEGIN
        state = advance(lm.ngrams, int64(0), token)[1]
        for second in range(size + 1):
            token = int64(tokens[second]) if second < size else lm.ngrams.words + END
            scores[first, second] = advance(lm.ngrams, state, token)[0]
    return scores

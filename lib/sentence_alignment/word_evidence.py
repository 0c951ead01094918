"""Computes the lexical score of a bead: the evidence that its words give for it.

A word's partners are the words of the other language that would stand for it: its cognates and its
known translations. In unrelated text one of them turns up by chance, with a probability q that
grows with the length of that text. In a translation it does with r + (1 - r) q, where r is the
word's reliability. The evidence is the log of the ratio between the two, for a hit or for a miss.
"""

import math
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array, find, group_starts, offsets_of, select_rows
from smtflow.lib.corpus.encoded import Sentences
from smtflow.lib.jit import kernel
from smtflow.lib.sentence_alignment.band import Band
from smtflow.lib.sentence_alignment.beads import LONGEST

_INITIAL_RELIABILITY = 0.5
_MOST_RELIABLE = 0.9
# The initial reliability counts for this many occurrences when it is re-estimated.
_PRIOR_USES = 3
# A word with more partners than this to a sentence says little, and takes most of the time.
_COMMONEST = 1.0


class Correspondences(NamedTuple):
    """The partners that one side's words have in the other language, and their reliability."""

    partners: Sentences  # row w: the words of this side that word w of the other stands for
    density: Array  # the share of the other side's tokens that are a word's partners
    reliability: Array


class WordEvidence(NamedTuple):
    """The lexical scores of one side's sentences against the nearby spans of the other side."""

    band: Band  # a row for each sentence, a column for each position on the other side
    # [cell, k - 1] is the log odds that the k sentences before the position translate the sentence.
    scores: Array


def initial_correspondences(
    pairs: Array, own: Sentences, other: Sentences, vocabulary: int
) -> Correspondences:
    """Builds one side's correspondences, with a first guess at each word's reliability.

    `pairs` has a row for each word and partner. All ids are below `vocabulary`.
    """
    words, partners = pairs[np.argsort(pairs[:, 1], kind="stable")].T
    uses, other_uses = (np.bincount(side.words, minlength=vocabulary) for side in (own, other))
    partner_uses = np.bincount(words, other_uses[partners], vocabulary)
    reliability = _INITIAL_RELIABILITY * np.minimum(1, partner_uses / np.maximum(uses, 1))
    reliability[partner_uses > _COMMONEST * max(other.size, 10)] = 0
    useful = reliability[words] > 0
    rows = Sentences(words[useful], offsets_of(np.bincount(partners[useful], minlength=vocabulary)))
    return Correspondences(rows, partner_uses / len(other.words), reliability)


def reestimated(known: Correspondences, own: Sentences, other: Sentences) -> Correspondences:
    """Re-estimates the reliabilities from text in which row n translates row n."""
    keys = _keys(own.words, _rows_of(own))
    words, rows = keys >> 32, keys & 0xFFFFFFFF
    hits = find(keys, _support(known, other)) >= 0
    chance = -np.expm1(-known.density[words] * other.lengths[rows])
    size = len(known.reliability)
    reliability = (np.bincount(words, hits - chance, size) + _PRIOR_USES * known.reliability) / (
        np.bincount(words, 1 - chance, size) + _PRIOR_USES
    )
    reliability[known.reliability == 0] = 0
    return known._replace(reliability=reliability.clip(0, _MOST_RELIABLE))


def word_evidence(
    known: Correspondences, own: Sentences, other: Sentences, band: Band
) -> WordEvidence:
    """Scores each sentence against the spans near it. The band's rows are positions in `own`."""
    reach = band.ahead(LONGEST)
    keys = _keys(own.words, _rows_of(own))
    keys = keys[known.reliability[keys >> 32] > 0]
    support = _support(known, other)
    scores = _scores(keys, support, other.offsets, known.density, known.reliability, reach)
    return WordEvidence(reach, scores)


def _rows_of(sentences: Sentences) -> Array:
    return np.repeat(np.arange(sentences.size), sentences.lengths)


def _keys(words: Array, rows: Array) -> Array:
    """Returns the sorted, distinct keys `(word << 32) | row`.

    `np.unique` would take twenty times as long.
    """
    keys = np.sort((words.astype(np.int64) << 32) | rows)
    return keys[group_starts(keys)]


def _support(known: Correspondences, other: Sentences) -> Array:
    """Returns the keys of each word with each sentence of the other side that has its partner."""
    places, offsets = select_rows(known.partners.offsets, other.words)
    rows = np.repeat(_rows_of(other), np.diff(offsets))
    return _keys(known.partners.words[places], rows)


@kernel(fastmath=True)
def _scores(
    keys: Array, support: Array, other_ends: Array, density: Array, reliability: Array, band: Band
) -> Array:
    """Takes the keys of `_keys` and `_support`, and returns the scores of a `WordEvidence`.

    Every word first counts as a miss, log(1 - r). Each span in which it has a hit is then raised
    to log((r + (1 - r) q) / q).
    """
    scores = np.zeros((band.offsets[-1], LONGEST), np.float32)
    misses = np.zeros(len(band.first))
    for key in keys:
        word, row = key >> 32, key & 0xFFFFFFFF
        odds = reliability[word] / (1 - reliability[word])
        misses[row] -= math.log1p(odds)
        first, last = band.first[row], band.last[row]
        start = np.searchsorted(support, (word << 32) | max(first - LONGEST, 0))
        previous = -1
        for found in support[start : np.searchsorted(support, (word << 32) | last)]:
            hit = found & 0xFFFFFFFF
            for k in range(1, LONGEST + 1):
                # These are the spans whose first partner is this one.
                for end in range(max(hit + 1, previous + k + 1, first), min(hit + k, last) + 1):
                    expected = density[word] * (other_ends[end] - other_ends[end - k])
                    chance = expected / (1 + expected / 2) if expected < 2 else 1.0
                    scores[band.offsets[row] + end - first, k - 1] += math.log(1 + odds / chance)
            previous = hit
    for row in range(len(misses)):
        for cell in range(band.offsets[row], band.offsets[row + 1]):
            for k in range(LONGEST):
                scores[cell, k] += misses[row]
    return scores


@kernel(inline="always")
def bead_evidence(
    evidence: WordEvidence, end: int, size: int, other_end: int, other_size: int
) -> float:
    """Returns the summed scores of the `size` sentences before `end`.

    They are scored against the other side's `other_size` sentences before `other_end`.
    """
    band, total = evidence.band, 0.0
    if len(evidence.scores):
        for row in range(end - size, end):
            cell = band.offsets[row] + other_end - band.first[row]
            total += evidence.scores[cell, other_size - 1]
    return total

"""Counts what BLEU and chrF need to know of each candidate, on word ids or on characters.

Only tuning's inner loop uses these approximations; every reported score comes from sacrebleu.
"""

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import int64, kernel
from smtflow.lib.search.features import CHARACTERS_PER_WORD
from smtflow.lib.structures.hashing import mix, row_of

# A row is the matches of each order, the n-grams of each order, and the reference's length.
ORDERS = {"bleu": 4, "chrf": 6}
_BLEU_ROW = 2 * ORDERS["bleu"] + 1
# chrF counts recall this many times as much as precision: the square of its beta.
_RECALL_WEIGHT = 4
# chrF alone would reward padding. So a text is penalised for the share by which it is longer than
# this times its references, at this rate.
_LONGEST, _PADDING_COST = 1.05, 3
# Columns of the table of the references' n-grams. _STAMP names the text that _COUNT belongs to.
_KEY, _ALLOWED, _STAMP, _COUNT = range(4)


@kernel
def ngram_statistics(candidates: Array, references: Array, offsets: Array, order: int) -> Array:
    """Returns each candidate's row of statistics, with clipped matches (Papineni et al. 2002).

    `candidates` has a row of ids for each, padded with -1. The references lie end to end.
    """
    table = np.zeros((4 << int(np.log2(order * len(references) + 1)), 4), np.int64)
    count = len(offsets) - 1
    for r in range(count):
        reference = references[offsets[r] : offsets[r + 1]]
        for start in range(len(reference)):
            key = int64(1)
            for at in range(start, min(start + order, len(reference))):
                key = mix(key, reference[at] + 1) | 1
                place = _counted(table, key, r)
                table[place, _KEY] = key
                table[place, _ALLOWED] = max(table[place, _ALLOWED], table[place, _COUNT])
    rows = np.zeros((len(candidates), 2 * order + 1))
    for row in range(len(rows)):
        words = candidates[row]
        while len(words) and words[-1] < 0:
            words = words[:-1]
        closest = -1
        for r in range(count):
            size = offsets[r + 1] - offsets[r]
            if closest < 0 or (abs(size - len(words)), size) < (abs(closest - len(words)), closest):
                closest = size
        rows[row, -1] = closest
        for start in range(len(words)):
            key = int64(1)
            for n in range(min(order, len(words) - start)):
                key = mix(key, words[start + n] + 1) | 1
                place = _counted(table, key, count + row)
                rows[row, n] += table[place, _COUNT] <= table[place, _ALLOWED]
                rows[row, order + n] += 1
    return rows


@kernel(inline="always")
def _counted(table: Array, key: int, text: int) -> int:
    """Counts a use of the n-gram in a text, and returns its place or else the empty one for it."""
    place = row_of(table, key)
    table[place, _COUNT] = table[place, _COUNT] + 1 if table[place, _STAMP] == text else 1
    table[place, _STAMP] = text
    return place


@kernel(_nrt=False)
def quality(row: Array, background: Array) -> float:
    """Returns the score, from 0 to 1, of the sum of two rows. Their length tells the metric.

    BLEU is the geometric mean of the precisions times a brevity penalty. chrF (Popović 2015) is
    the F-score of the mean precision and the mean recall, and is multiplied by `padding_penalty`.
    """
    order, reference = len(row) // 2, row[-1] + background[-1]
    product, precision, recall = 1.0, 0.0, 0.0
    for n in range(order):
        matches = row[n] + background[n]
        share = matches / (row[order + n] + background[order + n])
        product, precision, recall = (
            product * share,
            precision + share,
            recall + matches / reference,
        )
    if len(row) == _BLEU_ROW:
        brevity = min(0.0, 1 - reference / (row[order] + background[order]))
        return np.sqrt(np.sqrt(product)) * np.exp(brevity)
    chrf = (1 + _RECALL_WEIGHT) * precision * recall / (_RECALL_WEIGHT * precision + recall) / order
    return chrf * padding_penalty((row[order] + background[order]) / reference)


@kernel(inline="always")
def padding_penalty(ratio: float) -> float:
    """Returns the factor on chrF for translations that are `ratio` times as long as wanted."""
    return np.exp(-_PADDING_COST * max(ratio - _LONGEST, 0.0))


@kernel(_nrt=False)
def words_in(row: Array) -> float:
    """Returns about how many words the row's references have."""
    return row[-1] if len(row) == _BLEU_ROW else row[-1] / CHARACTERS_PER_WORD

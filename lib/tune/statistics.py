"""Counts what BLEU needs to know of each candidate, on word ids.

Only tuning's inner loop uses this approximation; every reported score comes from sacrebleu.
"""

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel

ORDER = 4
# A row is the matches of each order, the n-grams of each order, and the reference's length.
REFERENCE_LENGTH = 2 * ORDER


@kernel
def bleu_statistics(candidates: Array, references: Array, offsets: Array) -> Array:
    """Returns each candidate's row of statistics, with clipped matches (Papineni et al. 2002).

    `candidates` has a row of ids for each, padded with -1. The references lie end to end.
    """
    rows = np.zeros((len(candidates), REFERENCE_LENGTH + 1))
    for row in range(len(rows)):
        words = candidates[row]
        while len(words) and words[-1] < 0:
            words = words[:-1]
        closest = -1
        for r in range(len(offsets) - 1):
            size = offsets[r + 1] - offsets[r]
            if closest < 0 or (abs(size - len(words)), size) < (abs(closest - len(words)), closest):
                closest = size
        rows[row, REFERENCE_LENGTH] = closest
        earlier, allowed, here = np.zeros(ORDER), np.zeros(ORDER), np.zeros(ORDER)
        for start in range(len(words)):
            _count(words, start, words, start, earlier)
            allowed[:] = 0
            for r in range(len(offsets) - 1):
                reference = references[offsets[r] : offsets[r + 1]]
                _count(words, start, reference, len(reference), here)
                for n in range(ORDER):
                    allowed[n] = max(allowed[n], here[n])
            for n in range(min(ORDER, len(words) - start)):
                rows[row, n] += earlier[n] < allowed[n]
                rows[row, ORDER + n] += 1
    return rows


@kernel(_nrt=False)
def _count(words: Array, start: int, text: Array, before: int, counts: Array) -> None:
    """Writes how often each n-gram at `start` begins in the text before position `before`."""
    for n in range(ORDER):
        counts[n] = 0
    for at in range(before):
        for n in range(min(ORDER, len(words) - start, len(text) - at)):
            if words[start + n] != text[at + n]:
                break
            counts[n] += 1


@kernel(_nrt=False)
def bleu(row: Array, background: Array) -> float:
    """Returns the BLEU, from 0 to 1, of the sum of two rows of statistics."""
    precision = 1.0
    for n in range(ORDER):
        precision *= (row[n] + background[n]) / (row[ORDER + n] + background[ORDER + n])
    reference = row[REFERENCE_LENGTH] + background[REFERENCE_LENGTH]
    brevity = min(0.0, 1 - reference / (row[ORDER] + background[ORDER]))
    return np.sqrt(np.sqrt(precision)) * np.exp(brevity)

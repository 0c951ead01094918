"""Computes sacrebleu's TER several times as fast, with the edit distance in a kernel.

sacrebleu still searches for the shifts. It measures an edit distance for each one that it tries,
which in Python takes longer than translating the test set does.
"""

import math
from typing import Any

import numpy as np
from sacrebleu.metrics import TER, lib_ter

from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel

# These are the letters of sacrebleu's traces.
_MATCH, _SUBSTITUTE, _DELETE, _INSERT = b" sdi"
_UNREACHED = 1 << 30


class QuickTER(TER):
    """The metric TER, with the same statistics as sacrebleu's."""

    def _compute_segment_statistics(self, line: str, references: dict[str, Any]) -> list[float]:
        wanted = references["ref_words"]
        edits = min(_edits(line.split(), each) for each in wanted)
        return [edits, sum(map(len, wanted)) / len(wanted)]


def _edits(translation: list[str], reference: list[str]) -> int:
    """Returns the number of shifts and of other edits that turn one into the other."""
    numbers = {word: n for n, word in enumerate({*translation, *reference})}
    words, wanted = ([numbers[word] for word in each] for each in (translation, reference))
    target = np.array(wanted, np.int64)

    def measure(shifted: list[int]) -> tuple[int, str]:
        distance, trace = _distance(np.array(shifted, np.int64), target, lib_ter._BEAM_WIDTH)
        return distance, trace.tobytes().decode()

    shifts = tried = 0
    while True:
        gain, shifted, tried = lib_ter._shift(words, wanted, measure, tried)
        if gain <= 0 or tried >= lib_ter._MAX_SHIFT_CANDIDATES:
            return shifts + measure(words)[0]
        shifts, words = shifts + 1, shifted


@kernel(nogil=False)
def _distance(words: Array, wanted: Array, reach: int) -> tuple[int, Array]:
    """Returns the Levenshtein distance within `reach` of the diagonal, and its steps.

    The band and the order of ties decide which shifts are found, so they must be sacrebleu's.
    """
    rows, columns = len(words), len(wanted)
    slope = columns / max(rows, 1)
    reach += math.ceil(slope / 2) if slope > 2 * reach else 0
    costs = np.full((rows + 1, columns + 1), _UNREACHED, np.int32)
    steps = np.full((rows + 1, columns + 1), _INSERT, np.uint8)
    for j in range(columns + 1):
        costs[0, j] = j
    for i in range(1, rows + 1):
        middle = math.floor(i * slope)
        end = columns + 1 if i == rows else min(middle + reach, columns + 1)
        for j in range(max(middle - reach, 0), end):
            cost, step = costs[i - 1, j] + 1, _DELETE
            if j:
                differs = words[i - 1] != wanted[j - 1]
                if costs[i - 1, j - 1] + differs <= cost:
                    cost, step = costs[i - 1, j - 1] + differs, _SUBSTITUTE if differs else _MATCH
                if costs[i, j - 1] + 1 < cost:
                    cost, step = costs[i, j - 1] + 1, _INSERT
            costs[i, j], steps[i, j] = cost, step
    trace, i, j = np.empty(rows + columns, np.uint8), rows, columns
    at = len(trace)
    while i or j:
        at, step = at - 1, steps[i, j]
        trace[at] = step
        i, j = i - (step != _INSERT), j - (step != _DELETE)
    return costs[rows, columns], trace[at:]

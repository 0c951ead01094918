"""Estimates the future cost: the best score that the uncovered words and the next jump can add."""

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel
from smtflow.lib.neural.joint_model.network import HIDDEN, history_of, jump, predict
from smtflow.lib.search import features as f
from smtflow.lib.search.scorers import Scorers

# An owed jump is the one that a hypothesis must still make to its first uncovered word. Its log
# probability is clipped to between _WORST_JUMP and _FREE_JUMP. The options' estimates already allow
# for _FREE_JUMP, so that is subtracted. Each word that the jump passes over adds _WORD_PASSED.
_WORST_JUMP, _FREE_JUMP, _WORD_PASSED = -13.0, -1.0, -0.25


@kernel
def future_table(ranges: Array, ranked: Array, estimates: Array, widest: int) -> Array:
    """Returns the future cost of each span (Koehn et al. 2003), by dynamic programming.

    A span's cost is the best sum of estimates over the ways to cut it into options. Cell [start, n]
    covers n words from start, for n up to `widest`; [start, -1] covers all the rest. The other
    arguments are the fields of `Options`.
    """
    length = len(ranges)
    table = np.full((length + 1, widest + 2), -np.inf)
    table[length, -1] = table[length, 0] = 0
    for start in range(length - 1, -1, -1):
        table[start, 0] = 0
        for size in range(1, ranges.shape[1] + 1):
            best = -np.inf
            for at in range(ranges[start, size - 1, 0], ranges[start, size - 1, 1]):
                best = max(best, estimates[ranked[at]])
            if best > -np.inf:
                table[start, -1] = max(table[start, -1], best + table[start + size, -1])
                for n in range(size, widest + 1):
                    table[start, n] = max(table[start, n], best + table[start + size, n - size])
    return table


@kernel(_nrt=False)
def future_score(table: Array, gap: int, mask: int) -> float:
    """Returns the future cost of a coverage: the sum over its runs of uncovered words."""
    total, free = 0.0, 0
    while mask:
        if mask & 1:
            total += table[gap - free, free]
        gap, mask, free = gap + 1, mask >> 1, 0 if mask & 1 else free + 1
    return total + table[gap, -1]


@kernel
def owed_jumps(scorers: Scorers, contexts: Array, reach: int) -> Array:
    """Returns [gap, end - gap + reach]: the cost of the jump from a span's end to the first gap.

    Moore and Quirk (2007) charge its distortion at once. Here the network of the jumps, whose
    `contexts` are given, also says how likely it is, or a narrow beam would fill with hypotheses
    that have put off a word for too long.
    """
    length, network, weights = len(contexts) - 2, scorers.neural.jumps, scorers.weights
    weight = max(0.0, weights[f.NEURAL_JUMP]) if len(scorers.neural.target_ids) else 0.0
    by_word = min(0.0, weights[f.DISTORTION] + weight * _WORD_PASSED)
    owed = np.zeros((length + 1, 2 * reach + 1))
    for end in range(length + 1):
        after = _WORST_JUMP
        for gap in range(min(end + reach, length - 1), max(end - reach, 0) - 1, -1):
            score = _FREE_JUMP
            if weight and gap != end:
                score = predict(network, contexts, end, history_of(HIDDEN), jump(end, gap + 1)[0])
            # The way back may also lead to the gap's second word, as the first may be an article.
            best, after = max(score, after if gap < end - 2 else score, _WORST_JUMP), score
            owed[gap, end - gap + reach] = by_word * abs(end - gap)
            owed[gap, end - gap + reach] += weight * min(0.0, best - _FREE_JUMP)
    return owed

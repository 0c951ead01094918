"""Importance sampling of examples: a pass leaves out most of those that mere counts predict.

An example that is taken at a rate r has the weight 1 / r, so the expected gradient stays the same.
"""

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.neural.joint_model.network import ID_BITS, REACH, WINDOW
from smtflow.lib.structures.sorting import distinct

# Rates are whole numbers out of this, so that every pass takes the same number of examples.
ALWAYS = 20
_LEAST_RATE = 4
_SLOPE = 1.5
_UNSEEN = 2
# With more examples than this, all rates are lowered in proportion, down to a least share. That
# spares the jump network, which is done before the word network anyway.
_ENOUGH_EXAMPLES, _LEAST_SHARE = 750_000, 0.75
# Beyond this many, a pass grows no longer for either network. It only varies more from the last.
_MOST_EXAMPLES = 1_400_000


def sampling_rates(rows: Array, of_jumps: bool = False) -> Array:
    """Returns a rate for each of the rows of `Examples`, in proportion to sqrt(1 - p).

    p is the share of the other rows with the same source word and last target word that have the
    same outcome too.
    """
    contexts = (rows[:, REACH].astype(np.int64) << ID_BITS) | rows[:, WINDOW]
    agreeing, alike = _others((contexts << ID_BITS) | rows[:, -1]), _others(contexts)
    rates = ALWAYS * _SLOPE * np.sqrt(1 - agreeing / (alike + _UNSEEN))
    share = 1 if of_jumps else np.clip(_ENOUGH_EXAMPLES / len(rows), _LEAST_SHARE, 1)
    share *= min(_MOST_EXAMPLES / len(rows), 1)
    return (share * rates.clip(_LEAST_RATE, ALWAYS)).round().clip(min=1).astype(np.uint8)


def _others(keys: Array) -> Array:
    ranks = distinct(keys)[1]
    return np.bincount(ranks)[ranks] - 1


def draw_pass(rates: Array, random: np.random.Generator) -> Array:
    """Returns the shuffled rows of one pass, by systematic sampling."""
    order = random.permutation(len(rates))
    taken = -(-np.cumsum(rates[order], dtype=np.int64) // ALWAYS)
    return order[np.diff(taken, prepend=0) > 0]


def pass_length(rates: Array) -> int:
    """Returns how many examples `draw_pass` takes at these rates."""
    return -(-int(rates.sum(dtype=np.int64)) // ALWAYS)

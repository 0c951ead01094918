"""Builds the automaton of a model that comes as lists of scored n-grams, which may have gaps."""

import itertools
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.lm.layout import Ngrams, lay_out, room_for
from smtflow.lib.lm.ngrams import NgramModel
from smtflow.lib.runtime.executor import Threads
from smtflow.lib.structures.packed_rows import in_steps


class Scores(NamedTuple):
    """Holds an order's n-grams, with natural logarithms."""

    # Sorted: (the rank of the first n - 1 tokens in the order below << 32) | the last token.
    keys: Array
    probabilities: Array
    backoffs: Array


def build_automaton(orders: list[Scores], step: float) -> NgramModel:
    """Builds the model from the n-grams of each order, lowest order first.

    Every token must be among the unigrams.
    """
    spelt, block = orders[0].keys.astype(np.int32)[:, None], []
    for lower, order in itertools.pairwise(orders):
        prefixes, tokens = order.keys >> 32, order.keys.astype(np.int32)
        sizes = np.bincount(prefixes, minlength=len(spelt))
        states = (sizes > 0) | (lower.backoffs != 0)
        backoffs, probabilities = lower.backoffs[states], in_steps(order.probabilities, step)
        block.append(
            Ngrams(spelt[states], in_steps(backoffs, step), sizes[states], tokens, probabilities)
        )
        spelt = np.column_stack([spelt[prefixes], tokens])
    unigrams = in_steps(orders[0].probabilities, step)
    return lay_out(unigrams, [(lambda: block, room_for(block))], step, Threads(1))

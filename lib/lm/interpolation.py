"""Computes a block's n-gram probabilities and back-off weights: step 3 of the estimation."""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.lm.count import Order
from smtflow.lib.lm.kneser_ney import Discounts, interpolate
from smtflow.lib.lm.layout import Ngrams, Room, room_for
from smtflow.lib.structures.packed_rows import in_steps, narrow
from smtflow.lib.structures.stashing import Stashed


class Estimator(NamedTuple):
    """What `score_block` needs to know of the whole text and of the settings."""

    unigrams: Array  # probabilities
    discounts: list[Discounts]
    cutoffs: list[int]  # of each order from 2 up: an n-gram is kept if it has more uses
    step: float


def score_block(estimator: Estimator, block: Stashed) -> tuple[list[Ngrams], Room]:
    """Returns the n-grams to keep of one of `NgramCounts.blocks`, and the room that they need."""
    probabilities, contexts = estimator.unigrams, np.zeros((1, 0), np.uint8)
    scored = []
    for n, order in enumerate(block.load(list[Order]), 2):
        kept = order.uses > estimator.cutoffs[n - 2]
        probabilities, backoffs = interpolate(
            order, kept, estimator.discounts[n - 1], probabilities
        )
        contexts = np.column_stack([order.first_tokens, contexts.take(order.shorter_contexts, 0)])
        sizes = np.bincount(order.contexts[kept], minlength=len(contexts))
        states = np.flatnonzero(sizes)
        ngrams = Ngrams(
            contexts.take(states, 0),
            in_steps(np.log(backoffs[states]), estimator.step),
            narrow(sizes[states]),
            order.tokens[kept],
            in_steps(np.log(probabilities[kept]), estimator.step),
        )
        scored.append(ngrams)
    return scored, room_for(scored)

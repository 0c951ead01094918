"""The networks' loss is a sampled softmax, with a penalty that keeps log Z near 0.

The penalty is the self-normalisation of Devlin et al. (2014). It lets a word be scored later
without a sum over the vocabulary.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.neural.tape import Variable, row_products


class Sample(NamedTuple):
    """A batch's true outcomes, and the negative samples that all of its examples share."""

    outcomes: Array  # of each example
    negatives: Array
    inclusion: Array  # the chance that each negative sample had of being drawn

    @property
    def ids(self) -> Array:
        """The outcomes whose output vectors the loss needs: the true ones, then the negatives."""
        return np.concatenate([self.outcomes, self.negatives])


class SampledSoftmax:
    """A loss that estimates the softmax's sum from a random sample of the outcomes."""

    def __init__(self, uses: Array, samples: int, penalty: float) -> None:
        """`uses` counts each outcome, and `samples` is about how many negative ones to draw."""
        self.penalty, shares = penalty, uses**0.6 / (uses**0.6).sum()
        self._inclusion = np.minimum(1, samples * shares + (len(uses) <= samples))

    def draw(self, outcomes: Array, random: np.random.Generator) -> Sample:
        """Draws the negative samples for a batch, favouring the frequent outcomes."""
        negatives = np.flatnonzero(random.random(len(self._inclusion)) < self._inclusion)
        return Sample(outcomes, negatives, self._inclusion[negatives])

    def differentiate(
        self, hidden: Variable, rows: Variable, sample: Sample, weights: Array | float = 1.0
    ) -> None:
        """Gives `hidden` and `rows` the gradient of the weighted sum over the examples of

            log Z - s(outcome) + penalty (log Z)^2

        `rows` are the output vectors of `sample.ids`, each with its bias last, and s is their
        product with an example's hidden layer. Z is exp s(outcome), plus exp s / inclusion of each
        other outcome among the negative samples. `weights` is a column.
        """
        count = len(sample.outcomes)
        inputs = np.hstack([hidden.value, np.ones((count, 1), np.float32)])
        true_rows, negative_rows = rows.value[:count], rows.value[count:].copy()
        negative_rows[:, -1] -= np.log(sample.inclusion)
        true, negatives = row_products(inputs, true_rows), inputs @ negative_rows.T
        for scores in (true, negatives):
            np.exp(scores.clip(-40, 40, out=scores), out=scores)
        if len(sample.negatives):
            places = sample.negatives.searchsorted(sample.outcomes) % len(sample.negatives)
            negatives[np.arange(count), places] *= sample.negatives[places] != sample.outcomes
        total = true + (negatives @ np.ones(len(sample.negatives), np.float32))[:, None]
        scale = weights * (1 + 2 * self.penalty * np.log(total)) / total
        negatives *= scale
        true = true * scale - weights
        hidden.receive(negatives @ negative_rows[:, :-1] + true * true_rows[:, :-1])
        rows.receive(np.vstack([true * inputs, negatives.T @ inputs]))

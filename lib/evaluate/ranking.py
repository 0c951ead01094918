"""Measures how well confidence ranks the translations of a test set."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.corpus.held_out import Example


class Ranking(NamedTuple):
    """The rank correlation of confidence with sentence chrF, and chrF by quarter of confidence."""

    spearman: float
    quarters: list[float]  # the mean chrF of each, from the least confident to the most


def ranking(
    confidences: Sequence[float | None],
    examples: Sequence[Example],
    sentence_chrfs: Sequence[float],
) -> Ranking | None:
    """Compares the confidence of each translation with its chrF.

    Returns None if there are fewer than four lines, or if either measure is the same for all.
    """
    rows = [n for n, each in enumerate(confidences) if each is not None and examples[n].tokens]
    sureness = np.array([confidences[n] for n in rows], float)
    chrfs = np.array([sentence_chrfs[n] for n in rows])
    if len(rows) < 4 or not np.ptp(sureness) or not np.ptp(chrfs):
        return None
    quarters = np.array_split(chrfs[np.argsort(sureness, kind="stable")], 4)
    spearman = np.corrcoef(_ranks(sureness), _ranks(chrfs))[0, 1]
    return Ranking(float(spearman), [float(each.mean()) for each in quarters])


def _ranks(values: Array) -> Array:
    """Returns each value's rank, up to scale. Equal values share the mean of their ranks."""
    ordered = np.sort(values)
    return ordered.searchsorted(values) + ordered.searchsorted(values, "right")

"""Defines the interface of every decoder, and combines the results for a line's sentences."""

import functools
from collections.abc import Container, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from smtflow.lib.arrays import Array, ranks_in_groups
from smtflow.lib.search.features import named
from smtflow.lib.search.options import Source


class SearchInput(Protocol):
    """What a decoder needs to know of a sentence."""

    @property
    def source(self) -> Source:
        """The words to translate."""

    @property
    def zones(self) -> Array:
        """[zone, 2]: the positions of two words, such as brackets, whose content stays inside."""

    @property
    def extras(self) -> Array:
        """Further options for a phrase-based search; see `extra_options.py`."""


class Hypothesis(NamedTuple):
    """A complete translation of one sentence."""

    words: list[int]
    sources: Sequence[tuple[int, ...]]  # the source positions that each word is linked to
    score: float
    features: Array | None = None
    # If A* finished, this is how far the beam fell short of the best score.
    beam_error: float | None = None

    @property
    def links(self) -> list[tuple[int, int]]:
        """The word links as sorted (source position, target position) pairs."""
        return sorted((i, j) for j, positions in enumerate(self.sources) for i in positions)


class Decoder(Protocol):
    """A search for the best translations of sentences, phrase by phrase or word by word."""

    @property
    def word_translations(self) -> Array:
        """For each source word, the target word to fall back on instead of a copy, or -1."""

    def search(self, sentences: Sequence[SearchInput], wanted: int) -> list[list[Hypothesis]]:
        """Returns up to `wanted` translations of each sentence, best first.

        The words of a zone stay between the two punctuation marks that enclose them.
        """


def totals_of(
    hypotheses: Sequence[Hypothesis], names: Container[str]
) -> tuple[float, dict[str, float]]:
    """Returns a line's score and its features of these names, summed over its sentences."""
    rows = [each.features for each in hypotheses if each.features is not None]
    features = named(functools.reduce(np.add, rows)) if rows else {}
    features = {name: value for name, value in features.items() if name in names}
    return sum((each.score for each in hypotheses), 0.0), features


def best_combinations(scores: Sequence[Array], wanted: int) -> Array:
    """Finds the `wanted` highest sums that take one score from each list, highest first.

    Each list is sorted, best first. The result is [combination, list]: the rank to take.

    >>> best_combinations([np.array([0.0, -3.0]), np.array([0.0, -1.0])], 3).tolist()
    [[0, 0], [0, 1], [1, 0]]
    """
    totals, steps = np.zeros(1), []
    for each in scores if wanted > 1 else ():
        # Ranks i and j together are beaten by (i + 1)(j + 1) - 1 others.
        counts = np.minimum(len(each), wanted // np.arange(1, len(totals) + 1))
        earlier = np.repeat(np.arange(len(totals)), counts)
        ranks = ranks_in_groups(earlier)
        sums = totals[earlier] + each[ranks]
        best = np.argsort(-sums, kind="stable")[:wanted]
        totals = sums[best]
        steps.append((earlier[best], ranks[best]))
    chosen, rows = np.zeros((len(totals), len(scores)), np.int64), np.arange(len(totals))
    for column, (earlier, ranks) in reversed(list(enumerate(steps))):
        chosen[:, column], rows = ranks[rows], earlier[rows]
    return chosen

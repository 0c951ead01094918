"""A trained alignment model has lexicons, and a distortion model for each direction."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, Self

import numpy as np

from smtflow.lib.align.cells import gather
from smtflow.lib.align.grid import FORWARD, REVERSE, Grid, empty_grid
from smtflow.lib.align.lexicon.lexicon import Lexicon, fineness
from smtflow.lib.align.models.fertility.fertility_model import FertilityModel
from smtflow.lib.align.models.hmm import JumpTable
from smtflow.lib.align.models.positions import PositionTable
from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Pairs
from smtflow.lib.corpus.vocabulary import Vocabulary
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.runtime.executor import Threads

KIND = "alignment model"


class DistortionModel(Protocol):
    """Says where words go, which is all that sets the alignment models apart.

    Each method works on grids of t(f | e), in one direction.
    """

    @property
    def count_size(self) -> int:
        """The length of the array of counts that `expect` adds to and `maximise` reads."""

    def expect(self, grid: Grid, counts: Array) -> float:
        """Turns the grid into posteriors and returns the log-likelihood. `counts` may be empty."""

    def maximise(self, counts: Array) -> Self:
        """Runs the M-step: returns the model estimated from the counts that `expect` gathered."""

    def best_path(self, grid: Grid) -> Array:
        """Returns the Viterbi alignment: each emitted word's position, or -1 for NULL."""

    def for_words(self, given_ids: Array, emitted_ids: Array) -> Self:
        """Returns the same model for a new numbering of each side's words.

        The arrays hold each word's id in training, or -1 for a word that training never saw.
        """


class Iteration(NamedTuple):
    """Records the fit of an iteration's starting parameters, and the accuracy of its result."""

    model: str
    iteration: int
    log_likelihood: tuple[float, float]
    perplexity: tuple[float, float]
    accuracy: dict[str, float] | None = None


class History(NamedTuple):
    """The training history alone, for reading just that field of a stored `AlignmentModel`."""

    history: list[Iteration]


class AlignmentModel(NamedTuple):
    """A word alignment model for both directions, with a lexicon for each prefix length."""

    name: str
    vocabularies: tuple[Vocabulary, Vocabulary]
    lexicons: list[Lexicon]
    # The distortion model of each direction, under the name that stored models have for it.
    placements: list[PositionTable | JumpTable | FertilityModel]
    history: list[Iteration]
    # How often each word of each side occurs in the training text. Formats 1 and 2 lack this.
    frequencies: tuple[Array, ...] = ()

    def ready(self) -> Self:
        """Returns the model prepared for `grids`, with the nth root of each of its n lexicons.

        The product of those roots, which `grids` takes, is the geometric mean of t(f | e).
        """
        if len(self.lexicons) == 1:
            return self
        lexicons = [
            lexicon._replace(probabilities=root(lexicon.probabilities, len(self.lexicons)))
            for lexicon in self.lexicons
        ]
        return self._replace(lexicons=lexicons)

    def copied(self) -> Self:
        """Returns the model with a copy of its probabilities, which may be changed in place."""
        lexicons = [one._replace(probabilities=one.probabilities.copy()) for one in self.lexicons]
        return self._replace(lexicons=lexicons)

    def in_scratch(self, runtime: Runtime) -> Self:
        """Returns the model with what the E-step hardly reads in mapped files, to save memory."""
        lexicons = [each.in_scratch(runtime, each is self.finest_lexicon) for each in self.lexicons]
        return self._replace(lexicons=lexicons)

    def without_below(self, floor: float, threads: Threads) -> Self:
        """Returns the model without the word pairs that are less likely than `floor` both ways."""
        pruned = threads.map(lambda _, each: each.without_below(floor), None, self.lexicons)
        return self._replace(lexicons=list(pruned))

    def entries(self, pairs: Pairs) -> list[Array]:
        """Returns for each lexicon the entry of every cell of the pairs' matrices."""
        return [lexicon.entries(pairs) for lexicon in self.lexicons]

    def grids(self, pairs: Pairs, entries: Sequence[Array]) -> tuple[Grid, Grid]:
        """Returns the forward and the reverse grid of t(f | e). The model must be `ready`."""
        grids = lexicon_grids(self.lexicons[0], pairs, entries[0])
        for lexicon, own in zip(self.lexicons[1:], entries[1:], strict=True):
            for grid, factor in zip(grids, lexicon_grids(lexicon, pairs, own), strict=True):
                np.multiply(grid.values, factor.values, grid.values)
        return grids

    def expect(self, grids: tuple[Grid, Grid]) -> tuple[Grid, Grid]:
        """Turns grids of t(f | e) into posteriors, in place."""
        for distortion, grid in zip(self.placements, grids, strict=True):
            distortion.expect(grid, np.zeros(0, np.int64))
        return grids

    @property
    def finest_lexicon(self) -> Lexicon:
        """The lexicon of whole words, or else the one with the greatest prefix length."""
        return max(self.lexicons, key=lambda lexicon: fineness(lexicon.cut))


def lexicon_grids(lexicon: Lexicon, pairs: Pairs, entries: Array) -> tuple[Grid, Grid]:
    """Returns t(f | e) by one lexicon alone."""
    grids = empty_grid(pairs, FORWARD), empty_grid(pairs, REVERSE)
    gather(entries, lexicon.probabilities, *grids)
    return grids


def root(values: Array, degree: int, out: Array | None = None) -> Array:
    """Returns the `degree`th root of the values, several times faster than `np.power`."""
    if degree == 2:
        return np.sqrt(values, out)
    logs = np.log(values, out)
    logs /= degree
    return np.exp(logs, logs)

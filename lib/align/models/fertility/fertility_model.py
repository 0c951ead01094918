"""Offers Models 3, 4 and 5 as a `DistortionModel`.

The HMM stays as it was trained. It gives each climb its start, and stands in for a pair that the
model cannot explain, such as one whose emitted side is too long for any fertilities.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from smtflow.lib.align.grid import ONE, Grid
from smtflow.lib.align.models.fertility.climbing import climb_grid
from smtflow.lib.align.models.fertility.fertility_tables import (
    UNSEEN_CLASS,
    FertilityTables,
    count_offsets,
    first_tables,
    log_distortions,
    log_fertilities,
    split_counts,
)
from smtflow.lib.align.models.hmm import JumpTable
from smtflow.lib.arrays import Array, select_rows

_NO_COUNTS = np.zeros(0, np.int64)


class FertilityModel(NamedTuple):
    """One direction of Model 3, 4 or 5, with the HMM that starts its hill climbing."""

    hmm: JumpTable
    tables: FertilityTables

    @property
    def count_size(self) -> int:
        """The number of insertion, fertility and distortion counts together."""
        return int(count_offsets(self.tables)[-1])

    def expect(self, grid: Grid, counts: Array) -> float:
        """Turns the grid into posteriors, adds to the counts, and returns the log-likelihood.

        A pair that has no possible alignment gets the HMM's posteriors and likelihood.
        """
        lexical = grid.values.copy()
        log_likelihoods = self._climb(grid, counts)[1]
        explained = np.isfinite(log_likelihoods)
        rows = np.flatnonzero(~explained)
        cells, offsets = select_rows(grid.offsets, rows)
        rest = Grid(lexical[cells], offsets, grid.given.select(rows), grid.emitted.select(rows))
        return math.fsum(log_likelihoods[explained]) + self.hmm.expect(rest, _NO_COUNTS)

    def best_path(self, grid: Grid) -> Array:
        """Returns each emitted word's position in the best alignment found, or -1 for NULL."""
        return self._climb(grid._replace(values=grid.values.copy()), _NO_COUNTS)[0]

    def _climb(self, grid: Grid, counts: Array) -> tuple[Array, Array]:
        """Leaves posteriors in the grid, and returns the best alignments and log-likelihoods."""
        log_lexical = grid._replace(values=np.log(grid.values))
        path = self.hmm.best_path(grid)
        self.hmm.expect(grid, _NO_COUNTS)
        parts = split_counts(self.tables, counts)
        return path, climb_grid(self.tables, grid, log_lexical, path, parts)

    def maximise(self, counts: Array) -> Self:
        """Returns the model with p1, the fertilities and the distortions estimated from counts."""
        old = self.tables
        (inserted, linked), fertilities, distortions = split_counts(old, counts / ONE)
        tables = old._replace(
            insertion=float((inserted + 1) / (linked + 2)),
            fertilities=log_fertilities(fertilities.reshape(old.fertilities.shape)),
            distortions=log_distortions(distortions.reshape(old.distortions.shape), old.model),
        )
        return self._replace(tables=tables)

    def for_words(self, given_ids: Array, emitted_ids: Array) -> Self:
        """Returns the model for new word ids, given each word's id in training or -1."""
        tables = self.tables._replace(
            stems=_renumbered(self.tables.stems, given_ids, 0),
            given_classes=_renumbered(self.tables.given_classes, given_ids, UNSEEN_CLASS),
            emitted_classes=_renumbered(self.tables.emitted_classes, emitted_ids, UNSEEN_CLASS),
        )
        return self._replace(hmm=self.hmm.for_words(given_ids, emitted_ids), tables=tables)


def first_model3(hmm: JumpTable, stems: Array, emitted_words: int) -> FertilityModel:
    """Returns an untrained Model 3. `stems` has the stem of each given word."""
    one_class = np.zeros(len(stems), np.int32), np.zeros(emitted_words, np.int32)
    return FertilityModel(hmm, first_tables(3, stems, *one_class))


def successor(
    before: FertilityModel, given_classes: Array, emitted_classes: Array
) -> FertilityModel:
    """Returns the next model, which keeps everything but the distortions."""
    old = before.tables
    tables = first_tables(old.model + 1, old.stems, given_classes, emitted_classes)
    return before._replace(
        tables=tables._replace(insertion=old.insertion, fertilities=old.fertilities)
    )


def _renumbered(values: Array, trained_ids: Array, unseen: int) -> Array:
    return np.where(trained_ids >= 0, values[trained_ids], unseen).astype(np.int32)

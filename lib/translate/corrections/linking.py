"""Links the words of corrections, by the model's lexicon and by what the corrections add to it."""

import collections
import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.align.links.link_arrays import Links, build_links
from smtflow.lib.align.links.symmetrize import symmetrize
from smtflow.lib.arrays import Array
from smtflow.lib.translate.corrections.words import Pair

# The model's lexicon weighs as much as this many uses of a word in the corrections.
_PRIOR_USES = 3.0
_FLOOR, _NULL = 0.002, 0.01
_TENSION = 2.0
# These keep a link possible when none of its neighbours is linked, and when its word is taken.
_APART, _TAKEN = 0.45, 0.1
# A word is left over if its best posterior is below _LEFT. Two left-over words are linked if the
# share of their fit exceeds _SURE. _STRAY is the fit of two words with no sure link near them.
_LEFT, _STRAY, _SURE = 0.25, 0.2, 0.6
_LEAST_POSTERIOR, _LEAST_COUNT = 0.3, 0.02


class Posteriors(NamedTuple):
    """The posterior of every link in a pair: given its source word, and given its target word."""

    of_source: Array
    of_target: Array

    @property
    def agreed(self) -> Array:
        """The geometric mean of the two posteriors."""
        return np.sqrt(self.of_source * self.of_target)


class OnlineAligner:
    """Aligns pairs by online EM (Liang and Klein 2009), with the model's lexicon as its prior."""

    def __init__(self) -> None:
        self._together: dict[str, dict[str, float]] = collections.defaultdict(dict)
        self._uses: collections.Counter[str] = collections.Counter()

    def __call__(self, pairs: Sequence[Pair]) -> tuple[Links, list[Array]]:
        """Learns from the pairs, and returns their links with the posteriors behind them."""
        found = []
        for pair in pairs:
            found.append(self._posteriors(pair))
            self._count(pair, found[-1].agreed)
            self._uses.update(word.stem for word in pair.target)
        # If there are several pairs, each is aligned again, now that the later ones are counted.
        for n, pair in enumerate(pairs if len(pairs) > 1 else ()):
            earlier, found[n] = found[n], self._posteriors(pair)
            self._count(pair, found[n].agreed - earlier.agreed)
        forward = build_links([_likeliest(each.of_source) for each in found])
        reverse = build_links([[(i, j) for j, i in _likeliest(each.of_target.T)] for each in found])
        return symmetrize(forward, reverse, "grow-diag-final-and"), [each.agreed for each in found]

    def _posteriors(self, pair: Pair) -> Posteriors:
        targets = [word.stem for word in pair.target]
        rows = [self._together[word.stem] for word in pair.source]
        counts = np.array([[row.get(stem, 0.0) for stem in targets] for row in rows])
        uses = np.array([self._uses.get(stem, 0) for stem in targets])
        lexicon = (counts + _PRIOR_USES * pair.lexicon) / (uses + _PRIOR_USES)
        scores = (lexicon + _FLOOR) * _diagonal(*lexicon.shape)
        # A second look favours links beside sure ones, between words that have no sure link yet.
        padded = np.zeros((len(rows) + 2, len(targets) + 2))
        padded[0, 0] = padded[-1, -1] = 1
        sure = padded[1:-1, 1:-1] = _normalised(scores, 1) * _normalised(scores, 0)
        around = padded[:-2] + padded[2:]
        beside = around[:, 1:-1] + padded[1:-1, :-2] + padded[1:-1, 2:]
        near = around[:, :-2] + around[:, 2:] + beside / 2
        scores *= (_APART + near) / (_APART + 1)
        free = [1 + _TAKEN - sure.sum(axis, keepdims=True) + sure for axis in (0, 1)]
        found = _normalised(scores * free[0], 1), _normalised(scores * free[1], 0)
        _link_leftovers(pair, near, *found)
        return Posteriors(*found)

    def _count(self, pair: Pair, expected: Array) -> None:
        rows, columns = np.nonzero(abs(expected) > _LEAST_COUNT)
        cells = zip(rows.tolist(), columns.tolist(), expected[rows, columns].tolist(), strict=True)
        for i, j, more in cells:
            row, stem = self._together[pair.source[i].stem], pair.target[j].stem
            row[stem] = max(row.get(stem, 0.0) + more, 0.0)


def _link_leftovers(pair: Pair, near: Array, of_source: Array, of_target: Array) -> None:
    """Links content words that no lexicon explains, if they stand `near` the same sure links.

    This is how a term that the user has replaced by a new word gets that word.
    """
    agreed = of_source * of_target
    rows, columns = (
        [
            n
            for n, best in enumerate(agreed.max(axis).tolist())
            if best < _LEFT and side[n].is_content
        ]
        for side, axis in ((pair.source, 1), (pair.target, 0))
    )
    if not (rows and columns):
        return
    fit = (_STRAY + near[rows][:, columns]) ** 2 * _diagonal(*near.shape)[rows][:, columns]
    sureness = fit / np.sqrt(fit.sum(axis=0) * fit.sum(axis=1, keepdims=True))
    for i, j in np.argwhere(sureness > _SURE).tolist():
        for each in (of_source, of_target):
            each[rows[i]] *= 1 - sureness[i, j]
            each[:, columns[j]] *= 1 - sureness[i, j]
            each[rows[i], columns[j]] = sureness[i, j]


@functools.lru_cache(1024)
def _diagonal(rows: int, columns: int) -> Array:
    places = ((np.arange(size) + 0.5) / size for size in (rows, columns))
    return np.exp(-_TENSION * np.abs(np.subtract.outer(*places)))


def _normalised(scores: Array, axis: int) -> Array:
    return scores / (scores.sum(axis, keepdims=True) + _NULL)


def _likeliest(posterior: Array) -> list[tuple[int, int]]:
    best = zip(posterior.argmax(axis=1).tolist(), posterior.max(axis=1).tolist(), strict=True)
    return [(row, column) for row, (column, value) in enumerate(best) if value > _LEAST_POSTERIOR]

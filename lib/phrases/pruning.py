"""Decides which phrase pairs are too rare to keep. They still count in others' probabilities."""

import numpy as np

from smtflow.lib import progress
from smtflow.lib.arrays import Array
from smtflow.lib.limits import MAX_PHRASE_LENGTH
from smtflow.lib.phrases.extraction import spans_of
from smtflow.lib.phrases.grouping import PairCounts
from smtflow.lib.phrases.settings import PhraseSettings

# A pair's level is 0 if it is seen more than once, and else the length of its source phrase.
# The level of those that `singleton_length` drops lies beyond.
_ALWAYS_DROPPED = MAX_PHRASE_LENGTH + 1
LEVELS = _ALWAYS_DROPPED + 1
# Single words and pairs of words are where a phrase seen once still helps.
_NEVER_DROPPED = 2


def levels_of(pairs: PairCounts, unit: int, settings: PhraseSettings) -> Array:
    lengths = spans_of(pairs.places)[:, 2]
    levels = lengths * (pairs.counts <= unit)
    if settings.singleton_length:
        lone = pairs.source_totals(pairs.counts) <= unit
        levels[lone & (lengths > settings.singleton_length)] = _ALWAYS_DROPPED
    return levels


def highest_level(pairs_by_level: list[int], settings: PhraseSettings) -> int:
    """Returns the last level to keep."""
    sizes = np.cumsum(pairs_by_level[:_ALWAYS_DROPPED])
    room = settings.phrase_table_size * 1e6 or np.inf
    level = max(int((sizes <= room).sum()) - 1, _NEVER_DROPPED)
    if sizes[level] < sizes[-1]:
        progress.log.info("dropping phrase pairs of over %d source words that occur once", level)
    return level


def warn_if_too_large(pairs: int, settings: PhraseSettings) -> None:
    """`pairs` counts the finished table, which `phrase_limit` may have brought within the size."""
    if settings.phrase_table_size and pairs > settings.phrase_table_size * 1e6:
        progress.log.warning(
            "--phrase-table-size %g cannot be met: the table keeps %d pairs, as only those of "
            "over %d source words that occur once can be dropped",
            settings.phrase_table_size,
            pairs,
            _NEVER_DROPPED,
        )

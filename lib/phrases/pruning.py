"""Decides which phrase pairs are too rare to keep. They still count in others' probabilities."""

import numpy as np

from smtflow.lib import progress
from smtflow.lib.arrays import Array
from smtflow.lib.limits import MAX_PHRASE_LENGTH
from smtflow.lib.phrases.settings import PhraseSettings

# A pair's level is 0 if it is seen more than once, and else the length of its source phrase.
# The pairs that `singleton_length` drops have a level above all of those.
_ALWAYS_DROPPED = MAX_PHRASE_LENGTH + 1
LEVELS = _ALWAYS_DROPPED + 1
# A pair that is seen once still helps if its source has one or two words, so these levels stay.
_NEVER_DROPPED = 2


def levels_of(lengths: Array, seen_once: Array, lone: Array, settings: PhraseSettings) -> Array:
    """Returns each pair's pruning level. Pairs of higher levels are dropped first.

    `lengths` are those of the pairs' source phrases, and `lone` says which of these occur once.
    """
    levels = lengths * seen_once
    if settings.singleton_length:
        levels[lone & (levels > settings.singleton_length)] = _ALWAYS_DROPPED
    return levels


def highest_level(pairs_by_level: Array, settings: PhraseSettings) -> int:
    """Returns the last level to keep under --phrase-table-size. More pairs can only lower it."""
    sizes = np.cumsum(pairs_by_level[:_ALWAYS_DROPPED])
    room = settings.phrase_table_size * 1e6 or np.inf
    return max(int((sizes <= room).sum()) - 1, _NEVER_DROPPED)


def report_dropped(pairs_by_level: Array, level: int) -> None:
    """Tells the user if the limit on size drops the pairs above `level`."""
    if pairs_by_level[level + 1 : _ALWAYS_DROPPED].any():
        progress.log.info("dropping phrase pairs of over %d source words that occur once", level)


def warn_if_too_large(pairs: int, settings: PhraseSettings) -> None:
    """Warns if the table has more pairs than --phrase-table-size allows.

    `pairs` counts the finished table, which `phrase_limit` may have brought within the size.
    """
    if settings.phrase_table_size and pairs > settings.phrase_table_size * 1e6:
        progress.log.warning(
            "--phrase-table-size %g cannot be met: the table keeps %d pairs, as only those of "
            "over %d source words that occur once can be dropped",
            settings.phrase_table_size,
            pairs,
            _NEVER_DROPPED,
        )

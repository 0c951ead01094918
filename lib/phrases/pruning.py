"""Decides which phrase pairs are too rare to keep. They still count in others' probabilities."""

import numpy as np

from smtflow.lib import progress
from smtflow.lib.arrays import Array
from smtflow.lib.limits import MAX_PHRASE_LENGTH
from smtflow.lib.phrases.settings import PhraseSettings

# A pair's level is 0 if it is seen more than once, and else the length of its source phrase.
# The level of those that `singleton_length` drops lies beyond.
_ALWAYS_DROPPED = MAX_PHRASE_LENGTH + 1
LEVELS = _ALWAYS_DROPPED + 1
# Single words and pairs of words are where a phrase seen once still helps.
_NEVER_DROPPED = 2


def levels_of(lengths: Array, seen_once: Array, lone: Array, settings: PhraseSettings) -> Array:
    """`lengths` are of the pairs' source phrases, and `lone` marks those that occur once."""
    levels = lengths * seen_once
    if settings.singleton_length:
        levels[lone & (levels > settings.singleton_length)] = _ALWAYS_DROPPED
    return levels


def highest_level(pairs_by_level: Array, settings: PhraseSettings) -> int:
    """Returns the last level to keep. More pairs can only lower it."""
    sizes = np.cumsum(pairs_by_level[:_ALWAYS_DROPPED])
    room = settings.phrase_table_size * 1e6 or np.inf
    return max(int((sizes <= room).sum()) - 1, _NEVER_DROPPED)


def report_dropped(pairs_by_level: Array, level: int) -> None:
    if pairs_by_level[level + 1 : _ALWAYS_DROPPED].any():
        progress.log.info("dropping phrase pairs of over %d source words that occur once", level)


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

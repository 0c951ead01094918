"""Decides which phrase pairs are too rare to keep. They still count in others' probabilities."""

import numpy as np

from smtflow.lib import progress
from smtflow.lib.arrays import Array
from smtflow.lib.limits import MAX_PHRASE_LENGTH
from smtflow.lib.phrases.settings import PhraseSettings

# Pairs of higher levels are dropped first. Level 0 stays: it has the pairs that are seen over
# twice, and those with one source word. Then come the pairs seen twice, by the length of their
# source phrases, and then those seen once. The last level is dropped even if there is room.
LAST_REPEATED = MAX_PHRASE_LENGTH - 1
_ALWAYS_DROPPED = 2 * LAST_REPEATED + 1
LEVELS = _ALWAYS_DROPPED + 1
# Pairs that are seen once add so little that they may fill only this share of the table's size.
_SHARE_FOR_SINGLES = 0.5


def levels_of(
    owners: Array, counts: Array, unit: int, lengths: Array, lone: Array, settings: PhraseSettings
) -> tuple[Array, Array]:
    """Returns each pair's level, and how many pairs each level adds to the table.

    `owners` and `counts` are the pairs' source phrases and counts. `lengths` are those of the
    source phrases, and `lone` says which of these occur once.
    """
    # A kind is a source phrase's pairs that are seen over twice, twice, or once.
    kinds = owners + len(lengths) * ((counts <= unit).astype(np.int64) + (counts <= 2 * unit))
    often, twice, once = sizes = np.bincount(kinds, minlength=3 * len(lengths)).reshape(3, -1)
    levels = np.zeros(sizes.shape, np.uint8)
    levels[1], levels[2] = lengths - 1, np.where(lengths > 1, LAST_REPEATED + lengths - 1, 0)
    if settings.singleton_length:
        levels[2, lone & (lengths > settings.singleton_length)] = _ALWAYS_DROPPED
    if limit := settings.phrase_limit:
        np.minimum(often, limit, out=often)
        np.minimum(twice, limit - often, out=twice)
        np.minimum(once, limit - often - twice, out=once)
        # Where the repeated pairs fill the limit, it is not worth scoring the others.
        levels[2, once == 0] = _ALWAYS_DROPPED
    by_level = np.bincount(levels.ravel(), sizes.ravel(), LEVELS).astype(np.int64)
    return levels.ravel()[kinds], by_level


def highest_level(pairs_by_level: Array, settings: PhraseSettings) -> int:
    """Returns the last level to keep under --phrase-table-size. More pairs can only lower it."""
    sizes = np.cumsum(pairs_by_level[:_ALWAYS_DROPPED])
    room = np.full(len(sizes), settings.phrase_table_size * 1e6 or np.inf)
    room[LAST_REPEATED + 1 :] *= _SHARE_FOR_SINGLES
    return max(int((sizes <= room).sum()) - 1, 0)


def report_dropped(pairs_by_level: Array, level: int) -> None:
    """Tells the user if the limit on size drops the pairs above `level`."""
    for first, times in ((LAST_REPEATED, "once"), (0, "twice")):
        if pairs_by_level[max(level, first) + 1 : first + LAST_REPEATED + 1].any():
            words = max(level - first, 0) + 2
            progress.log.info(
                "dropping phrase pairs that occur %s and have %d or more source words",
                times,
                words,
            )


def warn_if_too_large(pairs: int, settings: PhraseSettings) -> None:
    """Warns if the finished table has more pairs than --phrase-table-size allows."""
    if settings.phrase_table_size and pairs > settings.phrase_table_size * 1e6:
        progress.log.warning(
            "--phrase-table-size %g cannot be met: the table keeps %d pairs, as only those of "
            "several source words that occur once or twice can be dropped",
            settings.phrase_table_size,
            pairs,
        )

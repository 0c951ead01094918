"""Finds the pairs in which a corpus differs from its base."""

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.reading.pair_hashes import PairHashes, surplus
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.update.base import Change


def added_pairs(hashes: Checkpoint, base_hashes: Checkpoint) -> Array:
    """Marks the pairs of a text that the base's text lacks, given the hashes of both."""
    return surplus(hashes.summary(PairHashes).pairs, base_hashes.summary(PairHashes).pairs)


def change_of(text: PairHashes, base: PairHashes) -> Change:
    """Counts the pairs that were added to the base's text, and those that were removed."""
    added = int(np.count_nonzero(surplus(text.pairs, base.pairs)))
    return Change(len(base.pairs), added, len(base.pairs) + added - len(text.pairs))

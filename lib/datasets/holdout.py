"""Holding dev and test sentences out of the training data, by a hash of the source text.

Test takes the hashes at the start of the range and dev those from its middle. The share of each is
only ever halved, so a corpus that grows keeps its held-out sets, or a half of them.
"""

from collections.abc import Iterable

import numpy as np
import xxhash

from smtflow.lib.arrays import Array
from smtflow.lib.errors import SmtflowError

MOST_EXPECTED = 2000
_FIRST_SHARE = 1 / 16
_STARTS = {"test": np.uint64(0), "dev": np.uint64(1 << 63)}
# A pair with an empty side is of no use for scoring, and gets this key.
_UNUSABLE = 0


def sentence_key(sentence: str) -> int:
    """Returns a 64-bit hash of a sentence that ignores its case and spacing.

    >>> sentence_key("Bonjour !") == sentence_key("bonjour!")
    True
    """
    return xxhash.xxh3_64_intdigest("".join(sentence.casefold().split()).encode())


def hold_out(rows: Iterable[tuple[str, ...]]) -> dict[str, Array]:
    """Chooses the rows to hold out, and returns a boolean mask for "dev" and one for "test"."""
    keys = np.fromiter(
        (sentence_key(row[0]) if row[0].strip() and row[1].strip() else _UNUSABLE for row in rows),
        np.uint64,
    )
    free = keys != _UNUSABLE
    share = _FIRST_SHARE
    while share * np.count_nonzero(free) > MOST_EXPECTED:
        share /= 2
    masks = {}
    for split, start in _STARTS.items():
        if free.any():
            ranks = keys - start
            # In a tiny corpus the range may be empty: it then stretches to the nearest sentence.
            masks[split] = free & (ranks <= max(int(share * 2**64), int(ranks[free].min())))
            free &= ~masks[split]
    if not free.any():
        raise SmtflowError(
            "the corpus has too few different sentence pairs to hold out a dev and a test set; "
            "add text, or give --dev and --test"
        )
    return masks

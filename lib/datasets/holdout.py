"""Holding dev and test sentences out of the training data, by a hash of the source text.

Test takes the hashes at the start of the range and dev those from its middle. The share of each is
only ever halved, so a corpus that grows keeps its held-out sets, or a half of them.
"""

from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.errors import SmtflowError
from smtflow.lib.reading.chunks import entries_in
from smtflow.lib.reading.pair_hashes import sentence_key
from smtflow.lib.structures.batching import batches

MOST_EXPECTED = 2000
_FIRST_SHARE = 1 / 16
_STARTS = {"test": np.uint64(0), "dev": np.uint64(1 << 63)}
# A pair with an empty side is of no use for scoring, and gets this key.
_UNUSABLE = 0
_BATCH = 100_000


class HeldRow(NamedTuple):
    """A pair that is held out, with its position in the corpus and the entries that it carries."""

    line: int
    pair: tuple[str, ...]
    entries: list[tuple[str, str]]


HeldOut: TypeAlias = dict[str, list[HeldRow]]


def hold_out(rows: Iterable[tuple[str, ...]]) -> HeldOut:
    """Chooses the rows of the dev and the test set, in one pass over a corpus.

    A row that is not chosen from the rows so far will not be chosen from more, so few are held.
    """
    keys, chosen = np.zeros(0, np.uint64), dict[int, tuple[str, ...]]()
    masks, rest = _masks(keys)
    for batch in batches(rows, _BATCH):
        first, keys = len(keys), np.append(keys, np.fromiter(map(_key, batch), np.uint64))
        masks, rest = _masks(keys)
        lines = np.flatnonzero(np.logical_or.reduce([*masks.values()])).tolist()
        chosen = {n: chosen[n] if n < first else batch[n - first] for n in lines}
    if not rest.any():
        raise SmtflowError(
            "the corpus has too few different sentence pairs to hold out a dev and a test set; "
            "add text, or give --dev and --test"
        )
    return {
        split: [HeldRow(n, chosen[n], entries_in(chosen[n])) for n in np.flatnonzero(mask).tolist()]
        for split, mask in masks.items()
    }


def _key(row: tuple[str, ...]) -> int:
    return sentence_key(row[0]) if row[0].strip() and row[1].strip() else _UNUSABLE


def _masks(keys: Array) -> tuple[dict[str, Array], Array]:
    """Marks the keys of each set, and the usable keys that remain."""
    free = keys != _UNUSABLE
    share = _FIRST_SHARE
    while share * np.count_nonzero(free) > MOST_EXPECTED:
        share /= 2
    masks = {}
    for split, start in _STARTS.items():
        ranks = keys - start
        # In a tiny corpus the range may be empty: it then stretches to the nearest sentence.
        nearest = int(ranks.min(where=free, initial=2**64 - 1))
        masks[split] = free & (ranks <= max(int(share * 2**64), nearest))
        free &= ~masks[split]
    return masks, free

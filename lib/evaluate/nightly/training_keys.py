"""Hashes of a model's training text, which tell what it has seen and how the data changed."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xxhash

from smtflow.lib.arrays import Array
from smtflow.lib.datasets.holdout import sentence_key
from smtflow.lib.reading.chunks import text_rows
from smtflow.lib.store.checkpoint import Checkpoint, save


class TrainingKeys(NamedTuple):
    """The distinct hashes of the source sentences and of the pairs."""

    sources: Array
    pairs: Array


def write_training_keys(text: Path, out: Path, background: Path | None = None) -> int:
    """Writes the keys of a "text" checkpoint, and returns its number of pairs.

    The sources of a `background` count as seen, but its pairs are not the user's.
    """
    hashes = (
        (sentence_key(row[0]), xxhash.xxh3_64_intdigest("\n".join(row[:2]).encode()))
        for row in text_rows(Checkpoint(text))
    )
    keys = np.fromiter(hashes, np.dtype((np.uint64, 2)))
    rows = text_rows(Checkpoint(background)) if background else ()
    sources = np.append(keys[:, 0], np.fromiter((sentence_key(row[0]) for row in rows), np.uint64))
    summary = TrainingKeys(np.unique(sources), np.unique(keys[:, 1]))
    save(out, "training-keys", summary, durable=True)
    return len(keys)


def were_trained_on(sources: Iterable[str], keys: Iterable[Path]) -> list[bool]:
    """Tells for each sentence whether any of these models was trained on it."""
    wanted = np.fromiter(map(sentence_key, sources), np.uint64)
    seen = np.zeros(len(wanted), bool)
    for path in keys:
        seen |= np.isin(wanted, Checkpoint(path).summary(TrainingKeys).sources)
    return seen.tolist()


def pairs_changed(before: Path, now: Path) -> dict[str, int]:
    """Counts the distinct pairs that were added and removed. An edited pair counts as both."""
    old, new = (Checkpoint(path).summary(TrainingKeys).pairs for path in (before, now))
    shared = len(np.intersect1d(old, new, assume_unique=True))
    return {"added": len(new) - shared, "removed": len(old) - shared}

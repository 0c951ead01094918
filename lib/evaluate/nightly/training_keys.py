"""Hashes of a model's training text, which tell what it has seen and how the data changed."""

import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array, find, group_starts
from smtflow.lib.reading.chunks import text_rows
from smtflow.lib.reading.pair_hashes import KIND, PairHashes, hash_pairs, sentence_key
from smtflow.lib.store.checkpoint import Checkpoint, save


class TrainingKeys(NamedTuple):
    """The distinct hashes of the source sentences and of the pairs."""

    sources: Array
    pairs: Array


def write_training_keys(own: Path, others: Iterable[Path], out: Path) -> int:
    """Writes the keys of a model's training text, and returns its number of pairs.

    The sources of `others`, such as a background, count as seen, but their pairs are not its own.
    """
    texts = [*map(_hashes, (own, *others))]
    sources, pairs = np.concatenate([each.sentences for each in texts]), texts[0].pairs
    save(out, "training-keys", TrainingKeys(_distinct(sources), _distinct(pairs)), durable=True)
    return len(pairs)


def _hashes(path: Path) -> PairHashes:
    """Reads a text's hashes. The store of an earlier release has only the text itself."""
    checkpoint = Checkpoint(path)
    return (
        checkpoint.summary(PairHashes) if checkpoint.kind == KIND else hash_pairs(checkpoint.chunks)
    )


def _distinct(hashes: Array) -> Array:
    """Does as `np.unique`, which takes far longer over hashes."""
    hashes = np.sort(hashes)
    return hashes[group_starts(hashes)]


def were_trained_on(sources: Iterable[str], keys: Iterable[Path]) -> list[bool]:
    """Tells for each sentence whether any of these models was trained on it."""
    wanted = np.fromiter(map(sentence_key, sources), np.uint64)
    seen = np.zeros(len(wanted), bool)
    for path in keys:
        seen |= find(wanted, Checkpoint(path).summary(TrainingKeys).sources) >= 0
    return seen.tolist()


def sample_of_added(text: Checkpoint, hashes: Path, keys: Path, most: int) -> list[tuple[str, ...]]:
    """Returns up to `most` of a text's pairs that are not among a model's keys, evenly spread."""
    is_added = find(_hashes(hashes).pairs, Checkpoint(keys).summary(TrainingKeys).pairs) < 0
    rows = np.flatnonzero(is_added)
    is_added[np.delete(rows, slice(None, None, len(rows) // most + 1))] = False
    return [*itertools.compress(text_rows(text), is_added.tobytes())] if len(rows) else []


def pairs_changed(before: Path, now: Path) -> dict[str, int]:
    """Counts the distinct pairs that were added and removed. An edited pair counts as both."""
    old, new = (Checkpoint(path).summary(TrainingKeys).pairs for path in (before, now))
    shared = len(np.intersect1d(old, new, assume_unique=True))
    return {"added": len(new) - shared, "removed": len(old) - shared}

"""Lists the n-grams of a small text, and counts each of them in a large text too."""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array, offsets_of
from smtflow.lib.corpus.encoded import Sentences
from smtflow.lib.structures.hashing import build_index, mixed, ranks_of
from smtflow.lib.structures.sorting import distinct

BEGIN, END = -2, -1
# Row 0 stands for every n-gram that is not listed. This row, and its key, are the empty n-gram's.
ROOT = 1


class JointCounts(NamedTuple):
    """A row for each n-gram of the top layer's text, the shortest first."""

    keys: Array  # each is the `mix` of its prefix's key with its last word
    hash_index: Array
    levels: list[int]  # the first row of each length from 0, and the end of the last
    prefixes: Array  # the row of the n-gram without its last word
    suffixes: Array  # the row of the n-gram without its first word
    top: Array
    base: Array


def list_ngrams(sentences: Sentences, longest: int) -> JointCounts:
    """Lists and counts the n-grams of up to `longest` tokens. Their counts in the base are 0."""
    tokens = sentences.padded(BEGIN, END).astype(np.int64)
    none = np.zeros(2, np.int32)
    columns = [(np.arange(2), none, none, np.array([0, len(tokens)]))]
    # These are the key and the row of the latest n-gram that starts at each place.
    at, keys = np.arange(len(tokens)), np.full(len(tokens), ROOT)
    rows = np.full(len(tokens) + 1, ROOT, np.int32)
    for length in range(longest):
        keys = mixed(keys, tokens[at + length])
        examples, ids = distinct(keys)
        first = sum(len(each[0]) for each in columns)
        places = at[examples]
        columns.append((keys[examples], rows[places], rows[places + 1], np.bincount(ids)))
        rows[at] = first + ids
        goes_on = tokens[at + length] != END
        at, keys = at[goes_on], keys[goes_on]
    levels = np.maximum(offsets_of([len(each[0]) for each in columns]), ROOT).tolist()
    keys, prefixes, suffixes, counts = map(np.concatenate, zip(*columns, strict=True))
    return JointCounts(
        keys, build_index(keys), levels, prefixes, suffixes, counts, np.zeros_like(counts)
    )


def count_listed(listed: JointCounts, sentences: Sentences, counts: Array) -> None:
    """Adds to `counts` how often each listed n-gram occurs in these sentences."""
    tokens = sentences.padded(BEGIN, END).astype(np.int64)
    at, keys = np.arange(len(tokens)), np.full(len(tokens), ROOT)
    counts[ROOT] += len(tokens)
    for _ in listed.levels[2:]:
        keys = mixed(keys, tokens.take(at, mode="clip"))
        rows = ranks_of(keys, listed.keys, listed.hash_index)
        # No listed n-gram goes on after END, so none is found across two sentences.
        found = np.flatnonzero(rows)
        np.add.at(counts, rows[found].astype(np.int64), 1)
        at, keys = at[found] + 1, keys[found]

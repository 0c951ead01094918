"""Merges the options of an update's top layer with those of its base, by their counts.

    p(t | s) = share(s) p_top(t | s) + (1 - share(s)) p_base(t | s)

A phrase's share is the part of its occurrences that the top's text has; p(s | t) goes by share(t).
That is about what one table of both texts would give.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import int64, kernel
from smtflow.lib.lm.joint_counts import ROOT, JointCounts
from smtflow.lib.search import features as f
from smtflow.lib.search.lookup import PhraseLayer, find_options
from smtflow.lib.search.mixing import drop_fallback, mix_twins, twin_of
from smtflow.lib.search.options import (
    END_WORD,
    FIRST_WORD,
    WORD,
    Options,
    Source,
    TargetWords,
    joined,
)
from smtflow.lib.structures.hashing import build_index, mix, rank_of

# A longer phrase has the share of so many of its first words.
LONGEST_COUNTED = 5


class Shares(NamedTuple):
    """The top's share of each phrase of one side that both layers' texts have."""

    keys: Array
    hash_index: Array
    shares: Array  # float32


class TopPhrases(NamedTuple):
    """A top layer's phrase table, with its shares. A model of one layer has no keys in them."""

    layer: PhraseLayer
    sources: Shares
    targets: Shares


NO_SHARES = Shares(np.zeros(0, np.int64), np.zeros(0, np.uint32), np.zeros(0, np.float32))


def shares_of(counts: JointCounts) -> Shares:
    """Returns the shares of the n-grams that both texts have."""
    rows = np.append(0, np.flatnonzero(counts.base))
    keys, top = counts.keys[rows], counts.top[rows]
    shares = top / np.maximum(top + counts.base[rows], 1)
    return Shares(keys, build_index(keys), shares.astype(np.float32))


@kernel(inline="always")
def with_top(
    own: Options, top: TopPhrases, target: TargetWords, source: Source, limit: int
) -> Options:
    """Returns a sentence's options from the base and the top."""
    if len(top.sources.keys):
        theirs = find_options(top.layer, target, source, limit, own.ranges.shape[1])
        _merge(own, theirs, top, source.words)
        own = joined(own, theirs)
    return own


@kernel(_nrt=False)
def _merge(own: Options, theirs: Options, top: TopPhrases, words: Array) -> None:
    """Merges the features in place. A pair that both layers have stays in `own` alone."""
    for start in range(len(own.ranges)):
        key = int64(ROOT)
        for depth in range(min(own.ranges.shape[1], len(words) - start)):
            key = mix(key, words[start + depth]) if depth < LONGEST_COUNTED else key
            share = top.sources.shares[rank_of(key, top.sources.keys, top.sources.hash_index)]
            ours, first, end = drop_fallback(own, theirs, start, depth)
            for n in range(first, end):
                inverse = _target_share(top.targets, theirs, n)
                theirs.features[n, f.DIRECT] += np.log(share) if share else 0
                theirs.features[n, f.INVERSE] += np.log(inverse) if inverse else 0
            for n in range(ours, own.ranges[start, depth, 1]):
                own.features[n, f.DIRECT] += np.log1p(-share)
                own.features[n, f.INVERSE] += np.log1p(-_target_share(top.targets, own, n))
                twin = twin_of(own, n, theirs, first, end)
                if twin < end:
                    _add(own.features[n], theirs.features[twin])
                    theirs.scores[twin] = -np.inf


@kernel(_nrt=False)
def _target_share(targets: Shares, options: Options, n: int) -> float:
    key, low = int64(ROOT), options.spans[n, FIRST_WORD]
    for at in range(low, min(options.spans[n, END_WORD], low + LONGEST_COUNTED)):
        key = mix(key, options.words[WORD, at])
    return targets.shares[rank_of(key, targets.keys, targets.hash_index)]


@kernel(_nrt=False, forceinline=True)
def _add(own: Array, theirs: Array) -> None:
    """Adds the top's occurrences of a pair to the base's. The top's lexical weights count both."""
    before = own[f.DIRECT]
    for k in range(f.PHRASES):
        is_lexical = k not in (f.DIRECT, f.INVERSE)
        own[k] = theirs[k] if is_lexical else np.log(np.exp(own[k]) + np.exp(theirs[k]))
    mix_twins(own, theirs, 1 - np.exp(before - own[f.DIRECT]))

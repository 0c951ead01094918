"""Step 3 scores a block of phrase pairs.

With Kneser-Ney smoothing (Foster et al. 2006), for a discount D and n counting distinct pairs,

    p(t | s) = (c(s, t) - D + D n(s, .) n(., t) / n(., .)) / c(s)

A pair whose count is a fraction below 1 is that fraction of a distinct pair, and of a discount.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.align.links import AlignedPairs, Links
from smtflow.lib.arrays import Array, group_starts, offsets_of, select_rows
from smtflow.lib.corpus.encoded import Pairs, Sentences
from smtflow.lib.counting import Block
from smtflow.lib.hashing import ranks_of
from smtflow.lib.jit import kernel
from smtflow.lib.phrases.extraction import spans_of
from smtflow.lib.phrases.grouping import count_pairs
from smtflow.lib.phrases.lexical import LexicalTable, lexical_weights
from smtflow.lib.phrases.pruning import levels_of
from smtflow.lib.phrases.settings import PhraseSettings
from smtflow.lib.phrases.table import Entries

_ORIENTATION_PRIOR = 0.5
# Orders a source phrase's translations before any weights are tuned.
_RANKING_WEIGHTS = np.array([0.5, 0.25, 1.0, 0.25])


class TargetCounts(NamedTuple):
    """Holds c(t) and n(., t) of the target phrases whose count is not 1; row 0 is all others."""

    hashes: Array
    hash_index: Array
    counts: Array


class PhraseScorer(NamedTuple):
    corpus: AlignedPairs
    words: LexicalTable
    targets: TargetCounts
    distinct_pairs: int
    discount: float
    unit: int  # see `grouping`
    highest_level: int  # see `pruning`
    settings: PhraseSettings


def score_block(scorer: PhraseScorer, block: Block) -> Entries:
    settings, unit = scorer.settings, scorer.unit
    pairs = count_pairs(block, unit)
    distinct = np.minimum(pairs.counts, unit)
    source = pairs.source_totals(np.column_stack([pairs.counts, distinct]))
    rows = np.flatnonzero(levels_of(pairs, unit, settings) <= scorer.highest_level)
    known = scorer.targets
    target = known.counts[ranks_of(pairs.target_hashes[rows], known.hashes, known.hash_index)]
    source, counts, hashes = source[rows], pairs.counts[rows], pairs.source_hashes[rows]
    phrases = _phrases(scorer.corpus, pairs.places[rows])

    unseen_share = source[:, 1] * target[:, 1].astype(float) / scorer.distinct_pairs
    smoothed = counts - scorer.discount * (distinct[rows] - unseen_share)
    scores = np.empty((len(rows), 4))
    scores[:, 0], scores[:, 2] = np.log(smoothed / target[:, 0]), np.log(smoothed / source[:, 0])
    scores[:, 1::2] = lexical_weights(phrases, scorer.words)

    order = np.lexsort((-(scores * _RANKING_WEIGHTS).sum(axis=1), hashes))
    starts = group_starts(hashes)
    variety = np.diff(starts, append=len(rows))
    if settings.phrase_limit:
        order = order[np.arange(len(rows)) - np.repeat(starts, variety) < settings.phrase_limit]
        variety = np.minimum(variety, settings.phrase_limit)
    orientations = pairs.orientations[rows[order]] / unit + _ORIENTATION_PRIOR
    orientations /= orientations.sum(axis=2, keepdims=True)
    all_counts = np.column_stack([target[:, 0], source[:, 0], counts])[order]
    return Entries(
        hashes[starts],
        phrases.pairs.source.select(starts),
        offsets_of(variety),
        phrases.pairs.target.select(order),
        phrases.links.select(order),
        scores[order].astype(np.float32),
        np.log(orientations).reshape(-1, 6).astype(np.float32),
        np.maximum(np.rint(all_counts / unit), 1).astype(np.int32),
    )


def _phrases(corpus: AlignedPairs, places: Array) -> AlignedPairs:
    """Returns the words and inner links at each place, as a corpus of its own."""
    spans = spans_of(places)
    sides = []
    for side in (0, 1):
        sentences, lengths = corpus.pairs.side(side), spans[:, 2 + 2 * side]
        starts = sentences.offsets[spans[:, 0]] + spans[:, 1 + 2 * side]
        offsets = offsets_of(lengths)
        positions = np.repeat(starts - offsets[:-1], lengths) + np.arange(offsets[-1])
        sides.append(Sentences(sentences.words[positions], offsets))
    bounds = _link_bounds(corpus.links, spans)
    at, offsets = select_rows(bounds, np.arange(0, len(bounds), 2))
    source, target = (
        (positions[at] - np.repeat(spans[:, column], np.diff(offsets))).astype(np.int16)
        for positions, column in ((corpus.links.source, 1), (corpus.links.target, 3))
    )
    # Only extraction promises that no link leaves a pair.
    inner = (target >= 0) & (target < np.repeat(spans[:, 4], np.diff(offsets)))
    links = Links(source[inner], target[inner], offsets_of(inner)[offsets])
    return AlignedPairs(Pairs(sides[0], sides[1], places), links)


@kernel
def _link_bounds(links: Links, spans: Array) -> Array:
    """Returns where the links of each span's source words start and end in `links`, by turns."""
    bounds = np.empty(2 * len(spans), np.int64)
    for n in range(len(spans)):
        at, end = links.offsets[spans[n, 0]], links.offsets[spans[n, 0] + 1]
        for edge in range(2):
            while at < end and links.source[at] < spans[n, 1] + edge * spans[n, 2]:
                at += 1
            bounds[2 * n + edge] = at
    return bounds

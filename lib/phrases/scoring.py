"""Scores a block of phrase pairs, as step 4 of building the table.

With Kneser-Ney smoothing (Foster et al. 2006), for a discount D and n counting distinct pairs,

    p(t | s) = (c(s, t) - D + D n(s, .) n(., t) / n(., .)) / c(s)

A pair whose count is a fraction below 1 is that fraction of a distinct pair, and of a discount.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.align.links.link_arrays import AlignedPairs, Links
from smtflow.lib.arrays import Array, group_starts, offsets_of, ranks_in_groups, select_rows
from smtflow.lib.corpus.encoded import Pairs, Sentences
from smtflow.lib.jit import kernel
from smtflow.lib.phrases.compaction import ScoredPairs, SharedRows, linkings_of
from smtflow.lib.phrases.extraction import spans_of
from smtflow.lib.phrases.grouping import PairCounts
from smtflow.lib.phrases.lexical import LexicalTable, lexical_weights
from smtflow.lib.phrases.settings import PhraseSettings
from smtflow.lib.phrases.table import OFTEN
from smtflow.lib.phrases.targets import TargetCounts
from smtflow.lib.structures.packed_rows import in_steps, narrow
from smtflow.lib.structures.quantization import FINE_STEP
from smtflow.lib.structures.sorting import distinct, stable_order

_ORIENTATION_PRIOR = 0.5
# These weights of the four scores order a source phrase's translations before any tuning.
_RANKING_WEIGHTS = np.array([0.5, 0.25, 1.0, 0.25])


class PhraseScorer(NamedTuple):
    """What `score_block` needs to know of the whole corpus and of the settings."""

    corpus: AlignedPairs
    words: LexicalTable
    targets: TargetCounts
    distinct_pairs: int
    discount: float
    unit: int  # see `grouping`
    highest_level: int  # see `pruning`
    settings: PhraseSettings


def score_block(scorer: PhraseScorer, pairs: PairCounts) -> ScoredPairs:
    """Scores a block of pairs, and keeps each source phrase's best translations."""
    settings, unit, step = scorer.settings, scorer.unit, scorer.settings.score_step
    rows = np.flatnonzero(pairs.levels <= scorer.highest_level)
    owners = np.arange(len(pairs.sources)).repeat(pairs.sources[:, 0])[rows]
    source, target = pairs.sources[owners, 1:], scorer.targets.of(pairs.target_hashes[rows])
    counts, spans = pairs.counts[rows], spans_of(pairs.places[rows])
    phrases = _phrases(scorer.corpus, spans)

    unseen_share = source[:, 1] * target[:, 1].astype(float) / scorer.distinct_pairs
    smoothed = counts - scorer.discount * (np.minimum(counts, unit) - unseen_share)
    scores = np.empty((len(rows), 4))
    scores[:, 0], scores[:, 2] = np.log(smoothed / target[:, 0]), np.log(smoothed / source[:, 0])
    scores[:, 1::2] = lexical_weights(phrases, scorer.words)

    merits = np.rint((scores * _RANKING_WEIGHTS).sum(axis=1) / FINE_STEP).astype(np.int64)
    order = stable_order(-merits)
    order = order[stable_order(owners[order])]
    starts = group_starts(owners)
    variety = np.diff(starts, append=len(rows))
    if settings.phrase_limit:
        order = order[ranks_in_groups(owners) < settings.phrase_limit]
        variety = np.minimum(variety, settings.phrase_limit)
    all_counts = np.zeros((len(order), 3))
    if not settings.quantize:
        all_counts = _whole(np.column_stack([target[:, 0], source[:, 0], counts])[order], unit)
    spans = spans[order]
    return ScoredPairs(
        phrases.pairs.source.select(starts),
        narrow(variety),
        in_steps(scores[order], step),
        narrow(scorer.corpus.pairs.target.offsets[spans[:, 0]] + spans[:, 3]),
        linkings_of(phrases.links.select(order), spans[:, 4], settings.max_phrase_length),
        _reorderings(pairs.orientations.rows, pairs.orientations.ids[rows[order]], unit, step),
        in_steps(all_counts, 1),
    )


def _whole(counts: Array, unit: int) -> Array:
    """Converts counts in units to whole occurrences, of which there is at least one."""
    return np.maximum(np.rint(counts / unit), 1)


def _reorderings(orientations: Array, ids: Array, unit: int, step: float) -> SharedRows:
    """Returns each pair's reordering (see `table`), from its smoothed orientation counts.

    `ids` are rows of `orientations`. The other rows are left out, as their pairs are.
    """
    examples, ranks = distinct(ids)
    counts = orientations[ids[examples]].reshape(-1, 2, 3)
    smoothed = counts / unit + _ORIENTATION_PRIOR
    scores = np.log(smoothed / smoothed.sum(axis=2, keepdims=True)).reshape(-1, 6)
    times = np.minimum(_whole(counts[:, 0].sum(axis=1), unit), OFTEN)
    return SharedRows(np.column_stack([in_steps(scores, step), in_steps(times, 1)]), narrow(ranks))


def _phrases(corpus: AlignedPairs, spans: Array) -> AlignedPairs:
    """Returns the words and inner links of each row of `spans_of`, as a corpus of its own."""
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
    # Links may leave a pair of the joint model, unlike an extracted one. Such links are dropped.
    inner = (target >= 0) & (target < np.repeat(spans[:, 4], np.diff(offsets)))
    links = Links(source[inner], target[inner], offsets_of(inner)[offsets])
    return AlignedPairs(Pairs(sides[0], sides[1], spans[:, 0].copy()), links)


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

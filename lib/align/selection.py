"""Chooses the pairs of a background that are most like the user's own corpus."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from smtflow.lib import progress
from smtflow.lib.align.links.link_arrays import AlignedPairs
from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import CorpusSummary, Pairs
from smtflow.lib.corpus.joint_wording import BackgroundIds
from smtflow.lib.corpus.text_model import read_text_model
from smtflow.lib.store.checkpoint import Checkpoint, write_checkpoint

# The chosen pairs have so many times the words of the user's, up to a limit. The cost of learning
# from them thus follows the size of the user's corpus, and not that of the background.
_TIMES_OWN, _MOST_WORDS = 5, 1_000_000
_OWN_PASSES = 2
# A score is a mean over the words and this many more, so that no tiny pair wins by chance.
_PRIOR_WORDS = 8


def write_selection(
    own: Checkpoint,
    background: Checkpoint,
    wording: Checkpoint,
    frequencies: Sequence[Array],
    out: Path,
) -> None:
    """Writes the most similar pairs of the background, and then the user's, in joint word ids.

    `own` and `background` are alignments, and `frequencies` counts the background's words. The
    result reads both as an alignment and as a corpus.
    """
    joint = read_text_model(wording)
    vocabularies = joint.source_vocabulary, joint.target_vocabulary
    sources = vocabularies[0].ids(background.summary(CorpusSummary).source_vocabulary.words())
    ids = sources, wording.summary(BackgroundIds).target_ids
    counts = [np.zeros(vocabulary.size) for vocabulary in vocabularies]
    for pairs, _ in own.read(AlignedPairs):
        for side in (0, 1):
            np.add.at(counts[side], pairs.side(side).words, 1)
    merits = [_merits(counts[side], ids[side], frequencies[side]) for side in (0, 1)]
    budget = min(_TIMES_OWN * sum(map(np.sum, counts)), _MOST_WORDS)
    chosen = (_renumbered(each, ids) for each in _best(background, merits, budget))
    total = 0
    with write_checkpoint(out, "alignment") as writer:
        for part in (chosen, *(own.read(AlignedPairs) for _ in range(_OWN_PASSES))):
            for aligned in part:
                writer.add(aligned._asdict() | aligned.pairs._asdict())
                total += len(aligned.pairs.lines)
        writer.summary = CorpusSummary(*vocabularies, total)


def _merits(own: Array, ids: Array, theirs: Array) -> Array:
    """Returns how much likelier each of the background's words is in the user's text, as a log.

    This is the difference of cross-entropies (Moore and Lewis 2010) under models of single words.
    The user's model is half the background's, so that no word is impossible.
    """
    ratios = own[ids] / own.sum() / (np.maximum(theirs, 1) / theirs.sum())
    return np.log((ratios + 1) / 2)


def _best(background: Checkpoint, merits: list[Array], budget: float) -> Iterator[AlignedPairs]:
    """Yields the pairs of the highest mean merit that have `budget` words, chunk by chunk."""
    scores, sizes = [], []
    for chunk in progress.track(background.chunks, "choosing pairs", len(background.chunks)):
        sides = chunk.load(AlignedPairs).pairs[:2]
        sizes.append(sides[0].lengths + sides[1].lengths)
        sums = [
            np.add.reduceat(merit[side.words], side.offsets[:-1])
            for merit, side in zip(merits, sides, strict=True)
        ]
        scores.append((sums[0] + sums[1]) / (sizes[-1] + _PRIOR_WORDS))
    order = np.argsort(-np.concatenate(scores), kind="stable")
    is_chosen = np.zeros(len(order), bool)
    is_chosen[order] = np.cumsum(np.concatenate(sizes)[order]) <= budget
    masks = np.split(is_chosen, np.cumsum([*map(len, sizes)])[:-1])
    for chunk, rows in zip(background.chunks, map(np.flatnonzero, masks), strict=True):
        if len(rows):
            pairs, links = chunk.load(AlignedPairs)
            yield AlignedPairs(pairs.select(rows), links.select(rows))


def _renumbered(aligned: AlignedPairs, ids: Sequence[Array]) -> AlignedPairs:
    source, target = (
        side._replace(words=each[side.words])
        for side, each in zip(aligned.pairs[:2], ids, strict=True)
    )
    return aligned._replace(pairs=Pairs(source, target, aligned.pairs.lines))

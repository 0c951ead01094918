"""Finds what a background's phrase table knows of the words of the user's own corpus."""

import numpy as np

from smtflow.lib.align.lexicon.prior import KnownPairs
from smtflow.lib.arrays import ranks_in_groups
from smtflow.lib.corpus.joint_wording import BackgroundIds
from smtflow.lib.corpus.preparation import TrainingSummary
from smtflow.lib.phrases import table
from smtflow.lib.phrases.format1 import read_phrase_table
from smtflow.lib.store.checkpoint import Checkpoint

# A pair of which the background is sure counts as much as seeing it linked this many times.
_PSEUDO_COUNT = 5.0
_LEAST_STRENGTH = 0.01


def borrowed_pairs(corpus: Checkpoint, wording: Checkpoint, phrases: Checkpoint) -> KnownPairs:
    """Returns the pairs of the corpus's words that translate each other in the background.

    A pair's pseudo-count follows the geometric mean of its two lexical probabilities.
    """
    summary, ids = corpus.summary(TrainingSummary), wording.summary(BackgroundIds)
    vocabularies = summary.source_vocabulary, summary.target_vocabulary
    theirs = read_phrase_table(phrases).phrases
    words = np.flatnonzero(ids.source_ids[: vocabularies[0].size] >= 0)
    firsts, sizes = (
        theirs.sources.nodes.take(ids.source_ids[words] + 1, column)
        for column in (table.FIRST_PAIR, table.PAIRS)
    )
    owners = np.repeat(np.arange(len(words)), sizes)
    pairs = theirs.pairs.rows(firsts[owners] + ranks_in_groups(owners))
    targets = ids.target_ids[theirs.text.take(pairs[:, table.TARGET], 0)]
    strengths = np.exp(pairs[:, 1 : len(table.SCORES) : 2].mean(axis=1) * theirs.step)
    kept = theirs.linkings[pairs[:, table.LINKING], table.LENGTH] == 1
    kept &= (strengths >= _LEAST_STRENGTH) & (targets < vocabularies[1].size)
    sources, translations = (
        [*map(vocabulary.word, side[kept].tolist())]
        for vocabulary, side in zip(vocabularies, (words[owners], targets), strict=True)
    )
    return KnownPairs((sources, translations), _PSEUDO_COUNT * strengths[kept], for_new_text=False)

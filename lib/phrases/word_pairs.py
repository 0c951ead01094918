"""Finds what the phrase table of a background or a base knows of another corpus's words."""

import numpy as np

from smtflow.lib.align.lexicon.prior import KnownPairs
from smtflow.lib.arrays import Array, ranks_in_groups
from smtflow.lib.corpus.preparation import TrainingSummary
from smtflow.lib.phrases import table
from smtflow.lib.phrases.format1 import read_phrase_table
from smtflow.lib.store.checkpoint import Checkpoint

# A pair of which the table is sure counts as much as seeing it linked this many times.
_PSEUDO_COUNT = 5.0
_LEAST_STRENGTH = 0.01


def borrowed_pairs(
    corpus: Checkpoint, phrases: Checkpoint, source_ids: Array, target_ids: Array
) -> KnownPairs:
    """Returns the pairs of the corpus's words that translate each other in a phrase table.

    `source_ids` lead from the corpus's words to the table's, and `target_ids` the other way, with
    -1 for none. A pair's pseudo-count follows the geometric mean of its two lexical probabilities.
    """
    summary = corpus.summary(TrainingSummary)
    vocabularies = summary.source_vocabulary, summary.target_vocabulary
    table_of_pairs = read_phrase_table(phrases)
    theirs, source_ids = table_of_pairs.phrases, source_ids[: vocabularies[0].size]
    words = np.flatnonzero((source_ids >= 0) & (source_ids < len(table_of_pairs.word_translations)))
    firsts, sizes = (
        theirs.sources.nodes.take(source_ids[words] + 1, column)
        for column in (table.FIRST_PAIR, table.PAIRS)
    )
    owners = np.repeat(np.arange(len(words)), sizes)
    pairs = theirs.pairs.rows(firsts[owners] + ranks_in_groups(owners))
    targets = target_ids[theirs.text.take(pairs[:, table.TARGET], 0)]
    strengths = np.exp(pairs[:, 1 : len(table.SCORES) : 2].mean(axis=1) * theirs.step)
    kept = theirs.linkings[pairs[:, table.LINKING], table.LENGTH] == 1
    kept &= (strengths >= _LEAST_STRENGTH) & (targets >= 0) & (targets < vocabularies[1].size)
    sources, translations = (
        [*map(vocabulary.word, side[kept].tolist())]
        for vocabulary, side in zip(vocabularies, (words[owners], targets), strict=True)
    )
    return KnownPairs((sources, translations), _PSEUDO_COUNT * strengths[kept], for_new_text=False)

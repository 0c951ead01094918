"""Learns word translations with Model 1, from a first alignment of the sentences."""

import numpy as np

from smtflow.lib.align.training.chain_training import train_chain
from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Sentences, write_corpus
from smtflow.lib.runtime.environment import Runtime

_MODEL1 = {"model": "ibm1", "agreement": True, "lexicon_prune": 0.02}
_LONGEST_SENTENCE = 100
_MOST_PAIRS = 20_000
# A rarer word's translation would only repeat the first alignment, mistakes included.
_LEAST_USES = 5
_LEAST_PROBABILITY = 0.1


def learn_pairs(source: Sentences, target: Sentences, runtime: Runtime) -> Array:
    """Trains Model 1, and returns a row of source and target id for each likely translation.

    Sentence n of `target` must translate sentence n of `source`.
    """
    rows = np.flatnonzero(np.maximum(source.lengths, target.lengths) <= _LONGEST_SENTENCE)
    if len(rows) < _LEAST_USES:
        return np.empty((0, 2), np.int64)
    if len(rows) > _MOST_PAIRS:
        rows = rows[np.arange(_MOST_PAIRS) * len(rows) // _MOST_PAIRS]
    sides = source.select(rows), target.select(rows)
    # Each word is spelt as its id, so that the ids can be read back from Model 1's vocabulary.
    spelt = (
        [list(map(str, side.sentence(n).tolist())) for n in range(len(rows))] for side in sides
    )
    corpus = write_corpus(runtime.scratch_file("beads"), zip(*spelt, strict=True))
    lexicon = train_chain(corpus, _MODEL1, runtime).finest_lexicon
    keep = lexicon.probabilities.prod(1) >= _LEAST_PROBABILITY**2
    columns = []
    for number, side in enumerate(sides):
        stems = lexicon.side(number)
        ids = np.array([int(word or 0) for word in lexicon.stems[number].vocabulary.words()])
        keep &= (stems > 0) & (np.bincount(side.words)[ids[stems]] >= _LEAST_USES)
        columns.append(ids[stems])
    return np.stack(columns, axis=1)[keep]

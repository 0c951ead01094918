"""The bilingual language model (Niehues et al. 2011): the lexical steps of an operation sequence.

Its tokens are units, each a target word with the source words linked to it, in target order. It
sees the source context across phrase boundaries, which the phrase table cannot.
"""

import numpy as np

from lib import counting
from lib.align.links import AlignedPairs
from lib.arrays import Array
from lib.hashing import build_index, mix, ranks_of
from lib.jit import kernel
from lib.lm.building import LanguageModel, estimate_ngrams
from lib.runtime import Runtime
from lib.store.checkpoint import Checkpoint


@kernel
def unit_hashes(aligned: AlignedPairs) -> Array:
    """Starts from each target word's id, and mixes in its source words from left to right."""
    pairs, links = aligned
    units = np.empty(len(pairs.target.words), np.int64)
    for at in range(len(units)):
        units[at] = mix(1, pairs.target.words[at])
    for n in range(len(pairs.lines)):
        for link in range(links.offsets[n], links.offsets[n + 1]):
            at = pairs.target.offsets[n] + links.target[link]
            units[at] = mix(
                units[at], pairs.source.words[pairs.source.offsets[n] + links.source[link]]
            )
    return units


def build_bilingual_model(alignment: Checkpoint, order: int, runtime: Runtime) -> LanguageModel:
    runs = (counting.tally(unit_hashes(aligned)) for aligned in alignment.read(AlignedPairs))
    units = np.insert(counting.joined(counting.totals(runs, runtime, "counting units")).keys, 0, 0)
    index = build_index(units)
    text = (
        aligned.pairs.target._replace(
            words=ranks_of(unit_hashes(aligned), units, index).astype(np.int32) - 1
        )
        for aligned in alignment.read(AlignedPairs)
    )
    return estimate_ngrams(text, order, runtime)._replace(units=units, unit_index=index)

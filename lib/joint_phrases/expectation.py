"""The E-step counts the concepts of a chunk of pairs, as fractional occurrences of phrase pairs."""

from typing import NamedTuple

import numpy as np

from smtflow.lib.align.links.link_arrays import AlignedPairs, Links
from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Pairs
from smtflow.lib.jit import kernel
from smtflow.lib.joint_phrases.concepts import UNIT, JointPhraseModel, score_concepts
from smtflow.lib.joint_phrases.segmentation import (
    ConceptScores,
    climb,
    count_concepts,
    greedy_segmentation,
)
from smtflow.lib.phrases.extraction import (
    FRACTION,
    LINK_HASH,
    PLACE,
    SOURCE_HASH,
    TARGET_HASH,
    Place,
    hash_links,
    orientation,
    pack,
    survey,
)
from smtflow.lib.structures import counting

# Longer sentence pairs are skipped, as the search takes time cubic in a pair's length.
MAX_WORDS = 100


class Expectation(NamedTuple):
    """The E-step's result for a chunk: its concepts' fractional counts and its likelihood."""

    occurrences: counting.Run  # a row for each record of `extraction`, by source hash
    log_likelihood: float


def trainable(pairs: Pairs) -> Array:
    """Returns a mask of the sentence pairs that have 1 to MAX_WORDS words on each side."""
    lengths = pairs.source.lengths, pairs.target.lengths
    return (np.minimum(*lengths) > 0) & (np.maximum(*lengths) <= MAX_WORDS)


def expect(shared: tuple[JointPhraseModel, AlignedPairs], numbers: Array) -> Expectation:
    """Runs the E-step on the pairs with these numbers."""
    model, (pairs, links) = shared
    runs, log_likelihood = [], 0.0
    for n in numbers.tolist():
        scored = score_concepts(model, pairs.source.sentence(n), pairs.target.sentence(n))
        posteriors, log_mass = count_concepts(scored, climb(scored, greedy_segmentation(scored)))
        runs.append(counting.Run(*_occurrences(scored, posteriors, links, n)))
        log_likelihood += log_mass
    return Expectation(counting.sorted_run(*counting.joined(runs)), log_likelihood)


@kernel
def _occurrences(
    scored: ConceptScores, posteriors: Array, links: Links, pair: int
) -> tuple[Array, Array]:
    """Turns one pair's posteriors into source hashes and records, as phrase extraction gives.

    It leaves out lone words, and the concepts whose count rounds to nothing.
    """
    source, target, _ = scored
    sizes = pair, len(source.numbers) - 1, len(target.numbers) - 1
    reach = np.empty((2, sizes[2]), np.int16)
    survey(links, pair, sizes[2], reach)
    counted = [
        (s, t)
        for s in range(1, len(source.starts))
        for t in range(1, len(target.starts))
        if posteriors[s, t] * UNIT > 0.5
    ]
    keys = np.empty(len(counted), np.int64)
    records = np.empty((len(counted), FRACTION + 1), np.int64)
    for n, (s, t) in enumerate(counted):
        left, right = source.starts[s], source.ends[s] - 1
        start, end = target.starts[t], target.ends[t] - 1
        sides = 3 * orientation(links, reach, sizes, left - 1, right + 1, start - 1)
        sides += orientation(links, reach, sizes, right + 1, left - 1, end + 1)
        first = stop = links.offsets[pair]
        for link in range(first, links.offsets[pair + 1]):
            first, stop = first + (links.source[link] < left), stop + (links.source[link] <= right)
        keys[n] = records[n, SOURCE_HASH] = source.hashes[s]
        records[n, TARGET_HASH] = target.hashes[t]
        records[n, LINK_HASH] = hash_links(links, first, stop, left, start, end)
        records[n, PLACE] = pack(Place(pair, left, right - left + 1, start, end - start + 1, sides))
        records[n, FRACTION] = round(posteriors[s, t] * UNIT)
    return keys, records

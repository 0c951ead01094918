"""A bilingual dictionary from an alignment model."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from smtflow.lib.align.model import AlignmentModel


class Entry(NamedTuple):
    source: str
    target: str
    forward: float  # t(target | source)
    reverse: float  # t(source | target)


def dictionary(model: AlignmentModel, threshold: float) -> Iterator[Entry]:
    """The pairs whose two probabilities have a geometric mean of at least `threshold`, in the order
    of the source words, each word's best translation first."""
    lexicon = model.finest_lexicon
    source_words, target_words = (stems.vocabulary.words() for stems in lexicon.stems)
    source, target = lexicon.side(0), lexicon.side(1)
    merit = np.sqrt(lexicon.probabilities.prod(axis=1))
    slots = np.flatnonzero((merit >= threshold) & (source > 0) & (target > 0))
    ranks = np.argsort(sorted(range(len(source_words)), key=source_words.__getitem__))
    for slot in slots[np.lexsort((-merit[slots], ranks[source[slots]]))].tolist():
        forward, reverse = lexicon.probabilities[slot].tolist()
        yield Entry(source_words[source[slot]], target_words[target[slot]], forward, reverse)

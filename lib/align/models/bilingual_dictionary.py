"""Extracts a bilingual dictionary or a lexical shortlist from an alignment model."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from smtflow.lib.align.models.model import AlignmentModel


class Entry(NamedTuple):
    """A source word and a target word, with their translation probabilities in both directions."""

    source: str
    target: str
    forward: float  # t(target | source)
    reverse: float  # t(source | target)


def dictionary(model: AlignmentModel, threshold: float = 0.1) -> Iterator[Entry]:
    """Yields the word pairs whose two probabilities have a geometric mean of `threshold` or more.

    They come in the order of the source words, with each word's best translation first.
    """
    lexicon = model.finest_lexicon
    source_words, target_words = (stems.vocabulary.words() for stems in lexicon.stems)
    source, target = lexicon.side(0), lexicon.side(1)
    merit = np.sqrt(lexicon.probabilities.prod(axis=1))
    entries = np.flatnonzero((merit >= threshold) & (source > 0) & (target > 0))
    ranks = np.argsort(sorted(range(len(source_words)), key=source_words.__getitem__))
    for entry in entries[np.lexsort((-merit[entries], ranks[source[entries]]))].tolist():
        forward, reverse = lexicon.probabilities[entry].tolist()
        yield Entry(source_words[source[entry]], target_words[target[entry]], forward, reverse)


def shortlist(model: AlignmentModel, threshold: float = 0.001) -> Iterator[tuple[str, str, float]]:
    """Yields target, source and t(target | source), as Marian's lexical shortlist has them.

    The words are spelt as in the training text, so the spellings of a target share its probability.
    """
    lexicon = model.finest_lexicon
    sources, targets = (_spellings(model, side) for side in (0, 1))
    source, target, forward = lexicon.side(0), lexicon.side(1), lexicon.probabilities[:, 0]
    entries = np.flatnonzero((forward >= threshold) & (source > 0) & (target > 0))
    for entry in entries[np.lexsort((-forward[entries], source[entries]))].tolist():
        spellings = targets[target[entry]]
        for source_word, target_word in itertools.product(sources[source[entry]], spellings):
            yield target_word, source_word, float(forward[entry]) / len(spellings)


def _spellings(model: AlignmentModel, side: int) -> list[list[str]]:
    """Returns each stem's words, without those whose spaces would break a line's fields."""
    stems = model.finest_lexicon.stems[side]
    found: list[list[str]] = [[] for _ in range(stems.vocabulary.size)]
    for word, stem in zip(model.vocabularies[side].words(), stems.of_word.tolist(), strict=True):
        if len(word.split()) == 1:
            found[stem].append(word)
    return found

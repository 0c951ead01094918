"""Leaves a pair's own counts out of the model, so that a pair cannot vouch for itself.

A model explains even a wrong pair that it was trained on, since it learns rare words by heart. So
each fold of the training text is judged by lexicons estimated from the other folds' counts.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from smtflow.lib.align.bins import alignable, even_parts
from smtflow.lib.align.cells import add_counts, agreed_cells
from smtflow.lib.align.grid import DIRECTIONS
from smtflow.lib.align.lexicon.estimation import estimate
from smtflow.lib.align.models.model import AlignmentModel
from smtflow.lib.align.settings import EstimationSettings
from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Pairs, Sentences, TokenPair
from smtflow.lib.corpus.vocabulary import Numbering


def was_trained_on(model: AlignmentModel, text: Sequence[TokenPair]) -> bool:
    """Tells whether the text is the model's training corpus.

    A model keeps no text, so the test is whether the text has exactly the words of its
    vocabularies.
    """
    return all(
        {word for pair in text for word in pair[side]} == set(model.vocabularies[side].words())
        for side in DIRECTIONS
    )


def without_each(
    model: AlignmentModel, folds: Sequence[Sequence[TokenPair]]
) -> Iterator[AlignmentModel]:
    """Yields for each fold the model after an M-step on the counts of the other folds.

    The model must know all the words of the folds.
    """
    ready = model.ready()
    numberings = [Numbering(vocabulary.words()) for vocabulary in model.vocabularies]
    encoded = [_encoded(fold, numberings) for fold in folds]
    totals = _expected_counts(ready, encoded)
    for pairs in encoded:
        counts = zip(model.lexicons, totals, _expected_counts(ready, [pairs]), strict=True)
        lexicons = [
            estimate(each, total - own, EstimationSettings()) for each, total, own in counts
        ]
        yield model._replace(lexicons=lexicons)


def _encoded(text: Sequence[TokenPair], numberings: list[Numbering]) -> Pairs:
    source, target = (
        Sentences(*numberings[side].encode([pair[side] for pair in text])) for side in DIRECTIONS
    )
    pairs = Pairs(source, target, np.arange(len(text)))
    return pairs.select(alignable(pairs))


def _expected_counts(model: AlignmentModel, folds: list[Pairs]) -> list[Array]:
    counts = [np.zeros((len(lexicon.keys), 1), np.int64) for lexicon in model.lexicons]
    for part in (part for pairs in folds for part in even_parts(pairs)):
        entries = model.entries(part)
        agreed = agreed_cells(len(entries[0]), *model.expect(model.grids(part, entries)))
        for own_entries, own_counts in zip(entries, counts, strict=True):
            add_counts(own_entries, *agreed, own_counts)
    return counts

"""Learns a classifier of links for a trained model, from the gold links of some of its pairs."""

from collections.abc import Sequence

import numpy as np

from smtflow.lib import progress
from smtflow.lib.align.bins import alignable
from smtflow.lib.align.encoder_votes import encoder_votes
from smtflow.lib.align.grid import DIRECTIONS
from smtflow.lib.align.links.pharaoh import GoldPair
from smtflow.lib.align.models.model import AlignmentModel
from smtflow.lib.align.supervised.classifier import LinkClassifier, fit_classifier
from smtflow.lib.align.supervised.words import side_traits
from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Pairs, pairs_as_text
from smtflow.lib.encoder.model_files import EncoderId
from smtflow.lib.errors import SmtflowError
from smtflow.lib.store.checkpoint import Checkpoint


def learn_classifier(
    corpus: Checkpoint,
    model: AlignmentModel,
    pairs: Pairs,
    gold: Sequence[GoldPair],
    encoder: EncoderId | None = None,
) -> LinkClassifier:
    """Trains a link classifier on those of the pairs that have gold links.

    `model` was trained on `corpus`. A pair without any gold link counts as not annotated.
    """
    rows = np.array([row for row in alignable(pairs).tolist() if gold[row].possible], np.int64)
    if not any(gold[row].sure for row in rows):
        raise SmtflowError("--supervise: none of the training pairs has a sure gold link")
    progress.log.info(
        "learning from the gold links of %d pairs; to score only others, use `aer --skip %d`",
        len(rows),
        pairs.lines[rows[-1]] + 1,
    )
    counts = _stem_counts(corpus, model)
    traits = side_traits(model, [vocabulary.words() for vocabulary in model.vocabularies], counts)
    pairs, chosen = pairs.select(rows), [gold[row] for row in rows]
    votes = encoder_votes(model, encoder, pairs_as_text(pairs, model.vocabularies))
    return fit_classifier(model.ready(), counts, traits, pairs, chosen, votes)


def _stem_counts(corpus: Checkpoint, model: AlignmentModel) -> tuple[Array, Array]:
    stems = model.finest_lexicon.stems
    counts = [np.zeros(side.vocabulary.size, np.int64) for side in stems]
    for pairs in corpus.read(Pairs):
        for side in DIRECTIONS:
            np.add.at(counts[side], stems[side].of_word[pairs.side(side).words], 1)
    return counts[0], counts[1]

"""Refuses a background whose two sides do not translate each other."""

from collections.abc import Mapping

import numpy as np

from smtflow.lib.corpus.held_out import Example
from smtflow.lib.errors import SmtflowError
from smtflow.lib.phrases.format1 import read_phrase_table
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.translate.layering import background_translations
from smtflow.lib.translate.model import Model

# Even shuffled lines get punctuation and the commonest short words right.
_FEWEST_LETTERS = 4
_FEWEST_HITS, _LEAST_RATIO = 50, 0.2


def require_parallel(model: Model, parts: Mapping[str, Checkpoint], dev: list[Example]) -> None:
    """Compares how often each layer's usual translation of a word stands in the reference."""
    text_model = model.text_model
    own, theirs = (
        read_phrase_table(parts["phrases"]).word_translations,
        background_translations(parts),
    )
    is_telling = text_model.source_vocabulary.letter_counts() >= _FEWEST_LETTERS
    is_telling[len(own) :] = False
    hits = np.zeros(2, np.int64)
    for example in dev:
        reference = text_model.target_ids(text_model.reference_words(example.references[0]))
        for source in (each.source for each in model.preprocess(example.source).sentences):
            words = source.words[(source.words >= 0) & (source.keep_hashes == 0)]
            words = words[is_telling[words] & (theirs[words] >= 0)]
            hits += [np.isin(layer[words], reference).sum() for layer in (own, theirs)]
    if hits[0] >= _FEWEST_HITS and hits[1] < _LEAST_RATIO * hits[0]:
        raise SmtflowError(
            "--background: its pairs do not seem to translate each other; are its lines in step? "
            f"Of the dev set's words, your corpus gets {hits[0]} right and it gets {hits[1]}"
        )

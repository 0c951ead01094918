"""Says how far an aligner can be trusted, from the amount of text that it was trained on."""

from collections.abc import Sequence

import numpy as np

from smtflow.lib.align.lexicon.lexicon import stem_words
from smtflow.lib.align.models.model import AlignmentModel
from smtflow.lib.arrays import Array
from smtflow.lib.progress import log

# Below this many words a side, or about a hundred sentences, links follow little but position.
ENOUGH_WORDS = 2000
# A model that has seen next to nothing gets this share of its posteriors as confidence.
_LEAST_CERTAINTY = 0.3
_STEM_LETTERS = 4


def words_seen(model: AlignmentModel) -> float:
    """Returns the mean number of words on a side of the training text.

    A model that was saved without that count is taken to have seen plenty.
    """
    return float(np.mean([side.sum() for side in model.frequencies])) if model.frequencies else 1e9


def certainty(model: AlignmentModel) -> float:
    """Returns the factor, up to 1, that turns the model's posteriors into honest confidences.

    EM learns a tiny corpus by heart, and is then sure of links that are no more than guesses.
    """
    return float(np.interp(words_seen(model), [0, ENOUGH_WORDS], [_LEAST_CERTAINTY, 1]))


def warn_of_little_text(model: AlignmentModel) -> None:
    """Warns if the model has seen too little text to link words without an encoder."""
    if (words := words_seen(model)) < ENOUGH_WORDS:
        log.warning(
            "%d words a side are too little text to learn from, so many links will be wrong, and "
            "their confidence is low; train on many more pairs, --load an aligner that "
            "was trained on more, or add --encoder",
            words,
        )


def stem_uses(model: AlignmentModel, side: int, words: Sequence[str]) -> Array:
    """Returns how often each word's stem occurs on that side of the training text."""
    lexicon = min(model.lexicons, key=lambda each: (each.cut <= 0, abs(each.cut - _STEM_LETTERS)))
    known = lexicon.stems[side]
    stems, of_word = stem_words(words, lexicon.cut, lexicon.folding(side))
    weights = model.frequencies[side] if model.frequencies else np.full(len(known.of_word), 1e3)
    # The last count, which is 0, is for the id -1 of an unknown stem.
    uses = np.bincount(known.of_word, weights, known.vocabulary.size + 1)
    return uses[known.vocabulary.ids(stems)][of_word]

"""Lists the features of the log-linear model, with their weights before tuning."""

import numpy as np

from smtflow.lib.arrays import Array

DEFAULT_WEIGHTS = {
    # These features depend on the phrase pair alone.
    "phrase_inverse": 0.2,
    "lexical_inverse": 0.05,
    "phrase_direct": 0.35,
    "lexical_direct": 0.0,
    "phrases": 0.2,
    "words": 0.45,
    "seen_once": -0.1,
    "seen_twice": -0.1,
    "fallbacks": -1.0,
    "unlinked_source": 0.0,
    "unlinked_target": 0.0,
    "characters": 0.0,
    "background_phrases": -0.3,
    "background_words": 0.0,
    "lost_names": -1.5,
    "lost_words": -1.0,
    "invented_words": -0.3,
    # These features depend on where the phrase stands in the translation.
    "distortion": -0.08,
    "previous_monotone": 0.05,
    "previous_swap": 0.1,
    "previous_discontinuous": 0.2,
    "next_monotone": 0.2,
    "next_swap": 0.1,
    "next_discontinuous": 0.15,
    "word_lm": 0.2,
    "class_lm": 0.1,
    "neural_word": 0.15,
    "neural_jump": 0.2,
}
NAMES = tuple(DEFAULT_WEIGHTS)
FEATURES = len(NAMES)
INVERSE, DIRECT = NAMES.index("phrase_inverse"), NAMES.index("phrase_direct")
PHRASES, WORDS, SEEN_ONCE, SEEN_TWICE, FALLBACKS, UNLINKED_SOURCE, UNLINKED_TARGET = range(4, 11)
CHARACTERS = NAMES.index("characters")
# Characters are counted in fives, so that tuning takes steps of the same size as for words.
CHARACTERS_PER_WORD = 5
# Only a model with a background has these: the pairs and the words that the user's text lacks.
OF_BACKGROUND = ("background_phrases", "background_words")
BACKGROUND_PHRASES, BACKGROUND_WORDS = map(NAMES.index, OF_BACKGROUND)
# A model of format 3 or earlier has none of these.
OF_FIDELITY = ("lost_names", "lost_words", "invented_words")
LOST_NAMES, LOST_WORDS, INVENTED_WORDS = map(NAMES.index, OF_FIDELITY)
# BLEU hardly sees a lost name or word, so tuning may not raise their weights above these.
CEILINGS = {"lost_names": -0.8, "lost_words": -0.8}
DISTORTION = NAMES.index("distortion")
PREVIOUS = NAMES.index("previous_monotone")
NEXT = NAMES.index("next_monotone")
FIRST_LM = NAMES.index("word_lm")
NEURAL_WORD = NAMES.index("neural_word")
NEURAL_JUMP = NAMES.index("neural_jump")
# The rescoring features need a complete translation. In a vector, they follow the other features.
RESCORING_WEIGHTS = {"attention_forward": 0.2, "attention_backward": 0.2}
ALL_NAMES = (*NAMES, *RESCORING_WEIGHTS)


def weight_vector(weights: dict[str, float], names: tuple[str, ...] = NAMES) -> Array:
    """Returns the weights as an array in the order of `names`.

    A feature without a weight, such as one that is newer than the model, gets 0.
    """
    return np.array([weights.get(name, 0.0) for name in names])


def named(values: Array) -> dict[str, float]:
    """Returns a vector of features or weights as a dictionary by feature name."""
    return dict(zip(ALL_NAMES, values.tolist(), strict=False))

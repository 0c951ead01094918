"""Builds the language model over the classes of the target words."""

import functools

from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Sentences
from smtflow.lib.lm.building import LanguageModel, estimate_ngrams, target_text
from smtflow.lib.lm.count import TextPart
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.structures.quantization import FINE_STEP

# These hold about half a million sentences.
_ENOUGH_PARTS = 15


def build_class_model(
    corpus: Checkpoint,
    classes: Array,
    order: int,
    runtime: Runtime,
    millions: float = 0,
    step: float = FINE_STEP,
) -> LanguageModel:
    """Estimates an n-gram model on the target text, with each word replaced by its class.

    A model of limited size learns from a sample of a large corpus, as it keeps no rare n-gram.
    """
    parts = target_text(corpus)
    sample = parts[:: max(len(parts) // _ENOUGH_PARTS, 1)] if millions else parts
    text = [functools.partial(_in_classes, part, classes) for part in sample]
    count = int(classes.max()) + 1
    model = estimate_ngrams(text, count, order, runtime, millions, "--class-lm-size", step)
    return model._replace(tokens=classes)


def _in_classes(part: TextPart, classes: Array) -> Sentences:
    words, offsets = part()
    return Sentences(classes[words], offsets)

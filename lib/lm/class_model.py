"""Builds the language model over the classes of the target words."""

from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Pairs
from smtflow.lib.lm.building import LanguageModel, estimate_ngrams
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.structures.quantization import FINE_STEP


def build_class_model(
    corpus: Checkpoint,
    classes: Array,
    order: int,
    runtime: Runtime,
    millions: float = 0,
    step: float = FINE_STEP,
) -> LanguageModel:
    """Estimates an n-gram model on the target text, with each word replaced by its class."""
    text = (
        pairs.target._replace(words=classes[pairs.target.words]) for pairs in corpus.read(Pairs)
    )
    model = estimate_ngrams(text, order, runtime, millions, "--class-lm-size", step)
    return model._replace(tokens=classes)

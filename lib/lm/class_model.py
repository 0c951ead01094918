"""The language model over the classes of the target words."""

from lib.arrays import Array
from lib.corpus.encoded import Pairs
from lib.lm.building import LanguageModel, estimate_ngrams
from lib.runtime import Runtime
from lib.store.checkpoint import Checkpoint


def build_class_model(
    corpus: Checkpoint, classes: Array, order: int, runtime: Runtime, millions: float = 0
) -> LanguageModel:
    text = (
        pairs.target._replace(words=classes[pairs.target.words]) for pairs in corpus.read(Pairs)
    )
    return estimate_ngrams(text, order, runtime, millions)._replace(tokens=classes)

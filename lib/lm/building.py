"""Estimates an n-gram model over any stream of tokens."""

from collections.abc import Iterable
from typing import NamedTuple

from lib.arrays import Array
from lib.corpus.encoded import Sentences
from lib.corpus.vocabulary import Vocabulary
from lib.lm.count import count_ngrams
from lib.lm.kneser_ney import Discounts, adjust_counts, discounts_of, interpolate
from lib.lm.ngrams import NgramModel, build_automaton
from lib.runtime import Runtime
from lib.store.checkpoint import Checkpoint, write_checkpoint

KIND = "language model"


class LanguageModel(NamedTuple):
    ngrams: NgramModel
    discounts: list[Discounts]
    # The token of each word of the target vocabulary.
    tokens: Array | None = None
    # The spelling of each token, in a model over words.
    vocabulary: Vocabulary | None = None


def estimate_ngrams(text: Iterable[Sentences], order: int, runtime: Runtime) -> LanguageModel:
    """The tokens are 0 up to the highest in the text."""
    path = runtime.scratch_file("text")
    words = 0
    with write_checkpoint(path, "sentences") as writer:
        for sentences in text:
            writer.add(sentences)
            words = max(words, int(sentences.words.max(initial=-1)) + 1)
    orders = count_ngrams(Checkpoint(path, verified=True), words, order, runtime)
    adjust_counts(orders)
    discounts = [discounts_of(each) for each in orders]
    ngrams = sum(each.ngrams for each in discounts)
    return LanguageModel(build_automaton(interpolate(orders, discounts), ngrams, words), discounts)

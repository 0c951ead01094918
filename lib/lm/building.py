"""Estimates an n-gram model over any stream of tokens, holding one block of n-grams at a time."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import read_side
from smtflow.lib.corpus.vocabulary import Vocabulary
from smtflow.lib.lm.count import TextPart, count_ngrams, histogram_of
from smtflow.lib.lm.cutoffs import choose_cutoffs
from smtflow.lib.lm.interpolation import Estimator, score_block
from smtflow.lib.lm.kneser_ney import (
    Discounts,
    discounts_of,
    unigram_probabilities,
)
from smtflow.lib.lm.layout import Ngrams, lay_out
from smtflow.lib.lm.ngrams import NgramModel
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.structures.batching import batches
from smtflow.lib.structures.counting import CHUNKS_PER_RUN
from smtflow.lib.structures.packed_rows import in_steps
from smtflow.lib.structures.quantization import FINE_STEP
from smtflow.lib.structures.stashing import free, stash

KIND = "language model"


class LanguageModel(NamedTuple):
    """An n-gram model, with its discounts and the mapping from target words to its tokens."""

    ngrams: NgramModel
    discounts: list[Discounts]
    # The token of each word of the target vocabulary.
    tokens: Array | None = None
    # The spelling of each token, in a model over words that are not just the target's.
    vocabulary: Vocabulary | None = None


def target_text(corpus: Checkpoint) -> list[TextPart]:
    """Returns the target side of a corpus of `Pairs`, in parts."""
    groups = batches(corpus.chunks, CHUNKS_PER_RUN)
    return [functools.partial(read_side, chunks, 1) for chunks in groups]


def estimate_ngrams(
    text: Sequence[TextPart],
    words: int,
    order: int,
    runtime: Runtime,
    millions: float = 0,
    size_flag: str = "--lm-size",
    step: float = FINE_STEP,
) -> LanguageModel:
    """Estimates a modified Kneser-Ney model whose tokens are 0 up to `words`.

    While there are more than `millions` of n-grams, the rarest are dropped. If that is not enough,
    a warning names `size_flag`. Logarithms are rounded to `step`.
    """
    counts = count_ngrams(text, words, order, runtime)
    discounts = [*map(discounts_of, [histogram_of(counts.unigrams), *counts.histograms[:, 0]])]
    cutoffs = choose_cutoffs(len(counts.unigrams), counts.histograms[:, 1], millions, size_flag)
    unigrams = unigram_probabilities(counts.unigrams, discounts[0])
    estimator = Estimator(unigrams, discounts, cutoffs, step)
    scored = list(stash(score_block, estimator, counts.blocks, runtime, "scoring n-grams"))
    free(counts.blocks)
    blocks = [(functools.partial(each.load, list[Ngrams]), room) for each, room in scored]
    model = lay_out(in_steps(np.log(unigrams), step), blocks, step, runtime.executor)
    free(each for each, _ in scored)
    return LanguageModel(model, discounts)

"""Estimates an n-gram model over any stream of tokens, holding one block of n-grams at a time."""

import functools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from smtflow.lib import progress
from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Sentences
from smtflow.lib.corpus.vocabulary import Vocabulary
from smtflow.lib.lm.count import NgramCounts, Order, count_ngrams
from smtflow.lib.lm.interpolation import Estimator, score_block
from smtflow.lib.lm.kneser_ney import (
    Discounts,
    counts_of_counts,
    discounts_of,
    unigram_probabilities,
)
from smtflow.lib.lm.layout import Ngrams, lay_out
from smtflow.lib.lm.ngrams import NgramModel
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.structures import counting
from smtflow.lib.structures.packed_rows import in_steps
from smtflow.lib.structures.quantization import FINE_STEP

KIND = "language model"
_NEVER_PRUNED = 2


class LanguageModel(NamedTuple):
    """An n-gram model, with its discounts and the mapping from target words to its tokens."""

    ngrams: NgramModel
    discounts: list[Discounts]
    # The token of each word of the target vocabulary.
    tokens: Array | None = None
    # The spelling of each token, in a model over words that are not just the target's.
    vocabulary: Vocabulary | None = None


class _Census(NamedTuple):
    """Counts the n-grams of the orders from 2 up. The last axis is without and with pruning."""

    histograms: Array
    ngrams: Array  # [order, pruned]


def estimate_ngrams(
    text: Iterable[Sentences],
    order: int,
    runtime: Runtime,
    millions: float = 0,
    size_flag: str = "--lm-size",
    step: float = FINE_STEP,
) -> LanguageModel:
    """Estimates a modified Kneser-Ney model whose tokens are 0 up to the highest in the text.

    While there are more than `millions` of n-grams, the highest orders lose those seen once.
    If that is not enough, a warning names `size_flag`. Logarithms are rounded to `step`.
    """
    counts = count_ngrams(text, order, runtime)
    census = _take_census(counts, order)
    discounts = [*map(discounts_of, [counts_of_counts(counts.unigrams), *census.histograms])]
    for whole_orders in range(order, min(order, _NEVER_PRUNED) - 1, -1):
        pruned = np.arange(2, order + 1) > whole_orders
        ngrams = len(counts.unigrams) + np.choose(pruned, census.ngrams.T).sum()
        if not millions or ngrams <= millions * 1e6:
            break
    if pruned.any():
        progress.log.info("dropping n-grams of over %d tokens that occur once", whole_orders)
    if millions and ngrams > millions * 1e6:
        progress.log.warning(
            "%s %g cannot be met: the model keeps %d n-grams, as only those of over %d tokens "
            "that occur once can be dropped",
            size_flag,
            millions,
            ngrams,
            _NEVER_PRUNED,
        )
    unigrams = unigram_probabilities(counts.unigrams, discounts[0])
    estimator = Estimator(unigrams, discounts, whole_orders, step)
    return LanguageModel(_automaton(counts.blocks, estimator, runtime), discounts)


def _take_census(counts: NgramCounts, order: int) -> _Census:
    census = _Census(
        np.tile(counts_of_counts(counts.unigrams[:0]), (order - 1, 1)),
        np.zeros((order - 1, 2), np.int64),
    )
    for orders in counts.blocks.read(list[Order]):
        for n, each in enumerate(orders):
            census.histograms[n] += counts_of_counts(each.counts)
            census.ngrams[n] += len(each.tokens), np.count_nonzero(each.repeated)
    return census


def _automaton(counted: Checkpoint, estimator: Estimator, runtime: Runtime) -> NgramModel:
    """Scores the counted n-grams block by block, and lays them out as the model."""
    scores = runtime.map(score_block, estimator, counted.chunks, "scoring n-grams")
    scored = counting.stash(scores, runtime)
    counting.free(counted)
    blocks = [functools.partial(chunk.load, list[Ngrams]) for chunk in scored.chunks]
    unigrams = in_steps(np.log(estimator.unigrams), estimator.step)
    model = lay_out(unigrams, blocks, estimator.step, runtime.here)
    counting.free(scored)
    return model

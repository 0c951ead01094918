"""Estimates an n-gram model over any stream of tokens, holding one block of n-grams at a time."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from smtflow.lib import counting, progress
from smtflow.lib.arrays import Array, offsets_of
from smtflow.lib.corpus.encoded import Sentences
from smtflow.lib.corpus.vocabulary import Vocabulary
from smtflow.lib.growing import concatenate
from smtflow.lib.lm.count import MARKERS, NgramCounts, Order, count_ngrams
from smtflow.lib.lm.entries import Estimator, score_block, unigram_entries
from smtflow.lib.lm.kneser_ney import (
    Discounts,
    counts_of_counts,
    discounts_of,
    unigram_probabilities,
)
from smtflow.lib.lm.layout import lay_out
from smtflow.lib.lm.ngrams import NgramModel
from smtflow.lib.runtime import Runtime
from smtflow.lib.store.checkpoint import Checkpoint, write_checkpoint

KIND = "language model"
_NEVER_PRUNED = 2


class LanguageModel(NamedTuple):
    ngrams: NgramModel
    discounts: list[Discounts]
    # The token of each word of the target vocabulary.
    tokens: Array | None = None
    # The spelling of each token, in a model over words.
    vocabulary: Vocabulary | None = None


class _Census(NamedTuple):
    """Counts the n-grams of the orders from 2 up. The last axis is without and with pruning."""

    histograms: Array
    ngrams: Array  # [order, pruned]
    states: Array  # [order, block, pruned]


def estimate_ngrams(
    text: Iterable[Sentences],
    order: int,
    runtime: Runtime,
    millions: float = 0,
    size_flag: str = "--lm-size",
) -> LanguageModel:
    """The tokens are 0 up to the highest in the text.

    While there are more than `millions` of n-grams, the highest orders lose those seen once.
    If that is not enough, a warning names `size_flag`.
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
    states = np.choose(pruned, census.states.T).T
    unigrams = unigram_probabilities(counts.unigrams, discounts[0])
    estimator = Estimator(unigrams, discounts, whole_orders)
    return LanguageModel(_automaton(counts.blocks, estimator, ngrams, states, runtime), discounts)


def _take_census(counts: NgramCounts, order: int) -> _Census:
    census = _Census(
        np.tile(counts_of_counts(counts.unigrams[:0]), (order - 1, 1)),
        np.zeros((order - 1, 2), np.int64),
        np.zeros((order - 1, len(counts.blocks.chunks), 2), np.int64),
    )
    for block, orders in enumerate(counts.blocks.read(list[Order])):
        for n, each in enumerate(orders):
            census.histograms[n] += counts_of_counts(each.counts)
            census.ngrams[n] += len(each.tokens), np.count_nonzero(each.repeated)
            continued = np.count_nonzero(np.bincount(each.contexts[each.repeated]))
            census.states[n, block] = len(each.first_tokens), continued
    return census


def _automaton(
    blocks: Checkpoint, estimator: Estimator, ngrams: int, state_counts: Array, runtime: Runtime
) -> NgramModel:
    """`state_counts` is [length - 1, block]. State 0 comes before them all."""
    firsts = 1 + offsets_of(state_counts.ravel())[:-1].reshape(state_counts.shape)
    items = list(zip(blocks.chunks, firsts.T, strict=True))
    path = runtime.scratch_file("states")
    with write_checkpoint(path, "states") as writer:

        def rows() -> Iterator[counting.Run]:
            yield unigram_entries(estimator.unigrams)
            for scored in runtime.map(score_block, estimator, items, "scoring n-grams"):
                writer.add(scored.states)
                yield scored.rows

        entries = lay_out(rows(), ngrams, runtime)

    def states() -> Iterator[Array]:
        yield np.zeros((1, 2), np.int32)
        chunks = Checkpoint(path, verified=True).chunks
        for length in range(len(state_counts)):
            yield from (chunk.value()[length] for chunk in chunks)

    first_states = offsets_of([1, *state_counts.sum(axis=1), 0])
    words = len(estimator.unigrams) - len(MARKERS)
    return NgramModel(entries, concatenate(states(), runtime), first_states, words)

"""Bounds what an option can add to the score in any context, for A*'s admissible estimate.

An n-gram score is bounded by the best n-gram that ends in the same two tokens, or for a negative
weight by the worst that the model allows. The neural score is bounded unit by unit, which is
loose: with that model, A* finishes only on the shortest sentences.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array, find, group_starts
from smtflow.lib.lm import count as lm
from smtflow.lib.lm import ngrams
from smtflow.lib.neural.joint_model import network as neural
from smtflow.lib.search import features as f
from smtflow.lib.search.options import END_WORD, FIRST_WORD, POSITION, WORD
from smtflow.lib.search.problem import Problem
from smtflow.lib.search.scorers import NgramScorer, Scorers

_MOST_BACKOFFS = 9


class NgramBounds(NamedTuple):
    """Bounds on an n-gram model's log probability of a token, given only the token before it."""

    unigrams: Array
    pairs: Array  # (previous token << 32) | token, sorted
    best: Array  # the highest score of the n-grams that end in each pair
    gain: float  # the most that backing off can add; 0 unless an ARPA file has such weights
    worst: float  # no token scores less than this

    def weighted(self, weight: float, previous: Array, tokens: Array) -> Array:
        """Returns the most that each token can add to the score after its `previous` token."""
        previous, tokens = np.broadcast_arrays(previous, tokens)
        if weight < 0:
            return np.full(tokens.shape, weight * self.worst)
        places = find(((previous << 32) | tokens).ravel(), self.pairs).reshape(tokens.shape)
        return weight * (np.maximum(self.unigrams[tokens], self.best[places]) + self.gain)


def ngram_bounds(ngram_model: NgramScorer) -> NgramBounds:
    """Computes the bounds of an n-gram model from all of its n-grams and back-off weights."""
    states, tokens, scores, following = ngrams.arcs_of(ngram_model.ngrams)
    backoffs = ngrams.backoffs_of(ngram_model.ngrams) * _MOST_BACKOFFS
    last_token = np.zeros(len(backoffs), np.int64)
    last_token[following] = tokens
    unigrams = np.empty(ngram_model.ngrams.words + len(lm.MARKERS))
    unigrams[tokens[states == 0]] = scores[states == 0]
    pairs = ((last_token[states] << 32) | tokens)[states > 0]
    order = np.lexsort((-scores[states > 0], pairs))
    order = order[group_starts(pairs[order])]
    # `find` returns -1 for a pair that is not listed, which selects the appended value.
    best = np.append(scores[states > 0][order], -np.inf)
    return NgramBounds(unigrams, pairs[order], best, backoffs.max(), scores.min() + backoffs.min())


class Bounds(NamedTuple):
    """Upper bounds on what each option of a sentence, and its end, can add to the score."""

    options: Array
    following: Array  # the part of an option's bound that the step after it pays
    end: float


def bound(
    problem: Problem, scorers: Scorers, ngram_models: dict[int, NgramBounds], jump: int
) -> Bounds:
    """Bounds each option of a sentence, and its end. `jump` is the distortion limit."""
    options, weights = problem.options, scorers.weights
    firsts, lasts = options.spans[:, FIRST_WORD], options.spans[:, END_WORD] - 1
    by_word, end = np.zeros(options.words.shape[1]), 0.0
    for number, limits in ngram_models.items():
        markers = scorers.ngram_models[number].ngrams.words
        tokens = _ids(problem, scorers.ngram_models[number].tokens, markers + lm.UNKNOWN)
        weight = weights[f.FIRST_LM + number]
        before = np.unique(np.append(tokens[lasts], markers + lm.BEGIN))[:, None]
        own = limits.weighted(weight, np.roll(tokens, 1), tokens)
        own[firsts] = limits.weighted(weight, before, tokens[firsts]).max(axis=0)
        by_word += own
        end += limits.weighted(weight, before, np.array(markers + lm.END)).max()
    if len(scorers.neural.target_ids):
        own = _neural_bounds(problem, scorers)
        by_word, end = by_word + own[:-1], end + own[-1]
    previous, following = (
        (options.features[:, start : start + 3] * weights[start : start + 3]).max(axis=1)
        for start in (f.PREVIOUS, f.NEXT)
    )
    placing = previous + following + max(weights[f.DISTORTION], 0) * jump
    return Bounds(options.scores + np.add.reduceat(by_word, firsts) + placing, following, end)


def _ids(problem: Problem, of_words: Array, unknown: int) -> Array:
    """Returns the ids by which a model knows the options' words."""
    words = problem.options.words[WORD]
    known = of_words.take(words, mode="clip").astype(np.int64)
    return np.where(words < len(of_words), known, unknown)


def _neural_bounds(problem: Problem, scorers: Scorers) -> Array:
    """Returns a bound for each word of the options together with its jump, then for the end."""
    words = np.append(_ids(problem, scorers.neural.target_ids, neural.RARE), neural.END)
    before = np.unique(np.append(words, neural.BEGIN))

    def by_position(
        network: neural.Network, contexts: Array, outcomes: Array, weight: float
    ) -> Array:
        history = network.history.reshape(-1, neural.HISTORY, contexts.shape[1])[before]
        low, high = (
            np.maximum(contexts + e.sum(axis=0), 0) for e in (history.min(0), history.max(0))
        )
        output = weight * network.output[outcomes]
        bias = weight * network.output_bias[outcomes]
        return high @ np.maximum(output, 0).T + low @ np.minimum(output, 0).T + bias

    model, weights = scorers.neural, scorers.weights
    anywhere = by_position(model.words, problem.context.words, words, weights[f.NEURAL_WORD])
    positions = np.append(problem.options.words[POSITION], len(anywhere) - 1)
    linked = anywhere[positions, np.arange(len(words))]
    jumps = by_position(
        model.jumps, problem.context.jumps, np.arange(neural.JUMPS), weights[f.NEURAL_JUMP]
    )
    return np.where(positions == neural.UNLINKED, anywhere.max(axis=0), linked) + jumps.max()

"""Scores an option's words in their context, by the n-gram models and by the neural model.

Hypotheses that differ only in their phrase boundaries ask for the same scores, so the latest are
kept in direct-mapped caches. A score is the same whether it is found there or computed.
"""

from typing import NamedTuple, cast

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import int64, kernel
from smtflow.lib.lm.cache_model import interpolated
from smtflow.lib.lm.top_ngrams import merged
from smtflow.lib.neural.joint_model import network as neural
from smtflow.lib.search.options import END_WORD, FIRST_WORD, POSITION, WORD, Options
from smtflow.lib.search.scorers import NGRAM_MODELS, Scorers, mixed_with_background, score_word
from smtflow.lib.structures.hashing import mix

_NGRAM_BUCKETS, _NEURAL_BUCKETS = 1 << 13, 1 << 12
# A state takes 31 bits, so each n-gram model's has room for a layer's in its high bits: the first
# for that of the corrections, and the second for that of the background. A third is the top's.
STATES = NGRAM_MODELS + 1
LAYER_SHIFT = 32
_OWN_STATE = (1 << LAYER_SHIFT) - 1
# The log probability that is assumed for the jump into a phrase whose history is not known yet.
_USUAL_JUMP = -0.5
# Kernels pass these instead of True and False, as Numba compiles a callee anew for each literal.
YES, NO = cast(bool, np.True_), cast(bool, np.False_)


class ScoreCache(NamedTuple):
    """Direct-mapped caches of the latest n-gram scores and neural scores."""

    ngram_keys: Array  # [bucket]: a hash of the states and the word, then each model's next state
    ngram_scores: Array  # [bucket, model]
    neural_keys: Array  # the neural scores are valid for one sentence only
    neural_scores: Array


class Context(NamedTuple):
    """Holds the `source_contexts` of a sentence for each network, and the scores known so far."""

    words: Array
    jumps: Array
    cache: ScoreCache


def empty_cache() -> ScoreCache:
    """Returns a score cache in which no look-up succeeds yet."""
    return ScoreCache(
        np.zeros((_NGRAM_BUCKETS, 1 + STATES), np.int64),
        np.empty((_NGRAM_BUCKETS, NGRAM_MODELS), np.float32),
        np.zeros(_NEURAL_BUCKETS, np.int64),
        np.empty(_NEURAL_BUCKETS, np.float32),
    )


@kernel(_nrt=False, forceinline=True)
def score_ngrams(
    options: Options,
    option: int,
    ends: bool,
    states: tuple[int, int, int],
    scorers: Scorers,
    cache: ScoreCache,
) -> tuple[tuple[float, float], tuple[int, int, int]]:
    """Returns each model's log P(the option's words | its state), and its state after them.

    If the option `ends` the sentence, that is scored as one more word.
    """
    keys, scores, high = cache.ngram_keys, cache.ngram_scores, options.spans[option, END_WORD]
    first = second = 0.0
    for at in range(options.spans[option, FIRST_WORD], high + ends):
        word = options.words[WORD, at] if at < high else -1
        key = mix(mix(mix(0, (states[2] << LAYER_SHIFT) + word), states[0]), states[1]) | 1
        bucket = (key >> 8) & (_NGRAM_BUCKETS - 1)
        if keys[bucket, 0] != key:
            keys[bucket, 0], own = key, 0.0
            for number, scorer in enumerate(scorers.ngram_models):
                score, state = score_word(scorer, states[number] & _OWN_STATE, word)
                scores[bucket, number], keys[bucket, 1 + number] = score, state
                own = score if number == 0 else own
            if len(scorers.top.keys):
                own, keys[bucket, 3] = merged(scorers.top, states[2], word, own)
            if len(scorers.background.tokens):
                own, state = mixed_with_background(scorers, states[1] >> LAYER_SHIFT, word, own)
                keys[bucket, 2] |= state << LAYER_SHIFT
            if len(scorers.cache_model):
                own, state = interpolated(scorers.cache_model, states[0] >> LAYER_SHIFT, word, own)
                keys[bucket, 1] |= state << LAYER_SHIFT
            scores[bucket, 0] = own
        first, second = first + scores[bucket, 0], second + scores[bucket, 1]
        states = keys[bucket, 1], keys[bucket, 2], keys[bucket, 3]
    return (first, second), states


@kernel(_nrt=False, forceinline=True)
def cached_predict(
    model: neural.NeuralModel,
    context: Context,
    of_jump: bool,
    position: int,
    history: int,
    outcome: int,
) -> float:
    """Returns `predict` of the jump network or the word network, from the cache if it is there."""
    keys, scores = context.cache.neural_keys, context.cache.neural_scores
    key = mix(mix(0, (history << neural.ID_BITS) | outcome), 2 * position + of_jump) | 1
    bucket = (key >> 8) & (_NEURAL_BUCKETS - 1)
    if keys[bucket] != key:
        network = model.jumps if of_jump else model.words
        contexts = context.jumps if of_jump else context.words
        keys[bucket], scores[bucket] = (
            key,
            neural.predict(network, contexts, position, history, outcome),
        )
    return scores[bucket]


@kernel(_nrt=False, forceinline=True)
def score_neural(
    options: Options,
    option: int,
    ends: bool,
    state: tuple[int, int],
    model: neural.NeuralModel,
    context: Context,
) -> tuple[tuple[float, float], tuple[int, int]]:
    """Returns the log probabilities of the option's words and of their jumps, and the next state.

    A state is the history and the source position. Each word jumps to its affiliated source word.
    """
    (history, last), high = state, options.spans[option, END_WORD]
    words = jumps = 0.0
    for at in range(options.spans[option, FIRST_WORD], high + ends if len(model.target_ids) else 0):
        word, affiliation = int64(neural.END), len(options.ranges) + 1
        if at < high:
            word, affiliation = options.words[WORD, at], options.words[POSITION, at]
            word = int64(model.target_ids[word] if word < len(model.target_ids) else neural.RARE)
        jump, position = neural.jump(last, affiliation)
        if history == neural.history_of(neural.HIDDEN):
            jumps += _USUAL_JUMP
        else:
            jumps += cached_predict(model, context, YES, last, history, jump)
        words += cached_predict(model, context, NO, position, history, word)
        history, last = neural.shift_history(history, word), position
    return (words, jumps), (history, last)

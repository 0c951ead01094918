"""Prepares a sentence for the search: its options, their estimates, and the future cost."""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import int64, kernel
from smtflow.lib.neural.joint_model.network import HIDDEN, history_of, padded, source_contexts
from smtflow.lib.search import features as f
from smtflow.lib.search.context import NO, Context, ScoreCache, score_neural, score_ngrams
from smtflow.lib.search.extra_options import as_options
from smtflow.lib.search.fidelity import OmissionCosts, charge, with_copies
from smtflow.lib.search.future import future_table, owed_jumps
from smtflow.lib.search.lookup import PhraseLayer, find_options
from smtflow.lib.search.merging import TopPhrases, with_top
from smtflow.lib.search.mixing import Background, with_background
from smtflow.lib.search.options import Options, Source, TargetWords, joined
from smtflow.lib.search.scorers import Scorers


class Models(NamedTuple):
    """Holds all that kernels need of a phrase-based system."""

    layer: PhraseLayer
    target: TargetWords
    scorers: Scorers
    shares: tuple[Array, Array]  # the `common_shares` of the words' network, and of the jumps'
    costs: OmissionCosts
    top: TopPhrases
    background: Background | None = None


class Limits(NamedTuple):
    """The limits that prune the search, as kernels take them."""

    beam: int  # hypotheses that a stack keeps
    pops: int  # hypotheses that are scored in full for a stack
    threshold: float  # how far a hypothesis may fall below the best of its stack
    distortion: int  # the longest jump
    options: int  # translations of each span
    option_threshold: float  # how far an option may fall below the best of its span


class Problem(NamedTuple):
    """Holds all that a search needs to know of one sentence."""

    options: Options
    context: Context
    future: Array
    owed: Array  # see `owed_jumps`
    next_wall: Array  # for each position, the first wall at or after it
    zones: Array  # [zone, 2]: the positions of the brackets or other marks around some words


@kernel(inline="always")
def pose(
    models: Models, source: Source, zones: Array, extras: Array, limits: Limits, cache: ScoreCache
) -> Problem:
    """Returns a sentence's search problem: its ranked options, neural contexts and future costs.

    It clears the cache's neural scores, so an earlier problem can no longer use that cache.
    """
    longest = models.layer.phrases.longest
    options = find_options(models.layer, models.target, source, limits.options, longest)
    options = with_top(options, models.top, models.target, source, limits.options)
    options = with_background(options, models.background, models.target, source, limits.options)
    options = with_copies(options, source)
    charge(options, source, models.costs)
    if len(extras):
        options = joined(options, as_options(extras, options.ranges))
    neural = models.scorers.neural
    ids = padded(neural.source_ids, source.words)
    for bucket in range(len(cache.neural_keys)):
        cache.neural_keys[bucket] = 0
    for_words = source_contexts(neural.words, ids, models.shares[0])
    context = Context(for_words, source_contexts(neural.jumps, ids, models.shares[1]), cache)
    _rank_options(options, models.scorers, context, limits.option_threshold)
    future = future_table(options.ranges, options.ranked, options.estimates, limits.distortion)
    wall = len(source.walls)
    next_wall = np.empty(wall, np.int64)
    for at in range(len(next_wall) - 1, -1, -1):
        wall = next_wall[at] = at if source.walls[at] else wall
    owed = owed_jumps(models.scorers, context.jumps, limits.distortion)
    return Problem(options, context, future, owed, next_wall, zones)


@kernel(_nrt=False)
def _rank_options(options: Options, scorers: Scorers, context: Context, threshold: float) -> None:
    """Scores each option out of context, and sorts the options of each span by that estimate.

    The estimate adds the n-gram and neural scores of the words with no history, as the future cost
    does in Koehn et al. (2003). The neural model costs the most, so it sees only the options that
    are within `threshold` of their span's best without it. The others leave `ranges`.
    """
    weights, estimates, ranked = scorers.weights, options.estimates, options.ranked
    for start in range(len(options.ranges)):
        for size in range(options.ranges.shape[1]):
            first, end = options.ranges[start, size, 0], options.ranges[start, size, 1]
            best, state = -np.inf, (int64(0), int64(0), int64(0))
            for n in range(first, end):
                own = options.scores[n]
                for k in range(f.DISTORTION):
                    own += weights[k] * options.features[n, k]
                a, b = score_ngrams(options, n, NO, state, scorers, context.cache)[0]
                options.scores[n] = own
                estimates[n] = own + weights[f.FIRST_LM] * a + weights[f.FIRST_LM + 1] * b
                best = max(best, estimates[n])
            kept, history = first, (history_of(HIDDEN), start)
            for n in range(first, end):
                if estimates[n] >= best - threshold:
                    a, b = score_neural(options, n, NO, history, scorers.neural, context)[0]
                    estimates[n] += weights[f.NEURAL_WORD] * a + weights[f.NEURAL_JUMP] * b
                    # An insertion sort keeps the span's options in order.
                    at, kept = kept, kept + 1
                    while at > first and estimates[ranked[at - 1]] < estimates[n]:
                        ranked[at], at = ranked[at - 1], at - 1
                    ranked[at] = n
            options.ranges[start, size, 1] = kept

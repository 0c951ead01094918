"""Scores concepts under the joint phrase model (Marcu and Wong 2002, their Model 2).

A sentence pair is a bag of concepts, each a source phrase f with a target phrase e:

    p(source, target) = sum over segmentations of the product over concepts of
                        t(f, e) * product over the positions i of f of d(i | the centre of e)

d is fixed, and falls exponentially with the distance from the diagonal. From expected counts c,
which sum to N, and a discount D,

    t(f, e) = max(c(f, e) - D, 0) / N + (the mass that D frees) * t0(f, e)

so only concepts that recur are stored. Training starts from t = t0. Unlike the paper's start, t0
is seeded from the word links, whose relative frequencies w give Model 1's probability m:

    t0(f, e) = 2^-(|f| + |e|) * sqrt(u(f) m(e | f) * u(e) m(f | e))

where u is the product of the words' frequencies. Also unlike the paper, a word may stand alone,
at a small fixed share of u: under the frequency limit some pairs would else have no segmentation.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple, TypeVar

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import int64, kernel
from smtflow.lib.joint_phrases.inventory import Inventory, Spans, find_spans
from smtflow.lib.joint_phrases.segmentation import ConceptScores
from smtflow.lib.phrases.lexical import LexicalTable
from smtflow.lib.structures import counting
from smtflow.lib.structures.hashing import build_index, rank_of

H = TypeVar("H", int, Array)

# Counts are integers, so that their sums do not depend on the order. This many make one occurrence.
UNIT = 64
_DISCOUNT = UNIT
_LONE_SHARE = 0.01
_DIAGONAL_PULL = 4.0


class Concepts(NamedTuple):
    """The distribution t: the stored concepts' discounted probabilities, and the weight of t0.

    Row 0 stands for every concept that is not stored.
    """

    keys: Array
    hash_index: Array
    probabilities: Array
    seed_weight: float


class JointPhraseModel(NamedTuple):
    """All that scores a concept: each side's phrases, the word probabilities, and t."""

    source: Inventory
    target: Inventory
    words: LexicalTable
    concepts: Concepts


@kernel
def concept_key(source_hash: H, target_hash: H) -> H:
    """Returns a concept's key, from the hashes of its two phrases.

    The key is not symmetric, because both languages use the same numbers for their words.
    """
    return 3 * source_hash + target_hash


def estimate(counts: Iterable[counting.Run]) -> Concepts:
    """Runs the M-step on blocks of distinct concepts. Without any, t is t0."""
    kept, total = [counting.Run(np.zeros(1, np.int64), np.zeros(1, np.int64))], 0
    for keys, values in counts:
        recurring = values > _DISCOUNT
        kept.append(counting.Run(keys[recurring], values[recurring] - _DISCOUNT))
        total += int(values.sum())
    keys, values = counting.joined(kept)
    probabilities = values / max(total, 1)
    return Concepts(keys, build_index(keys), probabilities, 1 - math.fsum(probabilities))


@kernel
def score_concepts(
    model: JointPhraseModel, source_words: Array, target_words: Array
) -> ConceptScores:
    """Returns log t + log d of every concept that the sentence pair allows."""
    source, target = find_spans(source_words, model.source), find_spans(target_words, model.target)
    forward = _seed(source_words, source, model.source, target_words, target, model.words, int64(1))
    reverse = _seed(target_words, target, model.target, source_words, source, model.words, int64(0))
    keys, hash_index, probabilities, seed_weight = model.concepts
    scores = np.full(forward.shape, -math.inf)
    scores[0, 0] = 0
    for i, word in enumerate(source_words):
        lone = _LONE_SHARE * model.source.unigrams[word] / len(source_words)
        scores[source.numbers[i, i + 1], 0] = math.log(lone)
    for j, word in enumerate(target_words):
        scores[0, target.numbers[j, j + 1]] = math.log(_LONE_SHARE * model.target.unigrams[word])
    for t in range(1, len(target.starts)):
        centre = (target.starts[t] + target.ends[t]) / (2 * len(target_words))
        placed = _distortion(centre, len(source_words))
        for s in range(1, len(source.starts)):
            rank = rank_of(concept_key(source.hashes[s], target.hashes[t]), keys, hash_index)
            seed = math.exp((forward[s, t] + reverse[t, s]) / 2)
            scores[s, t] = math.log(probabilities[rank] + seed_weight * seed)
            scores[s, t] += placed[source.ends[s]] - placed[source.starts[s]]
    return ConceptScores(source, target, scores)


@kernel
def _seed(
    given_words: Array,
    given: Spans,
    inventory: Inventory,
    other_words: Array,
    other: Spans,
    table: LexicalTable,
    other_side: int,
) -> Array:
    """Returns one direction of t0, log 2^-(|f| + |e|) u(f) m(e | f), as [given span f, span e]."""
    # Row 0 is NULL.
    w = np.zeros((len(given_words) + 1, len(other_words)))
    for i in range(len(w)):
        given_key = int64(given_words[i - 1] + 1 if i else 0) << (32 * other_side)
        for j, word in enumerate(other_words):
            key = given_key | (int64(word + 1) << (32 * (1 - other_side)))
            w[i, j] = table.probabilities[rank_of(key, table.keys, table.hash_index), other_side]
    seeds, running = np.zeros((len(given.starts), len(other.starts))), np.zeros(len(other.numbers))
    for f in range(1, len(seeds)):
        positions, drawn = range(given.starts[f], given.ends[f]), 0.0
        for i in positions:
            drawn += math.log(inventory.unigrams[given_words[i]] / 2)
        for j in range(len(other_words)):
            total = w[0, j]
            for i in positions:
                total += w[i + 1, j]
            running[j + 1] = running[j] + math.log(total / (len(positions) + 1) / 2)
        for e in range(1, len(other.starts)):
            seeds[f, e] = drawn + running[other.ends[e]] - running[other.starts[e]]
    return seeds


@kernel
def _distortion(centre: float, length: int) -> Array:
    """Returns the running sum of log d(i | centre), for a centre as a share of its sentence."""
    running, mass = np.zeros(length + 1), 0.0
    for i in range(length):
        closeness = -_DIAGONAL_PULL * abs((i + 0.5) / length - centre)
        running[i + 1], mass = running[i] + closeness, mass + math.exp(closeness)
    for i in range(length + 1):
        running[i] -= i * math.log(mass)
    return running

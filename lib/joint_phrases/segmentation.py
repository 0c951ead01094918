"""Finds a good segmentation of a sentence pair, and counts concepts over its neighbourhood.

A segmentation is an array of concepts, (source span, target span), that covers each word once. A
lone word has the empty span on its other side. The last row is a vacancy, empty on both sides.

A neighbour divides the words of two rows anew between them. That one rule breaks a concept (with
the vacancy), merges two (leaving a vacancy), moves words across a border, and swaps phrases.
"""

import math
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel
from smtflow.lib.joint_phrases.inventory import Spans

# Rounding errors must not send the climb round in circles.
_LEAST_GAIN = 1e-9


class ConceptScores(NamedTuple):
    """Scores all concepts of a sentence pair. A segmentation scores the sum of its concepts."""

    source: Spans
    target: Spans
    scores: Array  # [source span, target span]; 0 for the vacancy, -inf for several lone words


class Move(NamedTuple):
    """A step to a neighbouring segmentation, which replaces the concepts of two rows."""

    gain: float
    rows: tuple[int, int]
    concepts: tuple[tuple[int, int], tuple[int, int]]  # what the rows become


@kernel
def greedy_segmentation(scored: ConceptScores) -> Array:
    """Returns the segmentation that the climb starts from.

    It takes concepts by how much they gain, for each word, over leaving their words alone.
    """
    source, target, scores = scored
    source_alone, target_alone = _alone(source, scores[:, 0]), _alone(target, scores[0])
    source_taken = np.zeros(len(source.starts), np.int64)
    target_taken = np.zeros(len(target.starts), np.int64)
    concepts = np.zeros((len(source.numbers) + len(target.numbers), 2), np.int64)
    for row in range(len(concepts)):
        best = -math.inf
        for s in range(len(source_taken)):
            for t in range(0 if source_taken[s] else len(target_taken)):
                words = source.ends[s] - source.starts[s] + target.ends[t] - target.starts[t]
                if words and not target_taken[t]:
                    gain = (scores[s, t] - source_alone[s] - target_alone[t]) / words
                    if gain > best:
                        best, concepts[row, 0], concepts[row, 1] = gain, s, t
        if best == -math.inf:
            break
        _take(source, concepts[row, 0], source_taken)
        _take(target, concepts[row, 1], target_taken)
    return _compact(concepts)


@kernel
def _alone(spans: Spans, lone_scores: Array) -> Array:
    """Returns the score of each span's words if they were all left alone."""
    totals = np.zeros(len(spans.starts))
    for span in range(len(totals)):
        for at in range(spans.starts[span], spans.ends[span]):
            totals[span] += lone_scores[spans.numbers[at, at + 1]]
    return totals


@kernel(_nrt=False)
def _take(spans: Spans, span: int, taken: Array) -> None:
    """Sets `taken` for every span that overlaps this one."""
    for other in range(len(taken)):
        taken[other] |= (
            spans.starts[other] < spans.ends[span] and spans.starts[span] < spans.ends[other]
        )


@kernel
def _compact(concepts: Array) -> Array:
    """Returns the same concepts, followed by a single vacancy."""
    kept, size = np.zeros((len(concepts) + 1, 2), np.int64), 0
    for row in range(len(concepts)):
        if concepts[row, 0] or concepts[row, 1]:
            kept[size, 0], kept[size, 1] = concepts[row, 0], concepts[row, 1]
            size += 1
    return kept[: size + 1]


@kernel(_nrt=False)
def _divide(spans: Spans, one: int, other: int, divisions: Array) -> int:
    """Lists the ways to make two spans of the words of two spans, and returns their number."""
    starts, ends = spans.starts, spans.ends
    if one and other and ends[one] != starts[other] and ends[other] != starts[one]:
        divisions[0, 0], divisions[0, 1] = one, other
        return 1
    start, end = min(starts[one or other], starts[other or one]), max(ends[one], ends[other])
    found = 0
    for cut in range(start + 1, end + 1):
        left, right = spans.numbers[start, cut], spans.numbers[cut, end]
        if left >= 0 and right >= 0:
            divisions[found, 0], divisions[found, 1] = left, right
            found += 1
    return found


@kernel
def neighbours(scored: ConceptScores, concepts: Array) -> list[Move]:
    """Returns one move to each neighbour of a segmentation, with its gain in log probability."""
    source, target, scores = scored
    sources = np.zeros((len(source.numbers), 2), np.int64)
    targets = np.zeros((len(target.numbers), 2), np.int64)
    moves = []
    for p in range(len(concepts)):
        for q in range(p):
            old = (concepts[p, 0], concepts[p, 1]), (concepts[q, 0], concepts[q, 1])
            before = scores[old[0]] + scores[old[1]]
            target_ways = _divide(target, old[0][1], old[1][1], targets)
            for s in range(_divide(source, old[0][0], old[1][0], sources)):
                for t in range(target_ways):
                    for crossed in range(2):
                        one = sources[s, 0], targets[t, crossed]
                        other = sources[s, 1], targets[t, 1 - crossed]
                        gain = scores[one] + scores[other] - before
                        if gain > -math.inf and one != old[0] and one != old[1]:
                            moves.append(Move(gain, (p, q), (one, other)))
    return moves


@kernel
def after(concepts: Array, move: Move) -> Array:
    """Returns the segmentation that a move leads to, and leaves the old one as it is."""
    changed = _compact(concepts)
    for k in range(2):
        changed[move.rows[k], 0], changed[move.rows[k], 1] = move.concepts[k]
    return _compact(changed)


@kernel
def climb(scored: ConceptScores, concepts: Array) -> Array:
    """Goes to the best neighbour until none is better, and returns that segmentation."""
    while True:
        best = Move(_LEAST_GAIN, (0, 0), ((0, 0), (0, 0)))
        for move in neighbours(scored, concepts):
            if move.gain > best.gain:
                best = move
        if best.gain == _LEAST_GAIN:
            return concepts
        concepts = after(concepts, best)


@kernel
def count_concepts(scored: ConceptScores, concepts: Array) -> tuple[Array, float]:
    """Returns each concept's posterior, and the log of the mass that was summed.

    The sum runs over the best segmentation found, `concepts`, and its neighbours.
    """
    moves, mass, score = neighbours(scored, concepts), 1.0, 0.0
    for move in moves:
        mass += math.exp(move.gain)
    posteriors = np.zeros(scored.scores.shape)
    for row in range(len(concepts) - 1):
        posteriors[concepts[row, 0], concepts[row, 1]] = 1
        score += scored.scores[concepts[row, 0], concepts[row, 1]]
    for move in moves:
        share = math.exp(move.gain) / mass
        for k in range(2):
            posteriors[concepts[move.rows[k], 0], concepts[move.rows[k], 1]] -= share
            posteriors[move.concepts[k]] += share
    posteriors[0, 0] = 0
    return posteriors, score + math.log(mass)

"""The stack decoder (Koehn et al. 2003) here expands hypotheses lazily, as in cube pruning.

Stack n holds hypotheses that cover n source words. To fill it, every kept hypothesis of an earlier
stack is paired with every span that would bring it to n. These edges wait in a heap under a cheap
estimate of their best untried option, and only those that reach the top are scored in full.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.decode import features as f
from smtflow.lib.decode.future import future_score
from smtflow.lib.decode.heap import pop, push
from smtflow.lib.decode.hypotheses import (
    AFFILIATION,
    FROM,
    GAP,
    HISTORY,
    MASK,
    OPTION,
    TO,
    Graph,
    cover,
    extend,
    orientation_of,
    recombine,
)
from smtflow.lib.decode.options import Options
from smtflow.lib.decode.scorers import Scorers
from smtflow.lib.jit import int64, kernel
from smtflow.lib.neural.network import jump, predict

# Hypotheses scored in full for each one that a stack keeps.
POPS_PER_KEPT = 8
# The jump to a span's first word is only a guess at the jump into an option: trust it this far.
_WORST_GUESS = -4.0
# What the neural model usually takes off for each word that a jump passes over.
_NEURAL_JUMP_COST = 0.5
# No covered word lies further than this beyond the gap.
_WIDEST_MASK = 62
# Columns of an edge: its hypothesis, its range in `Options.ranked`, and the orientation.
_PARENT, _NEXT, _END, _ORIENTATION = range(4)


class Limits(NamedTuple):
    beam: int
    pops: int
    threshold: float
    distortion: int


class Problem(NamedTuple):
    """Holds all that a search needs to know of one sentence."""

    options: Options
    contexts: tuple[Array, Array]  # of the neural model's words and jumps
    future: Array
    next_wall: Array  # for each position, the first wall at or after it
    zones: Array  # [zone, 2]: the positions of two marks, such as brackets, that enclose words


class _Stacks(NamedTuple):
    sizes: Array
    kept: Array  # [words covered, rank]: a hypothesis
    departures: Array  # [words covered, rank, start - gap]: its score after the jump to `start`


class _Edges(NamedTuple):
    rows: Array
    estimates: Array  # the estimate of an edge's hypothesis, but for the option's own


@kernel(inline="always")
def may_cover(
    node: tuple[int, int, int], start: int, end: int, problem: Problem, distortion: int
) -> bool:
    """Tells whether a hypothesis may translate the words from `start` up to `end` next.

    `node` is (gap, mask, end of the last span). The words must be uncovered and within the
    distortion limit, and a jump must cross no wall and leave the gap within reach. A zone is
    translated as a block, from its opening mark to its closing mark.
    """
    gap, mask, last_end = node
    allowed = (
        abs(start - last_end) <= distortion
        and not mask >> start - gap & (1 << end - start) - 1
        and (start == gap or (end - gap <= distortion and end <= problem.next_wall[gap]))
    )
    for zone in range(len(problem.zones) if allowed else 0):
        opening, closing = problem.zones[zone, 0], problem.zones[zone, 1]
        if closing < gap or opening - gap > _WIDEST_MASK:
            continue
        if opening >= gap and not mask >> opening - gap & 1:
            # The zone is entered by its opening mark, and only if its end is within reach.
            enters = start <= opening < end
            if not enters and opening < start <= closing:
                allowed = False
            if enters and start > gap and closing >= min(gap + distortion, problem.next_wall[gap]):
                allowed = False
        elif closing - gap > _WIDEST_MASK or not mask >> closing - gap & 1:
            if not opening < start <= closing:
                allowed = False
            elif end > closing:
                first = max(opening, gap)
                before = (1 << start - first) - 1
                if mask >> first - gap & before != before:
                    allowed = False
    return allowed


@kernel(inline="always")
def future_cost(future: Array, gap: int, mask: int, end: int, distortion_weight: float) -> float:
    """Returns the future cost, with the jump still owed to the first gap (Moore and Quirk 2007)."""
    owed = abs(end - gap) if gap < len(future) - 1 else 0
    return future_score(future, gap, mask) + distortion_weight * owed


@kernel(inline="always")
def _jump_weight(scorers: Scorers) -> float:
    """Returns what the future cost charges for each word that a jump passes over."""
    neural = scorers.weights[f.NEURAL_JUMP] if len(scorers.neural.target_ids) else 0.0
    return min(0.0, scorers.weights[f.DISTORTION] - _NEURAL_JUMP_COST * neural)


@kernel(_nrt=False)
def _score_departures(
    graph: Graph, problem: Problem, scorers: Scorers, node: int, out: Array
) -> None:
    """Writes into out[start - gap] the node's score plus the estimate of a jump to `start`."""
    gap, mask, last_end = graph.nodes[node, GAP], graph.nodes[node, MASK], graph.nodes[node, TO]
    last, history = graph.nodes[node, AFFILIATION], graph.nodes[node, HISTORY]
    for start in range(gap, min(gap + len(out), len(problem.next_wall))):
        score = graph.scores[node] + scorers.weights[f.DISTORTION] * abs(start - last_end)
        if len(scorers.neural.target_ids) and not mask >> start - gap & 1:
            jump_id = jump(last, start + 1)[0]
            guess = predict(scorers.neural.jumps, problem.contexts[1], last, history, jump_id)
            score += scorers.weights[f.NEURAL_JUMP] * max(guess, _WORST_GUESS)
        out[start - gap] = score


@kernel(_nrt=False)
def _list_edges(
    nodes: Array, problem: Problem, scorers: Scorers, stacks: _Stacks, covered: int, edges: _Edges
) -> int:
    """Lists the edges into the stack of `covered` words, and returns their number.

    An edge is a kept hypothesis with a span that it may cover. Its estimate is the score after the
    jump, plus the future cost, plus the last phrase's score for the orientation.
    """
    options, weights, count = problem.options, scorers.weights, 0
    distortion, jump_weight = stacks.departures.shape[2] - 1, _jump_weight(scorers)
    for size in range(1, min(covered, options.ranges.shape[1]) + 1):
        for rank in range(stacks.sizes[covered - size]):
            parent = stacks.kept[covered - size, rank]
            node = gap, mask, last_end = nodes[parent, GAP], nodes[parent, MASK], nodes[parent, TO]
            last_start = min(gap + max(distortion - size, 0), len(options.ranges) - size)
            for start in range(gap, last_start + 1):
                first, last = options.ranges[start, size - 1, 0], options.ranges[start, size - 1, 1]
                end = start + size
                if first == last or not may_cover(node, start, end, problem, distortion):
                    continue
                orientation = orientation_of(nodes[parent, FROM], last_end, start, end)
                new_gap, new_mask = cover(gap, mask, start, end)
                estimate = stacks.departures[covered - size, rank, start - gap]
                estimate += future_cost(problem.future, new_gap, new_mask, end, jump_weight)
                if parent:
                    leaving = options.features[nodes[parent, OPTION], f.NEXT + orientation]
                    estimate += weights[f.NEXT + orientation] * leaving
                edges.rows[count, _PARENT], edges.rows[count, _ORIENTATION] = parent, orientation
                edges.rows[count, _NEXT], edges.rows[count, _END] = first, last
                edges.estimates[count] = estimate
                count += 1
    return count


@kernel(_nrt=False)
def _estimate(edges: _Edges, edge: int, options: Options, weights: Array) -> float:
    """Returns an edge's priority: its own estimate plus that of its best untried option."""
    option = options.ranked[edges.rows[edge, _NEXT]]
    back = f.PREVIOUS + edges.rows[edge, _ORIENTATION]
    reordering = weights[back] * options.features[option, back]
    return edges.estimates[edge] + options.estimates[option] + reordering


@kernel
def search(graph: Graph, problem: Problem, scorers: Scorers, limits: Limits) -> tuple[int, bool]:
    """Returns the best complete hypothesis, and whether a limit on size cut the search short.

    `graph` has room for `limits.pops` hypotheses for each source word, and holds the empty one.
    """
    options, weights, nodes = problem.options, scorers.weights, graph.nodes
    length = len(options.ranges)
    sizes, kept = np.zeros(length + 1, np.int64), np.zeros((length + 1, limits.beam), np.int64)
    departures = np.empty((length + 1, limits.beam, limits.distortion + 1))
    sizes[0] = 1
    room = limits.beam * options.ranges.shape[1] * (limits.distortion + 1)
    edges = _Edges(np.empty((room, 4), np.int64), np.empty(room))
    heap = np.empty((room + limits.pops, 2))
    table = np.zeros(2 << int(np.log2(limits.pops) + 1), np.int64)
    used, cut_short = 1, False
    for covered in range(1, length + 1):
        # Estimate every way into this stack.
        for rank in range(sizes[covered - 1]):
            _score_departures(
                graph, problem, scorers, kept[covered - 1, rank], departures[covered - 1, rank]
            )
        waiting, stacks = 0, _Stacks(sizes, kept, departures)
        for edge in range(_list_edges(nodes, problem, scorers, stacks, covered, edges)):
            waiting = push(heap, waiting, _estimate(edges, edge, options, weights), edge)

        # Expand the best edges, each of which then waits again with its next option.
        floor, full = heap[0, 0] - limits.threshold, used + limits.pops
        while waiting and used < full and heap[0, 0] >= floor:
            edge, waiting = pop(heap, waiting)
            step = edges.rows[edge, _PARENT], options.ranked[edges.rows[edge, _NEXT]], used
            extend(graph, options, scorers, problem.contexts, step)
            recombine(graph, table, used)
            used += 1
            edges.rows[edge, _NEXT] += 1
            if edges.rows[edge, _NEXT] < edges.rows[edge, _END]:
                waiting = push(heap, waiting, _estimate(edges, edge, options, weights), edge)

        # Prune what recombination left, by score plus future cost.
        waiting = 0
        for place, node in enumerate(table):
            if node:
                gap, mask, end = nodes[node, GAP], nodes[node, MASK], nodes[node, TO]
                future = future_cost(problem.future, gap, mask, end, _jump_weight(scorers))
                waiting = push(heap, waiting, graph.scores[node] + future, int64(node))
                table[place] = 0
        cut_short |= used == full or waiting > limits.beam
        floor = heap[0, 0] - limits.threshold
        while waiting and sizes[covered] < limits.beam and heap[0, 0] >= floor:
            kept[covered, sizes[covered]], waiting = pop(heap, waiting)
            sizes[covered] += 1
    return kept[length, 0], cut_short

"""The stack decoder (Koehn et al. 2003), which expands hypotheses lazily, as in cube pruning.

Stack n holds hypotheses that cover n source words. To fill it, every kept hypothesis of an earlier
stack is paired with every span that would bring it to n. These edges wait in a heap under a cheap
estimate of their best untried option, and only those that reach the top are scored in full.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import int64, kernel
from smtflow.lib.neural.joint_model.network import jump
from smtflow.lib.search import features as f
from smtflow.lib.search.context import YES, cached_predict
from smtflow.lib.search.future import future_score
from smtflow.lib.search.heap import pop, push
from smtflow.lib.search.hypotheses import (
    AFFILIATION,
    FROM,
    GAP,
    HISTORY,
    MASK,
    OPTION,
    TO,
    Graph,
    begin,
    cover,
    extend,
    orientation_of,
    recombine,
)
from smtflow.lib.search.options import Options
from smtflow.lib.search.problem import Limits, Problem
from smtflow.lib.search.scorers import Scorers

# The jump to a span's first word is only a guess at the jump into an option, so its log
# probability counts as no lower than this.
_WORST_GUESS = -4.0
# No covered word lies further than this beyond the gap.
_WIDEST_MASK = 62
# Columns of an edge: its hypothesis, its range in `Options.ranked`, and the orientation.
_PARENT, _NEXT, _END, _ORIENTATION = range(4)


class Stacks(NamedTuple):
    """Holds the search's working arrays, which serve one sentence after another."""

    sizes: Array
    kept: Array  # [words covered, rank]: a hypothesis
    departures: Array  # [words covered, rank, start - gap]: its score after the jump to `start`
    edges: Array  # into the stack that is being filled
    estimates: Array  # each edge's estimated score, without its option's estimate
    heap: Array
    signatures: Array  # the table of `recombine`


def new_stacks(length: int, longest_phrase: int, limits: Limits) -> Stacks:
    """Returns stacks for sentences of up to `length` words."""
    edges = limits.beam * longest_phrase * (limits.distortion + 1)
    return Stacks(
        np.empty(length + 1, np.int64),
        np.empty((length + 1, limits.beam), np.int64),
        np.empty((length + 1, limits.beam, limits.distortion + 1)),
        np.empty((edges, 4), np.int64),
        np.empty(edges),
        np.empty((edges + limits.pops, 2)),
        np.zeros(2 << limits.pops.bit_length(), np.int64),
    )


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
        and not ((mask >> (start - gap)) & ((1 << (end - start)) - 1))
        and (start == gap or (end - gap <= distortion and end <= problem.next_wall[gap]))
    )
    for zone in range(len(problem.zones) if allowed else 0):
        opening, closing = problem.zones[zone, 0], problem.zones[zone, 1]
        if closing < gap or opening - gap > _WIDEST_MASK:
            continue
        if opening >= gap and not ((mask >> (opening - gap)) & 1):
            # The zone is entered by its opening mark, and only if its end is within reach.
            enters = start <= opening < end
            if not enters and opening < start <= closing:
                allowed = False
            if enters and start > gap and closing >= min(gap + distortion, problem.next_wall[gap]):
                allowed = False
        elif closing - gap > _WIDEST_MASK or not ((mask >> (closing - gap)) & 1):
            if not opening < start <= closing:
                allowed = False
            elif end > closing:
                first = max(opening, gap)
                before = (1 << (start - first)) - 1
                if ((mask >> (first - gap)) & before) != before:
                    allowed = False
    return allowed


@kernel(inline="always")
def _future_cost(problem: Problem, gap: int, mask: int, end: int) -> float:
    """Returns the future cost, with the jumps that are still owed."""
    owed = problem.owed[gap, max(0, end - gap + problem.owed.shape[1] // 2)]
    return future_score(problem.future, gap, mask) + owed


@kernel(_nrt=False, forceinline=True)
def _score_departures(
    graph: Graph, problem: Problem, scorers: Scorers, node: int, out: Array
) -> None:
    """Writes into out[start - gap] the node's score plus the estimate of a jump to `start`."""
    gap, mask, last_end = graph.nodes[node, GAP], graph.nodes[node, MASK], graph.nodes[node, TO]
    last, history = graph.nodes[node, AFFILIATION], graph.nodes[node, HISTORY]
    for start in range(gap, min(gap + len(out), len(problem.next_wall))):
        score = graph.scores[node] + scorers.weights[f.DISTORTION] * abs(start - last_end)
        if len(scorers.neural.target_ids) and not ((mask >> (start - gap)) & 1):
            outcome = jump(last, start + 1)[0]
            guess = cached_predict(scorers.neural, problem.context, YES, last, history, outcome)
            score += scorers.weights[f.NEURAL_JUMP] * max(guess, _WORST_GUESS)
        out[start - gap] = score


@kernel(_nrt=False, forceinline=True)
def _estimate(stacks: Stacks, edge: int, options: Options, weights: Array) -> float:
    """Returns an edge's priority: its own estimate plus that of its best untried option."""
    option = options.ranked[stacks.edges[edge, _NEXT]]
    back = f.PREVIOUS + stacks.edges[edge, _ORIENTATION]
    reordering = weights[back] * options.features[option, back]
    return stacks.estimates[edge] + options.estimates[option] + reordering


@kernel(_nrt=False)
def _queue_edges(
    nodes: Array, problem: Problem, weights: Array, stacks: Stacks, covered: int, limits: Limits
) -> int:
    """Puts the promising edges into the stack of `covered` words on the heap, and returns its size.

    An edge is a kept hypothesis with a span that it may cover. Its estimate is the score after the
    jump, plus the future cost, plus the last phrase's score for the orientation.
    """
    options, edges, distortion = problem.options, stacks.edges, limits.distortion
    count, floor = int64(0), -np.inf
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
                estimate += _future_cost(problem, new_gap, new_mask, end)
                if parent:
                    leaving = options.features[nodes[parent, OPTION], f.NEXT + orientation]
                    estimate += weights[f.NEXT + orientation] * leaving
                edges[count, _PARENT], edges[count, _ORIENTATION] = parent, orientation
                edges[count, _NEXT], edges[count, _END] = first, last
                stacks.estimates[count] = estimate
                priority = _estimate(stacks, count, options, weights)
                if priority >= floor:
                    floor = max(floor, priority - limits.threshold)
                    count = push(stacks.heap, count, priority, count)
    return count


@kernel(_nrt=False)
def search(
    graph: Graph, stacks: Stacks, problem: Problem, scorers: Scorers, limits: Limits
) -> tuple[int, bool]:
    """Returns the best complete hypothesis, and whether a limit on size cut the search short.

    `graph` has room for `limits.pops` hypotheses for each source word.
    """
    options, weights, nodes = problem.options, scorers.weights, graph.nodes
    sizes, kept, edges, heap = stacks.sizes, stacks.kept, stacks.edges, stacks.heap
    begin(graph, scorers)
    sizes[0], kept[0, 0] = 1, 0
    used, cut_short = int64(1), False
    for covered in range(1, len(options.ranges) + 1):
        # Estimate every way into this stack.
        for rank in range(sizes[covered - 1]):
            departures = stacks.departures[covered - 1, rank]
            _score_departures(graph, problem, scorers, kept[covered - 1, rank], departures)
        waiting = _queue_edges(nodes, problem, weights, stacks, covered, limits)

        # Expand the best edges, each of which then waits again with its next option.
        floor, full = heap[0, 0] - limits.threshold, used + limits.pops
        while waiting and used < full and heap[0, 0] >= floor:
            edge, waiting = pop(heap, waiting)
            step = edges[edge, _PARENT], options.ranked[edges[edge, _NEXT]], used
            extend(graph, problem, scorers, step)
            recombine(graph, stacks.signatures, used)
            used += 1
            edges[edge, _NEXT] += 1
            if edges[edge, _NEXT] < edges[edge, _END]:
                waiting = push(heap, waiting, _estimate(stacks, edge, options, weights), edge)

        # Prune what recombination left, by score plus future cost.
        waiting, sizes[covered] = int64(0), 0
        for place in range(len(stacks.signatures)):
            node = stacks.signatures[place]
            if node:
                gap, mask, end = nodes[node, GAP], nodes[node, MASK], nodes[node, TO]
                future = _future_cost(problem, gap, mask, end)
                waiting = push(heap, waiting, graph.scores[node] + future, node)
                stacks.signatures[place] = 0
        cut_short |= used == full or waiting > limits.beam
        floor = heap[0, 0] - limits.threshold
        while waiting and sizes[covered] < limits.beam and heap[0, 0] >= floor:
            kept[covered, sizes[covered]], waiting = pop(heap, waiting)
            sizes[covered] += 1
    return kept[len(options.ranges), 0], cut_short

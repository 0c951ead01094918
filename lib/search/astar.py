"""Runs A* search (Och et al. 2001) over the stack decoder's hypotheses.

The hypothesis with the highest bound on its final score is extended first, so the first complete
one is the best. The beam search runs beforehand: whatever cannot beat its result is dropped, and
its result stands if A* runs out of budget.
"""

from collections.abc import Callable

import numpy as np

from smtflow.lib import progress
from smtflow.lib.jit import int64, kernel
from smtflow.lib.search import features as f
from smtflow.lib.search.bounds import Bounds, bound, ngram_bounds
from smtflow.lib.search.future import future_score, future_table
from smtflow.lib.search.heap import pop, push
from smtflow.lib.search.hypotheses import (
    GAP,
    MASK,
    TO,
    Graph,
    begin,
    extend,
    new_graph,
    place_of_signature,
)
from smtflow.lib.search.nbest import Candidates, best_paths
from smtflow.lib.search.problem import Problem
from smtflow.lib.search.scorers import Scorers
from smtflow.lib.search.settings import DecodeSettings
from smtflow.lib.search.stack import may_cover

_OUT_OF_BUDGET, _BEAM_WAS_BEST = -1, 0
# Scores that differ by less than this count as equal, since rounding can explain the difference.
_ROUNDING = 1e-4


class AStar:
    """An exact search that checks the beam search's translation, and improves on it if it can."""

    def __init__(self, scorers: Scorers, settings: DecodeSettings) -> None:
        self._scorers, self._settings = scorers, settings
        ngram_models = enumerate(scorers.ngram_models)
        self._ngram_models = {
            n: ngram_bounds(ngram_model)
            for n, ngram_model in ngram_models
            if len(ngram_model.tokens)
        }

    def improve(
        self, pose: Callable[[], Problem], length: int, beam: Candidates
    ) -> tuple[Candidates, float | None]:
        """Returns the best translation, and how much higher it scores than the beam's best.

        If there is no gain, the list `beam` is returned. The gain is None where A* gave up. `pose`
        returns the sentence's problem with all of its options, and `length` counts its words.
        """
        settings, last = self._settings, _OUT_OF_BUDGET
        if length <= settings.astar_length:
            problem = pose()
            options, jump = problem.options, settings.distortion_limit
            bounds = bound(problem, self._scorers, self._ngram_models, jump)
            future = future_table(options.ranges, options.ranked, bounds.options, jump)
            graph = new_graph(settings.astar_budget + 1)
            to_beat = beam.scores[0] + _ROUNDING
            last = _search(
                graph, problem._replace(future=future), self._scorers, bounds, to_beat, jump
            )
        if last == _OUT_OF_BUDGET:
            progress.log.warning(
                "A* falls back on the beam beyond --astar-length %d or --astar-budget %d",
                settings.astar_length,
                settings.astar_budget,
            )
            return beam, None
        if last == _BEAM_WAS_BEST:
            return beam, 0.0
        best = best_paths(graph, options, last, 1)
        return best, float(best.scores[0] - beam.scores[0])


@kernel
def _search(
    graph: Graph, problem: Problem, scorers: Scorers, bounds: Bounds, to_beat: float, jump: int
) -> int:
    """Returns the best complete hypothesis, or else _BEAM_WAS_BEST or _OUT_OF_BUDGET.

    Only hypotheses whose bound exceeds `to_beat` are kept. `jump` is the distortion limit, and the
    graph has a row for each hypothesis that may be scored.
    """
    nodes, options = graph.nodes, problem.options
    length, distortion = len(options.ranges), min(scorers.weights[f.DISTORTION], 0.0)
    heap = np.empty((len(nodes), 2))
    best = np.zeros(2 << int(np.log2(len(nodes)) + 1), np.int32)  # the best node of each signature
    begin(graph, scorers)
    waiting, used, scored = push(heap, int64(0), 0.0, int64(0)), 1, 0
    while waiting:
        parent, waiting = pop(heap, waiting)
        node = nodes[parent, GAP], nodes[parent, MASK], nodes[parent, TO]
        if parent and best[place_of_signature(best, nodes, parent)] != parent:
            continue
        if node[0] == length:
            return parent
        for start in range(node[0], min(node[0] + jump + 1, length)):
            for end in range(start + 1, min(start + options.ranges.shape[1], length) + 1):
                if not may_cover(node, start, end, problem, jump):
                    continue
                first, last = options.ranges[start, end - start - 1]
                for option in range(first, last):
                    scored += 1
                    if scored == len(nodes):
                        return _OUT_OF_BUDGET
                    extend(graph, problem, scorers, (parent, option, used))
                    limit, gap = graph.scores[used], nodes[used, GAP]
                    if gap < length:
                        limit += future_score(problem.future, gap, nodes[used, MASK])
                        limit += distortion * abs(end - gap)
                        limit += bounds.following[option] + bounds.end
                    place = place_of_signature(best, nodes, used)
                    better = not best[place] or graph.scores[used] > graph.scores[best[place]]
                    if limit > to_beat and better:
                        best[place], waiting = used, push(heap, waiting, limit, used)
                        used += 1
    return _BEAM_WAS_BEST

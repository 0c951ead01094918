"""Finds the n best distinct translations in a search graph.

A path runs back from the last hypothesis. Every other path is a known one with one hypothesis
replaced by the next that was recombined with it, which brings its own best history along. Detours
are taken only at or before the previous detour, so that each path is found once, in the order of
the scores.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.decode import features as f
from smtflow.lib.decode.heap import pop, push
from smtflow.lib.decode.hypotheses import OPTION, PARENT, RECOMBINED, Graph
from smtflow.lib.decode.options import END_WORD, FIRST_WORD, WORD, Options
from smtflow.lib.hashing import mix
from smtflow.lib.jit import int64, kernel

# Paths examined for each translation wanted: many differ only in their phrase boundaries.
_PATIENCE = 20


class Candidates(NamedTuple):
    """Holds translations of one sentence, best first."""

    words: Array  # [translation, position], padded with -1
    options: Array  # [translation, step], the last step first, padded with -1
    features: Array
    scores: Array


@kernel
def best_paths(graph: Graph, options: Options, last: int, wanted: int) -> Candidates:
    """Returns up to `wanted` distinct translations that end in hypothesis `last`, best first."""
    nodes, length = graph.nodes, len(options.ranges)
    budget = 1 if wanted == 1 else _PATIENCE * wanted
    paths = np.zeros((budget, length + 1), np.int32)  # each ends at hypothesis 0
    # A detour is a path, the step at which to leave it, and the hypothesis to take there.
    detours = np.empty((budget * length + 1, 3), np.int32)
    heap = np.empty((len(detours), 2))
    detours[0, 0], detours[0, 1], detours[0, 2] = 0, 0, last
    waiting, listed = push(heap, int64(0), graph.scores[last], int64(0)), 1
    seen, chosen, scores = np.empty(wanted, np.int64), np.empty(wanted, np.int64), np.empty(wanted)
    found = longest = 0
    for path in range(budget):
        if not waiting or found == wanted:
            break
        score = heap[0, 0]
        detour, waiting = pop(heap, waiting)
        step, node = int64(detours[detour, 1]), int64(detours[detour, 2])
        for k in range(step):
            paths[path, k] = paths[detours[detour, 0], k]
        while node:
            paths[path, step], worse = node, nodes[node, RECOMBINED]
            if worse >= 0:
                detours[listed, 0], detours[listed, 1], detours[listed, 2] = path, step, worse
                waiting = push(
                    heap, waiting, score + graph.scores[worse] - graph.scores[node], listed
                )
                listed += 1
            step, node = step + 1, nodes[node, PARENT]
        text, size = int64(0), 0
        for k in range(step):
            option = nodes[paths[path, k], OPTION]
            for at in range(
                options.spans[option, END_WORD] - 1, options.spans[option, FIRST_WORD] - 1, -1
            ):
                text, size = mix(text, options.words[WORD, at]), size + 1
        new = True
        for k in range(found):
            new &= seen[k] != text
        if new:
            seen[found], chosen[found], scores[found] = text, path, score
            found, longest = found + 1, max(longest, size)

    words, steps = np.full((found, longest), -1, np.int32), np.full((found, length), -1, np.int32)
    features = np.zeros((found, f.FEATURES))
    for n in range(found):
        size = 0
        for step in range(length - 1, -1, -1):
            node = paths[chosen[n], step]
            if node:
                option = steps[n, step] = nodes[node, OPTION]
                for at in range(options.spans[option, FIRST_WORD], options.spans[option, END_WORD]):
                    words[n, size] = options.words[WORD, at]
                    size += 1
                for k in range(f.DISTORTION):
                    features[n, k] += options.features[option, k]
                for k in range(f.DISTORTION, f.FEATURES):
                    features[n, k] += graph.features[node, k - f.DISTORTION]
    return Candidates(words, steps, features, scores[:found])

"""Finds the n best distinct translations in a search graph.

A path runs back from the last hypothesis. Every other path is a known one with one hypothesis
replaced by the next that was recombined with it, which brings its own best history along. Detours
are taken only at or before the previous detour, so that each path is found once, in the order of
the scores. Many paths differ only in their phrase boundaries: one is given up as soon as it reaches
a hypothesis with the same words behind it as a better path had there.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import int64, kernel
from smtflow.lib.limits import MAX_PHRASE_LENGTH
from smtflow.lib.search import features as f
from smtflow.lib.search.heap import pop, push
from smtflow.lib.search.hypotheses import OPTION, PARENT, RECOMBINED, Graph
from smtflow.lib.search.options import END_WORD, FIRST_WORD, LINKS, START, WORD, Options
from smtflow.lib.structures.hashing import mix, row_of

# For each translation wanted, at most _PATIENCE steps are examined, plus _PATIENCE_BY_WORD for
# each source word.
_PATIENCE, _PATIENCE_BY_WORD = 40, 3
# Columns of a path's step: its hypothesis, the next step, and the hash and the number of the words
# that follow it.
_NODE, _LATER, _TEXT, _SIZE = range(4)


class Candidates(NamedTuple):
    """Holds translations of one sentence, best first."""

    words: Array  # [translation, position], padded with -1
    links: Array  # [translation, position]: see `linked_sources`; padded with 0
    features: Array
    scores: Array


def linked_sources(links: int) -> tuple[int, ...]:
    """Returns the source positions that a target word is linked to.

    The high bits of `links` hold the start of the source phrase, and its low bits are a mask of the
    linked words from there on.

    >>> linked_sources((3 << MAX_PHRASE_LENGTH) | 0b101)
    (3, 5)
    """
    start = links >> MAX_PHRASE_LENGTH
    return tuple(start + i for i in range(MAX_PHRASE_LENGTH) if (links >> i) & 1)


@kernel
def best_paths(graph: Graph, options: Options, last: int, wanted: int) -> Candidates:
    """Returns up to `wanted` distinct translations that end in hypothesis `last`, best first."""
    nodes, spans, length = graph.nodes, options.spans, len(options.ranges)
    room = wanted * (_PATIENCE + _PATIENCE_BY_WORD * length)
    steps, heap = np.empty((room, 4), np.int64), np.empty((room, 2))
    seen = np.zeros((2 * room, 1), np.int64)
    first_steps, scores = np.empty(wanted, np.int64), np.empty(wanted)
    used = waiting = found = longest = text = size = int64(0)
    node, later, score = last, int64(-1), graph.scores[last]
    while True:
        is_new = True
        while node and is_new:
            steps[used, _NODE], steps[used, _LATER] = node, later
            steps[used, _TEXT], steps[used, _SIZE] = text, size
            worse = nodes[node, RECOMBINED]
            if worse >= 0:
                detour = score + graph.scores[worse] - graph.scores[node]
                waiting = push(heap, waiting, detour, used)
            option = nodes[node, OPTION]
            for at in range(spans[option, END_WORD] - 1, spans[option, FIRST_WORD] - 1, -1):
                text, size = mix(text, options.words[WORD, at]), size + 1
            node, later, used = nodes[node, PARENT], used, used + 1
            key = mix(text, node) | 1
            row = row_of(seen, key)
            is_new, seen[row, 0] = not seen[row, 0], key
        if is_new:
            first_steps[found], scores[found] = later, score
            found, longest = found + 1, max(longest, size)
        if found == wanted or not waiting or used + length > room:
            break
        score = heap[0, 0]
        step, waiting = pop(heap, waiting)
        node, later = nodes[steps[step, _NODE], RECOMBINED], steps[step, _LATER]
        text, size = steps[step, _TEXT], steps[step, _SIZE]

    words, links = np.empty((found, longest), np.int32), np.empty((found, longest), np.int32)
    features = np.zeros((found, f.FEATURES))
    for n in range(found):
        step, size = first_steps[n], int64(0)
        while step >= 0:
            node, step = steps[step, _NODE], steps[step, _LATER]
            option = nodes[node, OPTION]
            for at in range(spans[option, FIRST_WORD], spans[option, END_WORD]):
                words[n, size] = options.words[WORD, at]
                start = spans[option, START]
                links[n, size] = (start << MAX_PHRASE_LENGTH) | options.words[LINKS, at]
                size += 1
            for k in range(f.DISTORTION):
                features[n, k] += options.features[option, k]
            for k in range(f.DISTORTION, f.FEATURES):
                features[n, k] += graph.features[node, k - f.DISTORTION]
        for at in range(size, longest):
            words[n, at], links[n, at] = -1, 0
    return Candidates(words, links, features, scores[:found])

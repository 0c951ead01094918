"""Stores, extends and recombines hypotheses, the partial translations of the search.

A hypothesis is one translation option longer than its parent.

The covered source words are all those before GAP, and those at the set bits of MASK, whose bit 0 is
GAP itself. The distortion limit keeps the mask within 64 bits in a sentence of any length.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import int64, kernel
from smtflow.lib.lm import cache_model
from smtflow.lib.lm.top_ngrams import first_top_state
from smtflow.lib.neural.joint_model import network as neural
from smtflow.lib.phrases.extraction import DISCONTINUOUS, MONOTONE, SWAP
from smtflow.lib.search import features as f
from smtflow.lib.search.context import LAYER_SHIFT, STATES, score_neural, score_ngrams
from smtflow.lib.search.options import END, START, Options
from smtflow.lib.search.problem import Problem
from smtflow.lib.search.scorers import Scorers, first_state
from smtflow.lib.structures.hashing import mix, place_of

# These are the columns of `Graph.nodes`:
#   PARENT, OPTION        the hypothesis that was extended, and the option that was added to it
#   RECOMBINED            the next worse hypothesis that was recombined with this one, or -1
#   SIGNATURE             a hash of all that later scores depend on
#   GAP, MASK             the coverage
#   FROM, TO              the last source span
#   HISTORY, AFFILIATION  the neural model's last target words, and its source position
#   STATE and onwards     the states of the n-gram models and their layers
PARENT, OPTION, RECOMBINED, SIGNATURE, GAP, MASK, FROM, TO, HISTORY, AFFILIATION, STATE = range(11)
_COLUMNS = STATE + STATES
# Columns of `Graph.features`.
_FIRST_LM, _NEURAL_WORD, _NEURAL_JUMP = (
    feature - f.DISTORTION for feature in (f.FIRST_LM, f.NEURAL_WORD, f.NEURAL_JUMP)
)


class Graph(NamedTuple):
    """The search graph, with a row for each hypothesis. Row 0 is the empty hypothesis."""

    nodes: Array
    scores: Array
    features: Array  # float32: what the last option added to the features from DISTORTION on


def new_graph(rows: int) -> Graph:
    """Returns a graph with room for so many hypotheses, none of them written yet."""
    features = np.empty((rows, f.FEATURES - f.DISTORTION), np.float32)
    return Graph(np.empty((rows, _COLUMNS), np.int64), np.empty(rows), features)


@kernel(_nrt=False)
def begin(graph: Graph, scorers: Scorers) -> None:
    """Writes the empty hypothesis, with every model in its state at the start of a sentence."""
    for column in range(_COLUMNS):
        graph.nodes[0, column] = -1 if column <= RECOMBINED else 0
    graph.nodes[0, HISTORY], graph.scores[0] = neural.history_of(neural.BEGIN), 0
    for number, scorer in enumerate(scorers.ngram_models):
        graph.nodes[0, STATE + number] = first_state(scorer)
    graph.nodes[0, STATE + 1] |= first_state(scorers.background) << LAYER_SHIFT
    graph.nodes[0, STATE + 2] = first_top_state(scorers.top)
    if len(scorers.cache_model):
        graph.nodes[0, STATE] |= cache_model.BEGIN << LAYER_SHIFT


@kernel(inline="always")
def cover(gap: int, mask: int, start: int, end: int) -> tuple[int, int]:
    """Returns the coverage (gap, mask) after the words from `start` up to `end` are added."""
    mask |= ((1 << (end - start)) - 1) << (start - gap)
    while mask & 1:
        gap, mask = gap + 1, mask >> 1
    return gap, mask


@kernel(inline="always")
def orientation_of(last_start: int, last_end: int, start: int, end: int) -> int:
    """Returns the orientation of a source span to the one that was translated before it."""
    return MONOTONE if start == last_end else SWAP if end == last_start else DISCONTINUOUS


@kernel(_nrt=False, forceinline=True)
def extend(graph: Graph, problem: Problem, scorers: Scorers, step: tuple[int, int, int]) -> None:
    """Expands a hypothesis (Koehn et al. 2003). `step` is (parent, option, new).

    Row `new` of the graph becomes `parent` followed by `option`, with the score

        score(parent) + score(option alone) + sum over k of weight_k h_k(parent, option)

    where h are the features that depend on the context: distortion, lexicalised reordering, the
    n-gram models and the neural model. The option that completes a translation also pays for the
    end of the sentence.
    """
    parent, option, new = step
    nodes, added, options = graph.nodes, graph.features, problem.options
    start, end = options.spans[option, START], options.spans[option, END]
    gap, mask = cover(nodes[parent, GAP], nodes[parent, MASK], start, end)
    complete = gap == len(options.ranges)

    for k in range(added.shape[1]):
        added[new, k] = 0
    _score_reordering(graph, options, step, complete)
    states = nodes[parent, STATE], nodes[parent, STATE + 1], nodes[parent, STATE + 2]
    scores, states = score_ngrams(options, option, complete, states, scorers, problem.context.cache)
    added[new, _FIRST_LM], added[new, _FIRST_LM + 1] = scores
    nodes[new, STATE], nodes[new, STATE + 1], nodes[new, STATE + 2] = states
    state = nodes[parent, HISTORY], nodes[parent, AFFILIATION]
    scores, state = score_neural(options, option, complete, state, scorers.neural, problem.context)
    added[new, _NEURAL_WORD], added[new, _NEURAL_JUMP] = scores
    nodes[new, HISTORY], nodes[new, AFFILIATION] = state
    score = graph.scores[parent] + options.scores[option]
    for k in range(added.shape[1]):
        score += scorers.weights[f.DISTORTION + k] * added[new, k]

    graph.scores[new] = score
    nodes[new, PARENT], nodes[new, OPTION], nodes[new, RECOMBINED] = parent, option, -1
    nodes[new, GAP], nodes[new, MASK], nodes[new, FROM], nodes[new, TO] = gap, mask, start, end
    # Nothing follows a complete hypothesis, so all of those recombine.
    nodes[new, SIGNATURE] = 0 if complete else _signature(nodes, options, new)


@kernel(_nrt=False, forceinline=True)
def _score_reordering(
    graph: Graph, options: Options, step: tuple[int, int, int], complete: bool
) -> None:
    """Sets the distortion |start - end of the last span|, and the lexicalised reordering features.

    The orientation between two phrases is scored twice: by the new phrase looking back, and by the
    last phrase looking ahead.
    """
    parent, option, new = step
    nodes, added = graph.nodes, graph.features
    start, end = options.spans[option, START], options.spans[option, END]
    added[new, 0] = abs(start - nodes[parent, TO])
    orientation = orientation_of(nodes[parent, FROM], nodes[parent, TO], start, end)
    back, ahead = f.PREVIOUS + orientation, f.NEXT + orientation
    added[new, back - f.DISTORTION] = options.features[option, back]
    if parent:
        added[new, ahead - f.DISTORTION] = options.features[nodes[parent, OPTION], ahead]
    if complete:
        to_end = f.NEXT + (MONOTONE if end == len(options.ranges) else DISCONTINUOUS)
        added[new, to_end - f.DISTORTION] += options.features[option, to_end]


@kernel(_nrt=False, forceinline=True)
def _signature(nodes: Array, options: Options, node: int) -> int:
    """Returns a hash that is equal for hypotheses which score every continuation alike."""
    signature = mix(mix(0, nodes[node, GAP]), nodes[node, MASK])
    signature = mix(signature, (nodes[node, FROM] << 32) | nodes[node, TO])
    # The last phrase has yet to score the next one's orientation. Two probabilities fix the third.
    for orientation in (MONOTONE, SWAP):
        ahead = options.features[nodes[node, OPTION], f.NEXT + orientation]
        signature = mix(signature, int64(ahead * 1e6))
    for number in range(STATES):
        signature = mix(signature, nodes[node, STATE + number])
    return mix(mix(signature, nodes[node, HISTORY]), nodes[node, AFFILIATION])


@kernel(inline="always")
def place_of_signature(table: Array, nodes: Array, node: int) -> int:
    """Returns the place in a table of hypotheses for the one with this node's signature."""
    signature = nodes[node, SIGNATURE]
    # A signature is well mixed already, and the table's size is a power of two.
    return place_of(signature, nodes[:, SIGNATURE], table, signature & (len(table) - 1))


@kernel(_nrt=False, forceinline=True)
def recombine(graph: Graph, table: Array, new: int) -> None:
    """Recombines hypothesis `new` with those of its stack that have the same signature.

    `table` holds the best hypothesis of each signature, or 0. The others chain behind it by falling
    score, where the n-best lists find them.
    """
    nodes = graph.nodes
    place = place_of_signature(table, nodes, new)
    better, worse = -1, table[place] if table[place] else -1
    while worse >= 0 and graph.scores[worse] >= graph.scores[new]:
        better, worse = worse, nodes[worse, RECOMBINED]
    nodes[new, RECOMBINED] = worse
    if better < 0:
        table[place] = new
    else:
        nodes[better, RECOMBINED] = new

"""A hypothesis is a partial translation, one option longer than its parent.

The covered source words are all those before GAP, and those at the set bits of MASK, whose bit 0 is
GAP itself. The distortion limit keeps the mask within 64 bits in a sentence of any length.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.decode import features as f
from smtflow.lib.decode.options import (
    END,
    END_WORD,
    FIRST_WORD,
    NEURAL_ID,
    POSITION,
    START,
    TOKEN,
    Options,
)
from smtflow.lib.decode.scorers import NGRAM_MODELS, Scorers
from smtflow.lib.hashing import mix
from smtflow.lib.jit import int64, kernel
from smtflow.lib.lm import count as lm
from smtflow.lib.lm.ngrams import advance
from smtflow.lib.neural import network as neural
from smtflow.lib.phrases.extraction import DISCONTINUOUS, MONOTONE, SWAP

# These are the columns of `Graph.nodes`:
#   PARENT, OPTION        the hypothesis that was extended, and the option that was added to it
#   RECOMBINED            the next worse hypothesis that was recombined with this one, or -1
#   SIGNATURE             a hash of all that later scores depend on
#   GAP, MASK             the coverage
#   FROM, TO              the last source span
#   HISTORY, AFFILIATION  the neural model's last target words, and its source position
#   STATE and onwards     the state of each n-gram model
PARENT, OPTION, RECOMBINED, SIGNATURE, GAP, MASK, FROM, TO, HISTORY, AFFILIATION, STATE = range(11)
_COLUMNS = STATE + NGRAM_MODELS


class Graph(NamedTuple):
    """The search graph has a row for each hypothesis; row 0 is the empty one."""

    nodes: Array
    scores: Array
    features: Array  # float32: what the last option added to the features from DISTORTION on


@kernel(nogil=False)
def new_graph(rows: int) -> Graph:
    """Returns a graph with room for so many hypotheses, none of them written yet."""
    features = np.empty((rows, f.FEATURES - f.DISTORTION), np.float32)
    return Graph(np.empty((rows, _COLUMNS), np.int64), np.empty(rows), features)


@kernel(_nrt=False, nogil=False)
def begin(graph: Graph, scorers: Scorers) -> None:
    """Writes the empty hypothesis, with every model in its state at the start of a sentence."""
    for column in range(_COLUMNS):
        graph.nodes[0, column] = -1 if column <= RECOMBINED else 0
    graph.nodes[0, HISTORY], graph.scores[0] = neural.history_of(neural.BEGIN), 0
    for number, ngram_model in enumerate(scorers.ngram_models):
        if len(ngram_model.tokens):
            ngrams = ngram_model.ngrams
            graph.nodes[0, STATE + number] = advance(ngrams, int64(0), ngrams.words + lm.BEGIN)[1]


@kernel(inline="always")
def cover(gap: int, mask: int, start: int, end: int) -> tuple[int, int]:
    """Returns the coverage (gap, mask) after the words from `start` up to `end` are added."""
    mask |= ((1 << end - start) - 1) << start - gap
    while mask & 1:
        gap, mask = gap + 1, mask >> 1
    return gap, mask


@kernel(inline="always")
def orientation_of(last_start: int, last_end: int, start: int, end: int) -> int:
    """Returns the orientation of a source span to the one that was translated before it."""
    return MONOTONE if start == last_end else SWAP if end == last_start else DISCONTINUOUS


@kernel(_nrt=False)
def extend(
    graph: Graph,
    options: Options,
    scorers: Scorers,
    contexts: tuple[Array, Array],
    step: tuple[int, int, int],
) -> None:
    """Expands a hypothesis (Koehn et al. 2003). `step` is (parent, option, new).

    Row `new` of the graph becomes `parent` followed by `option`, with the score

        score(parent) + score(option alone) + sum over k of weight_k h_k(parent, option)

    where h are the features that depend on the context: distortion, lexicalised reordering, the
    n-gram models and the neural model. The option that completes a translation also pays for the
    end of the sentence. `contexts` is `Problem.contexts`.
    """
    parent, option, new = step
    nodes, added = graph.nodes, graph.features
    start, end = options.spans[option, START], options.spans[option, END]
    gap, mask = cover(nodes[parent, GAP], nodes[parent, MASK], start, end)
    complete = gap == len(options.ranges)

    for k in range(added.shape[1]):
        added[new, k] = 0
    _score_reordering(graph, options, step, complete)
    _score_ngrams(graph, options, scorers, step, complete)
    _score_neural(graph, options, scorers, contexts, step, complete)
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
def _score_ngrams(
    graph: Graph, options: Options, scorers: Scorers, step: tuple[int, int, int], complete: bool
) -> None:
    """Sets each n-gram model's log P(the option's words | the parent's state), and its state."""
    parent, option, new = step
    low, high = options.spans[option, FIRST_WORD], options.spans[option, END_WORD]
    for number, ngram_model in enumerate(scorers.ngram_models):
        total, state = 0.0, graph.nodes[parent, STATE + number]
        if len(ngram_model.tokens):
            ngrams = ngram_model.ngrams
            for at in range(low, high + complete):
                token = options.words[TOKEN + number, at] if at < high else ngrams.words + lm.END
                score, state = advance(ngrams, state, token)
                total += score
        graph.features[new, f.FIRST_LM + number - f.DISTORTION] = total
        graph.nodes[new, STATE + number] = state


@kernel(_nrt=False, forceinline=True)
def _score_neural(
    graph: Graph,
    options: Options,
    scorers: Scorers,
    contexts: tuple[Array, Array],
    step: tuple[int, int, int],
    complete: bool,
) -> None:
    """Sets the neural model's two features and its state.

    Each target word adds log P(the jump to its affiliated source word), then log P(the word).
    """
    parent, option, new = step
    words, added, model = options.words, graph.features, scorers.neural
    low, high = options.spans[option, FIRST_WORD], options.spans[option, END_WORD]
    history, last = graph.nodes[parent, HISTORY], graph.nodes[parent, AFFILIATION]
    if len(model.target_ids):
        for at in range(low, high + complete):
            affiliation = words[POSITION, at] if at < high else len(options.ranges) + 1
            jump_id, position = neural.jump(last, affiliation)
            word = words[NEURAL_ID, at] if at < high else neural.END
            score = neural.predict(model.jumps, contexts[1], last, history, jump_id)
            added[new, f.NEURAL_JUMP - f.DISTORTION] += score
            score = neural.predict(model.words, contexts[0], position, history, word)
            added[new, f.NEURAL_WORD - f.DISTORTION] += score
            history, last = neural.shift_history(history, word), position
    graph.nodes[new, HISTORY], graph.nodes[new, AFFILIATION] = history, last


@kernel(_nrt=False, forceinline=True)
def _signature(nodes: Array, options: Options, node: int) -> int:
    """Returns a hash that is equal for hypotheses which score every continuation alike."""
    signature = mix(mix(0, nodes[node, GAP]), nodes[node, MASK])
    signature = mix(signature, nodes[node, FROM] << 32 | nodes[node, TO])
    # The last phrase has yet to score the next one's orientation. Two probabilities fix the third.
    for orientation in (MONOTONE, SWAP):
        ahead = options.features[nodes[node, OPTION], f.NEXT + orientation]
        signature = mix(signature, int64(ahead * 1e6))
    for number in range(NGRAM_MODELS):
        signature = mix(signature, nodes[node, STATE + number])
    return mix(mix(signature, nodes[node, HISTORY]), nodes[node, AFFILIATION])


@kernel(_nrt=False)
def recombine(graph: Graph, table: Array, new: int) -> None:
    """Recombines hypothesis `new` with those of its stack that have the same signature.

    `table` holds the best hypothesis of each signature, or 0. The others chain behind it by falling
    score, where the n-best lists find them.
    """
    nodes = graph.nodes
    place = nodes[new, SIGNATURE] & len(table) - 1
    while table[place] and nodes[table[place], SIGNATURE] != nodes[new, SIGNATURE]:
        place = place + 1 & len(table) - 1
    better, worse = -1, table[place] if table[place] else -1
    while worse >= 0 and graph.scores[worse] >= graph.scores[new]:
        better, worse = worse, nodes[worse, RECOMBINED]
    nodes[new, RECOMBINED] = worse
    if better < 0:
        table[place] = new
    else:
        nodes[better, RECOMBINED] = new

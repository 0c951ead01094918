"""Hypotheses: partial translations, each one option longer than the one before it.

The covered source words are all those before GAP, and those at the set bits of MASK, whose bit 0
is GAP itself. The distortion limit keeps the mask within 64 bits in a sentence of any length.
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
from smtflow.lib.decode.scorers import STREAMS, Scorers
from smtflow.lib.hashing import mix
from smtflow.lib.jit import int64, kernel
from smtflow.lib.lm import count as lm
from smtflow.lib.lm.ngrams import advance
from smtflow.lib.neural import network as neural
from smtflow.lib.phrases.extraction import DISCONTINUOUS, MONOTONE, SWAP

# Columns of `Graph.nodes`. FROM..TO is the last source span; RECOMBINED is the next worse hypothesis
# that was recombined with this one, or -1. HISTORY and AFFILIATION are the neural model's state.
# STATE is followed by the other streams' states.
PARENT, OPTION, RECOMBINED, SIGNATURE, GAP, MASK, FROM, TO, HISTORY, AFFILIATION, STATE = range(11)
_COLUMNS = STATE + STREAMS


class Graph(NamedTuple):
    """A row for each hypothesis; row 0 is the empty one."""

    nodes: Array
    scores: Array
    features: Array  # float32: what the last option added to the features from DISTORTION on


@kernel(nogil=False)
def new_graph(rows: int) -> Graph:
    features = np.empty((rows, f.FEATURES - f.DISTORTION), np.float32)
    return Graph(np.empty((rows, _COLUMNS), np.int64), np.empty(rows), features)


@kernel(_nrt=False, nogil=False)
def begin(graph: Graph, scorers: Scorers) -> None:
    for column in range(_COLUMNS):
        graph.nodes[0, column] = -1 if column <= RECOMBINED else 0
    graph.nodes[0, HISTORY], graph.scores[0] = neural.history_of(neural.BEGIN), 0
    for number, stream in enumerate(scorers.streams):
        if len(stream.entries):
            state = advance(stream.entries, stream.states, int64(0), stream.words + lm.BEGIN)[1]
            graph.nodes[0, STATE + number] = state


@kernel(inline="always")
def cover(gap: int, mask: int, start: int, end: int) -> tuple[int, int]:
    mask |= ((1 << end - start) - 1) << start - gap
    while mask & 1:
        gap, mask = gap + 1, mask >> 1
    return gap, mask


@kernel(inline="always")
def orientation_of(last_start: int, last_end: int, start: int, end: int) -> int:
    return MONOTONE if start == last_end else SWAP if end == last_start else DISCONTINUOUS


@kernel(_nrt=False)
def extend(
    graph: Graph,
    options: Options,
    scorers: Scorers,
    contexts: tuple[Array, Array],
    step: tuple[int, int, int],
) -> None:
    """Writes the hypothesis `new` as `parent` followed by `option`."""
    parent, option, new = step
    nodes, words, added = graph.nodes, options.words, graph.features
    length = len(options.ranges)
    start, end = options.spans[option, START], options.spans[option, END]
    low, high = options.spans[option, FIRST_WORD], options.spans[option, END_WORD]
    gap, mask = cover(nodes[parent, GAP], nodes[parent, MASK], start, end)
    for k in range(added.shape[1]):
        added[new, k] = 0

    added[new, 0] = abs(start - nodes[parent, TO])
    orientation = orientation_of(nodes[parent, FROM], nodes[parent, TO], start, end)
    added[new, f.PREVIOUS + orientation - f.DISTORTION] = options.features[
        option, f.PREVIOUS + orientation
    ]
    if parent:
        before = options.features[nodes[parent, OPTION], f.NEXT + orientation]
        added[new, f.NEXT + orientation - f.DISTORTION] = before
    if gap == length:
        orientation = MONOTONE if end == length else DISCONTINUOUS
        added[new, f.NEXT + orientation - f.DISTORTION] += options.features[
            option, f.NEXT + orientation
        ]

    # Hypotheses with one signature score every continuation alike.
    signature = mix(mix(mix(0, gap), mask), start << 32 | end)
    for orientation in range(2):
        signature = mix(signature, int64(options.features[option, f.NEXT + orientation] * 1e6))
    for number, stream in enumerate(scorers.streams):
        total, state = 0.0, nodes[parent, STATE + number]
        for at in range(low, high + (gap == length) if len(stream.entries) else low):
            token = words[TOKEN + number, at] if at < high else stream.words + lm.END
            score, state = advance(stream.entries, stream.states, state, token)
            total += score
        added[new, f.FIRST_LM + number - f.DISTORTION], nodes[new, STATE + number] = total, state
        signature = mix(signature, state)
    history, place, model = nodes[parent, HISTORY], nodes[parent, AFFILIATION], scorers.neural
    for at in range(low, high + (gap == length) if len(model.target_ids) else low):
        jump_id, position = neural.jump(place, words[POSITION, at] if at < high else length + 1)
        word = words[NEURAL_ID, at] if at < high else neural.END
        score = neural.predict(model.jumps, contexts[1], place, history, jump_id)
        added[new, f.NEURAL_JUMP - f.DISTORTION] += score
        score = neural.predict(model.words, contexts[0], position, history, word)
        added[new, f.NEURAL_WORD - f.DISTORTION] += score
        history, place = neural.shift_history(history, word), position

    score = graph.scores[parent] + options.scores[option]
    for k in range(added.shape[1]):
        score += scorers.weights[f.DISTORTION + k] * added[new, k]
    graph.scores[new] = score
    nodes[new, PARENT], nodes[new, OPTION], nodes[new, RECOMBINED] = parent, option, -1
    nodes[new, GAP], nodes[new, MASK], nodes[new, FROM], nodes[new, TO] = gap, mask, start, end
    nodes[new, HISTORY], nodes[new, AFFILIATION] = history, place
    nodes[new, SIGNATURE] = 0 if gap == length else mix(mix(signature, history), place)


@kernel(_nrt=False)
def recombine(graph: Graph, table: Array, new: int) -> None:
    """`table` holds the best hypothesis of each signature, or 0; the others chain behind it."""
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

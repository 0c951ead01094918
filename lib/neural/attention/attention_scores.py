"""Scores a sentence's translations by two attention models, one of which reads from the right."""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array, offsets_of
from smtflow.lib.neural.attention.encoder_decoder import Batch, embed, predict
from smtflow.lib.neural.attention.gru import Schedule
from smtflow.lib.neural.attention.subword_features import BOUNDARY, Subwords
from smtflow.lib.neural.tape import Tape
from smtflow.lib.runtime.blas import one_blas_thread


class AttentionModel(NamedTuple):
    """Two encoder-decoders, one for each reading direction, with their subword features."""

    # The subword features of each side. The names of these fields are stored in checkpoints.
    source_pieces: Subwords
    target_pieces: Subwords
    forward: dict[str, Array]
    backward: dict[str, Array]

    def with_precision(self, kind: type) -> "AttentionModel":
        """Returns the model with its weights converted to this type.

        The weights are stored as float16, and used as float32.
        """
        return self._replace(
            forward={name: value.astype(kind) for name, value in self.forward.items()},
            backward={name: value.astype(kind) for name, value in self.backward.items()},
        )

    def scores(self, source: Array, translations: Array) -> Array:
        """Returns [translation, direction]: each translation's log probability by each model.

        `translations` has a row of target ids for each, padded with -1.
        """
        filled = translations >= 0
        words = np.where(filled, translations, BOUNDARY)
        mirrored = words.copy()
        mirrored[filled] = words[:, ::-1][filled[:, ::-1]]
        with one_blas_thread():
            return np.c_[
                self._read(self.forward, source, words),
                self._read(self.backward, source[::-1], mirrored),
            ]

    def _read(self, weights: dict[str, Array], source: Array, words: Array) -> Array:
        """Returns the log probability of each row of `words` by the model with these weights.

        The network runs once for each distinct prefix. Training keeps log Z near 0, so there is no
        softmax.
        """
        ends = np.full((len(words), 1), BOUNDARY)
        tree, tape = _prefix_tree(np.hstack([ends, words])), Tape(weights)
        subwords = self.source_pieces.of(np.append(source, BOUNDARY))
        hidden = predict(tape, Batch(1, subwords, self.target_pieces.of(tree.words), tree.order))
        distinct, outcomes = np.unique(np.hstack([words, ends]), return_inverse=True)
        rows = embed(tape, "target", self.target_pieces.of(distinct), with_bias=True).value
        scores = hidden.value @ rows[:, :-1].T + rows[:, -1]
        each_word = scores[tree.nodes, outcomes.reshape(tree.nodes.shape)]
        return np.where(tree.nodes >= 0, each_word, 0).sum(axis=1, dtype=np.float64)


class _PrefixTree(NamedTuple):
    words: Array  # the last word of each node
    order: Schedule
    nodes: Array  # [translation, position], or -1 beyond its end


def _prefix_tree(histories: Array) -> _PrefixTree:
    """Merges the common prefixes of the translations into a tree.

    Each row of `histories` is BOUNDARY and then a translation, padded with BOUNDARY.
    """
    ranking = np.lexsort(histories.T[::-1])
    columns = histories[ranking].T
    within = columns != BOUNDARY
    within[0] = True
    new = within.copy()
    new[:, 1:] &= np.logical_or.accumulate(columns[:, 1:] != columns[:, :-1], axis=0)
    nodes = np.where(within, new.cumsum().reshape(new.shape) - 1, -1)
    starts = offsets_of(new.sum(axis=1)).tolist()
    order = Schedule([*map(slice, starts, starts[1:])], np.roll(nodes, 1, axis=0)[new])
    return _PrefixTree(columns[new], order, nodes.T[ranking.argsort()])

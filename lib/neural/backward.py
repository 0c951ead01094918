"""The same networks can read a translation from right to left (Devlin et al. 2014).

The search builds it from left to right, so they score only complete translations.
"""

import numpy as np

from smtflow.lib.align.links import AlignedPairs, Links, link_keys
from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Pairs, Sentences
from smtflow.lib.jit import int64, kernel
from smtflow.lib.neural import network
from smtflow.lib.neural.network import BEGIN, END, RARE, NeuralModel


def mirrored(aligned: AlignedPairs) -> AlignedPairs:
    """Reverses both sides of each pair, so that a monotone translation still jumps forward."""
    pairs, links = aligned
    pair = links.pair_numbers
    source, target = (
        pairs.side(side).lengths[pair] - 1 - places for side, places in enumerate(links[:2])
    )
    return AlignedPairs(
        Pairs(_reversed(pairs.source), _reversed(pairs.target), pairs.lines),
        Links.from_keys(np.sort(link_keys(pair, source, target)), len(pairs.lines)),
    )


def _reversed(sentences: Sentences) -> Sentences:
    last = np.repeat(sentences.offsets[:-1] + sentences.offsets[1:] - 1, sentences.lengths)
    return sentences._replace(words=sentences.words[last - np.arange(len(last))])


@kernel
def sentence_scores(model: NeuralModel, aligned: AlignedPairs) -> Array:
    """Returns [pair, 2]: the summed log probabilities of the target's words, and of its jumps.

    All the pairs have the same source. A word beyond the vocabulary counts as a rare one.
    """
    source, target = aligned.pairs.source, aligned.pairs.target
    length = source.offsets[1]
    ids = network.padded(model.source_ids, source.words[:length])
    for_words = network.source_contexts(model.words, ids)
    for_jumps = network.source_contexts(model.jumps, ids)
    scores = np.zeros((len(target.offsets) - 1, 2))
    for n in range(len(scores)):
        words = target.words[target.offsets[n] : target.offsets[n + 1]]
        positions = np.full(len(words) + 1, length + 1)
        network.affiliate(aligned.links, n, int64(0), positions[:-1])
        history, last = network.history_of(BEGIN), int64(0)
        for j in range(len(positions)):
            word = int64(END)
            if j < len(words):
                word = int64(
                    model.target_ids[words[j]] if words[j] < len(model.target_ids) else RARE
                )
            jump, position = network.jump(last, positions[j])
            scores[n, 0] += network.predict(model.words, for_words, position, history, word)
            scores[n, 1] += network.predict(model.jumps, for_jumps, last, history, jump)
            history, last = network.shift_history(history, word), position
    return scores

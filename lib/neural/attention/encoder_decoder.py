"""A small encoder-decoder with attention (Luong et al. 2015), for scoring whole translations.

Two GRUs read the source, one from each end, and a third reads the target. After each target word,
several heads attend to the source, and a feed-forward layer predicts the next word. A word's vector
is the sum of those of its subwords, so that a rare word gains from words that resemble it. The
target's vectors serve as both input and output (Press and Wolf 2017).
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.neural.attention.gru import Schedule, in_step, recur
from smtflow.lib.neural.optimiser import random_layer, random_matrix
from smtflow.lib.neural.tape import Tape, Variable

WIDTH = 128
HEADS = 4
_ENCODER, _DECODER, _FEED_FORWARD = 64, 128, 256


class Batch(NamedTuple):
    """The network's input for some sentences, with a row of subword ids for each word.

    The rows hold the first word of every sentence, then the second words, and so on.
    """

    sentences: int
    source: Array
    history: Array  # the target word before the one to predict
    order: Schedule  # of `history`
    # [sentence, target word, source word]: where training wants the first head to attend.
    guide: Array | None = None


def random_weights(random: np.random.Generator) -> dict[str, Array]:
    """Returns all the weights but the two tables of subwords, `source` and `target`."""
    weights = {
        "keys": random_layer(random, 2 * _ENCODER, WIDTH),
        "values": random_layer(random, 2 * _ENCODER, WIDTH),
        "queries": random_layer(random, _DECODER, WIDTH),
        "hidden": random_layer(random, _DECODER + 2 * WIDTH, _FEED_FORWARD),
        "output": random_layer(random, _FEED_FORWARD, WIDTH),
        "shortcut": random_layer(random, WIDTH, WIDTH),
    }
    for name, units in (("forward", _ENCODER), ("backward", _ENCODER), ("decoder", _DECODER)):
        weights[name] = random_matrix(random, units, 3 * units, units**-0.5)
        weights[f"{name}_input"] = random_layer(random, WIDTH, 3 * units)
    return weights


def predict(tape: Tape, batch: Batch) -> Variable:
    """Returns a vector for each row of the history, whose product with a word's is its score."""
    source = tape.dropout(tape.normalise(embed(tape, "source", batch.source)))
    shape = len(batch.source) // batch.sentences, batch.sentences
    encoded = tape.concatenate(
        recur(tape, "forward", source, in_step(*shape)),
        recur(tape, "backward", source, in_step(*shape, backward=True)),
    )
    # The words themselves have a short way to the output, as in Nguyen and Chiang (2018).
    values = tape.normalise(tape.add(tape.linear("values", tape.dropout(encoded)), source))
    history = tape.dropout(tape.normalise(embed(tape, "target", batch.history)))
    states = recur(tape, "decoder", history, batch.order)
    queries, keys = tape.linear("queries", states), tape.linear("keys", encoded)
    context = _attend(tape, queries, keys, values, batch)
    hidden = tape.rectify(tape.linear("hidden", tape.concatenate(states, context, history)))
    output = tape.linear("output", tape.dropout(hidden))
    return tape.dropout(tape.add(output, tape.linear("shortcut", context)))


def embed(tape: Tape, table: str, subwords: Array, with_bias: bool = False) -> Variable:
    """Returns each word's vector, which is the sum of the table's rows for its subwords."""
    return tape.embed(table, subwords, np.array([[0, WIDTH + with_bias]] * subwords.shape[1]))


def _attend(
    tape: Tape, queries: Variable, keys: Variable, values: Variable, batch: Batch
) -> Variable:
    """Returns softmax(Q K' / sqrt(d)) V of each head, side by side (Vaswani et al. 2017).

    The guide adds -guide log(attention) of the first head to the loss (Chen et al. 2016).
    """

    def by_head(rows: Array) -> Array:
        return rows.reshape(-1, batch.sentences, HEADS, WIDTH // HEADS).transpose(1, 2, 0, 3)

    def by_row(heads: Array) -> Array:
        return heads.transpose(2, 0, 1, 3).reshape(-1, WIDTH)

    q, k, v = (by_head(each.value) for each in (queries, keys, values))
    scale = (WIDTH // HEADS) ** -0.5
    # The source comes before the target, as sums along the last axis are slow when it is short.
    attention = k @ q.swapaxes(2, 3) * scale
    attention -= attention.max(axis=2, keepdims=True)
    np.exp(attention, out=attention)
    attention /= attention.sum(axis=2, keepdims=True)

    def pass_back(gradient: Array) -> None:
        values.receive(by_row(attention @ by_head(gradient)))
        errors = v @ by_head(gradient).swapaxes(2, 3)
        errors -= (errors * attention).sum(axis=2, keepdims=True)
        errors *= attention
        if batch.guide is not None:
            guide = batch.guide.swapaxes(1, 2)
            errors[:, 0] += attention[:, 0] * guide.sum(axis=1, keepdims=True) - guide
        errors *= scale
        queries.receive(by_row(errors.swapaxes(2, 3) @ k))
        keys.receive(by_row(errors @ q))

    return tape.record(by_row(attention.swapaxes(2, 3) @ v), pass_back)

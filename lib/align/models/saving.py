"""Stores a model between the workflow's stages, without loss, in 6 to 10 bytes an entry."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from smtflow.lib.align.lexicon.entries import NO_BITMAPS, index_codes, sort_codes
from smtflow.lib.align.lexicon.lexicon import Lexicon
from smtflow.lib.align.models.model import KIND, AlignmentModel
from smtflow.lib.arrays import Array
from smtflow.lib.store.checkpoint import Checkpoint, write_checkpoint

_LONG = np.iinfo(np.uint16).max


class PackedEntries(NamedTuple):
    """A block of one lexicon's entries, packed for storage.

    These are the chunks of a model's checkpoint. Its summary has the rest of the model.
    """

    lexicon: int
    # uint16: from each key's sort code to the next, starting from 0.
    steps: Array
    long_steps: Array  # int64: what each step of _LONG stands for
    probabilities: Array  # float32, or their high halves as uint16 if the low ones are all zero


def save_model(model: AlignmentModel, path: Path) -> None:
    """Writes the model as a checkpoint, with its lexicons' entries packed into the chunks."""
    with write_checkpoint(path, KIND) as writer:
        for number, lexicon in enumerate(model.lexicons):
            for block in lexicon.blocks():
                writer.add(_packed(number, lexicon.keys[block], lexicon.probabilities[block]))
        writer.summary = model._replace(lexicons=list(map(_without_entries, model.lexicons)))


def load_model(checkpoint: Checkpoint) -> AlignmentModel:
    """Reads a model from its checkpoint, and rebuilds the indexes of its lexicons.

    The probabilities are in memory rather than mapped, so that training can overwrite them.
    """
    model = checkpoint.summary(AlignmentModel)
    if not checkpoint.chunks:  # Format 1 has whole lexicons in its summary.
        return model.copied()
    lexicons = [_unpacked(each, number, checkpoint) for number, each in enumerate(model.lexicons)]
    return model._replace(lexicons=lexicons)


def _packed(lexicon: int, keys: Array, probabilities: Array) -> PackedEntries:
    steps, halves = np.diff(sort_codes(keys), prepend=0), probabilities.view(np.uint16)
    return PackedEntries(
        lexicon,
        np.minimum(steps, _LONG).astype(np.uint16),
        steps[steps >= _LONG],
        probabilities if halves[:, 0::2].any() else halves[:, 1::2],
    )


def _without_entries(lexicon: Lexicon) -> Lexicon:
    return lexicon._replace(
        keys=lexicon.keys[:0],
        hash_index=lexicon.hash_index[:0],
        probabilities=lexicon.probabilities[:0],
        bitmaps=NO_BITMAPS,
    )


def _unpacked(lexicon: Lexicon, number: int, checkpoint: Checkpoint) -> Lexicon:
    def chunks() -> Iterator[PackedEntries]:
        return (chunk for chunk in checkpoint.read(PackedEntries) if chunk.lexicon == number)

    size, start = sum(len(chunk.steps) for chunk in chunks()), 0
    codes, probabilities = np.empty(size, np.int64), np.empty((size, 2), np.float32)
    for chunk in chunks():
        own = slice(start, start := start + len(chunk.steps))
        codes[own] = chunk.steps
        codes[own][chunk.steps == _LONG] = chunk.long_steps
        np.cumsum(codes[own], out=codes[own])
        if chunk.probabilities.dtype == np.uint16:
            np.left_shift(chunk.probabilities, np.uint32(16), probabilities[own].view(np.uint32))
        else:
            probabilities[own] = chunk.probabilities
    return lexicon.with_index(index_codes(codes, lexicon.sizes), probabilities)

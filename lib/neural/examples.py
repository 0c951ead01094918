"""The joint model's training examples: one for each target word, and for each sentence's end."""

import math
from typing import NamedTuple

import numpy as np

from lib.align.links import AlignedPairs
from lib.arrays import Array
from lib.corpus.encoded import CorpusSummary
from lib.jit import kernel
from lib.neural.network import BEGIN, END, FIRST_WORD, HISTORY, RARE, REACH, WINDOW, affiliate
from lib.store.checkpoint import Checkpoint

# A larger corpus is sampled, so that the model's cost has a ceiling.
_MOST_PAIRS = 100_000
_MOST_WORDS = 20_000
_LEAST_USES = 2


class Examples(NamedTuple):
    source_ids: Array
    target_ids: Array
    rows: Array  # uint16: WINDOW source ids, HISTORY target ids (newest first), the word to predict


def collect_examples(alignment: Checkpoint) -> Examples:
    summary = alignment.summary(CorpusSummary)
    step = math.ceil(summary.pairs / _MOST_PAIRS)
    chunks = [chunk.load(AlignedPairs) for chunk in alignment.chunks[::step]]
    source_ids, target_ids = (
        _ids(np.concatenate([chunk.pairs.side(side).words for chunk in chunks]), vocabulary.size)
        for side, vocabulary in enumerate((summary.source_vocabulary, summary.target_vocabulary))
    )
    rows = np.concatenate([_rows(chunk, source_ids, target_ids) for chunk in chunks])
    return Examples(source_ids, target_ids, rows)


def _ids(words: Array, vocabulary_size: int) -> Array:
    uses = np.bincount(words, minlength=vocabulary_size)
    common = np.argsort(-uses, kind="stable")[: min(_MOST_WORDS, int((uses >= _LEAST_USES).sum()))]
    ids = np.full(vocabulary_size, RARE, np.int32)
    ids[common] = FIRST_WORD + np.arange(len(common))
    return ids


@kernel
def _rows(aligned: AlignedPairs, source_ids: Array, target_ids: Array) -> Array:
    pairs = aligned.pairs
    rows = np.empty((len(pairs.target.words) + len(pairs.lines), WINDOW + HISTORY + 1), np.uint16)
    for n in range(len(pairs.lines)):
        source = pairs.source.words[pairs.source.offsets[n] : pairs.source.offsets[n + 1]]
        target = pairs.target.words[pairs.target.offsets[n] : pairs.target.offsets[n + 1]]
        positions = np.empty(len(target), np.int32)
        affiliate(aligned.links, n, 0, positions)
        for j in range(len(target) + 1):
            row = rows[pairs.target.offsets[n] + n + j]
            for k in range(WINDOW):
                i = (positions[j] if j < len(target) else len(source)) + k - REACH
                row[k] = BEGIN if i < 0 else source_ids[source[i]] if i < len(source) else END
            for k in range(HISTORY):
                row[WINDOW + k] = target_ids[target[j - 1 - k]] if j > k else BEGIN
            row[-1] = target_ids[target[j]] if j < len(target) else END
    return rows

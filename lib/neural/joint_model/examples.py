"""Makes the neural joint model's examples: one for each target word and each sentence's end."""

import math
from typing import NamedTuple

import numpy as np

from smtflow.lib import progress
from smtflow.lib.align.links.link_arrays import AlignedPairs
from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import CorpusSummary
from smtflow.lib.jit import int64, kernel
from smtflow.lib.neural.joint_model import network
from smtflow.lib.neural.joint_model.network import BEGIN, END, FIRST_WORD, HISTORY, RARE, WINDOW
from smtflow.lib.store.checkpoint import Checkpoint

# A larger corpus is sampled, so that the model's cost has a ceiling.
_MOST_PAIRS = 100_000
_MOST_WORDS = 20_000
_LEAST_USES = 2


class Examples(NamedTuple):
    """The training examples of the word network and of the jump network."""

    source_ids: Array
    target_ids: Array
    # uint16 rows of WINDOW source ids, HISTORY target ids (newest first), and what to predict.
    words: Array
    jumps: Array


def collect_examples(alignment: Checkpoint) -> Examples:
    """Samples the aligned corpus, numbers its common words, and returns its examples."""
    chunks, summary = sample_chunks(alignment), alignment.summary(CorpusSummary)
    source_ids, target_ids = (
        _ids(np.concatenate([chunk.pairs.side(side).words for chunk in chunks]), vocabulary.size)
        for side, vocabulary in enumerate((summary.source_vocabulary, summary.target_vocabulary))
    )
    rows = np.concatenate([_rows(chunk, source_ids, target_ids) for chunk in chunks], axis=1)
    return Examples(source_ids, target_ids, *rows)


def sample_chunks(alignment: Checkpoint) -> list[AlignedPairs]:
    """Picks evenly spaced chunks that hold about _MOST_PAIRS of the corpus's pairs."""
    chunks, pairs = alignment.chunks, alignment.summary(CorpusSummary).pairs
    wanted = min(len(chunks), math.ceil(len(chunks) * _MOST_PAIRS / pairs))
    if wanted < len(chunks):
        progress.log.info("the networks learn from about %d of the %d pairs", _MOST_PAIRS, pairs)
    return [chunks[n * len(chunks) // wanted].load(AlignedPairs) for n in range(wanted)]


def _ids(words: Array, vocabulary_size: int) -> Array:
    """Returns the network's id of each word: common words by falling frequency, others RARE."""
    uses = np.bincount(words, minlength=vocabulary_size)
    common = np.argsort(-uses, kind="stable")[: min(_MOST_WORDS, int((uses >= _LEAST_USES).sum()))]
    ids = np.full(vocabulary_size, RARE, np.int32)
    ids[common] = FIRST_WORD + np.arange(len(common))
    return ids


@kernel
def _rows(aligned: AlignedPairs, source_ids: Array, target_ids: Array) -> Array:
    """Returns a chunk's rows of `Examples.words`, and those of `Examples.jumps`.

    The word's window is centred on its affiliated source word, and the jump's on the one before.
    """
    pairs = aligned.pairs
    rows = np.empty(
        (2, len(pairs.target.words) + len(pairs.lines), WINDOW + HISTORY + 1), np.uint16
    )
    for n in range(len(pairs.lines)):
        source = pairs.source.words[pairs.source.offsets[n] : pairs.source.offsets[n + 1]]
        target = pairs.target.words[pairs.target.offsets[n] : pairs.target.offsets[n + 1]]
        windows = network.padded(source_ids, source)
        positions = np.full(len(target) + 1, len(source) + 1)
        network.affiliate(aligned.links, n, int64(0), positions[:-1])
        last = 0
        for j in range(len(target) + 1):
            at = pairs.target.offsets[n] + n + j
            rows[0, at, -1] = target_ids[target[j]] if j < len(target) else END
            rows[1, at, -1], position = network.jump(last, positions[j])
            for k in range(WINDOW):
                rows[0, at, k], rows[1, at, k] = windows[position + k], windows[last + k]
            for k in range(HISTORY):
                earlier = target_ids[target[j - 1 - k]] if j > k else BEGIN
                rows[0, at, WINDOW + k] = rows[1, at, WINDOW + k] = earlier
            last = position
    return rows

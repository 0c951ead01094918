"""What a model knows of the words of its two languages."""

import collections
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xxhash

from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Pairs
from smtflow.lib.corpus.preparation import TrainingSummary, tokenizers
from smtflow.lib.corpus.settings import TextSettings
from smtflow.lib.corpus.truecasing import Truecaser
from smtflow.lib.corpus.verbatim import verbatim_marks
from smtflow.lib.corpus.vocabulary import Vocabulary
from smtflow.lib.store.checkpoint import Checkpoint

LONGEST_ENDING = 2
_SHORTEST_BASE = 4
_ENDINGS = 12
_COPIED_IDS = 1 << 30


class Wording(NamedTuple):
    text: TextSettings
    truecasers: tuple[Truecaser, Truecaser]
    source_vocabulary: Vocabulary
    target_vocabulary: Vocabulary
    source_frequencies: Array
    endings: list[str]
    verbatim_marks: Array  # of each target word

    def target_ids(self, words: Sequence[str]) -> Array:
        """A word beyond the vocabulary gets an id beyond it too, from its spelling."""
        ids = self.target_vocabulary.ids(words)
        for n in np.flatnonzero(ids < 0).tolist():
            copied = xxhash.xxh32_intdigest(words[n].encode()) % _COPIED_IDS
            ids[n] = self.target_vocabulary.size + copied
        return ids

    def reference_ids(self, reference: str) -> Array:
        return self.target_ids(self.truecasers[1].apply(tokenizers(self.text)[1](reference)))


def learn_wording(corpus: Checkpoint) -> Wording:
    summary = corpus.summary(TrainingSummary)
    source, target = summary.source_vocabulary, summary.target_vocabulary
    frequencies = np.zeros(source.size, np.int64)
    for pairs in corpus.read(Pairs):
        np.add.at(frequencies, pairs.source.words, 1)
    marks = verbatim_marks(target.words())
    return Wording(
        summary.text,
        summary.truecasers,
        source,
        target,
        frequencies,
        _common_endings(source),
        marks,
    )


def _common_endings(vocabulary: Vocabulary) -> list[str]:
    """The endings that most often turn one word of the vocabulary into another."""
    words = set(vocabulary.words())
    uses = collections.Counter(
        word[-size:]
        for word in words
        for size in range(1, LONGEST_ENDING + 1)
        if len(word) - size >= _SHORTEST_BASE and word[:-size] in words
    )
    return sorted(uses, key=lambda ending: (-uses[ending], ending))[:_ENDINGS]

"""Defines the phrase table, with its reordering model, as the decoder maps it."""

from typing import NamedTuple

from smtflow.lib.align.links import Links
from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Sentences
from smtflow.lib.corpus.vocabulary import Vocabulary

KIND = "phrase table"
SCORES = ("p(source|target)", "lex(source|target)", "p(target|source)", "lex(target|source)")
TARGET_COUNT, SOURCE_COUNT, PAIR_COUNT = range(3)


class Entries(NamedTuple):
    """Holds source phrases, each with its translations from best to worst. Phrase 0 is a dummy."""

    hashes: Array
    sources: Sentences
    offsets: Array  # of each source phrase's translations
    targets: Sentences
    links: Links
    scores: Array  # float32 [translation, SCORES], as logarithms
    reordering: Array  # float32 [translation, 6]: log p of the three orientations, backward first
    counts: Array  # int32 [translation, TARGET_COUNT | SOURCE_COUNT | PAIR_COUNT]


class Phrases(NamedTuple):
    """Holds what kernels need of the table."""

    entries: Entries
    hash_index: Array
    longest: int


class PhraseTable(NamedTuple):
    entries: Entries
    hash_index: Array
    source_vocabulary: Vocabulary
    target_vocabulary: Vocabulary
    longest: int
    # For a source word that is no phrase by itself: its usual translation, or -1.
    word_translations: Array

    @property
    def phrases(self) -> Phrases:
        return Phrases(self.entries, self.hash_index, self.longest)

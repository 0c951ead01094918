"""Defines the phrase table, with its reordering model, as the decoder maps it."""

from typing import NamedTuple

from smtflow.lib.arrays import Array
from smtflow.lib.phrases.word_links import NO_WORD_LINKS, WordLinks
from smtflow.lib.structures.packed_rows import Packed
from smtflow.lib.structures.trie import Trie

KIND = "phrase table"
SCORES = ("p(source|target)", "lex(source|target)", "p(target|source)", "lex(target|source)")
# Columns of the source phrases: where their pairs begin, best first, and how many they are.
FIRST_PAIR, PAIRS = 1, 2
# Columns of the pairs, after SCORES. TARGET is where the target phrase begins in `Phrases.text`.
# The counts are 0 in a quantised table.
TARGET, LINKING, REORDERING, TARGET_COUNT, SOURCE_COUNT, PAIR_COUNT = range(4, 10)
# A linking is the target's length, then a mask of the linked source words for each target word.
LENGTH, MASKS = 0, 1
# A reordering is log p of the three orientations looking back, then ahead, and then TIMES_SEEN.
TIMES_SEEN, OFTEN = 6, 3


class Phrases(NamedTuple):
    """Holds what kernels need of the table. Logarithms are stored as multiples of `step`."""

    sources: Trie  # of the source phrases and their beginnings
    pairs: Packed
    text: Packed  # the stretches of the corpus in which target phrases stand
    # Few linkings and reorderings are distinct, so the pairs share them.
    linkings: Array  # uint16
    reorderings: Packed  # TIMES_SEEN goes no higher than OFTEN
    step: float
    longest: int


class PhraseTable(NamedTuple):
    """A phrase table with its word fallbacks, in the ids of the corpus's vocabularies."""

    phrases: Phrases
    # For a source word that is no phrase by itself: its usual translation, or -1.
    word_translations: Array
    word_links: WordLinks = NO_WORD_LINKS  # stored from format 4 on

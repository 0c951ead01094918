"""Computes the language-independent traits of words that the link classifier uses."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.align.lexicon.cognates import Spellings, spell
from smtflow.lib.align.lexicon.lexicon import Lexicon, stem_words
from smtflow.lib.align.models.model import AlignmentModel
from smtflow.lib.arrays import Array

_ENDING = 2


class WordTraits(NamedTuple):
    """The traits of one side's words. Each array has a value for every word id."""

    hashes: Array  # uint32, of the word without its case
    endings: Array  # uint32, the hash of its last letters
    frequencies: Array  # float32, in the training text
    shapes: Array  # float32: 0 for punctuation, 1 for a number, 2 in lower case, 3 with a capital
    spellings: Spellings


def side_traits(
    model: AlignmentModel, words: Sequence[Sequence[str]], counts: tuple[Array, Array]
) -> tuple[WordTraits, WordTraits]:
    """Returns the traits of the source words and of the target words.

    `counts` has the frequency of each stem of the model's finest lexicon.
    """
    lexicon = model.finest_lexicon
    return _traits(words[0], lexicon, 0, counts[0]), _traits(words[1], lexicon, 1, counts[1])


def _traits(words: Sequence[str], lexicon: Lexicon, side: int, counts: Array) -> WordTraits:
    folded = list(map(lexicon.folding(side), words))
    stems, of_word = stem_words(folded, lexicon.cut)
    ids = lexicon.stems[side].vocabulary.ids(stems)[of_word]
    return WordTraits(
        _hashes(folded),
        _hashes([word[-_ENDING:] for word in folded]),
        np.where(ids < 0, 0, counts[ids]).astype(np.float32),
        np.array(list(map(_shape, words)), np.float32),
        spell(folded),
    )


def _hashes(words: list[str]) -> Array:
    return np.array([zlib.crc32(word.encode()) for word in words], np.uint32)


def _shape(word: str) -> int:
    if any(map(str.isalpha, word)):
        return 2 + word[0].isupper()
    return any(map(str.isdigit, word))

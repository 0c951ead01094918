"""Defines a sentence to translate, and its options: all the ways to translate each span."""

from typing import NamedTuple

from smtflow.lib.arrays import Array

# Columns of `Options.spans`.
START, END, FIRST_WORD, END_WORD = range(4)
# Rows of `Options.words`. Bit i of LINKS is set if the word is linked to source word START + i,
# and POSITION is its affiliation in the neural model.
WORD, LINKS, POSITION = range(3)


class Source(NamedTuple):
    """Holds a sentence to translate. A target id beyond the vocabulary is copied or forced."""

    words: Array  # int32 ids, -1 if unknown
    keep_hashes: Array  # a hash of what must be kept of each word, or 0
    walls: Array  # bool: nothing is reordered across this word
    fallbacks: Array  # what each word becomes if the table offers nothing for it alone


class TargetWords(NamedTuple):
    """What the search needs to know of each word of the target vocabulary."""

    keep_hashes: Array  # as in `Source`; the text model stores them as `verbatim_marks`
    lengths: Array  # in characters
    letters: Array  # the number of letters in each word, or 0 in one that has a keep hash


class Options(NamedTuple):
    """A sentence's translation options, each of which translates one source span."""

    ranges: Array  # [start, length - 1]: first and end of the span's rows in `ranked`
    ranked: Array  # options, the best estimate of each span first
    spans: Array
    words: Array
    features: Array  # float32 [option, feature]; under PREVIOUS and NEXT, every orientation
    scores: Array  # any bonus, and the weighted features that do not depend on the context
    estimates: Array  # the score, plus that of the words as if nothing came before them

"""Turns all the lines of plain prose in a chunk into word ids at once.

Python sees each distinct run between spaces only once, and the rest is done on arrays.
"""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Sentences
from smtflow.lib.corpus.spaced_text import encode_lines
from smtflow.lib.corpus.vocabulary import Numbering
from smtflow.lib.text.tokenizers.plain_prose import (
    LINE_END,
    NOT_PLAIN,
    REACHES_OVER_SPACE,
    PlainProse,
    may_be_plain,
)
from smtflow.lib.text.tokens import Tokens, is_number


class PlainLines(NamedTuple):
    """The words of some lines. All else that it says of a line that is not plain means nothing."""

    words: list[str]
    sentences: Sentences
    is_plain: Array
    is_one_sentence: Array  # whether it is plain, and no stop comes before its last word
    has_figures: Array  # whether it holds a number or a per cent sign

    def first_words(self, rows: Array) -> list[str]:
        """Returns the first word of each of these plain lines."""
        ids, offsets = self.sentences
        return [*map(self.words.__getitem__, ids[offsets[rows]].tolist())]

    def tokens(self, row: int) -> Tokens | None:
        """Returns a line's words as spaced tokens, or None if it is not plain."""
        if not self.is_plain[row]:
            return None
        words = [*map(self.words.__getitem__, self.sentences.sentence(row).tolist())]
        return Tokens(words, [" "] * (len(words) + 1), words)


def read_plain_lines(lines: list[str], prose: PlainProse | None) -> PlainLines:
    """Cuts the lines that are plain. Without `prose`, none of them is."""
    words, runs = Numbering([NOT_PLAIN]), Numbering()
    marked = [line + LINE_END if prose and may_be_plain(line) else LINE_END for line in lines]
    run_ids, first_runs = encode_lines(runs, marked)
    cut = [*map(prose.words_of.__getitem__, runs)] if prose else [[NOT_PLAIN]]
    ids, run_offsets = Sentences(*words.encode(cut)).select(run_ids)
    offsets = run_offsets[first_runs]

    def holding(chosen: Iterable[str], ends: Array = offsets[1:]) -> Array:
        is_chosen = np.zeros(len(words), bool)
        is_chosen[[words[word] for word in chosen if word in words]] = True
        places = np.flatnonzero(is_chosen[ids])
        return places.searchsorted(ends) > places.searchsorted(offsets[:-1])

    signs = itertools.filterfalse(str.isalpha, words)
    has_figures = holding(sign for sign in signs if sign == "%" or (sign and is_number(sign)))
    is_plain = ~holding([NOT_PLAIN])
    for row in np.flatnonzero(is_plain & has_figures).tolist():
        is_plain[row] = not REACHES_OVER_SPACE.search(lines[row])
    is_one_sentence = is_plain & ~holding(prose.stops if prose else (), offsets[1:] - 1)
    return PlainLines(list(words), Sentences(ids, offsets), is_plain, is_one_sentence, has_figures)

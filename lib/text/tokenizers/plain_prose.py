"""Finds the words of a line of plain prose, run by run, in a fraction of the usual time.

Most lines have nothing to protect or to pair, so no rule looks beyond the run between two spaces.
The general rules cut each distinct run once, and a line is then only a series of look-ups.
"""

import itertools
import re
import unicodedata
from collections.abc import Callable
from typing import TypeAlias

import regex

from smtflow.lib.structures.memo import Memo
from smtflow.lib.text.protection.shapes import is_date_format
from smtflow.lib.text.scripts import SENTENCE_ENDS, UNSPACED, stops_of
from smtflow.lib.text.tokens import Tokens

_Words: TypeAlias = tuple[str, ...]

# No word is empty, so this one stands for a run that is not plain.
NOT_PLAIN = ""
# The last run of a line is looked up with this after it.
LINE_END = "\0"

# These are the letters of the Latin, Greek and Cyrillic alphabets.
_LOWER, _UPPER = (
    "".join(each for each in map(chr, range(0x530)) if unicodedata.category(each) == category)
    for category in ("Ll", "Lu")
)
_ORDINARY_WORD = re.compile(f"[{_UPPER}]?+[{_LOWER}]++")
_LETTERS = rf"(?=\p{{L}})[[\p{{L}}\p{{M}}]--{UNSPACED}--\p{{Hangul}}]++"
# No rule joins a run of this shape to its neighbours, except where `REACHES_OVER_SPACE` matches.
_PLAIN_RUN = regex.compile(
    rf"""(?:{_LETTERS}(?:[-'’/]{_LETTERS})*+['’]? | [0-9]++(?:[-.,/][0-9]++)*+(?:%|{_LETTERS})?
    | [-–—%])?[,;:،{SENTENCE_ENDS}]?""",
    regex.V1 | regex.VERBOSE,
)
# A number may go on after a space, or make an abbreviation, as in "No. 5". A directive may have a
# space too, as in "% d".
REACHES_OVER_SPACE = re.compile(r"[.%\d](?:(?<=\d \d)|(?<=\.)\s+\d|(?<=\s%)(?<!\d %))")
# A run is cut after these words. Capitals make the span finder try every one of its rules.
_BEFORE = ["Some", "EU"]


class PlainProse:
    """A callable that returns the words of a line, or None unless it is plain prose.

    `tokenize` applies the general rules, and `has_spans` tells whether they protect anything.
    """

    def __init__(
        self, tokenize: Callable[[str], Tokens], has_spans: Callable[[str], object], language: str
    ) -> None:
        self.stops = stops_of(language)
        self._tokenize, self._has_spans = tokenize, has_spans
        self.words_of = Memo(self._words)

    def __call__(self, line: str) -> list[str] | None:
        if not may_be_plain(line) or REACHES_OVER_SPACE.search(line):
            return None
        runs = (line + LINE_END).split(" ")
        words = [*itertools.chain.from_iterable(map(self.words_of.__getitem__, runs))]
        return None if NOT_PLAIN in words else words

    def _words(self, run: str) -> _Words:
        if run.endswith(LINE_END):
            return _ordinary(run[:-1], ".?!") or self._cut(run[:-1], [])
        # After a number, a full stop may make an ordinal.
        if run.endswith(".") and not run[-2:-1].isalpha():
            return (NOT_PLAIN,)
        return _ordinary(run, ",") or self._cut(run, ["words"])

    def _cut(self, run: str, after: list[str]) -> _Words:
        line = " ".join([*_BEFORE, run, *after])
        if not (run and _PLAIN_RUN.fullmatch(run)) or self._has_spans(line):
            return (NOT_PLAIN,)
        words = self._tokenize(line).words
        return tuple(words[len(_BEFORE) : len(words) - len(after)])


def may_be_plain(line: str) -> bool:
    """Tells whether a line starts with a word, and is neither in capitals nor a date format."""
    return line[:1].isalpha() and not (LINE_END in line or line.isupper() or is_date_format(line))


def _ordinary(run: str, marks: str) -> _Words:
    """Cuts a run that is an ordinary word, with at most one of these marks, without any rule."""
    words = (run[:-1], run[-1]) if run and run[-1] in marks else (run,)
    return words if _ORDINARY_WORD.fullmatch(words[0]) else ()

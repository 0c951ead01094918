"""Finds what must not be translated: code, placeholders, addresses, names and markup."""

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

import regex

from smtflow.lib.text.protection.patterns import LETTER, MASK, SELECT, rules

_FLAGS = regex.VERBOSE | regex.V1
_SELECT = regex.compile(SELECT, _FLAGS)
# Most lines have no sign of a span, and most places cannot begin one. Both are much quicker to
# find out, with Python's own engine, than to try every rule.
_SIGN = re.compile(
    rf"[`<%{{}}$\\&*_\[|/~@#+=>•{MASK}0-9A-Z.:()-]"
    r"(?<!^[A-Z])(?<![^A-Za-z][A-Z])(?<![.:](?!\S))(?<!\W\()(?<!..\))(?<!\w-(?!>))"
)
_SPACED = r"[^\W_\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\ud7ff]"
_START = re.compile(
    rf"[`:<%{{}}$\\&*_\[\]|/~@#!+>•{MASK}-]|\.(?=\S)"
    rf"|(?<!{_SPACED})(?![A-Z]?[^\W\dA-Z_]*+(?:[,.:;]|(?<!^.)\))?(?:\s|$))(?P<letter>{_SPACED})"
)


class Span(NamedTuple):
    """A stretch of protected text: its character offsets in the line, and its kind."""

    start: int
    end: int
    kind: str


def own_spans(pattern: str, line: str) -> Iterator[Span]:
    """Yields the matches of a user's regular expression, without white space at their ends."""
    for match in re.finditer(pattern, line) if pattern else ():
        if text := match[0].strip():
            start = match.start() + match[0].index(text)
            yield Span(start, start + len(text), "placeholder")


class SpanFinder:
    """A callable that returns the protected spans of a line, from left to right.

    The matches of `own`, a user's regular expression, take precedence over the built-in rules.
    """

    def __init__(self, language: str, own: str = "") -> None:
        self._language = language
        self._own = own

    def __call__(self, line: str) -> list[Span]:
        spans: list[Span] = []
        done = 0
        for span in own_spans(self._own, line) if self._own else ():
            spans += [*self._built_in(line, done, span.start), span]
            done = span.end
        spans += self._built_in(line, done, len(line))
        return spans

    def _built_in(self, line: str, start: int, end: int) -> Iterator[Span]:
        if not _SIGN.search(line, start, end):
            return
        in_select = line.find("{", start, end) >= 0 and bool(_SELECT.search(line, start, end))
        while candidate := _START.search(line, start, end):
            first = LETTER if candidate["letter"] else candidate[0]
            pattern, kinds = _compiled(self._language, in_select, first)
            start = candidate.end()
            if match := pattern.match(line, candidate.start(), end):
                start = match.end()
                yield Span(match.start(), start, kinds[match.lastindex - 1])


@functools.cache
def _compiled(language: str, in_select: bool, first: str) -> tuple[regex.Pattern, list[str]]:
    """Joins the rules that may begin with `first` into one pattern, with a group for each.

    Returns the pattern and the kinds of those rules.
    """
    fitting = [rule for rule in rules(language, in_select) if first in rule.first]
    pattern = "|".join(f"({rule.pattern})" for rule in fitting) or "(?!)"
    return regex.compile(pattern, _FLAGS), [rule.kind for rule in fitting]

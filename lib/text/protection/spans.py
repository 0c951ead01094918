"""Finds what must not be translated: code, placeholders, addresses, names and markup."""

import bisect
import functools
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import regex

from smtflow.lib.text.protection import shapes
from smtflow.lib.text.protection.patterns import BRANCHING, LETTER, MASK, rules
from smtflow.lib.text.scripts import UNSPACED_BLOCKS

_FLAGS = regex.VERBOSE | regex.V1
_BRANCHING = regex.compile(
    "|".join(f"(?P<{name}>{start})" for name, (start, _) in BRANCHING.items()), _FLAGS
)
# Most lines have no sign of a span, and most places cannot begin one. Both are much quicker to
# find out, with Python's own engine, than to try every rule.
_SIGN = re.compile(
    rf"[`<%{{}}$\\&*_\[|/~@#+=>•{MASK}0-9A-Z.:;()'\x1b-]"
    r"(?<!^[A-Z])(?<![^A-Za-z][A-Z])(?<![.:;](?!\S))(?<!\W\((?!\())(?<!..\))(?<!\w-(?!>))(?<!'(?!'))"
)
_SPACED = rf"[^\W_{UNSPACED_BLOCKS}]"
_START = re.compile(
    rf"[`:<%{{}}$\\&*_\[\]|/~@#!+>•^\x1b{MASK}-]|\.(?=\S)|;(?=;)|\((?=[(\d])|'(?=')"
    rf"|(?<!{_SPACED})(?![A-Z]?[^\W\dA-Z_]*+(?:[,.:;]|(?<!^.)\))?(?:\s|$))(?P<letter>{_SPACED})"
)
# A vertical tab is a break too: it divides the help text of a program that uses argp.
_LINE_BREAK = re.compile(r"(\r\n?|[\n\v\f])")
# These kinds of span may be part of a longer notation. The others end a run, as a space does.
_SOLID_KINDS = ("placeholder", "name", "address", "emoji")
_HUGGING_KINDS = ("placeholder", "escape", "tag", "link opens", "link closes", "emphasis")
# Several marks may stand together at the edge of a word, as in [X1X]<b>word.
_MARKS = re.compile(f"{MASK}+")
_STARTS_WORD = re.compile(rf"(?<![\w'’]){MASK}++(?=(?!\d){_SPACED}(?:{_SPACED}|\s))")
_ENDS_WORD = re.compile(rf"(?:(?<={_SPACED})|(?<={_SPACED}[.!?:)…])){MASK}++(?!\w)")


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


def message_lines(text: str) -> list[str]:
    """Cuts a text into the lines that are translated apart, with the breaks between them.

    The lines of a message with branches stay together, as none can be read without the first.

    >>> message_lines("a\\nb"), len(message_lines("{n, plural,\\n other {a}}"))
    (['a', '\\n', 'b'], 1)
    """
    parts = _LINE_BREAK.split(text)
    if len(parts) == 1 or "{" not in text or not _BRANCHING.search(text):
        return parts
    joined, start, depth = [], 0, 0
    for n in range(0, len(parts), 2):
        depth = max(depth + parts[n].count("{") - parts[n].count("}"), 0)
        if not depth or n == len(parts) - 1:
            joined += ["".join(parts[start : n + 1]), *parts[n + 1 : n + 2]]
            start = n + 2
    return joined


class SpanFinder:
    """A callable that returns the protected spans of a line, from left to right.

    The matches of `own`, a user's regular expression, take precedence over the built-in rules.
    `votes` are those of `shapes.count_votes`.
    """

    def __init__(
        self, language: str, own: str = "", votes: Mapping[str, bool] | None = None
    ) -> None:
        self._language = language
        self._own = own
        self._votes = votes or {}
        # The steps that read one line each ask for its spans.
        self._remembered = functools.lru_cache(4)(self._find)

    def __call__(self, line: str) -> list[Span]:
        return list(self._remembered(line))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return SpanFinder, (self._language, self._own, self._votes)

    def _find(self, line: str) -> list[Span]:
        if shapes.is_date_format(line):
            return [Span(len(line) - len(line.lstrip()), len(line.rstrip()), "name")]
        spans = self._named(line)
        if not shapes.MAY_HOLD_NOTATION.search(line):
            return spans
        runs = []
        for start, end, kind, is_notation in self._runs(line, spans):
            vote = shapes.voted_copy(line[start:end], self._votes)
            if is_notation if vote is None else vote:
                runs.append(Span(start, end, kind))
        return _outermost([*runs, *spans]) if runs else spans

    def doubtful_runs(self, line: str) -> Iterator[shapes.DoubtfulRun]:
        """Yields the runs on which the training text has a vote."""
        if shapes.MAY_HOLD_NOTATION.search(line):
            yield from self._runs(line, self._named(line))

    def _runs(self, line: str, spans: list[Span]) -> Iterator[shapes.DoubtfulRun]:
        return shapes.doubtful_runs(_masked(line, spans, _SOLID_KINDS), self._language)

    def _named(self, line: str) -> list[Span]:
        """Returns the spans of the user's pattern and of the named rules."""
        spans: list[Span] = []
        done = 0
        for span in own_spans(self._own, line) if self._own else ():
            spans += [*self._built_in(line, done, span.start), span]
            done = span.end
        spans += self._built_in(line, done, len(line))
        return _with_enclosing_pairs(line, spans) if len(spans) > 1 else spans

    def _built_in(self, line: str, start: int, end: int) -> Iterator[Span]:
        if not _SIGN.search(line, start, end):
            return
        found = _BRANCHING.search(line) if "{" in line else None
        branching = found.lastgroup if found else ""
        while candidate := _START.search(line, start, end):
            first = LETTER if candidate.lastindex else candidate[0]
            pattern, kinds = _compiled(self._language, branching, first)
            start = candidate.end()
            # A match is too quick to be worth releasing the GIL for.
            if match := pattern.match(line, candidate.start(), end, False):
                start = match.end()
                yield Span(match.start(), start, kinds[match.lastindex - 1])


def _masked(line: str, spans: list[Span], kinds: tuple[str, ...]) -> str:
    """Overwrites the spans of these kinds with `MASK`, and the other spans with spaces."""
    parts: list[str] = []
    done = 0
    for start, end, kind in spans:
        parts += line[done:start], (MASK if kind in kinds else " ") * (end - start)
        done = end
    return "".join(parts) + line[done:]


def _with_enclosing_pairs(line: str, spans: list[Span]) -> list[Span]:
    """Makes a pair of two placeholders that hug some words, as in "%1$sclick here%2$s"."""
    placeholders = [
        n
        for n, (start, _, kind) in enumerate(spans)
        if kind == "placeholder" or (kind == "escape" and line[start] == "{")
    ]
    if len(placeholders) < 2:
        return spans
    masked, stack = _masked(line, spans, _HUGGING_KINDS), []
    starts = [marks.start() for marks in _MARKS.finditer(masked)]
    edge = functools.cache(lambda pattern, start: pattern.match(masked, start))
    for n in placeholders:
        start = starts[bisect.bisect(starts, spans[n].start) - 1]
        if edge(_STARTS_WORD, start):
            stack.append(n)
        elif stack and edge(_ENDS_WORD, start):
            opening = stack.pop()
            spans[opening] = spans[opening]._replace(kind="link opens")
            spans[n] = spans[n]._replace(kind="link closes")
    return spans


def _outermost(spans: list[Span]) -> list[Span]:
    """Returns the spans in order, but for those inside another. Of equal ones, the first wins."""
    kept: list[Span] = []
    for span in sorted(spans, key=lambda each: (each.start, -each.end)):
        if not kept or span.start >= kept[-1].end:
            kept.append(span)
    return kept


@functools.cache
def _compiled(language: str, branching: str, first: str) -> tuple[regex.Pattern, list[str]]:
    """Joins the rules that may begin with `first` into one pattern, with a group for each.

    Returns the pattern and the kinds of those rules.
    """
    fitting = [rule for rule in rules(language, branching) if first in rule.first]
    # The last branch never matches. Given a lone rule, the engine would first look for that rule's
    # literal text in all the rest of the line, at every place that we try.
    pattern = "|".join([*(f"({rule.pattern})" for rule in fitting), "(?!)"])
    return regex.compile(pattern, _FLAGS), [rule.kind for rule in fitting]

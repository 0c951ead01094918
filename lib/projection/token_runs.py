"""Carries spans of a sentence's tokens over to its translation, by the links between them."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.text.scripts import SENTENCE_ENDS

# A target token gains the weight of its links from inside the span. It loses this share of its
# links from outside, and a fixed cost.
_OUTSIDE_WEIGHT = 0.1
_TOKEN_COST = 0.2
# A run pays these costs for an edge that has punctuation where the span has none, or that lacks the
# span's capital.
_PUNCTUATION_COST = 0.5
_LOWER_START_COST, _LOWER_END_COST = 0.4, 0.2
# The run of a whole sentence gains this for starting where a sentence does.
_SENTENCE_GAIN = 1.0
_SENTENCE_ENDS = frozenset(SENTENCE_ENDS)
# If a span ends with the source's closing punctuation, its run pays this for stopping short of the
# target's. After a bracket or a quotation mark, only marks of that kind count. After a sentence's
# end, it pays half for ending without any mark.
_CLOSER_COST = 1.0
_BRACKETS = frozenset(")]”）」』")
_CLOSERS = _SENTENCE_ENDS | _BRACKETS | frozenset(":;,…：；，、،؛") | {"..."}

Words: TypeAlias = tuple[Sequence[str], Sequence[str]]


class TokenRun(NamedTuple):
    """The tokens from `start` up to, but without, `end`."""

    start: int
    end: int


class _Gains(NamedTuple):
    """What a run gains by each target token: for holding it, starting with it, ending with it."""

    inside: Array
    first: Array
    last: Array


def project_spans(
    spans: Sequence[TokenRun], links: Array, words: Words, parents: Sequence[int] | None = None
) -> list[TokenRun]:
    """Returns the run of target tokens that each span of source tokens goes to.

    `links` is [source token, target token], from 0 to 1. The spans must nest, and each must come
    after those around it.

    `parents` names the span around each, or -1; only empty spans can leave that in doubt. The
    results nest as the spans do. One is empty only if its span is, or its siblings leave no token.
    """
    children: dict[int, list[int]] = {number: [] for number in range(-1, len(spans))}
    for number, parent in enumerate(_parents(spans) if parents is None else parents):
        children[parent].append(number)
    sources = {-1: TokenRun(0, len(links)), **dict(enumerate(spans))}
    placed, weigher = {-1: TokenRun(0, links.shape[1])}, _Weigher(links, words)
    for parent, siblings in children.items():
        room, around = placed[parent], sources[parent]
        filled = [number for number in siblings if spans[number].end > spans[number].start]
        if len(filled) == 1 and spans[filled[0]] == around:
            runs, free = (
                {filled[0]: room},
                [TokenRun(room.start, room.start), TokenRun(room.end, room.end)],
            )
        else:
            runs, free = _share(room, {number: weigher.gains(spans[number]) for number in filled})
        for number in set(siblings) - runs.keys():
            at = spans[number].start
            edges = {around.end: room.end, around.start: room.start}
            gap = edges[at] if at in edges else _best_gap(links, at, free, weigher.gap_costs(at))
            runs[number] = TokenRun(gap, gap)
        placed |= runs
    return [placed[number] for number in range(len(spans))]


def confidence(span: TokenRun, run: TokenRun, links: Array) -> float:
    """Returns the share of the links of a span and its run that join the two, from 0 to 1.

    All those links together are taken to weigh at least 1. For an empty span, the result is the
    share of all links that do not cross it.
    """
    if span.start == span.end:
        return float(_uncrossed(links, span.start)[run.start] / max(links.sum(), 1))
    rows, columns = slice(*span), slice(*run)
    joining = links[rows, columns].sum()
    return float(joining / max(links[rows].sum() + links[:, columns].sum() - joining, 1))


def _parents(spans: Sequence[TokenRun]) -> list[int]:
    parents: list[int] = []
    stack: list[int] = []
    for number, span in enumerate(spans):
        while stack and (span.start >= spans[stack[-1]].end or span.end > spans[stack[-1]].end):
            stack.pop()
        parents.append(stack[-1] if stack else -1)
        stack.append(number)
    return parents


class _Weigher:
    """Scores the target tokens of one pair as parts of the run for a source span."""

    def __init__(self, links: Array, words: Words) -> None:
        self._links, self._total, (self._source, target) = links, links.sum(axis=0), words
        self._is_mark = np.array(list(map(_is_mark, target)), np.bool_)
        self._target = target
        self._is_lower = np.array([word[:1].islower() for word in target], np.bool_)
        self._starts_sentence = np.array([True, *map(_SENTENCE_ENDS.__contains__, target)])[:-1]

    def gap_costs(self, gap: int) -> Array:
        """Returns what each gap in the target costs as the counterpart of a gap in the source."""
        before, after = (["", *self._source, ""][gap + n] for n in (0, 1))
        if before not in _CLOSERS or after in _CLOSERS:
            return np.zeros(len(self._target) + 1)
        marks = _BRACKETS if before in _BRACKETS else _CLOSERS
        is_mark = np.array([False, *map(marks.__contains__, self._target), False])
        return _CLOSER_COST * (is_mark[1:] + 0.5 * ~is_mark[:-1] * (before in _SENTENCE_ENDS))

    def gains(self, span: TokenRun) -> _Gains:
        inside = self._links[span.start : span.end].sum(axis=0)
        opening, closing = self._source[span.start], self._source[span.end - 1]
        first, last = (
            -_PUNCTUATION_COST * self._is_mark * (not _is_mark(word)) for word in (opening, closing)
        )
        # The capital of a line's first word says nothing, on either side.
        if opening[:1].isupper() and span.start > 0:
            first -= _LOWER_START_COST * (self._is_lower | (np.arange(len(first)) == 0))
        if closing[:1].isupper() and span.end > 1:
            last -= _LOWER_END_COST * self._is_lower
        if closing in _SENTENCE_ENDS and (
            span.start == 0 or self._source[span.start - 1] in _SENTENCE_ENDS
        ):
            first += _SENTENCE_GAIN * self._starts_sentence
        last -= self.gap_costs(span.end)[1:]
        if closing in _SENTENCE_ENDS and _SENTENCE_ENDS.isdisjoint(
            self._source[span.start : span.end - 1]
        ):
            # One sentence should not run on into the next.
            costs = _SENTENCE_GAIN * (self._starts_sentence & ~self._is_mark)
            inside, first = inside - costs / (1 + _OUTSIDE_WEIGHT), first + costs
        return _Gains(inside - _OUTSIDE_WEIGHT * (self._total - inside) - _TOKEN_COST, first, last)


def _is_mark(word: str) -> bool:
    """Tells whether a token is punctuation, that is, has no letter or digit."""
    return not any(map(str.isalnum, word))


def _share(room: TokenRun, gains: dict[int, _Gains]) -> tuple[dict[int, TokenRun], list[TokenRun]]:
    """Shares the room among sibling spans. The span with the best run chooses first.

    The others take from what is left. Returns each span's run, and the stretches between the runs,
    empty ones too.
    """
    free, placed = [room], {}
    for number in sorted(gains, key=lambda each: -_best_run(gains[each], room)[0]):
        _, run, taken = max((*_best_run(gains[number], each), each) for each in free)
        free.remove(taken)
        free += TokenRun(taken.start, run.start), TokenRun(run.end, taken.end)
        placed[number] = run
    return placed, free


def _best_run(gains: _Gains, room: TokenRun) -> tuple[float, TokenRun]:
    """Finds the run with the highest sum: each end goes with the best start before it."""
    if room.start == room.end:
        return -np.inf, room
    inside, first, last = (each[room.start : room.end] for each in gains)
    sums = np.cumsum(inside)
    starts = first - (sums - inside)
    totals = np.maximum.accumulate(starts) + sums + last
    end = int(totals.argmax()) + 1
    return float(totals[end - 1]), TokenRun(
        room.start + int(starts[:end].argmax()), room.start + end
    )


def _best_gap(links: Array, at: int, free: list[TokenRun], costs: Array) -> int:
    """Returns the free gap that fewest links cross, and of those the nearest to the diagonal."""
    weights, diagonal = _uncrossed(links, at).round(2) - costs, at * links.shape[1] / len(links)
    gaps = (gap for room in free for gap in range(room.start, room.end + 1))
    return max(gaps, key=lambda gap: (weights[gap], -abs(gap - diagonal)))


def _uncrossed(links: Array, at: int) -> Array:
    """Returns for each gap in the target the links that lie on one side of it and of gap `at`."""
    before, after = links[:at].sum(axis=0), links[at:].sum(axis=0)
    return after.sum() + np.concatenate([[0], np.cumsum(before - after)])

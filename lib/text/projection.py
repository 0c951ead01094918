"""Carries spans of a sentence's tokens over to its translation, by the links between them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array

# A target token gains the probability of its links from inside the span, and loses these.
_OUTSIDE_WEIGHT = 0.5
_TOKEN_COST = 0.2


class Run(NamedTuple):
    """The tokens from `start` up to, but without, `end`."""

    start: int
    end: int


def project_spans(spans: Sequence[Run], links: Array) -> list[Run]:
    """`links` is [source token, target token], from 0 to 1. Spans nest, each after those around it.

    The results nest as the spans do. One is empty only if its siblings leave it no token.
    """
    children: dict[int, list[int]] = {-1: []}
    stack: list[int] = []
    for number, span in enumerate(spans):
        while stack and (span.start >= spans[stack[-1]].end or span.end > spans[stack[-1]].end):
            stack.pop()
        children[stack[-1] if stack else -1].append(number)
        children[number] = []
        stack.append(number)
    placed = {-1: Run(0, links.shape[1])}
    total = links.sum(axis=0)
    for parent, siblings in children.items():
        gains = {}
        for number in siblings:
            inside = links[spans[number].start : spans[number].end].sum(axis=0)
            gains[number] = inside - _OUTSIDE_WEIGHT * (total - inside) - _TOKEN_COST
            if spans[number] == (0, len(links)):
                gains[number] = np.ones(len(total))
        placed |= _share(placed[parent], gains)
    return [placed[number] for number in range(len(spans))]


def _share(room: Run, gains: dict[int, Array]) -> dict[int, Run]:
    """The span with the best run chooses first, and the others take from what is left."""
    free, placed = [room], {}
    for number in sorted(gains, key=lambda each: -_best_run(gains[each], room)[0]):
        _, run, taken = max((*_best_run(gains[number], each), each) for each in free)
        free.remove(taken)
        free += Run(taken.start, run.start), Run(run.end, taken.end)
        placed[number] = run
    return placed


def _best_run(gains: Array, room: Run) -> tuple[float, Run]:
    """The run with the highest sum, by Kadane's algorithm."""
    best, total, start = (-np.inf, Run(room.start, room.start)), 0.0, room.start
    for end, gain in enumerate(gains[room.start : room.end].tolist(), room.start + 1):
        if total <= 0:
            total, start = 0.0, end - 1
        total += gain
        if total > best[0]:
            best = total, Run(start, end)
    return best

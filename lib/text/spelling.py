"""Judges from their spelling alone which language two sides of a corpus are in."""

import collections
import functools
import math
import re
import statistics
from collections.abc import Sequence

from smtflow.lib.text.languages import locale_of

_SAMPLE = 300
# Two sides that share this much of their spelling are varieties of one language.
_ALIKE = 0.6
# The rows must favour the other order by this many standard errors, as in a sign test.
_SURE = 2.0
_TABLES = ("languages", "territories", "currencies", "scripts")
_SMOOTHING = 0.5


def are_alike(pairs: Sequence[tuple[str, ...]]) -> bool:
    """Tells whether most pairs are spelt nearly the same on both sides, as colour and color are."""

    def likeness(pair: tuple[str, ...]) -> float:
        ours, theirs = (set(re.findall(r"(?=([^\W\d]{2}))", each.lower())) for each in pair[:2])
        return 2 * len(ours & theirs) / max(len(ours) + len(theirs), 1)

    return bool(pairs) and statistics.median(map(likeness, _sample(pairs))) > _ALIKE


def seem_swapped(pairs: Sequence[tuple[str, ...]], languages: tuple[str, str]) -> bool:
    """Tells whether the pairs' first side seems to be in the second language, and the reverse.

    The evidence is the runs of letters in the names and phrases that the CLDR has for a language.
    """
    first, second = map(_profile, languages)
    scale = (second.total() + 1) / (first.total() + 1)

    def leaning(text: str) -> float:
        """Returns the mean log ratio of its runs' counts in the first language and the second."""
        ratios = [
            scale * (first[run] + _SMOOTHING) / (second[run] + _SMOOTHING)
            for run in _letter_runs(text[:400])
            if run in first or run in second or not (first and second)
        ]
        return statistics.fmean(map(math.log, ratios)) if ratios else 0.0

    votes = [leaning(pair[1]) - leaning(pair[0]) for pair in _sample(pairs)]
    against, in_favour = sum(vote > 0 for vote in votes), sum(vote < 0 for vote in votes)
    return against > 2 * in_favour and against - in_favour >= _SURE * math.sqrt(against + in_favour)


def _sample(pairs: Sequence[tuple[str, ...]]) -> Sequence[tuple[str, ...]]:
    return pairs[:: len(pairs) // _SAMPLE + 1]


def _letter_runs(text: str) -> list[str]:
    """Returns each run of one to three letters, with a space at either end of a word."""
    words = [f" {word} " for word in re.findall(r"[^\W\d_]+", text.lower())]
    return [
        word[n : n + size]
        for word in words
        for size in (1, 2, 3)
        for n in range(len(word) - size + 1)
    ]


@functools.cache
def _profile(language: str) -> collections.Counter[str]:
    locale = locale_of(language)
    tables = [getattr(locale, table) for table in _TABLES] if locale else []
    words = {word for table in tables for text in table.values() for word in text.lower().split()}
    return collections.Counter(_letter_runs(" ".join(words)))

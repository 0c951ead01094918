"""Offers the copies of names as options, and charges options for the words they lose or invent."""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import int64, kernel
from smtflow.lib.search import features as f
from smtflow.lib.search.options import (
    END,
    END_WORD,
    FIRST_WORD,
    LINKS,
    START,
    WORD,
    Options,
    Source,
    joined,
    new_options,
    put_word,
)


class OmissionCosts(NamedTuple):
    """The `omission_costs` of the source and of the target words. Other words cost nothing."""

    source: Array
    target: Array


@kernel
def with_copies(options: Options, source: Source) -> Options:
    """Returns the options, with a copy of each name that has none among them yet."""
    lacking = np.zeros(len(source.names), np.bool_)
    count = int64(0)
    for at in range(len(lacking)):
        lacking[at] = source.names[at] > 0
        for n in range(options.ranges[at, 0, 0], options.ranges[at, 0, 1] * lacking[at]):
            if options.spans[n, END_WORD] - options.spans[n, FIRST_WORD] == 1:
                lacking[at] &= not _has_word(options, n, source.fallbacks[at])
        count += lacking[at]
    if not count:
        return options
    ranges = np.zeros((len(lacking), options.ranges.shape[1], 2), np.int64)
    copies = new_options(ranges, count, count)
    _describe_copies(copies, lacking, source.fallbacks)
    return joined(options, copies)


@kernel(_nrt=False)
def _describe_copies(copies: Options, lacking: Array, fallbacks: Array) -> None:
    spans, features, n = copies.spans, copies.features, int64(0)
    for at in range(len(lacking)):
        if lacking[at]:
            copies.ranges[at, 0, 0], copies.ranges[at, 0, 1] = n, n + 1
            spans[n, START], spans[n, END] = at, at + 1
            spans[n, FIRST_WORD], spans[n, END_WORD] = n, n + 1
            features[n, f.PHRASES] = features[n, f.WORDS] = features[n, f.FALLBACKS] = 1
            put_word(copies.words, n, int64(fallbacks[at]), at, int64(1))
            n += 1


@kernel(_nrt=False)
def charge(options: Options, source: Source, costs: OmissionCosts) -> None:
    """Sets each option's features of lost names, lost words and invented words."""
    spans, features = options.spans, options.features
    for n in range(len(spans)):
        linked = int64(0)
        for at in range(spans[n, FIRST_WORD], spans[n, END_WORD]):
            word, mask = options.words[WORD, at], options.words[LINKS, at]
            linked |= mask
            if not mask and word < len(costs.target):
                features[n, f.INVENTED_WORDS] += costs.target[word]
        for at in range(spans[n, START], spans[n, END]):
            word = source.words[at]
            if not (linked >> (at - spans[n, START])) & 1 and 0 <= word < len(costs.source):
                features[n, f.LOST_WORDS] += costs.source[word]
            if source.names[at] > 0 and not _has_word(options, n, source.fallbacks[at]):
                features[n, f.LOST_NAMES] += source.names[at]


@kernel(_nrt=False, forceinline=True)
def _has_word(options: Options, n: int, word: int) -> bool:
    found = False
    for at in range(options.spans[n, FIRST_WORD], options.spans[n, END_WORD]):
        found |= options.words[WORD, at] == word
    return found

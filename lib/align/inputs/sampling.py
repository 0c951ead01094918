"""Helps with corpora that are too large for memory, by sampling and streaming their pairs."""

import collections
import itertools
import random
import sys
from collections.abc import Iterable, Iterator
from typing import TypeVar

from smtflow.lib.corpus.encoded import TokenPair

T = TypeVar("T")


def draw_sample(items: Iterable[T], size: int, seed: int, first: int = 0) -> list[T]:
    """Returns the `first` items and, up to `size` in all, a uniform sample of the rest, in order.

    This is reservoir sampling (Vitter 1985): one pass, which holds only the sample.
    """
    rest = iter(items)
    head = list(itertools.islice(rest, first))
    reservoir = list(enumerate(itertools.islice(rest, max(size - first, 0))))
    chance = random.Random(seed)
    for number, item in enumerate(rest, len(reservoir)):
        if (place := int(chance.random() * (number + 1))) < len(reservoir):
            reservoir[place] = number, item
    return head + [item for _, item in sorted(reservoir, key=lambda each: each[0])]


def copied(items: Iterable[T]) -> tuple[Iterator[T], Iterator[T]]:
    """Returns the items twice; the second iterator must stay behind the first.

    Unlike `itertools.tee`, it lets go of an item as soon as both have passed it.
    """
    waiting: collections.deque[T] = collections.deque()

    def ahead() -> Iterator[T]:
        for item in items:
            waiting.append(item)
            yield item

    return ahead(), (waiting.popleft() for _ in itertools.count())


def frozen(pair: TokenPair) -> TokenPair:
    """Returns the pair as tuples of interned strings, which can be hashed and save memory."""
    return tuple(map(sys.intern, pair[0])), tuple(map(sys.intern, pair[1]))

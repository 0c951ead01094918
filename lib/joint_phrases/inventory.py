"""Lists the phrases that may take part in a concept: every word, and frequent longer phrases."""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Sentences
from smtflow.lib.jit import int64, kernel
from smtflow.lib.phrases.extraction import EMPTY_PHRASE
from smtflow.lib.phrases.settings import JointSettings
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.structures import counting
from smtflow.lib.structures.hashing import build_index, mix, rank_of


class Inventory(NamedTuple):
    """Holds the phrases of one language."""

    hashes: Array  # of the frequent phrases of several words
    hash_index: Array
    unigrams: Array  # the relative frequency of each word


class Spans(NamedTuple):
    """Says where the inventory's phrases stand in a sentence. Span 0 is the empty one."""

    starts: Array
    ends: Array
    hashes: Array
    numbers: Array  # [start, end]: the span, or -1


def take_inventory(
    sentences: Sentences, chunks: list[tuple[int, int]], settings: JointSettings, runtime: Runtime
) -> Inventory:
    """Finds one language's phrases that occur at least --joint-min-count times.

    It also measures the relative frequency of each word.
    """
    shared, activity = (sentences, settings.max_phrase_length), "finding frequent phrases"
    frequent = (
        keys[counts >= settings.joint_min_count]
        for keys, counts in counting.totals(_count, shared, chunks, runtime, activity)
    )
    hashes = np.concatenate([np.zeros(1, np.int64), *frequent])
    unigrams = np.bincount(sentences.words) / len(sentences.words)
    return Inventory(hashes, build_index(hashes), unigrams)


def _count(shared: tuple[Sentences, int], chunk: tuple[int, int]) -> counting.Run:
    sentences, longest = shared
    return counting.tally(_hash_phrases(sentences.select(np.arange(*chunk)), longest))


@kernel
def _hash_phrases(sentences: Sentences, longest: int) -> Array:
    """Returns the hash of every occurrence of a phrase of 2 to `longest` words."""
    hashes, found = np.empty(len(sentences.words) * longest, np.int64), 0
    for n in range(len(sentences.offsets) - 1):
        for start in range(sentences.offsets[n], sentences.offsets[n + 1]):
            phrase = mix(int64(EMPTY_PHRASE), sentences.words[start])
            for last in range(start + 1, min(start + longest, sentences.offsets[n + 1])):
                hashes[found] = phrase = mix(phrase, sentences.words[last])
                found += 1
    return hashes[:found]


@kernel
def find_spans(words: Array, inventory: Inventory) -> Spans:
    """Returns the spans of a sentence that are single words or frequent phrases."""
    numbers = np.full((len(words) + 1, len(words) + 1), -1, np.int64)
    starts, ends, hashes = np.zeros((3, numbers.size), np.int64)
    found = 1
    for start in range(len(words) + 1):
        numbers[start, start], phrase = 0, int64(EMPTY_PHRASE)
        for end in range(start + 1, len(words) + 1):
            phrase = mix(phrase, words[end - 1])
            # No phrase is more frequent than its beginning.
            if end > start + 1 and not rank_of(phrase, inventory.hashes, inventory.hash_index):
                break
            starts[found], ends[found], hashes[found] = start, end, phrase
            numbers[start, end] = found
            found += 1
    return Spans(starts[:found], ends[:found], hashes[:found], numbers)

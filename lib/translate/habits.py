"""Learns from a sample of the training pairs what its translators do with unusual words."""

import collections
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.align.links.link_arrays import AlignedPairs
from smtflow.lib.arrays import Array
from smtflow.lib.corpus.text_model import TextModel
from smtflow.lib.phrases.table import PhraseTable
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.structures.memo import Memo
from smtflow.lib.text.tokens import close_values
from smtflow.lib.translate.names import NameFinder, fit_names
from smtflow.lib.translate.unknown_words import GUESSES, Guesser

_SAMPLE_WORDS, _SAMPLE_CHUNKS = 150_000, 32
_MOST_TRIALS = 1500
# A word counts as found in a translation that has so many of its first letters.
_STEM_LETTERS = 5
# A wrong guess misleads where a copy does not, so a kind of guess must be right this much more
# often. Before any trial, each kind has the benefit of so many right guesses.
_MARGIN, _BENEFIT = 0.2, 2
# Close numbers keep their order unless translators swap more than this share of them.
_MOST_SWAPPED = 0.25


class Habits(NamedTuple):
    """What a corpus's translators do. The defaults stand for a model that has not learnt it."""

    names: dict[str, float] | None = None  # the weights of a `NameFinder`
    guesses: Sequence[str] = GUESSES  # the kinds of guess that are better than a copy
    keeps_order_of_numbers: bool = True


class _LinkedPair(NamedTuple):
    source: list[str]
    target: list[str]
    links: list[list[int]]  # the target positions of each source word


def learn_habits(alignment: Checkpoint, text_model: TextModel, table: PhraseTable) -> Habits:
    """Learns the habits of an aligned corpus. `table` has the words of all the model's layers."""
    pairs = [*_sample(alignment, text_model)]
    finder = NameFinder(text_model, table.word_links.source, {})
    examples = [
        example
        for source, target, links in pairs
        for example in finder.examples(source, [[target[j] for j in js] for js in links], target)
    ]
    guesses = _good_guesses(pairs, text_model, table.word_translations)
    return Habits(fit_names(examples), guesses, _keeps_order_of_numbers(pairs))


def _sample(alignment: Checkpoint, text_model: TextModel) -> Iterator[_LinkedPair]:
    """Yields pairs from all over the corpus, with about `_SAMPLE_WORDS` source words in all."""
    chunks = alignment.chunks[:: math.ceil(len(alignment.chunks) / _SAMPLE_CHUNKS)]
    spellings = Memo(text_model.source_vocabulary.word), Memo(text_model.target_vocabulary.word)
    for pairs, links in (chunk.load(AlignedPairs) for chunk in chunks):
        step = math.ceil(len(pairs.source.words) * len(chunks) / _SAMPLE_WORDS)
        for row in range(0, pairs.source.size, step):
            source, target = (
                [*map(spelt.__getitem__, side.sentence(row).tolist())]
                for spelt, side in zip(spellings, pairs[:2], strict=True)
            )
            own: list[list[int]] = [[] for _ in source]
            for i, j in links.of_pair(row):
                own[i].append(j)
            yield _LinkedPair(source, target, own)


def _good_guesses(pairs: list[_LinkedPair], text_model: TextModel, usual: Array) -> list[str]:
    """Guesses the words that training saw once as if it never had, and judges each kind of guess.

    A guess is right as far as the usual translations of its words stand in the pair's target.
    """
    sources, targets = text_model.source_vocabulary, text_model.target_vocabulary
    rare = {*map(sources.word, np.flatnonzero(text_model.source_frequencies == 1).tolist())}
    trials = [(word, pair.target) for pair in pairs for word in pair.source if word in rare]
    guesser, gains = Guesser(text_model), collections.defaultdict(list)
    for word, target in trials[:: len(trials) // _MOST_TRIALS + 1]:
        text = " ".join(target).lower()
        for kind, parts in guesser.without(word).guesses(word):
            ids = usual[sources.ids(parts)].tolist()
            right = sum(n >= 0 and _is_found(targets.word(n), text) for n in ids) / len(ids)
            gains[kind].append(right - (word in target))
            break
    print({k: (len(v), round(sum(v) / len(v), 2)) for k, v in gains.items()})
    return [
        kind
        for kind in GUESSES
        if sum(gains[kind]) + _BENEFIT > _MARGIN * (len(gains[kind]) + _BENEFIT)
    ]


def _is_found(word: str, text: str) -> bool:
    stem = word.lower()[:_STEM_LETTERS]
    # A short word would be found by chance inside others, and so must be whole.
    return stem in text if len(stem.encode()) > 3 else f" {stem} " in f" {text} "


def _keeps_order_of_numbers(pairs: list[_LinkedPair]) -> bool:
    """Tells whether two numbers with a few words between them seldom change places."""
    swaps = [
        target.index(source[i]) > target.index(source[j])
        for source, target, _ in pairs
        for i, j in close_values(source)
        if target.count(source[i]) == target.count(source[j]) == 1 and source[i] != source[j]
    ]
    return sum(swaps) <= _MOST_SWAPPED * (len(swaps) + _BENEFIT)

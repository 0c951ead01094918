"""Learns from some training pairs what translators do with names, numbers and negations."""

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
from smtflow.lib.translate.names import NameFinder, fit_names, honorifics_in
from smtflow.lib.translate.negation import Negations, learn_negations
from smtflow.lib.translate.unknown_words import COMPOUND, GUESSES, Guesser

_SAMPLE_WORDS, _SAMPLE_CHUNKS = 150_000, 32
_MOST_TRIALS = 1500
# A word counts as found in a translation that has so many of its first letters.
_STEM_LETTERS = 5
# A kind of guess must be right this much more often than a copy. A split must do better still, as a
# wrong one invents several words, whereas a wrong ending leaves the stem.
_MARGIN, _OF_SPLITS = 0.03, 0.2
# A habit has the benefit of the doubt for so many trials.
_BENEFIT = 10
# Close numbers keep their order unless translators swap more than this share of them.
_MOST_SWAPPED = 0.25


class Habits(NamedTuple):
    """What a corpus's translators do. The defaults stand for a model that has not learnt it."""

    names: dict[str, float] | None = None  # the weights of a `NameFinder`
    guesses: Sequence[str] = GUESSES  # the kinds of guess that are better than a copy
    keeps_order_of_numbers: bool = True
    negations: Negations | None = None
    honorifics: Sequence[str] = ()


class _LinkedPair(NamedTuple):
    source: list[str]
    links: list[list[str]]  # the target words of each source word
    target: list[str]


def learn_habits(alignment: Checkpoint, text_model: TextModel, table: PhraseTable) -> Habits:
    """Learns the habits of an aligned corpus. `table` has the words of all the model's layers."""
    step = math.ceil(len(alignment.chunks) / _SAMPLE_CHUNKS)
    chunks = [chunk.load(AlignedPairs) for chunk in alignment.chunks[::step]]
    step = math.ceil(sum(len(each.pairs.source.words) for each in chunks) / _SAMPLE_WORDS)
    spelt = _Speller(text_model)
    pairs = [spelt(chunk, row) for chunk in chunks for row in range(0, chunk.links.size, step)]
    texts = [(pair.source, pair.target) for pair in pairs]
    honorifics = honorifics_in(texts)
    finder = NameFinder(text_model, table.word_links.source, {}, honorifics)
    examples = [example for pair in pairs for example in finder.examples(*pair)]
    trials = _trials(chunks, text_model.source_frequencies == 1, spelt)
    guesses = _good_guesses(trials, text_model, table.word_translations)
    negations = learn_negations(texts, text_model.text.languages)
    return Habits(
        fit_names(examples), guesses, _keeps_order_of_numbers(pairs), negations, honorifics
    )


class _Speller:
    """A callable that spells out one of a chunk's pairs."""

    def __init__(self, text_model: TextModel) -> None:
        self._sides = (
            Memo(text_model.source_vocabulary.word),
            Memo(text_model.target_vocabulary.word),
        )

    def __call__(self, chunk: AlignedPairs, row: int) -> _LinkedPair:
        source, target = (
            [*map(words.__getitem__, chunk.pairs.side(side).sentence(row).tolist())]
            for side, words in enumerate(self._sides)
        )
        links: list[list[str]] = [[] for _ in source]
        for i, j in chunk.links.of_pair(row):
            links[i].append(target[j])
        return _LinkedPair(source, links, target)


def _trials(
    chunks: list[AlignedPairs], is_rare: Array, spelt: _Speller
) -> Iterator[tuple[str, list[str]]]:
    """Yields a sample of the rare source words, each with its pair's target words."""
    places = [
        (chunk, at) for chunk in chunks for at in np.flatnonzero(is_rare[chunk.pairs.source.words])
    ]
    for chunk, at in places[:: len(places) // _MOST_TRIALS + 1]:
        offsets = chunk.pairs.source.offsets
        row = int(offsets.searchsorted(at, "right")) - 1
        pair = spelt(chunk, row)
        yield pair.source[at - offsets[row]], pair.target


def _good_guesses(
    trials: Iterator[tuple[str, list[str]]], text_model: TextModel, usual: Array
) -> list[str]:
    """Guesses at words that training saw once as if it never had, and judges each kind of guess.

    A guess is right if the usual translations of all its words stand in the pair's target.
    """
    sources, targets = text_model.source_vocabulary, text_model.target_vocabulary
    guesser, results = Guesser(text_model), []
    for word, target in trials:
        # A name is copied before any guess is tried.
        if word[0].isupper() and word in target:
            continue
        text, gains = " ".join(target).lower(), {}
        for kind, parts in guesser.without(word).guesses(word):
            ids = usual[sources.ids(parts)].tolist()
            is_right = all(n >= 0 and _is_found(targets.word(n), text) for n in ids)
            gains[kind] = is_right - (word in target)
        results.append(gains)
    good = []
    for kind in GUESSES:
        own = [gains[kind] for gains in results if kind in gains]
        if sum(own) > (_OF_SPLITS if kind == COMPOUND else _MARGIN) * (len(own) - _BENEFIT):
            good.append(kind)
            # The later kinds get only the words that this one leaves.
            results = [gains for gains in results if kind not in gains]
    return good


def _is_found(word: str, text: str) -> bool:
    stem = word.lower()[:_STEM_LETTERS]
    # A short word would be found by chance inside others, and so must be whole.
    return stem in text if len(stem.encode()) > 3 else f" {stem} " in f" {text} "


def _keeps_order_of_numbers(pairs: list[_LinkedPair]) -> bool:
    """Tells whether two numbers with a few words between them seldom change places."""
    swaps = [
        target.index(source[i]) > target.index(source[j])
        for source, _, target in pairs
        for i, j in close_values(source)
        if target.count(source[i]) == target.count(source[j]) == 1 and source[i] != source[j]
    ]
    return sum(swaps) <= _MOST_SWAPPED * (len(swaps) + _BENEFIT)

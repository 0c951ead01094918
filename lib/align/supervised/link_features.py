"""Describes each candidate link: by numbers for the trees, and by hashes for the regression."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from smtflow.lib.align.grid import DIRECTIONS, Grid
from smtflow.lib.align.lexicon.cognates import similarity
from smtflow.lib.align.models.model import AlignmentModel, lexicon_grids
from smtflow.lib.align.supervised.candidates import MARGIN, CandidateLinks, find_candidates
from smtflow.lib.align.supervised.regression import BITS
from smtflow.lib.align.supervised.words import WordTraits
from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Pairs
from smtflow.lib.limits import MAX_TOKENS

_REACH = range(-MARGIN, MARGIN + 1)
_FAR = [(down, right) for down in _REACH for right in _REACH if down or right]
_NEAR = [(down, right) for down, right in _FAR if max(abs(down), abs(right)) == 1]
_GOLDEN_RATIO = np.uint32(0x9E3779B1)


class Description(NamedTuple):
    """The candidate links of some pairs, with their features for the trees and the regression."""

    candidates: CandidateLinks
    posteriors: Array  # the mean of both directions
    numbers: list[Array]
    hashes: Array  # uint32 [template, candidate]


def describe(
    model: AlignmentModel,
    traits: tuple[WordTraits, WordTraits],
    pairs: Pairs,
    entries: list[Array],
    posteriors: tuple[Grid, Grid],
) -> Description:
    """Finds the pairs' candidate links, and computes their features.

    `model` must be `ready`, and `posteriors` must be the ones that it gives for these pairs.
    """
    lexical = [
        lexicon_grids(each, pairs, own) for each, own in zip(model.lexicons, entries, strict=True)
    ]
    # A model that is ready holds roots of the probabilities, so these views are less sure.
    views = [posteriors, *(model.expect((_copy(one), _copy(other))) for one, other in lexical)]
    found = find_candidates(pairs, views)
    places = [found.in_grid(posteriors[direction], direction) for direction in DIRECTIONS]
    numbers = [view[side].values[places[side]] for view in views + lexical for side in DIRECTIONS]
    mean = (numbers[0] + numbers[1]) / 2
    soft = np.mean(numbers[: 2 * len(views)], axis=0)
    numbers += [*in_context(found, mean, []), *in_context(found, soft, _FAR)]
    numbers += [*_displacements(found, mean), *_of_words(found, traits)]
    return Description(found, mean, numbers, _hashed(found, traits, *numbers[:2]))


def _copy(grid: Grid) -> Grid:
    return grid._replace(values=grid.values.copy())


def in_context(
    found: CandidateLinks, probabilities: Array, steps: list[tuple[int, int]] = _NEAR
) -> Iterator[Array]:
    """Yields the probabilities, those around them, and those of each word's other links."""
    yield probabilities
    yield from found.around(probabilities, steps)
    for side, tokens in enumerate(found.tokens):
        size = len(found.pairs.side(side).words)
        sums, best = np.bincount(tokens, probabilities, size), np.zeros(size, np.float32)
        np.maximum.at(best, tokens, probabilities)
        yield sums[tokens] - probabilities
        yield best[tokens] - probabilities
        yield from _of_neighbours(found, side, sums)


def _of_neighbours(found: CandidateLinks, side: int, of_token: Array) -> Iterator[Array]:
    """Yields the value of the token before each candidate's, then after; 0 beyond the sentence."""
    offsets = found.pairs.side(side).offsets
    for step, edges in ((1, offsets[:-1]), (-1, offsets[1:] - 1)):
        shifted = np.roll(of_token, step)
        shifted[edges] = 0
        yield shifted[found.tokens[side]]


def _displacements(found: CandidateLinks, probabilities: Array) -> Iterator[Array]:
    """Yields how far the link lies from those of each of its words, and of the words beside it."""
    for side, tokens in enumerate(found.tokens):
        size, position = len(found.pairs.side(side).words), found.positions[1 - side] + 1
        mass = np.bincount(tokens, probabilities, size)
        centres = np.bincount(tokens, probabilities * position, size) / (mass + 1e-6)
        centres[mass < 0.1] = 0
        for centre in (centres[tokens], *_of_neighbours(found, side, centres)):
            yield np.where(centre > 0, position - centre, MAX_TOKENS)


def _of_words(found: CandidateLinks, traits: tuple[WordTraits, WordTraits]) -> Iterator[Array]:
    """Yields the features of each candidate's two words: shape, frequency, length and the like."""
    words, frequencies, lengths, places = [], [], [], []
    for side, own in enumerate(traits):
        sentences = found.pairs.side(side)
        words.append(sentences.words[found.tokens[side]])
        frequencies.append(own.frequencies[words[side]])
        lengths.append(own.spellings.lengths[words[side]])
        places.append((found.positions[side] + 0.5) / sentences.lengths[found.pair])
        yield own.shapes[words[side]]
        yield from _of_neighbours(found, side, own.frequencies[sentences.words])
    yield from (*frequencies, (frequencies[0] + 1) / (frequencies[1] + 1))
    yield from (*lengths, lengths[0] - lengths[1])
    yield np.abs(places[0] - places[1])
    keys = (words[0].astype(np.int64) << 32) | words[1]
    yield similarity(keys, traits[0].spellings, traits[1].spellings)


def _hashed(
    found: CandidateLinks, traits: tuple[WordTraits, WordTraits], ahead: Array, back: Array
) -> Array:
    """Returns hashed features that join each word with the coarse posteriors near it.

    That lets the regression learn conventions, such as that an article links with its noun.
    """
    mean = (ahead + back) / 2
    own = (mean > 0.1).astype(np.uint32) + (mean > 0.45) + (mean > 0.8)
    near = dict(zip(_NEAR, found.around((mean > 0.4).astype(np.uint32), _NEAR), strict=True))
    pattern = functools.reduce(lambda bits, linked: 2 * bits + linked, near.values())
    both = (ahead * 4.99).astype(np.uint32) * 5 + (back * 4.99).astype(np.uint32)
    templates, words = [both, _joined(own, pattern)], []
    for side, tokens in enumerate(found.tokens):
        ids = found.pairs.side(side).words
        word, ending = traits[side].hashes[ids][tokens], traits[side].endings[ids][tokens]
        other_ids = found.pairs.side(1 - side).words[found.tokens[1 - side]]
        rarity = np.log2(traits[1 - side].frequencies + 1).astype(np.uint32)[other_ids] // 3
        taken = (np.bincount(tokens, mean)[tokens] - mean > 0.5).astype(np.uint32)
        before, after = (near[(0, step) if side else (step, 0)] for step in (-1, 1))
        state = 8 * (own > 1).astype(np.uint32) + 4 * taken + 2 * before + after
        templates += [word, _joined(word, own), _joined(word, rarity), _joined(ending, state)]
        templates += [_joined(word, state), _joined(_joined(word, state), rarity)]
        templates += [_joined(word, linked) for linked in near.values()]
        templates += [
            _joined(neighbour, state)
            for neighbour in _of_neighbours(found, side, traits[side].hashes[ids])
        ]
        words.append((word, ending))
    templates += [_joined(words[0][a], words[1][b]) for a, b in ((0, 0), (0, 1), (1, 0))]
    hashes = np.array(templates, np.uint32)
    hashes += np.arange(len(hashes), dtype=np.uint32)[:, None] * np.uint32(0x85EBCA6B)
    hashes *= _GOLDEN_RATIO
    hashes >>= 32 - BITS
    return hashes


def _joined(first: Array, second: Array) -> Array:
    return first * _GOLDEN_RATIO + second

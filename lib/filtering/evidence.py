"""Measures the evidence that a pair is a translation: its words, lengths and languages."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np

from smtflow.lib.align.bins import even_parts
from smtflow.lib.align.grid import DIRECTIONS, Grid, matrix_of
from smtflow.lib.align.lexicon.lexicon import Lexicon, stem_words
from smtflow.lib.align.models.model import AlignmentModel, lexicon_grids
from smtflow.lib.align.transfer import NewText, new_text
from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Pairs, Sentences, TokenPair
from smtflow.lib.filtering import fluency
from smtflow.lib.jit import kernel

# A word's first letters tell its language, even where whole words seldom come again.
_LANGUAGE_PREFIX = 4
# How strongly a word's translation is expected near the diagonal, as in fast_align.
_TENSION = 3.0
# This share of a translation's words is taken to be explained by the lexicon.
_EXPLAINED = 0.6


class PairEvidence(NamedTuple):
    """The measurements by which pairs are judged. Each array has a row for every pair."""

    words: Array  # how well the sides explain each other; the first column needs no counts
    coverage: Array  # how well the worse and the better half of each side is linked
    lengths: Array
    languages: Array  # the mean log odds that a side's words are in its own language
    mixture: Array  # how much of a side is in the other's language, or copied from it
    spelling: Array  # [pair, side] has the side's `spelling_scores`
    order: Array  # [pair, side] has its `order_scores`


class StemCounts(NamedTuple):
    """Holds the frequencies of both sides' stems, by prefix length."""

    counters: dict[int, tuple[Counter[str], Counter[str]]]

    def without(self, part: Self) -> Self:
        """Returns the counts less those of a part of the text."""
        rest = {
            prefix_length: (
                source - part.counters[prefix_length][0],
                target - part.counters[prefix_length][1],
            )
            for prefix_length, (source, target) in self.counters.items()
        }
        return self._replace(counters=rest)

    def of(self, words: list[str], prefix_length: int, side: int) -> tuple[Array, int]:
        """Returns the count of each word's stem on that side, and the total of all stems."""
        counter = self.counters[prefix_length][side]
        stems, of_word = stem_words(words, prefix_length, str.lower)
        return np.array([counter[stem] for stem in stems])[of_word], counter.total() + 1


class TextCounts(NamedTuple):
    """All the counts of a text by which pairs are judged."""

    stems: StemCounts
    ngrams: list[fluency.HashedCounts]  # of each side

    def without(self, part: Self) -> Self:
        """Returns the counts less those of a part of the text."""
        ngrams = list(map(fluency.HashedCounts.without, self.ngrams, part.ngrams))
        return self._replace(stems=self.stems.without(part.stems), ngrams=ngrams)


def count_text(
    model: AlignmentModel,
    text: Sequence[TokenPair],
    typical: Array,
    words: Sequence[TokenPair] = (),
) -> TextCounts:
    """Counts a text. `typical` masks the sides whose spelling counts, and `words` adds stems."""
    ngrams = [
        fluency.HashedCounts(
            fluency.count_letters(
                [fluency.plain_words(text[n], side) for n in np.flatnonzero(mask).tolist()]
            ),
            fluency.count_words([pair[side] for pair in text]),
        )
        for side, mask in enumerate(typical.T)
    ]
    return TextCounts(_count_stems(model, [*text, *words]), ngrams)


def _count_stems(model: AlignmentModel, text: Iterable[TokenPair]) -> StemCounts:
    """Counts the text's stems, for each of the model's prefix lengths and `_LANGUAGE_PREFIX`."""
    words: tuple[Counter[str], Counter[str]] = Counter(), Counter()
    for pair in text:
        words[0].update(pair[0])
        words[1].update(pair[1])
    prefix_lengths = {_LANGUAGE_PREFIX, *(lexicon.cut for lexicon in model.lexicons)}
    return StemCounts(
        {
            prefix_length: (_by_stem(words[0], prefix_length), _by_stem(words[1], prefix_length))
            for prefix_length in prefix_lengths
        }
    )


def _by_stem(words: Counter[str], prefix_length: int) -> Counter[str]:
    stems, of_word = stem_words(list(words), prefix_length, str.lower)
    counts = np.bincount(of_word, np.array(list(words.values())), len(stems))
    return Counter(dict(zip(stems, counts.astype(int).tolist(), strict=True)))


def gather_evidence(
    model: AlignmentModel, known: TextCounts, text: Sequence[TokenPair]
) -> PairEvidence:
    """Measures the evidence for each pair of the text.

    Every pair must be alignable, and neither the model nor the counts may have seen it.
    """
    new, counts = new_text(model, text), known.stems
    new = new._replace(model=new.model._replace(lexicons=[*map(_floored, new.model.lexicons)]))
    languages, foreign = zip(*(_language(new, counts, side) for side in DIRECTIONS), strict=True)
    copied = np.array(list(map(copied_share, text)))
    mixture = [np.maximum(*foreign), copied, np.maximum(*foreign) * copied]
    spelling, order = [], []
    for side, (letters, words) in enumerate(known.ngrams):
        spelling.append(
            fluency.spelling_scores(letters, [fluency.plain_words(p, side) for p in text])
        )
        order.append(fluency.order_scores(words, [pair[side] for pair in text]))
    return PairEvidence(
        *_explanation(new, counts),
        _lengths(new),
        np.column_stack(languages),
        np.column_stack(mixture),
        np.stack(spelling, axis=1),
        np.stack(order, axis=1),
    )


def _guess(lexicon: Lexicon, side: int) -> float:
    """Returns the probability up to which a translation into this side is a mere guess."""
    return 2 / (lexicon.stems[side].vocabulary.size + 100)


def _floored(lexicon: Lexicon) -> Lexicon:
    """Returns the lexicon with every probability raised to at least that of a guess.

    Otherwise a real pair would outscore a synthetic negative merely because its words occurred
    together in training.
    """
    floors = np.array([_guess(lexicon, 1), _guess(lexicon, 0)], np.float32)
    return lexicon._replace(probabilities=np.maximum(lexicon.probabilities, floors))


def copied_share(pair: TokenPair) -> float:
    """Returns the share of the words with letters that stand on both sides."""
    source, target = ([word.lower() for word in side if _has_letters(word)] for side in pair)
    both = set(source).intersection(target)
    return sum(map(both.__contains__, source + target)) / max(len(source) + len(target), 1)


def _has_letters(word: str) -> bool:
    return word.isalpha() or any(map(str.isalpha, word))


def _sums(sentences: Sentences, of_token: Array) -> Array:
    return np.add.reduceat(of_token, sentences.offsets[:-1])


def _lengths(new: NewText) -> Array:
    """Returns the log ratio of target to source characters, and the square root of their sum."""
    source, target = (
        _sums(side, np.array(list(map(len, words)))[side.words]) + 1.0
        for side, words in zip(new.pairs[:2], new.words, strict=True)
    )
    return np.column_stack([np.log(target / source), np.sqrt(source + target)])


def _language(new: NewText, counts: StemCounts, side: int) -> tuple[Array, Array]:
    """Returns the mean log odds of a side's own language, and the share of it in the other."""
    words, sentences = new.words[side], new.pairs.side(side)
    (own, own_total), (other, other_total) = (
        counts.of(words, _LANGUAGE_PREFIX, each) for each in (side, 1 - side)
    )
    unseen = 1 / (own_total + other_total)
    odds = np.log((own / own_total + unseen) / (other / other_total + unseen)).clip(-3, 3)
    odds = (odds * np.array(list(map(_has_letters, words))))[sentences.words]
    size = sentences.lengths + 2
    return _sums(sentences, odds) / size, _sums(sentences, np.maximum(-odds, 0)) / size


def _explanation(new: NewText, counts: StemCounts) -> tuple[Array, Array]:
    """Returns the `words` and the `coverage` of the evidence."""
    ready = new.model.ready()
    frequencies = [
        [counts.of(new.words[side], lexicon.cut, side) for side in DIRECTIONS]
        for lexicon in new.model.lexicons
    ]
    parts, coverage = [], []
    for pairs in even_parts(new.pairs):
        entries = new.model.entries(pairs)
        gains = []
        for lexicon, own, seen in zip(new.model.lexicons, entries, frequencies, strict=True):
            for side, grid in zip((1, 0), lexicon_grids(lexicon, pairs, own), strict=True):
                floor = _guess(lexicon, side)
                gains.append(_sums(grid.emitted, _word_gains(grid, *seen[side], floor)))
        posteriors = ready.expect(ready.grids(pairs, entries))
        agreed, halves = _agreement(*ready.grids(pairs, entries), *posteriors)
        coverage.append(np.sort(halves, axis=2).reshape(-1, 4))
        parts.append(_columns(pairs, np.array(gains), agreed))
    return np.concatenate(parts), np.concatenate(coverage)


def _columns(pairs: Pairs, gains: Array, agreed: Array) -> Array:
    """Builds the columns of `PairEvidence.words` from the word gains and the agreed links.

    `gains` has a row for each lexicon and direction.
    """
    sizes = np.array([pairs.target.lengths, pairs.source.lengths])
    total = sizes.sum(axis=0)
    by_lexicon = gains.reshape(-1, 2, len(total)).sum(axis=1)
    means = gains.reshape(-1, 2, len(total)).mean(axis=0) / sizes
    return np.column_stack(
        [
            *(2 * agreed.T / total),
            *(agreed.T / np.sqrt(total)),
            *(by_lexicon / np.sqrt(total)),
            *np.sort(means, axis=0),
            np.log(total),
        ]
    )


@kernel
def _word_gains(grid: Grid, counts: Array, total: int, floor: float) -> Array:
    """Returns for each emitted word f the log of P(f | the other side) / P(f).

    The grid holds t(f | e), of which `floor` is no more than a guess. A word that the counts have
    seldom seen loses little by being unexplained.
    """
    gains = np.zeros(len(grid.emitted.words))
    for n in range(len(grid.offsets) - 1):
        matrix = matrix_of(grid, n)
        rows, columns = matrix.shape[0], matrix.shape[1] - 1
        for j in range(rows):
            explained = norm = 0.0
            for i in range(columns):
                weight = math.exp(-_TENSION * abs((i + 0.5) / columns - (j + 0.5) / rows))
                explained += weight * max(matrix[j, i] - floor, 0.0)
                norm += weight
            token = grid.emitted.offsets[n] + j
            count = counts[grid.emitted.words[token]]
            ratio = explained / norm * total / (count + 1)
            gains[token] = math.log(1 - _EXPLAINED * count / (count + 2) + _EXPLAINED * ratio)
    return gains


@kernel
def _agreement(
    t_forward: Grid, t_reverse: Grid, forward: Grid, reverse: Grid
) -> tuple[Array, Array]:
    """Returns each pair's sum of the links that both directions draw, in two columns.

    In the first, a link is weighted by its words' translation probabilities. The second array has
    that weight per word, by [pair, side, half of the sentence].
    """
    sums = np.zeros((len(forward.offsets) - 1, 2))
    halves = np.zeros((len(sums), 2, 2))
    for n in range(len(sums)):
        t_ahead, t_back = matrix_of(t_forward, n), matrix_of(t_reverse, n)
        ahead, back = matrix_of(forward, n), matrix_of(reverse, n)
        for i in range(len(back)):
            for j in range(len(ahead)):
                agreed = ahead[j, i] * back[i, j]
                weight = agreed * math.sqrt(math.sqrt(t_ahead[j, i] * t_back[i, j]))
                halves[n, 0, 2 * i // len(back)] += 2 * weight / len(back)
                halves[n, 1, 2 * j // len(ahead)] += 2 * weight / len(ahead)
                sums[n, 0] += weight
                sums[n, 1] += agreed
    return sums, halves


def join_evidence(parts: Iterable[PairEvidence]) -> PairEvidence:
    """Concatenates the evidence on several batches of pairs."""
    return PairEvidence(*map(np.concatenate, zip(*parts, strict=True)))


def select_evidence(evidence: PairEvidence, rows: Array) -> PairEvidence:
    """Returns the evidence on the pairs that `rows` selects."""
    return PairEvidence(*(columns[rows] for columns in evidence))

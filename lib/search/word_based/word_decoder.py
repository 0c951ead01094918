"""The decoders that translate word by word with Model 1 or Model 2."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.search.decoder import Hypothesis, SearchInput
from smtflow.lib.search.options import Source
from smtflow.lib.search.scorers import NgramScorer
from smtflow.lib.search.settings import DecodeSettings
from smtflow.lib.search.word_based.bigram import best_chain, draw_orders, viterbi
from smtflow.lib.search.word_based.channel import pose_channel
from smtflow.lib.search.word_based.greedy import climb
from smtflow.lib.search.word_based.word_table import WordTable

# These decoders' time grows faster than the length, so a longer sentence is translated in parts.
_LONGEST_PART = 60


class Gloss(NamedTuple):
    """A word-by-word translation, with the origin of each word and the score."""

    words: Array  # target ids
    origins: Array  # the source position of each, or -1
    score: float


class WordDecoder(NamedTuple):
    """A `Decoder` that runs the naive, bigram or greedy search, and finds one translation."""

    table: WordTable
    keep_hashes: Array  # of each target word
    lm: NgramScorer
    settings: DecodeSettings

    @property
    def word_translations(self) -> Array:
        return np.full(len(self.table.source_stems), -1, np.int32)

    def search(self, sentences: Sequence[SearchInput], wanted: int) -> list[list[Hypothesis]]:
        return [[self._best(each.source, each.zones)] for each in sentences]

    def _best(self, source: Source, zones: Array) -> Hypothesis:
        """Finds one translation, in which a zone stays where it is."""
        walls = source.walls.copy()
        walls[zones] = True
        words, origins, score = self.translate(source._replace(walls=walls))
        sources = [(i,) if i >= 0 else () for i in origins.tolist()]
        return Hypothesis(words.tolist(), sources, float(score))

    def translate(self, source: Source) -> Gloss:
        """Translates a sentence part by part, and joins the results.

        Each wall is a part by itself, so that nothing moves across it.
        """
        length, walls = len(source.words), np.flatnonzero(source.walls)
        starts = np.union1d(np.arange(0, length, _LONGEST_PART), [*walls, *(walls + 1)]).astype(int)
        words, origins, score = [], [], 0.0
        for start, end in zip(starts, [*starts[1:], length], strict=True):
            if start < end:
                part = self._translate_part(Source(*(field[start:end] for field in source)))
                words.append(part.words)
                origins.append(np.where(part.origins >= 0, start + part.origins, -1))
                score += part.score
        return Gloss(np.concatenate(words), np.concatenate(origins), score)

    def _translate_part(self, source: Source) -> Gloss:
        settings, length = self.settings, len(source.words)
        if settings.decoder == "naive":
            return self._naive(source)
        channel = pose_channel(
            self.table, self.keep_hashes, self.lm, source, settings.word_candidates
        )
        if settings.decoder == "greedy":
            *_, (words, origins, score) = climb(channel, self.table)
            return Gloss(channel.words[words], origins, score)
        search = viterbi if settings.bigram_search == "viterbi" else best_chain
        prior = self.table.positions.prior(length, length)
        glosses = []
        for order in draw_orders(
            length, settings.bigram_draws, np.random.default_rng(settings.seed)
        ):
            chosen, score = search(channel, order)
            placement = np.log(prior[order, np.arange(length)]).sum()
            glosses.append(Gloss(channel.words[chosen], order, score + float(placement)))
        return max(glosses, key=lambda gloss: gloss.score)

    def _naive(self, source: Source) -> Gloss:
        """Replaces each word by its likeliest translation, or else by its fallback."""
        best = self.table.likeliest[self.table.source_stems[source.words]]
        usable = (source.words >= 0) & (best >= 0) & (source.keep_hashes == 0)
        words = np.where(usable & (self.keep_hashes[best] == 0), best, source.fallbacks)
        return Gloss(words, np.arange(len(words)), 0.0)

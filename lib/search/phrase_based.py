"""The phrase-based decoder, which turns sentences of word ids into their best translations."""

import functools
import math
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from smtflow.lib.arrays import Array, offsets_of
from smtflow.lib.errors import SmtflowError
from smtflow.lib.phrases.table import PhraseTable
from smtflow.lib.search.batch_search import SourceBatch, search_batch
from smtflow.lib.search.context import empty_cache
from smtflow.lib.search.decoder import Hypothesis, SearchInput
from smtflow.lib.search.fidelity import OmissionCosts
from smtflow.lib.search.hypotheses import new_graph
from smtflow.lib.search.lookup import PhraseLayer
from smtflow.lib.search.merging import NO_SHARES, TopPhrases
from smtflow.lib.search.mixing import Background
from smtflow.lib.search.nbest import Candidates, linked_sources
from smtflow.lib.search.options import Source, TargetWords
from smtflow.lib.search.problem import Limits, Models, Problem, pose
from smtflow.lib.search.scorers import Scorers
from smtflow.lib.search.settings import SearchSettings
from smtflow.lib.search.stack import new_stacks
from smtflow.lib.structures.memo import Memo

if TYPE_CHECKING:
    from smtflow.lib.search.astar import AStar
    from smtflow.lib.search.rescoring import Rescorer

# This many hypotheses are scored in full for each one that a stack keeps.
_POPS_PER_KEPT = 3
# The options of one span have the same future cost, so this share of the beam threshold is enough
# to prune them.
_OPTION_SHARE = 0.75
_FIRST_UNLIMITED_BEAM = 64
_MOST_HYPOTHESES = 1 << 25
_SOURCES = Memo(linked_sources)


class PhraseDecoder(NamedTuple):
    """A `Decoder` that runs the beam search over a phrase table, then any rescoring and A*."""

    table: PhraseTable
    target: TargetWords
    scorers: Scorers
    shares: tuple[Array, Array]  # as in `Models`
    costs: OmissionCosts
    settings: SearchSettings
    astar: "AStar | None" = None
    rescorer: "Rescorer | None" = None
    background: Background | None = None
    top: TopPhrases | None = None

    @property
    def word_translations(self) -> Array:
        return self.table.word_translations

    @property
    def models(self) -> Models:
        """All that the kernels need of this decoder."""
        layer = PhraseLayer(self.table.phrases)
        # With a stand-in of the same type, an update needs no kernels of its own.
        top = self.top or TopPhrases(layer, NO_SHARES, NO_SHARES)
        return Models(
            layer, self.target, self.scorers, self.shares, self.costs, top, self.background
        )

    def search(self, sentences: Sequence[SearchInput], wanted: int) -> list[list[Hypothesis]]:
        results = []
        for sentence, found in zip(sentences, self.candidates(sentences, wanted), strict=True):
            beam_error = None
            if self.astar:
                problem = functools.partial(self.pose, sentence)
                found, beam_error = self.astar.improve(problem, len(sentence.source.words), found)
            results.append([hypothesis(found, n, beam_error) for n in range(len(found.scores))])
        return results

    def candidates(self, sentences: Sequence[SearchInput], wanted: int) -> list[Candidates]:
        """Returns up to `wanted` translations of each sentence, after rescoring if there is any."""
        if not self.rescorer:
            return self._solve(sentences, wanted)
        lists = self._solve(sentences, max(wanted, self.settings.rescore))
        pairs = zip(sentences, lists, strict=True)
        rescored = (
            self.rescorer(each.source, found, self._bonus(each, found)) for each, found in pairs
        )
        return [Candidates(*(field[:wanted] for field in found)) for found in rescored]

    def _bonus(self, sentence: SearchInput, found: Candidates) -> Array | float:
        """Returns the part of each score that comes from the bonuses of extra options."""
        return found.scores - found.features @ self.scorers.weights if len(sentence.extras) else 0.0

    def pose(self, sentence: SearchInput) -> Problem:
        """Returns the sentence's search problem, with no option dropped by the threshold."""
        limits = self._limits(0)._replace(option_threshold=math.inf)
        return pose(
            self.models, sentence.source, sentence.zones, sentence.extras, limits, empty_cache()
        )

    def _limits(self, beam: int) -> Limits:
        settings = self.settings
        threshold = settings.beam_threshold or math.inf
        return Limits(
            beam,
            _POPS_PER_KEPT * beam,
            threshold,
            settings.distortion_limit,
            settings.option_limit or sys.maxsize,
            _OPTION_SHARE * threshold,
        )

    def _solve(self, sentences: Sequence[SearchInput], wanted: int) -> list[Candidates]:
        """Returns the beam search's translations of each sentence.

        With a beam of 0, a sentence is searched with ever wider beams until none cuts the search
        short.
        """
        if self.settings.beam and sentences:
            return self._with_beam(sentences, wanted, self.settings.beam)[0]
        lists = []
        for sentence in sentences:
            beam, cut_short = _FIRST_UNLIMITED_BEAM, True
            while cut_short:
                found, cut_short = self._with_beam([sentence], wanted, beam)
                beam *= 4
            lists += found
        return lists

    def _with_beam(
        self, sentences: Sequence[SearchInput], wanted: int, beam: int
    ) -> tuple[list[Candidates], bool]:
        """Searches with this beam, and also tells whether it cut any search short."""
        limits, models = self._limits(beam), self.models
        lengths = [len(each.source.words) for each in sentences]
        rows = 1 + limits.pops * max(lengths)
        if rows > _MOST_HYPOTHESES:
            raise SmtflowError("this sentence has too many hypotheses; choose a smaller --beam")
        batch = SourceBatch(
            Source(*map(np.concatenate, zip(*(each.source for each in sentences), strict=True))),
            offsets_of(lengths),
            np.concatenate([each.zones for each in sentences]),
            offsets_of([len(each.zones) for each in sentences]),
            np.concatenate([each.extras for each in sentences]),
            offsets_of([len(each.extras) for each in sentences]),
        )
        stacks = new_stacks(max(lengths), self.table.phrases.longest, limits)
        return search_batch(batch, models, limits, wanted, new_graph(rows), stacks, empty_cache())


def hypothesis(candidates: Candidates, rank: int, beam_error: float | None = None) -> Hypothesis:
    """Returns the candidate of this rank without its padding, and with its links unpacked."""
    words = candidates.words[rank].tolist()
    if -1 in words:
        del words[words.index(-1) :]
    sources = [*map(_SOURCES.__getitem__, candidates.links[rank].tolist()[: len(words)])]
    score = candidates.scores.item(rank)
    return Hypothesis(words, sources, score, candidates.features[rank], beam_error)

"""The phrase-based decoder: from a sentence's ids to its best translations."""

import math
import sys
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.decode.astar import AStar
from smtflow.lib.decode.decoder import Hypothesis
from smtflow.lib.decode.future import future_table
from smtflow.lib.decode.hypotheses import begin, new_graph
from smtflow.lib.decode.lookup import find_options
from smtflow.lib.decode.nbest import Candidates, best_paths
from smtflow.lib.decode.options import LINKS, Options, Source, rank_options
from smtflow.lib.decode.rescoring import Rescorer
from smtflow.lib.decode.scorers import Scorers
from smtflow.lib.decode.settings import SearchSettings
from smtflow.lib.decode.stack import POPS_PER_KEPT, Limits, Problem, search
from smtflow.lib.errors import SmtflowError
from smtflow.lib.neural.network import padded, source_contexts
from smtflow.lib.phrases.table import PhraseTable

_FIRST_UNLIMITED_BEAM = 64
_MOST_HYPOTHESES = 1 << 25


class PhraseDecoder(NamedTuple):
    table: PhraseTable
    verbatim_marks: Array
    scorers: Scorers
    settings: SearchSettings
    astar: AStar | None = None
    rescorer: Rescorer | None = None

    @property
    def word_translations(self) -> Array:
        return self.table.word_translations

    def search(self, source: Source, zones: Array, wanted: int) -> list[Hypothesis]:
        problem = self.pose(source, zones)
        candidates, beam_error = self.candidates(source, problem, wanted), None
        if self.astar:
            candidates, beam_error = self.astar.improve(problem, candidates)
        return [
            self.hypothesis(problem, candidates, n, beam_error)
            for n in range(len(candidates.scores))
        ]

    def pose(self, source: Source, zones: Array) -> Problem:
        table, settings = self.table, self.settings
        limit = settings.option_limit or sys.maxsize
        options = find_options(table.phrases, self.verbatim_marks, source, limit)
        neural = self.scorers.neural
        ids = padded(neural.source_ids, source.words)
        contexts = source_contexts(neural.words, ids), source_contexts(neural.jumps, ids)
        rank_options(options, self.scorers, contexts)
        future = future_table(
            options.ranges, options.ranked, options.estimates, settings.distortion_limit
        )
        walls = np.where(source.walls, np.arange(len(source.walls)), len(source.walls))
        next_wall = np.minimum.accumulate(walls[::-1])[::-1].copy()
        return Problem(options, contexts, future, next_wall, zones)

    def candidates(self, source: Source, problem: Problem, wanted: int) -> Candidates:
        """The best translations, after rescoring if there is any."""
        if not self.rescorer:
            return self.solve(problem, wanted)
        found = self.solve(problem, max(wanted, self.settings.rescore))
        rescored = self.rescorer(source, problem.options, found)
        return Candidates(*(field[:wanted] for field in rescored))

    def solve(self, problem: Problem, wanted: int) -> Candidates:
        """Without a beam, the search repeats with more room until nothing is cut."""
        settings = self.settings
        beam = settings.beam or _FIRST_UNLIMITED_BEAM
        while True:
            pops = POPS_PER_KEPT * beam
            rows = 1 + pops * len(problem.next_wall)
            if rows > _MOST_HYPOTHESES:
                raise SmtflowError("this sentence has too many hypotheses; choose a smaller --beam")
            graph = new_graph(rows)
            begin(graph, self.scorers)
            limits = Limits(
                beam, pops, settings.beam_threshold or math.inf, settings.distortion_limit
            )
            last, cut_short = search(graph, problem, self.scorers, limits)
            if settings.beam or not cut_short:
                return best_paths(graph, problem.options, last, wanted)
            beam *= 4

    def hypothesis(
        self, problem: Problem, candidates: Candidates, rank: int, beam_error: float | None = None
    ) -> Hypothesis:
        words = [word for word in candidates.words[rank].tolist() if word >= 0]
        links = self._links(problem.options, candidates.options[rank])
        score = float(candidates.scores[rank])
        return Hypothesis(words, links, score, candidates.features[rank], beam_error)

    def _links(self, options: Options, path: Array) -> list[tuple[int, int]]:
        """The word links of a row of `Candidates.options`."""
        links, done = [], 0
        for option in path[::-1].tolist():
            if option < 0:
                continue
            start, end, first_word, end_word = options.spans[option].tolist()
            masks = options.words[LINKS, first_word:end_word].tolist()
            links += [
                (i, j)
                for i in range(start, end)
                for j, mask in enumerate(masks, done)
                if mask >> i - start & 1
            ]
            done += end_word - first_word
        return links

"""Builds the phrase table from an aligned corpus, holding one block of pairs at a time."""

import copy
import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.align.links.link_arrays import AlignedPairs
from smtflow.lib.arrays import Array, even_spans
from smtflow.lib.corpus.encoded import CorpusSummary
from smtflow.lib.errors import SmtflowError
from smtflow.lib.phrases.compaction import ScoredPairs, compact
from smtflow.lib.phrases.extraction import GROWTH, Records, extract, list_starts
from smtflow.lib.phrases.grouping import PairCounts, count_pairs
from smtflow.lib.phrases.lexical import LexicalTable, LinkCounts, count_links
from smtflow.lib.phrases.pruning import (
    LAST_REPEATED,
    LEVELS,
    highest_level,
    report_dropped,
    warn_if_too_large,
)
from smtflow.lib.phrases.scoring import PhraseScorer, score_block
from smtflow.lib.phrases.settings import PhraseSettings
from smtflow.lib.phrases.table import PhraseTable
from smtflow.lib.phrases.targets import TargetSource, count_targets, extracted_targets
from smtflow.lib.phrases.word_links import WordLinks, word_links_of
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.structures import counting
from smtflow.lib.structures.growing import concatenate
from smtflow.lib.structures.stashing import Stashed, free, stash

_WORDS_PER_RUN = 1 << 19


class NoPhrases(SmtflowError):
    """The links of a corpus are consistent with no phrase pair."""


class LinkedCorpus(NamedTuple):
    """A whole aligned corpus, with the word translation probabilities of its links."""

    summary: CorpusSummary
    aligned: AlignedPairs
    words: LexicalTable
    word_links: WordLinks

    @staticmethod
    def load(
        alignment: Checkpoint, runtime: Runtime, links: LinkCounts | None = None
    ) -> "LinkedCorpus":
        """Joins the alignment's chunks in memory or in scratch. `links` default to its own."""
        aligned = concatenate(alignment.read(AlignedPairs), runtime)
        # Phrases are read from all over the corpus, and memory has larger pages than a file.
        size = (
            sum(side.words.nbytes for side in aligned.pairs[:2]) + 2 * aligned.links.source.nbytes
        )
        if runtime.executor is runtime.here and size <= runtime.memory:
            aligned = copy.deepcopy(aligned)
        links, summary = links or count_links(alignment, runtime), alignment.summary(CorpusSummary)
        return LinkedCorpus(summary, aligned, links.probabilities(), word_links_of(links, summary))

    def chunks(self, words: int) -> list[tuple[int, int]]:
        """Returns the first and the end of each range of pairs with about so many target words."""
        groups = even_spans(self.aligned.pairs.target.lengths, words)
        return [(int(rows[0]), int(rows[-1]) + 1) for rows in groups]


class Occurrences(NamedTuple):
    """Gives all occurrences of phrase pairs in the corpus, in two forms that are each read once."""

    blocks: list[counting.Block]
    records_of: Callable[[counting.Run], Records]  # No source phrase is in two blocks.
    targets: Sequence[TargetSource]
    unit: int = 1


def build_phrase_table(
    alignment: Checkpoint,
    settings: PhraseSettings,
    runtime: Runtime,
    links: LinkCounts | None = None,
) -> PhraseTable:
    """Extracts, counts and scores the phrase pairs of an aligned corpus.

    The lexical weights are by `links`, if given.
    """
    corpus, longest = LinkedCorpus.load(alignment, runtime, links), settings.max_phrase_length
    source, spans = corpus.aligned.pairs.source, corpus.chunks(_WORDS_PER_RUN)
    blocks = counting.spill(list_starts, source, spans, runtime, "sorting source words", GROWTH)
    targets = [functools.partial(extracted_targets, each, longest) for each in alignment.chunks]
    occurrences = Occurrences(blocks, functools.partial(extract, corpus.aligned, longest), targets)
    return tabulate(occurrences, corpus, settings, runtime)


def tabulate(
    occurrences: Occurrences, corpus: LinkedCorpus, settings: PhraseSettings, runtime: Runtime
) -> PhraseTable:
    """Builds the phrase table from occurrences, whether extracted or from the joint model."""
    summary, aligned, words, word_links = corpus
    scored = _score(occurrences, corpus, settings, runtime)
    blocks = [functools.partial(each.load, ScoredPairs) for each in scored]
    text, source_words = aligned.pairs.target.words, summary.source_vocabulary.size
    phrases = compact(blocks, text, source_words, settings.score_step, settings.max_phrase_length)
    free(scored)
    return PhraseTable(phrases, words.best_translations(source_words), word_links)


def _score(
    occurrences: Occurrences, corpus: LinkedCorpus, settings: PhraseSettings, runtime: Runtime
) -> list[Stashed]:
    """Groups and scores the occurrences, and returns blocks of `ScoredPairs`."""
    unit = occurrences.unit
    pairs, census = _group(occurrences, settings, runtime)
    distinct, once, twice = census[:3].tolist()
    if not distinct:
        raise NoPhrases("the word links yield no phrase pairs; is the corpus parallel?")
    discount = min(once / max(once + 2 * twice, 1), 0.95) * (settings.phrase_smoothing != "none")
    level = highest_level(census[3:], settings)
    report_dropped(census[3:], level)
    targets = count_targets(pairs, occurrences.targets, unit, runtime)
    aligned, words = corpus.aligned, corpus.words
    scorer = PhraseScorer(aligned, words, targets, distinct, discount, unit, level, settings)
    scored, sizes = zip(*stash(_scored, scorer, pairs, runtime, "scoring phrases"), strict=True)
    warn_if_too_large(sum(sizes), settings)
    free(pairs)
    return list(scored)


def _scored(scorer: PhraseScorer, block: Stashed) -> tuple[ScoredPairs, int]:
    scored = score_block(scorer, block.load(PairCounts))
    return scored, len(scored.targets)


def _group(
    occurrences: Occurrences, settings: PhraseSettings, runtime: Runtime
) -> tuple[list[Stashed], Array]:
    """Returns blocks of `PairCounts`, and the census of `count_pairs`."""
    census, blocks, counted = np.zeros(3 + LEVELS, np.int64), occurrences.blocks, []
    # The blocks so far may already rule out the highest levels, which saves time. The repeated
    # pairs must stay until their target phrases have been counted.
    items = ((block, max(highest_level(census[3:], settings), LAST_REPEATED)) for block in blocks)
    shared = occurrences.records_of, occurrences.unit, settings
    for pairs, own in stash(_counted, shared, items, runtime, "counting phrases", len(blocks)):
        census += own
        counted.append(pairs)
    counting.discard(blocks)
    return counted, census


def _counted(
    shared: tuple[Callable[[counting.Run], Records], int, PhraseSettings],
    item: tuple[counting.Block, int],
) -> tuple[PairCounts, Array]:
    (records_of, unit, settings), (block, level) = shared, item
    return count_pairs(records_of(block.load()), unit, level, settings)

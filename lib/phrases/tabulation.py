"""Builds the phrase table from an aligned corpus, holding one block of pairs at a time."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from smtflow.lib import counting
from smtflow.lib.align.links import AlignedPairs, build_links
from smtflow.lib.arrays import Array, even_spans
from smtflow.lib.corpus.encoded import CorpusSummary, Sentences
from smtflow.lib.errors import SmtflowError
from smtflow.lib.growing import concatenate
from smtflow.lib.hashing import build_index
from smtflow.lib.phrases.extraction import SOURCE_HASH, extract
from smtflow.lib.phrases.grouping import count_pairs
from smtflow.lib.phrases.lexical import LexicalTable, count_links
from smtflow.lib.phrases.pruning import LEVELS, highest_level, levels_of, warn_if_too_large
from smtflow.lib.phrases.scoring import PhraseScorer, TargetCounts, score_block
from smtflow.lib.phrases.settings import PhraseSettings
from smtflow.lib.phrases.table import Entries, PhraseTable
from smtflow.lib.runtime import Runtime
from smtflow.lib.store.checkpoint import Checkpoint

_WORDS_PER_RUN = 1 << 17
_USUAL_PAIRS_PER_WORD = 8


class LinkedCorpus(NamedTuple):
    summary: CorpusSummary
    aligned: AlignedPairs
    words: LexicalTable

    @staticmethod
    def load(alignment: Checkpoint, runtime: Runtime) -> "LinkedCorpus":
        aligned = concatenate(alignment.read(AlignedPairs), runtime)
        return LinkedCorpus(
            alignment.summary(CorpusSummary), aligned, count_links(alignment, runtime)
        )

    def chunks(self, words: int) -> list[tuple[int, int]]:
        """Returns the first and the end of each range of pairs with about so many target words."""
        groups = even_spans(self.aligned.pairs.target.lengths, words)
        return [(int(rows[0]), int(rows[-1]) + 1) for rows in groups]


def build_phrase_table(
    alignment: Checkpoint, settings: PhraseSettings, runtime: Runtime
) -> PhraseTable:
    corpus = LinkedCorpus.load(alignment, runtime)
    shared = corpus.aligned, settings.max_phrase_length
    runs = runtime.map(_extract, shared, corpus.chunks(_WORDS_PER_RUN), "extracting phrases")
    return tabulate(runs, corpus, settings, runtime)


def tabulate(
    runs: Iterable[counting.Run],
    corpus: LinkedCorpus,
    settings: PhraseSettings,
    runtime: Runtime,
    unit: int = 1,
) -> PhraseTable:
    """Builds the table from occurrences in the corpus, which are keyed by their source's hash."""
    summary, aligned, words = corpus
    blocks = [block for block in counting.spill(runs, runtime) if (block.ends > block.starts).any()]
    if not blocks:
        raise SmtflowError("the word links yield no phrase pairs; is the corpus parallel?")
    targets, (distinct, once, twice, *by_level) = _count_targets(blocks, unit, settings, runtime)
    discount = min(once / max(once + 2 * twice, 1), 0.95) * (settings.phrase_smoothing != "none")
    level = highest_level(by_level, settings)
    scorer = PhraseScorer(aligned, words, targets, distinct, discount, unit, level, settings)
    scored = runtime.map(score_block, scorer, blocks, "scoring phrases")
    entries = concatenate(itertools.chain([_dummy()], scored), runtime)
    counting.discard(blocks)
    warn_if_too_large(len(entries.scores), settings)
    return PhraseTable(
        entries,
        build_index(entries.hashes),
        summary.source_vocabulary,
        summary.target_vocabulary,
        settings.max_phrase_length,
        words.best_translations(summary.source_vocabulary.size),
    )


def _extract(shared: tuple[AlignedPairs, int], span: tuple[int, int]) -> counting.Run:
    corpus, longest = shared
    offsets = corpus.pairs.target.offsets
    records = np.empty((_USUAL_PAIRS_PER_WORD * (offsets[span[1]] - offsets[span[0]]), 4), np.int64)
    while (found := extract(corpus, *span, longest, records)) > len(records):
        records = np.empty((found, 4), np.int64)
    return counting.sorted_run(records[:found, SOURCE_HASH], records[:found, :SOURCE_HASH])


def _count_targets(
    blocks: list[counting.Block], unit: int, settings: PhraseSettings, runtime: Runtime
) -> tuple[TargetCounts, list[int]]:
    """Counts the target phrases, and the distinct pairs.

    The pairs' counts are of all, of those seen once and twice, and then of those of each level.
    """
    pair_counts = np.zeros(3 + LEVELS, np.int64)

    def runs() -> Iterator[counting.Run]:
        for run, counts in runtime.map(_targets_of, (unit, settings), blocks, "counting phrases"):
            pair_counts[:] += counts
            yield run

    def listed() -> Iterator[counting.Run]:
        yield counting.Run(np.zeros(1, np.int64), np.full((1, 2), unit, np.int32))
        for keys, counts in counting.totals(runs(), runtime, "merging target phrases"):
            unusual = counts[:, 0] != unit
            yield counting.Run(keys[unusual], counts[unusual].astype(np.int32))

    hashes, counts = concatenate(listed(), runtime)
    return TargetCounts(hashes, build_index(hashes), counts), pair_counts.tolist()


def _targets_of(
    shared: tuple[int, PhraseSettings], block: counting.Block
) -> tuple[counting.Run, Array]:
    unit, settings = shared
    pairs = count_pairs(block, unit)
    counts = np.column_stack([pairs.counts, np.minimum(pairs.counts, unit)]).astype(np.uint32)
    run = counting.summed(counting.sorted_run(pairs.target_hashes, counts))
    times = np.rint(pairs.counts / unit)
    by_times = [counts[:, 1].sum(dtype=np.int64), (times == 1).sum(), (times == 2).sum()]
    by_level = np.bincount(levels_of(pairs, unit, settings), minlength=LEVELS)
    return run, np.concatenate([by_times, by_level])


def _dummy() -> Entries:
    """Returns the entry that takes the place which the hash index reserves."""
    no_words = np.zeros(0, np.int32)
    return Entries(
        np.zeros(1, np.int64),
        Sentences(no_words, np.zeros(2, np.int64)),
        np.zeros(2, np.int64),
        Sentences(no_words, np.zeros(1, np.int64)),
        build_links([]),
        np.zeros((0, 4), np.float32),
        np.zeros((0, 6), np.float32),
        np.zeros((0, 3), np.int32),
    )

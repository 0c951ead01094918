"""Builds the phrase table from an aligned corpus, holding one block of pairs at a time."""

import functools
import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from smtflow.lib import progress
from smtflow.lib.align.links.link_arrays import AlignedPairs
from smtflow.lib.arrays import Array, even_spans
from smtflow.lib.corpus.encoded import CorpusSummary
from smtflow.lib.errors import SmtflowError
from smtflow.lib.phrases.compaction import ScoredPairs, compact
from smtflow.lib.phrases.extraction import SOURCE_HASH, TARGET_HASH, Scope, extract
from smtflow.lib.phrases.grouping import PairCounts, count_pairs
from smtflow.lib.phrases.lexical import LexicalTable, count_links
from smtflow.lib.phrases.pruning import LEVELS, highest_level, report_dropped, warn_if_too_large
from smtflow.lib.phrases.scoring import PhraseScorer, score_block
from smtflow.lib.phrases.settings import PhraseSettings
from smtflow.lib.phrases.table import PhraseTable
from smtflow.lib.phrases.targets import count_targets
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.structures import counting
from smtflow.lib.structures.growing import concatenate
from smtflow.lib.structures.sorting import stable_order

_WORDS_PER_RUN = 1 << 17
_USUAL_PAIRS_PER_WORD = 12
_WORDS_PER_SLICE = 10_000_000
_MOST_SLICES = 8


class NoPhrases(SmtflowError):
    """The links of a corpus are consistent with no phrase pair."""


class LinkedCorpus(NamedTuple):
    """A whole aligned corpus, with the word translation probabilities of its links."""

    summary: CorpusSummary
    aligned: AlignedPairs
    words: LexicalTable

    @staticmethod
    def load(
        alignment: Checkpoint, runtime: Runtime, words: LexicalTable | None = None
    ) -> "LinkedCorpus":
        """Joins the alignment's chunks in mapped scratch files. `words` default to its own."""
        aligned = concatenate(alignment.read(AlignedPairs), runtime)
        words = words or count_links(alignment, runtime).probabilities()
        return LinkedCorpus(alignment.summary(CorpusSummary), aligned, words)

    def chunks(self, words: int) -> list[tuple[int, int]]:
        """Returns the first and the end of each range of pairs with about so many target words."""
        groups = even_spans(self.aligned.pairs.target.lengths, words)
        return [(int(rows[0]), int(rows[-1]) + 1) for rows in groups]


class Occurrences(NamedTuple):
    """Gives all occurrences of phrase pairs in the corpus, in two forms that are each read once."""

    # Records by their source's hash, in slices of rising hashes. Scratch holds one at a time.
    slices: Iterable[Iterable[counting.Run]]
    targets: Iterable[tuple[Array, Array]]  # hashes with their counts
    unit: int = 1


def build_phrase_table(
    alignment: Checkpoint,
    settings: PhraseSettings,
    runtime: Runtime,
    words: LexicalTable | None = None,
) -> PhraseTable:
    """Extracts, counts and scores the phrase pairs of an aligned corpus.

    A large corpus is extracted several times, a slice of the source phrases each time, because that
    is cheaper than to store all that it yields. The lexical weights are by `words`, if given.
    """
    corpus = LinkedCorpus.load(alignment, runtime, words)
    chunks, longest = corpus.chunks(_WORDS_PER_RUN), settings.max_phrase_length
    count = min(len(corpus.aligned.pairs.target.words) // _WORDS_PER_SLICE + 1, _MOST_SLICES)
    bounds = [2**64 * n // count - 2**63 for n in range(count + 1)]

    def slices() -> Iterator[Iterator[counting.Run]]:
        for n, (low, end) in enumerate(itertools.pairwise(bounds), 1):
            activity = "extracting phrases" + f" {n}/{count}" * (count > 1)
            shared = corpus.aligned, Scope(longest, low, end - 1)
            yield runtime.map(_sorted_records, shared, chunks, activity)

    def targets() -> Iterator[tuple[Array, Array]]:
        shared = corpus.aligned, Scope(longest)
        for hashes in runtime.map(_target_hashes, shared, chunks, "counting target phrases"):
            yield hashes, np.broadcast_to(1, len(hashes))

    return tabulate(Occurrences(slices(), targets()), corpus, settings, runtime)


def tabulate(
    occurrences: Occurrences, corpus: LinkedCorpus, settings: PhraseSettings, runtime: Runtime
) -> PhraseTable:
    """Builds the phrase table from occurrences, whether extracted or from the joint model."""
    summary, aligned, words = corpus
    scored = _score(occurrences, corpus, settings, runtime)
    blocks = [functools.partial(chunk.load, ScoredPairs) for chunk in scored.chunks]
    warn_if_too_large(sum(len(block().targets) for block in blocks), settings)
    text, source_words = aligned.pairs.target.words, summary.source_vocabulary.size
    phrases = compact(blocks, text, source_words, settings.score_step, settings.max_phrase_length)
    counting.free(scored)
    return PhraseTable(phrases, words.best_translations(source_words))


def _score(
    occurrences: Occurrences, corpus: LinkedCorpus, settings: PhraseSettings, runtime: Runtime
) -> Checkpoint:
    """Groups and scores the occurrences, and returns chunks of `ScoredPairs`."""
    unit = occurrences.unit
    pairs, census = _group(occurrences, settings, runtime)
    if not pairs.chunks:
        raise NoPhrases("the word links yield no phrase pairs; is the corpus parallel?")
    distinct, once, twice = census[:3].tolist()
    discount = min(once / max(once + 2 * twice, 1), 0.95) * (settings.phrase_smoothing != "none")
    level = highest_level(census[3:], settings)
    report_dropped(census[3:], level)
    targets = count_targets(pairs, occurrences.targets, unit, runtime)
    _, aligned, words = corpus
    scorer = PhraseScorer(aligned, words, targets, distinct, discount, unit, level, settings)
    scored = runtime.map(score_block, scorer, pairs.chunks, "scoring phrases")
    stashed = counting.stash(scored, runtime)
    counting.free(pairs)
    return stashed


def _group(
    occurrences: Occurrences, settings: PhraseSettings, runtime: Runtime
) -> tuple[Checkpoint, Array]:
    """Returns chunks of `PairCounts`, and the census of `count_pairs`."""
    census = np.zeros(3 + LEVELS, np.int64)

    def counted() -> Iterator[PairCounts]:
        for runs in occurrences.slices:
            blocks = counting.spill(runs, runtime)
            filled = [block for block in blocks if (block.ends > block.starts).any()]
            # The blocks so far may already rule out the highest levels, which saves scratch.
            items = ((block, highest_level(census[3:], settings)) for block in filled)
            results = runtime.executor.map(count_pairs, (occurrences.unit, settings), items)
            for pairs, own in progress.track(results, "counting phrases", len(filled)):
                census[:] += own
                yield pairs
            counting.discard(blocks)

    return counting.stash(counted(), runtime), census


def _sorted_records(shared: tuple[AlignedPairs, Scope], span: tuple[int, int]) -> counting.Run:
    records = _extract(*shared, span, SOURCE_HASH + 1)
    order = stable_order(records[:, SOURCE_HASH])
    records = records.take(order, axis=0)
    return counting.Run(records[:, SOURCE_HASH], records[:, :SOURCE_HASH])


def _target_hashes(shared: tuple[AlignedPairs, Scope], span: tuple[int, int]) -> Array:
    return _extract(*shared, span, 1)[:, TARGET_HASH]


def _extract(corpus: AlignedPairs, scope: Scope, span: tuple[int, int], columns: int) -> Array:
    offsets = corpus.pairs.target.offsets
    found = _USUAL_PAIRS_PER_WORD * (offsets[span[1]] - offsets[span[0]])
    records = np.empty((found, columns), np.int64)
    while (found := extract(corpus, *span, scope, records)) > len(records):
        records = np.empty((found, columns), np.int64)
    return records[:found]

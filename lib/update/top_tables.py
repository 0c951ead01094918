"""Builds a top layer's phrases and n-grams, with the base's counts of just those."""

from typing import NamedTuple, cast

import numpy as np

from smtflow.lib.align.links.link_arrays import AlignedPairs
from smtflow.lib.arrays import Array, extended, offsets_of
from smtflow.lib.corpus.encoded import CorpusSummary, join_sentences
from smtflow.lib.lm.class_guessing import with_guessed_classes
from smtflow.lib.lm.format1 import read_language_model
from smtflow.lib.lm.joint_counts import JointCounts, count_listed, list_ngrams
from smtflow.lib.lm.top_ngrams import no_top_ngrams, top_ngrams
from smtflow.lib.phrases.lexical import LinkCounts, count_links, link_keys_of
from smtflow.lib.phrases.settings import PhraseSettings
from smtflow.lib.phrases.tabulation import NoPhrases, build_phrase_table
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.runtime.executor import Counts
from smtflow.lib.search.merging import LONGEST_COUNTED, NO_SHARES, shares_of
from smtflow.lib.store.checkpoint import Checkpoint, Chunk
from smtflow.lib.structures.hashing import build_index, ranks_of
from smtflow.lib.translate.layering import Top


class _Listed(NamedTuple):
    """All that is counted in the base. The counts lie end to end in one array."""

    sources: JointCounts
    targets: JointCounts
    links: Array
    link_index: Array
    offsets: Array  # of the counts of the three lists, and of the links of each side's words


def build_top(
    top: Checkpoint, base: Checkpoint, lm_order: int, settings: PhraseSettings, runtime: Runtime
) -> Top:
    """Builds the top layer of an aligned corpus. With an `lm_order` of 0, it has no n-grams.

    `base` is the base's aligned corpus, which is read once.
    """
    nothing = Top(None, NO_SHARES, NO_SHARES, no_top_ngrams())
    if not top.chunks:
        return nothing
    sources, targets, links = _count_in_base(top, base, lm_order, runtime)
    try:
        table = build_phrase_table(top, settings, runtime, links)
    except NoPhrases:
        return nothing
    ngrams = top_ngrams(targets, lm_order) if lm_order else nothing.ngrams
    return Top(table, shares_of(sources), shares_of(targets), ngrams)


def classes_of_new_words(top: Checkpoint, class_model: Checkpoint) -> Array:
    """Guesses the class of each target word that the `top` corpus adds to the base's."""
    known = cast(Array, read_language_model(class_model).tokens)
    words = top.summary(CorpusSummary).target_vocabulary.words()
    is_known = np.arange(len(words)) < len(known)
    return with_guessed_classes(extended(known, len(words), 0), words, is_known)[len(known) :]


def _count_in_base(
    top: Checkpoint, base: Checkpoint, lm_order: int, runtime: Runtime
) -> tuple[JointCounts, JointCounts, LinkCounts]:
    """Counts the top's source n-grams, target n-grams and links in both corpora."""
    chunks = [each.pairs for each in top.read(AlignedPairs)]
    sources, targets = (
        list_ngrams(join_sentences([each.side(side) for each in chunks]), longest)
        for side, longest in enumerate((LONGEST_COUNTED, max(LONGEST_COUNTED, lm_order)))
    )
    links, summary = count_links(top, runtime), top.summary(CorpusSummary)
    words = summary.source_vocabulary.size + 1, summary.target_vocabulary.size + 1
    offsets = offsets_of([len(sources.keys), len(targets.keys), len(links.keys), *words])
    listed = _Listed(sources, targets, links.keys, build_index(links.keys), offsets)
    totals = np.zeros(offsets[-1], np.int64)
    runtime.accumulate(_count_chunk, listed, base.chunks, totals, "counting in the base")
    of_sources, of_targets, *of_links = np.split(totals, offsets[1:-1])
    pooled = (
        extended(own, len(more), 0) + more for own, more in zip(links[1:], of_links, strict=True)
    )
    return (
        sources._replace(base=of_sources),
        targets._replace(base=of_targets),
        LinkCounts(links.keys, *pooled),
    )


def _count_chunk(listed: _Listed, chunk: Chunk, counts: Counts) -> None:
    aligned = chunk.load(AlignedPairs)
    keys = link_keys_of(aligned)
    ranks = ranks_of(keys, listed.links, listed.link_index).astype(np.int64)
    with counts() as totals:
        sources, targets, links, of_sources, of_targets = np.split(totals, listed.offsets[1:-1])
        count_listed(listed.sources, aligned.pairs.source, sources)
        count_listed(listed.targets, aligned.pairs.target, targets)
        np.add.at(links, ranks, 1)
        np.add.at(of_sources, keys >> 32, 1)
        np.add.at(of_targets, keys & 0xFFFFFFFF, 1)

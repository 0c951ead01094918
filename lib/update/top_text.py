"""Tokenises and aligns the pairs that a base lacks, and gives their new words ids."""

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from smtflow.lib import progress
from smtflow.lib.align.corpus_linking import write_alignment
from smtflow.lib.align.inputs.known_pairs import known_pairs_for
from smtflow.lib.align.lexicon.prior import KnownPairs
from smtflow.lib.align.linking import Linker
from smtflow.lib.align.links.link_arrays import AlignedPairs
from smtflow.lib.align.settings import LinkSettings
from smtflow.lib.align.training.chain_training import train_chain
from smtflow.lib.arrays import Array, extended
from smtflow.lib.corpus.encoded import CorpusSummary, Pairs
from smtflow.lib.corpus.preparation import TrainingSummary, prepare_training
from smtflow.lib.corpus.settings import TokenizeSettings
from smtflow.lib.corpus.text_model import TextModel, keep_hashes
from smtflow.lib.corpus.vocabulary import Vocabulary, build_vocabulary
from smtflow.lib.encoder.model_files import identify
from smtflow.lib.phrases.word_pairs import borrowed_pairs
from smtflow.lib.reading.chunks import text_rows, write_text_rows
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.sentence_alignment.long_pairs import split_long_pairs
from smtflow.lib.store.checkpoint import Checkpoint, write_checkpoint


def prepare_top(
    text: Checkpoint,
    added: Array,
    base: TextModel,
    settings: TokenizeSettings,
    out: Path,
    runtime: Runtime,
) -> None:
    """Writes the text's `added` pairs as a corpus of word ids, in the case that the base uses.

    The corpus may be empty, and does not depend on where the pairs stand in the text.
    """
    pairs, sentences = runtime.scratch_file("added"), runtime.scratch_file("sentences")
    write_text_rows(pairs, enumerate(itertools.compress(text_rows(text), added.tobytes())))
    split_long_pairs(Checkpoint(pairs, verified=True), settings, sentences, runtime)
    texts = [Checkpoint(path, verified=True) for path in (pairs, sentences)]
    prepare_training(texts, settings, out, runtime, base.truecasers)


def extend_text_model(base: TextModel, top: Checkpoint) -> TextModel:
    """Returns the base's text model, with the new words of the `top` corpus after its own."""
    summary = top.summary(TrainingSummary)
    sources = _appended(base.source_vocabulary, summary.source_vocabulary)
    targets = _appended(base.target_vocabulary, summary.target_vocabulary)
    frequencies = extended(base.source_frequencies, sources.size, 0)
    ids = sources.ids(summary.source_vocabulary.words())
    for pairs in top.read(Pairs):
        np.add.at(frequencies, ids[pairs.source.words], 1)
    new_words = map(targets.word, range(base.target_vocabulary.size, targets.size))
    return base._replace(
        truecasers=summary.truecasers,
        source_vocabulary=sources,
        target_vocabulary=targets,
        source_frequencies=frequencies,
        verbatim_marks=np.append(base.verbatim_marks, keep_hashes(new_words, base.text)),
    )


def _appended(known: Vocabulary, more: Vocabulary) -> Vocabulary:
    words = more.words()
    return build_vocabulary([*known.words(), *itertools.compress(words, known.ids(words) < 0)])


def prior_of(
    top: Checkpoint, joint: TextModel, phrases: Checkpoint, terms: Sequence[tuple[str, str]]
) -> KnownPairs:
    """Returns the pairs of the top's words that the base's `phrases` or a dictionary know."""
    summary = top.summary(CorpusSummary)
    source_ids = joint.source_vocabulary.ids(summary.source_vocabulary.words())
    target_ids = summary.target_vocabulary.ids(joint.target_vocabulary.words())
    known = borrowed_pairs(top, phrases, source_ids, target_ids)
    return known.joined(known_pairs_for(top, terms) if terms else None)


def align_top(
    top: Checkpoint,
    joint: TextModel,
    known: KnownPairs,
    settings: Mapping[str, Any],
    out: Path,
    runtime: Runtime,
) -> None:
    """Aligns the `top` corpus with the `known` pairs as a prior, and writes it in `joint`'s ids."""
    summary, aligned = top.summary(CorpusSummary), runtime.scratch_file("aligned")
    vocabularies = joint.source_vocabulary, joint.target_vocabulary
    sources = joint.source_vocabulary.ids(summary.source_vocabulary.words())
    targets = joint.target_vocabulary.ids(summary.target_vocabulary.words())
    with write_checkpoint(out, "alignment") as writer:
        writer.summary = CorpusSummary(*vocabularies, summary.pairs)
        if not summary.pairs:
            return
        # The base's stages have already warned of these settings.
        with progress.silenced():
            model = train_chain(top, settings, runtime, known)
        linker = Linker(model, LinkSettings.pick(settings), encoder=identify(settings["encoder"]))
        write_alignment(top, linker, aligned, runtime)
        for (source, target, lines), links in Checkpoint(aligned, verified=True).read(AlignedPairs):
            source = source._replace(words=sources[source.words])
            target = target._replace(words=targets[target.words])
            writer.add(AlignedPairs(Pairs(source, target, lines), links))

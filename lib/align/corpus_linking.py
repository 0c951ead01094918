"""Links the whole corpus that a model was trained on."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from smtflow.lib.align.encoder_votes import PAIRS_PER_TASK, certainties
from smtflow.lib.align.linking import Linker, ScoredLinks
from smtflow.lib.align.links.link_arrays import AlignedPairs, join_links
from smtflow.lib.align.models.merging import merger_of
from smtflow.lib.align.transfer import link_new_text
from smtflow.lib.corpus.encoded import CorpusSummary, Pairs, pairs_as_text
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint, Chunk, write_checkpoint


def link_corpus(corpus: Checkpoint, linker: Linker, runtime: Runtime) -> Iterator[ScoredLinks]:
    """Yields the links of the corpus's pairs in order, for a chunk or a part of one at a time.

    The linker's model must have been trained on the corpus, and must not be `ready` yet.
    """
    if linker.encoder:
        parts = [
            (chunk, start)
            for chunk in corpus.chunks
            for start in range(0, len(chunk.load(Pairs).lines), PAIRS_PER_TASK)
        ]
        return runtime.map(_link_part, linker, parts, "aligning with the encoder")
    if linker.classifier:  # The classifier reads each lexicon, so they cannot be merged.
        model = linker.model.ready()
    else:
        model = merger_of(linker.model, runtime).merge(linker.model.copied(), runtime.here)
    return runtime.map(_link_chunk, linker._replace(model=model), corpus.chunks, "aligning")


def write_alignment(corpus: Checkpoint, linker: Linker, out: Path, runtime: Runtime) -> None:
    """Links the model's training corpus, and writes it as an "alignment" checkpoint."""
    with write_checkpoint(out, "alignment") as writer:
        linked = link_corpus(corpus, linker, runtime)
        for pairs in corpus.read(Pairs):
            parts = -(-len(pairs.lines) // PAIRS_PER_TASK) if linker.encoder else 1
            links = join_links([found.links for found in itertools.islice(linked, parts)])
            writer.add(AlignedPairs(pairs, links))
        next(linked, None)  # This lets the workers end.
        writer.summary = corpus.summary(CorpusSummary)


def _link_chunk(linker: Linker, chunk: Chunk) -> ScoredLinks:
    found = linker.link(chunk.load(Pairs))
    return found.tempered(certainties(linker.model, (), found.links.size))


def _link_part(linker: Linker, part: tuple[Chunk, int]) -> ScoredLinks:
    pairs = part[0].load(Pairs)
    rows = np.arange(len(pairs.lines))[part[1] :][:PAIRS_PER_TASK]
    return link_new_text(linker, pairs_as_text(pairs.select(rows), linker.model.vocabularies))

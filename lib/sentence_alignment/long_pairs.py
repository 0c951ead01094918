"""Rescues the training pairs that are too long, by splitting them into pairs of sentences."""

from collections.abc import Iterator
from pathlib import Path

from smtflow.lib import progress
from smtflow.lib.corpus.settings import TokenizeSettings
from smtflow.lib.corpus.tokenized_chunks import load_chunk, tokenize_chunks
from smtflow.lib.reading.chunks import write_text_rows
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.sentence_alignment.settings import SentenceMethod
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.structures.batching import batches

_PARAGRAPHS_AT_ONCE = 2000
# The new pairs are numbered beyond the lines of any input, to which gold links may refer.
_FIRST_LINE = 1 << 40


def split_long_pairs(
    text: Checkpoint, settings: TokenizeSettings, out: Path, runtime: Runtime
) -> None:
    """Aligns the sentences within over-long pairs, and writes them as a "text" checkpoint.

    The checkpoint holds only the new pairs.
    """
    write_text_rows(out, enumerate(_sentence_pairs(text, settings, runtime), _FIRST_LINE))


def _paragraphs(_: None, path: Path) -> list[tuple[list[str], list[str]]]:
    return load_chunk(path).paragraphs


def _sentence_pairs(
    text: Checkpoint, settings: TokenizeSettings, runtime: Runtime
) -> Iterator[tuple[str, str]]:
    paragraphs = pairs = 0
    paths = tokenize_chunks(list(text.chunks), settings, runtime)
    long = (pair for own in runtime.executor.map(_paragraphs, None, paths) for pair in own)
    for batch in batches(long, _PARAGRAPHS_AT_ONCE):
        # The aligner is imported late, so that a corpus of short pairs never compiles its kernels.
        from smtflow.lib.sentence_alignment.sentence_aligner import find_beads

        found = find_beads(batch, SentenceMethod(sentence_method="cognates"), runtime)
        for document, own in zip(batch, found, strict=True):
            beads = [bead for bead in own if all(bead)]
            yield from (bead.texts(document) for bead in beads)
            paragraphs, pairs = paragraphs + 1, pairs + len(beads)
    if paragraphs:
        progress.log.info(
            "%d pairs that are too long give %d pairs of sentences", paragraphs, pairs
        )

"""Turns a folder of translated documents into a corpus of sentence pairs."""

from pathlib import Path

from smtflow.lib.errors import bad_input
from smtflow.lib.formats.subtitles import cue_texts, is_subtitles, utterances
from smtflow.lib.progress import log
from smtflow.lib.reading.chunks import write_text_rows
from smtflow.lib.reading.lines import read_lines
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.sentence_alignment.folder import document_pairs
from smtflow.lib.sentence_alignment.knowledge import Knowledge
from smtflow.lib.sentence_alignment.sentence_aligner import (
    DocumentPair,
    SentenceAlignment,
    align_sentences,
)
from smtflow.lib.sentence_alignment.settings import DocumentSettings

# A folder of many doubtful documents gets this many warnings, and then a count.
_MOST_WARNINGS = 5
# The relatedness of a real translation of more than a few sentences comes close to 1.
_LEAST_RELATEDNESS = 0.75


def align_documents(
    settings: DocumentSettings, out: Path, runtime: Runtime, known: Knowledge
) -> None:
    """Aligns a folder's documents, and writes the beads with two sides as a "text" checkpoint."""
    files = document_pairs(settings)
    documents = [read_document_pair(*pair, settings) for pair in files]
    rows: list[tuple[str, str]] = []
    doubts = []
    alignments = align_sentences(documents, settings, runtime, known)
    for pair, document, alignment in zip(files, documents, alignments, strict=True):
        rows += filter(all, (bead.texts(document) for bead in alignment.beads))
        if doubt := doubt_about(alignment, document):
            doubts.append((*pair, doubt))
    for source, target, doubt in doubts[:_MOST_WARNINGS]:
        log.warning("%s and %s: %s", source, target, doubt)
    if len(doubts) > _MOST_WARNINGS:
        log.warning("%d of the %d pairs of documents are doubtful", len(doubts), len(files))
    if not rows:
        raise bad_input(settings.documents, "found no sentences that translate each other")
    write_text_rows(out, enumerate(rows))


def doubt_about(alignment: SentenceAlignment, document: DocumentPair) -> str | None:
    """Returns a warning if the documents do not seem to translate each other, or else None."""
    texts = [bead.texts(document) for bead in alignment.beads]
    paired = [n for n, pair in enumerate(texts) if all(pair)]
    if 2 * len(paired) < sum(map(any, texts)):
        return "most sentences have no counterpart; are these translations of each other?"
    if paired and alignment.relatedness < _LEAST_RELATEDNESS:
        mean = sum(alignment.confidences[n] for n in paired) / len(paired)
        return (
            "little in their lengths or words shows that they translate each other "
            f"(mean confidence {mean:.2f}); all or part of them is unrelated, or too short to tell"
        )
    return None


def read_document_pair(
    source: str | Path, target: str | Path, settings: DocumentSettings
) -> DocumentPair:
    """Reads a document and its translation, plain text or subtitles, as lists of sentences."""
    return (
        _read_document(source, settings.source_lang, settings),
        _read_document(target, settings.target_lang, settings),
    )


def _read_document(path: str | Path, language: str, settings: DocumentSettings) -> list[str]:
    lines = list(read_lines(path, settings.encoding))
    if settings.sentence_per_line:
        return cue_texts(lines) if is_subtitles(lines) else lines
    if is_subtitles(lines):
        lines = [line for paragraph in utterances(lines) for line in (paragraph, "")]
    # The sentence splitter is imported late, because its library takes a while to load.
    from smtflow.lib.text.sentences import split_sentences

    return split_sentences(lines, language)

"""Turning a folder of translated documents into a corpus."""

from pathlib import Path

from smtflow.lib.documents.folder import document_pairs
from smtflow.lib.documents.sentence_aligner import DocumentPair, align_sentences
from smtflow.lib.documents.settings import DocumentSettings
from smtflow.lib.errors import bad_input
from smtflow.lib.progress import log
from smtflow.lib.reading.checks import warn_of_unspaced
from smtflow.lib.reading.chunks import write_text_rows
from smtflow.lib.reading.encodings.lines import read_lines
from smtflow.lib.runtime import Runtime


def align_documents(settings: DocumentSettings, out: Path, runtime: Runtime) -> None:
    """Writes a "text" checkpoint of the beads that have both sides."""
    files = document_pairs(settings)
    documents = [read_document_pair(*pair, settings) for pair in files]
    rows = []
    alignments = align_sentences(documents, settings, runtime)
    for pair, document, beads in zip(files, documents, alignments, strict=True):
        texts = [bead.texts(document) for bead in beads]
        paired = list(filter(all, texts))
        if 2 * len(paired) < sum(map(any, texts)):
            log.warning("%s and %s: most sentences have no counterpart and are left out", *pair)
        rows += paired
    if not rows:
        raise bad_input(settings.documents, "found no sentences that translate each other")
    for side, language in enumerate(settings.languages):
        warn_of_unspaced((row[side] for row in rows), f"the {language} text of the documents")
    write_text_rows(out, enumerate(rows))


def read_document_pair(
    source: str | Path, target: str | Path, settings: DocumentSettings
) -> DocumentPair:
    sides = [list(read_lines(path, settings.encoding)) for path in (source, target)]
    if not settings.sentence_per_line:
        # Its library takes a while to load.
        from smtflow.lib.text.sentences import split_sentences

        sides = list(map(split_sentences, sides, settings.languages))
    return sides[0], sides[1]

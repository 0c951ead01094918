"""The settings of sentence alignment."""

from dataclasses import dataclass

from smtflow.lib.reading.settings import DocumentFolder, Encoding, Languages
from smtflow.lib.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class SentenceMethod(Settings):
    """The setting that chooses the evidence by which sentences are aligned."""

    sentence_method: str = setting(
        "lexicon",
        "What aligns sentences: length is Gale and Church's method, cognates adds words that are "
        "spelt alike, and lexicon adds the translations that it learns from the documents.",
        choices=("length", "cognates", "lexicon"),
    )


@dataclass(frozen=True, kw_only=True)
class DocumentSettings(DocumentFolder, SentenceMethod, Languages, Encoding):
    """The settings for reading a folder of documents and aligning their sentences."""

    sentence_per_line: bool = setting(False, "The documents are already split into sentences.")

"""The settings that say how to read a file of sentence pairs."""

from dataclasses import dataclass

from smtflow.lib.errors import SmtflowError
from smtflow.lib.reading.settings import AUTO, Encoding, Languages
from smtflow.lib.settings import setting

FORMATS = ("bars", "tsv", "csv", "xlsx", "parquet", "json", "jsonl", "tmx", "xliff", "po", "mo")


@dataclass(frozen=True, kw_only=True)
class ReadingSettings(Languages, Encoding):
    """The settings for reading a parallel file: languages, encoding, format and columns."""

    corpus_format: str = setting(
        AUTO,
        "Format of a file that holds both languages; bars is `source ||| target`.",
        choices=(AUTO, *FORMATS),
    )
    columns: tuple[str, ...] = setting(
        (),
        "The source and target columns of a table (or keys in JSON): names, language codes "
        "or numbers from 1. Any further ones are more references.",
    )
    header: str = setting(
        AUTO, "Whether a table's first row names its columns.", choices=(AUTO, "yes", "no")
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.columns) == 1 or len(set(self.columns)) < len(self.columns):
            raise SmtflowError("--columns takes two different columns, such as 2,3 or fr,en")

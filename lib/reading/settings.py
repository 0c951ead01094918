"""The settings that say which text to read, and how."""

import re
from dataclasses import dataclass

from smtflow.lib.errors import SmtflowError
from smtflow.lib.settings import Settings, flag, setting

AUTO = "auto"
FORMATS = ("bars", "tsv", "csv", "xlsx", "parquet", "json", "jsonl", "tmx", "xliff", "po", "mo")


@dataclass(frozen=True, kw_only=True)
class Languages(Settings):
    """The source and the target language."""

    source_lang: str = setting("fr", "Code of the language to translate from.")
    target_lang: str = setting("en", "Code of the language to translate into.")

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("source_lang", "target_lang"):
            if not re.fullmatch(r"\w[\w.@-]*", code := getattr(self, name)):
                raise SmtflowError(f"{flag(name)} must be a code such as fr or pt-BR, not {code!r}")

    def require_two_languages(self) -> None:
        """Refuses one code for both sides, where the codes must tell files apart."""
        if self.source_lang == self.target_lang:
            raise SmtflowError(f"--source-lang and --target-lang are both {self.source_lang}")

    @property
    def languages(self) -> tuple[str, str]:
        """The codes of the source and the target language, in that order."""
        return self.source_lang, self.target_lang


@dataclass(frozen=True, kw_only=True)
class Encoding(Settings):
    """The encoding to assume for files that are not UTF-8."""

    encoding: str = setting(
        AUTO, "Encoding of the files that are not UTF-8 and name no other, such as cp1250."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        try:
            if self.encoding != AUTO:
                "a".encode(self.encoding)
        except (LookupError, ValueError):
            raise SmtflowError(f"--encoding: there is no encoding {self.encoding!r}") from None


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


@dataclass(frozen=True, kw_only=True)
class DocumentFolder(Settings):
    """The folder of translated documents to align into sentence pairs."""

    documents: str = setting(
        "",
        "A folder of translated documents (NAME.fr beside NAME.en) to align and train on.",
        path=True,
    )


@dataclass(frozen=True, kw_only=True)
class CorpusSettings(ReadingSettings, DocumentFolder):
    """The settings that name the training, dev and test data, and say how to read it."""

    train: tuple[str, ...] = setting(
        (),
        "Training corpora: data/train for data/train.fr and data/train.en, or a file, an archive, "
        "a folder, a pattern or a URL. Without any data, the built-in corpus is used.",
        path=True,
    )
    dev: str = setting(
        "", "The tuning set, named like --test. Without it, one is held out.", path=True
    )
    test: str = setting(
        "",
        "The test set, named like --train or as sacrebleu:wmt14. Without it, one is held out.",
        path=True,
    )
    corpus: tuple[str, ...] = setting(
        (),
        "Public corpora to train on: europarl, multi30k, builtin, opus:NAME, opus:NAME/VERSION, "
        "or a URL, which may end in #sha256=CHECKSUM.",
    )
    max_pairs: int = setting(0, "Train on the first so many pairs; 0 takes all.", minimum=0)
    hold_out: bool = setting(
        True, "Take a dev or test set that is not given out of the training data."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_two_languages()

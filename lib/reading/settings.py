"""The settings that name the two languages, the encoding of files, and a folder of documents."""

import re
from dataclasses import dataclass

from smtflow.lib.errors import SmtflowError
from smtflow.lib.settings import Settings, flag, setting

AUTO = "auto"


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
class DocumentFolder(Settings):
    """The folder of translated documents to align into sentence pairs."""

    documents: str = setting(
        "",
        "A folder of translated documents (NAME.fr beside NAME.en) to align and train on.",
        path=True,
    )

"""The settings of tokenisation, of protected text, and of which training pairs to drop."""

import re
from dataclasses import dataclass

from smtflow.lib.errors import SmtflowError
from smtflow.lib.limits import MAX_TOKENS
from smtflow.lib.reading.settings import Languages
from smtflow.lib.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class Protection(Settings):
    """The user's own pattern of text that must not be translated."""

    protect: str = setting(
        "", "A regular expression for more text that must not be translated; join several with |."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        try:
            re.compile(self.protect)
        except re.error as error:
            raise SmtflowError(f"--protect is no regular expression: {error}") from None


@dataclass(frozen=True, kw_only=True)
class TextSettings(Languages, Protection):
    """The settings that decide how a line becomes tokens, in training and in translation."""

    tokenizer: str = setting(
        "unicode",
        "How text is cut into tokens. moses suits tables and language models that Moses shares.",
        choices=("unicode", "moses"),
        when={"lm_arpa": "moses"},
    )
    tokenized: bool = setting(
        False, "The text is already tokenised: split it on spaces, and leave its case alone."
    )


@dataclass(frozen=True, kw_only=True)
class TokenizeSettings(TextSettings):
    """The text settings, with the limits on the lengths of training pairs."""

    max_length: int = setting(
        100, "Drop training pairs with more tokens on a side.", minimum=1, maximum=MAX_TOKENS
    )
    max_ratio: float = setting(
        9.0, "Drop training pairs with one side more than this many times the other.", minimum=1
    )

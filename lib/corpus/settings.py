"""The settings of tokenisation."""

from dataclasses import dataclass

from smtflow.lib.limits import MAX_TOKENS
from smtflow.lib.reading.settings import Languages
from smtflow.lib.settings import setting
from smtflow.lib.text.settings import Protection


@dataclass(frozen=True, kw_only=True)
class TextSettings(Languages, Protection):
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
    max_length: int = setting(
        100, "Drop training pairs with more tokens on a side.", minimum=1, maximum=MAX_TOKENS
    )
    max_ratio: float = setting(
        9.0, "Drop training pairs with one side more than this many times the other.", minimum=1
    )

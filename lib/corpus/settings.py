"""The settings of tokenisation."""

from dataclasses import dataclass

from smtflow.lib.limits import MAX_TOKENS
from smtflow.lib.reading.settings import Languages
from smtflow.lib.settings import setting


@dataclass(frozen=True, kw_only=True)
class TextSettings(Languages):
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

"""The tokens that are copied, not translated, under Moses's rules and in tokenised text.

Models in format 1 rest on these patterns, so they must keep matching all that they match.
"""

import re

from smtflow.lib.text.protection.printf import directive
from smtflow.lib.text.tags import TAG_PATTERN

_URL = r"""\b(?:(?:https?|ftp|file)://|www\.)
    (?:[^\s<>"«»()]|\([^\s<>"()]{0,200}\))+(?<![.,;:!?'’”\]])"""
_EMAIL = r"(?<![\w.+-])[\w.+-]{1,64}@[\w-]+(?:\.[\w-]+)+"
_PRINTF = directive(r"[sdifgeuxXrc@](?![^\W\d_])", argument=r"\d+\$|\(\w+\)")
_PLACEHOLDER = (
    _PRINTF
    + r"""
    | %\d+ | %% | \$?\{\{[^{}]{1,80}\}\} | [$%]?\{[\w.:!,<>#+-]{0,80}\} | &\#?\w{1,10};"""
)
# Moses would cut times and dates apart; it leaves other numbers whole by itself.
_TIME_OR_DATE = r"(?<![\w.,-])\d+(?:[.,-]\d+)*(?:[:/]\d+(?:[.,-]\d+)*)+(?![\w-])"
_EMOJI = r"\u2600-\u27bf\U0001f000-\U0001faff"
_JOINED = rf"\|\|+ | \b[A-Z]{{1,4}}&[A-Z]{{1,4}}\b | [{_EMOJI}][{_EMOJI}\u200d\ufe0f]+"

MARKUP = re.compile(
    "|".join([TAG_PATTERN, _URL, _EMAIL, _PLACEHOLDER, _TIME_OR_DATE, _JOINED]), re.VERBOSE
)
# Most lines hold no markup, and this pattern finds that out much sooner than `MARKUP` does.
MAY_HOLD_MARKUP = re.compile(rf"[<@%{{&/|{_EMOJI}]|:\d|www\.")
NUMERAL = re.compile(r"-?\d+(?:[.,:/-]\d+)*")


def is_verbatim(token: str) -> bool:
    """Tells whether the whole token is a number, a tag, an address, a placeholder or the like."""
    return not token.isalpha() and bool(NUMERAL.fullmatch(token) or MARKUP.fullmatch(token))

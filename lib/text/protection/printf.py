"""The syntax of a printf directive, from which the tokenisers and the formats make their patterns.

A directive is %, an optional argument, flags, a width, a precision, a length and a conversion. Its
users differ in what they dare to take for one, and so choose the flags and the conversions.
"""

import re

ARGUMENT = r"\d{1,2}\$|\([\w .-]{1,60}\)"
_COUNT = r"(?:\*(?:\d\$)?|\d{1,4})?"
LENGTH = "(?:hh?|ll?|[Lqjzt])"


def options(more_flags: str = "", argument: str | None = ARGUMENT) -> str:
    """Returns a pattern for all between the per cent sign and the length."""
    named = f"(?:{argument})?" if argument else ""
    return rf"{named}[-+\#0{more_flags}]{{0,4}}{_COUNT}(?:\.{_COUNT})?"


def directive(conversion: str, more_flags: str = "", argument: str | None = ARGUMENT) -> str:
    """Returns a pattern for a whole directive. Without an `argument`, it may name none."""
    return f"%{options(more_flags, argument)}{LENGTH}?(?:{conversion})"


# A program fills in these placeholders by position, so a translation must keep their order.
POSITIONAL = re.compile(
    directive(r"@|[a-zA-Z](?![A-Za-z_]{2}|\w*%$)", " '_^:", None) + r"|\{([:!][^}]*)?\}"
)

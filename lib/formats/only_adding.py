"""The check that filling in an existing file only adds to it.

It is a second opinion: it reads the bare text, and shares nothing with the formats' parsers. It
therefore notices the loss of what a parser does not model.
"""

import re
from collections.abc import Iterable

import regex

from smtflow.lib.text.splicing import Edit

_OWN_ATTRIBUTE = "language|trgLang|type|state|state-qualifier|subState|conf|origin|origin-system"
# An edit may replace nothing but one of these. What stands before the gap is part of its pattern.
_GAP = regex.compile(
    rf"""\s* | "" | '' | null | Null | NULL | ~ | />
    # These are the empty plural forms that a template has too many of.
    | \s*<numerusform\s*(?:/>|></numerusform>) | (?:\s*msgstr\s*\[\s*\d+\s*\](?:\s*"")+)+
    # These name a template's language or encoding, or the state of an entry that is filled.
    | (?<=(?:{_OWN_ATTRIBUTE})\s*=\s*["'])[^"'<>]*
    | (?<=(?i:Language|Content-Type|Plural-Forms):)(?:[^"\\]|"\s*")*
    # These are gettext's mark of an obsolete entry, and a comment of our own.
    | \#~\ ? | \#\ smtflow:\ .*\n
    """,
    regex.VERBOSE,
)
_TARGET_END = re.compile(r"</(?:\w+:)?target>")
_TAG_OR_SPACE = re.compile(r"<(?!!)[^>]*>|<!\[CDATA\[|\]\]>|\s")
# This searches backwards, for the nearest source.
_SOURCE = regex.compile(r"(?rs)<(?:\w+:)?source\b[^>]*>(.*?)</(?:\w+:)?source>")


def only_adds(text: str, edits: Iterable[Edit]) -> bool:
    """Tells whether the edits leave all of the text in its order, apart from its gaps.

    >>> only_adds('{"a": ""}', [(6, 8, '"b"')]), only_adds('{"a": 42}', [(6, 8, '"b"')])
    (True, False)
    """
    done = 0
    for start, end, _ in sorted(edits):
        if start < done or not (start == end or _is_gap(text, start, end)):
            return False
        done = end
    return True


def _is_gap(text: str, start: int, end: int) -> bool:
    if _GAP.fullmatch(text, start, end):
        return True
    # XLIFF's templates may have a copy of the source as the target, or segments that are empty.
    if not _TARGET_END.match(text, end):
        return False
    target = _TAG_OR_SPACE.sub("", text[start:end])
    source = _SOURCE.search(text, 0, start)
    return not target or bool(source and _TAG_OR_SPACE.sub("", source[1]) == target)

"""The one grammar of HTML and XML tags, for the tokenisers, projection and the file formats."""

import re
from typing import NamedTuple

# These patterns have no groups, and suit both `re` and `regex`, verbose or not.
_NAME = r"(?:[^\W\d][\w:.-]{0,60}+|\d{1,3}+)"
# JSX and templates put code in braces, as a value or in place of an attribute.
_BRACES = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]{0,2000}+\}){0,2000}+\}){0,2000}+\}"
_VALUE = rf"""(?:"[^"]*+"|'[^']*+'|{_BRACES}(?=[\s/>])|[^\s"'<>]++)"""
# An attribute without a value needs a plain name, or "a <b then 2 * 3 > c" would hold a tag.
_ATTRIBUTE = rf"""(?:{_BRACES}|[^\s"'<>=/{{]++\s*+=\s*+{_VALUE}?|[@:\#]?\w[\w:.-]*+)"""
AFTER_NAME = rf"""(?:(?:\s++|(?<=["'}}])|(?=\{{)){_ATTRIBUTE}){{0,200}}+\s*+/?>"""
TAG_PATTERN = rf"</?{_NAME}{AFTER_NAME}"
TAG = re.compile(TAG_PATTERN)

# HTML's elements that have neither content nor an end tag.
VOID = frozenset("area base br col embed hr img input link meta source track wbr".split())  # noqa: SIM905

_NAME_OF = re.compile(r"./?([^\s/>\]={]*)")
_NAMED_VALUE = re.compile(rf"""{_BRACES}|([^\s"'<>=/{{]++)(?:\s*+=\s*+({_VALUE})?)?""")


class Attribute(NamedTuple):
    """An attribute of a tag, with its offsets there. The value keeps its character references."""

    name: str
    value: str
    start: int
    end: int


def is_tag(text: str) -> bool:
    """Tells whether the whole text is one tag.

    >>> [is_tag(each) for each in ('<a title="a > b">', "</0>", "<a, b>")]
    [True, True, False]
    """
    return text.startswith("<") and bool(TAG.fullmatch(text))


def tag_name(tag: str) -> str:
    """Returns the name of a tag in lower case. BBCode's tags, such as [url=a], work too."""
    return found[1].lower() if (found := _NAME_OF.match(tag)) else ""


def is_end_tag(tag: str) -> bool:
    """Tells whether a tag closes an element, as </b> does."""
    return tag[1] == "/"


def is_start_tag(tag: str) -> bool:
    """Tells whether a tag is written as one that opens an element, unlike </b> and <br/>."""
    return "/" not in (tag[1], tag[-2])


def attributes_of(tag: str) -> list[Attribute]:
    """Returns the attributes of a start tag, with their names in lower case."""
    found = _NAMED_VALUE.finditer(tag, 1 + len(tag_name(tag)), len(tag) - 1)
    return [
        Attribute(each[1].lower(), _unquoted(each[2] or ""), *each.span())
        for each in found
        if each[1]
    ]


def _unquoted(value: str) -> str:
    return value[1:-1] if value.startswith(("'", '"')) else value

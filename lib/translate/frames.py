"""The frame of a program's string, which its translation must keep.

A program may join a string to others, as it does ", and ". The frame is the spaces and punctuation
at the string's edges, and each unit, sign or ending that touches a placeholder, as in {n}ms.
"""

import collections
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

import regex

from smtflow.lib.text.protection.spans import SpanFinder
from smtflow.lib.text.splicing import insertion, spliced

_FIND_SPANS = SpanFinder("en")
# Each of these marks stands for the first of its group in some language.
_ALIKE = (".。।۔።။។։", ",、،፣", "?؟", ";؛")
_PLAIN_MARKS = {ord(mark): group[0] for group in _ALIKE for mark in group}
_MARKS = re.escape("".join(_ALIKE) + ":!…·•/=|–—-，：；！？←→")
# A mark that touches the first word may be part of it, as in .NET and -v.
_OPENING = re.compile(rf"\s*+(?:[{_MARKS}]++\s++|[,;…]|\.\.\.)*+")
_CLOSING = re.compile(rf"[\s{_MARKS}]*+")
_OWN_MARK = regex.compile(r"/|(?<=\\)\S|(?<=&#?\w{1,60});")
_GUILLEMET = re.compile("[«»‹›]")
_PREFIX = re.compile(r"(?<![^\s(\[])(?:[-+−±~#$€£¥×]|[A-Za-z]{1,2})$")
_SUFFIX = re.compile(r"(?:/?[A-Za-zµ°]{1,3}(?:/[A-Za-z]{1,3})?|[%°×+])(?![^\s.,;:!?)\]])")
_LONGEST_PREFIX = 3
# Thai ends no sentence with a full stop.
_THAI = re.compile("[\u0e00-\u0e7f]")


class _Glued(NamedTuple):
    """A placeholder with what touches it. `number` tells it from equal ones before it."""

    prefix: str
    placeholder: str
    suffix: str
    number: int


class Frame(NamedTuple):
    """A line taken apart into its frame and its `core`, which is the rest."""

    opening: str
    core: str
    closing: str
    glued: list[_Glued]

    def is_kept_in(self, translation: str) -> bool:
        """Tells whether a translation has this frame, with the marks of any language."""
        opening, _, closing = _edges(translation)
        ours = (
            _marks(self.closing).rstrip(".") if _THAI.search(translation) else _marks(self.closing)
        )
        return (
            _marks(opening) == _marks(self.opening)
            # A full stop may end an abbreviation, and Greek asks with a semicolon.
            and _marks(closing) in (ours, _marks(self.closing), f".{ours}", ours.replace("?", ";"))
            and _spaces(opening, closing) == _spaces(self.opening, self.closing)
            and all("".join(each[:3]) in translation for each in self.glued)
        )

    def around(self, translation: str) -> str:
        """Returns a translation of the core within this frame."""
        text, edits = _edges(translation)[1], []
        for prefix, placeholder, suffix, number in self.glued:
            places = [found.span() for found in re.finditer(re.escape(placeholder), text)]
            for start, end in places[number : number + 1]:
                edits += [insertion(start, prefix), insertion(end, suffix)]
        return self.opening + spliced(text, edits) + self.closing


def frame_of(line: str) -> Frame:
    """Takes a line apart.

    >>> frame_of(", at {n}/s: ")[:3]
    (', ', 'at {n}', ': ')
    """
    opening, text, closing = _edges(line)
    found = list(_glued(text))
    cuts = [
        cut
        for start, each in found
        for end in [start + len(each.placeholder)]
        for cut in [(start - len(each.prefix), start, ""), (end, end + len(each.suffix), "")]
    ]
    return Frame(opening, spliced(text, cuts), closing, [each for _, each in found])


def _edges(line: str) -> tuple[str, str, str]:
    # A guillemet without a partner is an arrow, as in "Next »".
    plain = _GUILLEMET.sub("→", line) if len(_GUILLEMET.findall(line)) == 1 else line
    start = next(_OPENING.finditer(plain)).end()
    end = len(line) - next(_CLOSING.finditer(plain[start:][::-1])).end()
    # These marks belong to an entity, an escape or a path before them.
    if _OWN_MARK.match(line, end):
        end += 1
    return line[:start], line[start:end], line[end:]


def _marks(edge: str) -> str:
    return "".join(unicodedata.normalize("NFKC", edge).translate(_PLAIN_MARKS).split())


def _spaces(opening: str, closing: str) -> tuple[bool, bool]:
    return opening[:1].isspace(), closing[-1:].isspace()


def _glued(text: str) -> Iterator[tuple[int, _Glued]]:
    """Yields each placeholder that something touches, with its offset."""
    seen: collections.Counter[str] = collections.Counter()
    for start, end, kind in _FIND_SPANS(text):
        if kind == "placeholder":
            prefix = _PREFIX.search(text, max(start - _LONGEST_PREFIX, 0), start)
            suffix, placeholder = _SUFFIX.match(text, end), text[start:end]
            if prefix or suffix:
                before, after = (found[0] if found else "" for found in (prefix, suffix))
                yield start, _Glued(before, placeholder, after, seen[placeholder])
            seen[placeholder] += 1

"""Changes a text by edits at known offsets, so that all the rest of it stays as it is."""

from collections.abc import Iterable
from typing import TypeAlias

# An edit is the start and the end of the span to replace, and the new text.
Edit: TypeAlias = tuple[int, int, str]


def spliced(text: str, edits: Iterable[Edit], start: int = 0, end: int | None = None) -> str:
    """Returns the text, or its span from `start` to `end`, with the edits applied.

    The edits must not overlap. Insertions at one offset keep their order.

    >>> spliced("a red car", [(6, 9, "bus"), (2, 5, "blue")])
    'a blue bus'
    """
    chunks, done = [], start
    for first, last, new in sorted(edits, key=lambda edit: edit[:2]):
        chunks += [text[done:first], new]
        done = last
    return "".join(chunks) + text[done:end]


def insertion(offset: int, new: str) -> Edit:
    """Returns the edit that inserts a text at an offset."""
    return offset, offset, new


def indent_at(text: str, offset: int) -> str | None:
    """Returns the white space between the start of a line and an offset in it.

    Returns None if anything else stands there.
    """
    start = offset
    while start and text[start - 1] in " \t":
        start -= 1
    return text[start:offset] if not start or text[start - 1] == "\n" else None


def line_end_after(text: str, offset: int) -> int:
    """Returns the offset of the next line feed, or that of the text's end."""
    found = text.find("\n", offset)
    return len(text) if found < 0 else found

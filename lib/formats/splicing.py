"""Changes a text in some places, and leaves the rest of it exactly as it was."""

from collections.abc import Iterable
from typing import TypeAlias

# The start and the end of what is replaced, and the new text.
Edit: TypeAlias = tuple[int, int, str]


def spliced(text: str, edits: Iterable[Edit]) -> str:
    """The edits must not overlap."""
    pieces, done = [], 0
    for start, end, new in sorted(edits):
        pieces += [text[done:start], new]
        done = end
    return "".join(pieces) + text[done:]

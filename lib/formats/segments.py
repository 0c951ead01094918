"""Segments, the units that a file holds to translate: text with inline codes among it.

The module also has what the formats share to write translations back: review notes and splicing.
"""

import collections
import enum
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

LINE_END = re.compile(r"(\r\n?|\n)")
_MATCHES = {"placeables": "memory match but for numbers or placeholders", "exact": "memory match"}
# An edit is the start and the end of the span to replace, and the new text.
Edit: TypeAlias = tuple[int, int, str]


class Role(enum.Enum):
    """The kind of an inline code. Each value is the template of what the model sees for it."""

    OPENS = "<{}>"
    CLOSES = "</{}>"
    STANDALONE = "<{}/>"  # A tag that stands alone, such as an image.
    PLACEHOLDER = "{{{}}}"
    CODE = "<code>{}</code>"


@dataclass(frozen=True, eq=False)
class Code:
    """A bit of inline markup, such as a tag, which is carried over into the translation."""

    role: Role
    content: Any  # whatever its format needs to write it again
    name: str = ""  # shared by a code that opens and the one that closes it


Part: TypeAlias = str | Code


@dataclass(eq=False)
class Segment:
    """A text to translate, with its line in the file and, later, its translation or a fault."""

    source: Sequence[Part]
    line: int
    flags: Collection[str] = ()  # gettext's flags, such as c-format
    target: list[Part] | None = None
    confidence: float | None = None
    match: str = ""  # the kind of translation memory match, if any
    fault: str = ""  # why the segment is left untranslated

    def reject(self, fault: str) -> None:
        """Discards the translation, and records why."""
        self.target, self.fault = None, fault


class Rated(Protocol):
    """A translation with its confidence and its kind of translation memory match, if any."""

    @property
    def confidence(self) -> float | None:
        """How far the translation can be trusted, or None if there is no estimate."""

    @property
    def match(self) -> str:
        """The kind of translation memory match: "exact", "placeables", or empty for none."""


class Document(Protocol):
    """A parsed file, which offers its segments and writes itself back with their targets."""

    segments: list[Segment]

    def written(self) -> str:
        """Returns the file's text with the segments' targets, rejecting any that do not fit."""


def plain_text(parts: Iterable[Part]) -> str:
    """Returns the text of the parts, with a space for each code."""
    return "".join(part if isinstance(part, str) else " " for part in parts)


def has_words(parts: Iterable[Part]) -> bool:
    """Tells whether the parts hold any letter outside their codes."""
    return any(map(str.isalpha, plain_text(parts)))


def code_pairs(parts: Iterable[Part]) -> dict[Code, Code]:
    """Maps each opening code to its closing code. Codes that do not nest are left out."""
    pairs: dict[Code, Code] = {}
    stack: list[Code] = []
    depths: dict[str, list[int]] = collections.defaultdict(list)
    for code in codes_of(parts):
        if code.role is Role.OPENS:
            depths[code.name].append(len(stack))
            stack.append(code)
        elif code.role is Role.CLOSES and depths[code.name]:
            depth = depths[code.name][-1]
            pairs[stack[depth]] = code
            while len(stack) > depth:
                depths[stack.pop().name].pop()
    return pairs


def weakest(results: Sequence[Rated]) -> tuple[float | None, str]:
    """Returns the lowest confidence and the weakest match of the parts of one translation."""
    confidences = [each.confidence for each in results if each.confidence is not None]
    match = min((each.match for each in results), key=["", *_MATCHES].index, default="")
    return min(confidences, default=None), match


def review_note(segments: Sequence[Segment]) -> str:
    """Returns a note for a reviewer on where a translation comes from, and its confidence."""
    confidence, match = weakest(segments)
    origin = _MATCHES.get(match, "machine translation")
    return origin if confidence is None else f"{origin}, confidence {confidence:.2f}"


def codes_of(parts: Iterable[Part]) -> list[Code]:
    """Returns the inline codes among the parts, in order."""
    return [part for part in parts if isinstance(part, Code)]


def spliced(text: str, edits: Iterable[Edit]) -> str:
    """Returns the text with the edits applied. The edits must not overlap.

    >>> spliced("a red car", [(6, 9, "bus"), (2, 5, "blue")])
    'a blue bus'
    """
    chunks, done = [], 0
    for start, end, new in sorted(edits):
        chunks += [text[done:start], new]
        done = end
    return "".join(chunks) + text[done:]

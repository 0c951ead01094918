"""Segments, which are what a file holds to translate: text with inline codes among it."""

import collections
import enum
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

LINE_END = re.compile(r"(\r\n?|\n)")
_MATCHES = {"placeables": "memory match but for numbers or placeholders", "exact": "memory match"}
# The start and the end of what is replaced, and the new text.
Edit: TypeAlias = tuple[int, int, str]


class Role(enum.Enum):
    """Each value is how the translator sees such a code."""

    OPENS = "<{}>"
    CLOSES = "</{}>"
    MARK = "<{}/>"
    PLACEHOLDER = "{{{}}}"
    CODE = "<code>{}</code>"


@dataclass(frozen=True, eq=False)
class Code:
    role: Role
    content: Any  # whatever its format needs to write it again
    name: str = ""  # shared by a code that opens and the one that closes it


Part: TypeAlias = str | Code


@dataclass(eq=False)
class Segment:
    source: Sequence[Part]
    line: int
    flags: Collection[str] = ()
    target: list[Part] | None = None
    confidence: float | None = None
    match: str = ""
    fault: str = ""

    def reject(self, fault: str) -> None:
        self.target, self.fault = None, fault


class Rated(Protocol):
    """A translation with its confidence, and the kind of memory match that it is, if any."""

    @property
    def confidence(self) -> float | None: ...

    @property
    def match(self) -> str: ...


class Document(Protocol):
    segments: list[Segment]

    def written(self) -> str:
        """The file with the targets of its segments. It rejects those that do not fit."""


def plain_text(parts: Iterable[Part]) -> str:
    """The text, with a space for each code."""
    return "".join(part if isinstance(part, str) else " " for part in parts)


def has_words(parts: Iterable[Part]) -> bool:
    return any(map(str.isalpha, plain_text(parts)))


def code_pairs(parts: Iterable[Part]) -> dict[Code, Code]:
    """The closing code of each opening one, as far as they nest."""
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
    """The confidence and the match of a whole, which are those of its weakest part."""
    confidences = [each.confidence for each in results if each.confidence is not None]
    match = min((each.match for each in results), key=["", *_MATCHES].index, default="")
    return min(confidences, default=None), match


def review_note(segments: Sequence[Segment]) -> str:
    """Tells a reviewer where an entry's translation comes from, and how far to trust it."""
    confidence, match = weakest(segments)
    origin = _MATCHES.get(match, "machine translation")
    return origin if confidence is None else f"{origin}, confidence {confidence:.2f}"


def codes_of(parts: Iterable[Part]) -> list[Code]:
    return [part for part in parts if isinstance(part, Code)]


def spliced(text: str, edits: Iterable[Edit]) -> str:
    """The edits must not overlap."""
    chunks, done = [], 0
    for start, end, new in sorted(edits):
        chunks += [text[done:start], new]
        done = end
    return "".join(chunks) + text[done:]

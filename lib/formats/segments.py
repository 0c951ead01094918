"""Segments, the units of every format: text with inline codes and line breaks among it.

Training sees a segment as one plain line. Translation and the translation memory see it whole,
with a numbered tag or placeholder for each code.
"""

import collections
import enum
import itertools
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias

from smtflow.lib.reading.chunks import CONTEXT_END
from smtflow.lib.reading.lines import one_line

LINE_END = re.compile(r"(\r\n?|\n)")
_STAND_IN = re.compile(r"(</?\d+/?>|\{\d+\}|<code>\d+</code>)")
_CONTROLS_AS_SPACES = str.maketrans("\a\b\f\v", "    ")
_MATCHES = {"placeables": "memory match but for numbers or placeholders", "exact": "memory match"}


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
    key: str = ""  # shared with the same code in a translation
    plain: str = ""  # what stands for it in a plain line: a space for a line break, for instance


Part: TypeAlias = str | Code


@dataclass(eq=False)
class Segment:
    """A text to translate, with its line in the file and, later, its translation or a fault."""

    source: Sequence[Part]
    line: int
    flags: Collection[str] = ()  # gettext's flags, such as c-format
    context: str = ""  # tells this entry of a catalogue from others with the same source
    target: list[Part] | None = None
    confidence: float | None = None
    match: str = ""  # the kind of translation memory match, if any
    doubts: Mapping[str, Sequence[str]] = field(default_factory=dict)  # the words to check, by kind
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

    @property
    def doubts(self) -> Mapping[str, Sequence[str]]:
        """The words that a reader should check, by the kind of doubt."""


class Document(Protocol):
    """A parsed file, which offers its segments and writes itself back with their targets."""

    segments: list[Segment]

    def written(self) -> str:
        """Returns the file's text with the segments' targets, rejecting any that do not fit."""

    def is_kept_in(self, written: str) -> bool:
        """Parses the written text, and tells whether all but its prose is as in this file."""


def plain_text(parts: Iterable[Part]) -> str:
    """Returns the text of the parts, with a space for each code."""
    return "".join(part if isinstance(part, str) else " " for part in parts)


def training_line(parts: Iterable[Part]) -> str:
    """Returns the parts as one line without codes."""
    texts = [part if isinstance(part, str) else part.plain for part in parts]
    return str(one_line(re.sub("  +", " ", "".join(texts)) if len(texts) > 1 else "".join(texts)))


def message_line(text: str) -> str:
    """Returns a catalogue's message as one line, with spaces for bells, form feeds and the like."""
    return training_line([text.translate(_CONTROLS_AS_SPACES)])


def stand_ins(parts: Sequence[Part]) -> dict[Code, str]:
    """Returns the numbered tag or placeholder that stands for each inline code.

    Numbers that the text itself uses in tags or placeholders are skipped.
    """
    if not (codes := codes_of(parts)):
        return {}
    taken = set(re.findall(r"[<{/>](\d+)(?=[/>}<])", plain_text(parts)))
    numbers = (number for number in itertools.count() if str(number) not in taken)
    pairs = code_pairs(parts)
    shown: dict[Code, str] = {}
    for code in codes:
        if code not in shown:
            number = next(numbers)
            is_alone = code.role in (Role.OPENS, Role.CLOSES) and code not in pairs
            shown[code] = (Role.STANDALONE if is_alone else code.role).value.format(number)
            if code in pairs:
                shown[pairs[code]] = Role.CLOSES.value.format(number)
    return shown


def shown_text(parts: Iterable[Part], shown: dict[Code, str]) -> str:
    """Returns the parts as text, with the stand-in of each code. A code without one is dropped."""
    return "".join(part if isinstance(part, str) else shown.get(part, part.plain) for part in parts)


def parts_of(text: str, shown: dict[Code, str]) -> list[Part]:
    """Undoes `shown_text`."""
    codes = {stand_in: code for code, stand_in in shown.items()}
    return [codes.get(part, part) for part in _STAND_IN.split(text) if part]


def memory_entries(
    source: Sequence[Part], target: Sequence[Part], lines: tuple[str, ...], context: str = ""
) -> list[tuple[str, str]]:
    """Returns what the translation memory must hold of a pair, beyond its plain `lines`."""
    shown, waiting = stand_ins(source), collections.defaultdict(list)
    for code in reversed(codes_of(source)):
        waiting[code.role, code.key].append(shown[code])
    theirs = {c: free.pop() for c in codes_of(target) if (free := waiting[c.role, c.key])}
    whole = unicodedata.normalize("NFC", shown_text(source, shown)), shown_text(target, theirs)
    stripped = whole[0].strip(), whole[1].strip()
    entries = [stripped] if lines and stripped != lines[:2] else []
    return entries + [(context + CONTEXT_END + whole[0], whole[1])] * bool(context)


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


def doubts_in(results: Iterable[Rated]) -> dict[str, list[str]]:
    """Returns the doubtful words of all the parts of one translation, by kind and each once."""
    found: dict[str, list[str]] = {}
    for kind, words in (pair for each in results for pair in each.doubts.items()):
        found.setdefault(kind, []).extend(words)
    return {kind: [*dict.fromkeys(words)] for kind, words in found.items()}


def review_note(segments: Sequence[Segment]) -> str:
    """Returns a note for a reviewer on where a translation comes from, and on what to check."""
    confidence, match = weakest(segments)
    origin = _MATCHES.get(match, "machine translation")
    note = origin if confidence is None else f"{origin}, confidence {confidence:.2f}"
    doubts = (f"{kind}: {', '.join(words)}" for kind, words in doubts_in(segments).items())
    return "; ".join([note, *doubts])


def codes_of(parts: Iterable[Part]) -> list[Code]:
    """Returns the inline codes among the parts, in order."""
    return [part for part in parts if isinstance(part, Code)]

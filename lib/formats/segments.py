"""Segments, which are what a file holds to translate: text with inline codes among it.

The translator sees each code as a numbered tag or placeholder. What it gives back is checked.
"""

import collections
import enum
import itertools
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

from smtflow.lib import progress
from smtflow.lib.formats.placeholders import keeps_placeholders
from smtflow.lib.translate.system import Translation

# It gives the best translation of each line.
Translate: TypeAlias = Callable[[list[str]], Iterable[Translation]]

LINE_END = re.compile(r"(\r\n?|\n)")
# A vertical tab parts the help of a program that uses argp.
_BREAK = re.compile(r"(\r\n?|[\n\v\f])")
_STAND_IN = re.compile(r"(</?\d+/?>|\{\d+\}|<code>\d+</code>)")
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
    for code in _codes(parts):
        if code.role is Role.OPENS:
            depths[code.name].append(len(stack))
            stack.append(code)
        elif code.role is Role.CLOSES and depths[code.name]:
            depth = depths[code.name][-1]
            pairs[stack[depth]] = code
            while len(stack) > depth:
                depths[stack.pop().name].pop()
    return pairs


def weakest(results: Sequence[Translation] | Sequence[Segment]) -> tuple[float | None, str]:
    """The confidence and the match of a whole, which are those of its weakest part."""
    confidences = [each.confidence for each in results if each.confidence is not None]
    match = min((each.match for each in results), key=["", *_MATCHES].index, default="")
    return min(confidences, default=None), match


def review_note(segments: Sequence[Segment]) -> str:
    """Tells a reviewer where an entry's translation comes from, and how far to trust it."""
    confidence, match = weakest(segments)
    origin = _MATCHES.get(match, "machine translation")
    return origin if confidence is None else f"{origin}, confidence {confidence:.2f}"


def translate_segments(segments: Sequence[Segment], translate: Translate, activity: str) -> None:
    """Gives each segment a target or a fault. A line that recurs is translated once."""
    stand_ins = [_stand_ins(segment.source) for segment in segments]
    pieces = [
        _BREAK.split("".join(shown[p] if isinstance(p, Code) else p for p in segment.source))
        for segment, shown in zip(segments, stand_ins, strict=True)
    ]
    lines = list(dict.fromkeys(filter(str.strip, itertools.chain.from_iterable(pieces))))
    done = dict(zip(lines, progress.track(translate(lines), activity, len(lines)), strict=True))
    for segment, shown, own in zip(segments, stand_ins, pieces, strict=True):
        results = [done[line] for line in own if line in done]
        codes = {stand_in: code for code, stand_in in shown.items()}
        text = "".join(done[line].text if line in done else line for line in own)
        segment.target = [codes.get(piece, piece) for piece in _STAND_IN.split(text) if piece]
        segment.confidence, segment.match = weakest(results)
        source, target = segment.source, segment.target
        if not all(result.text.strip() for result in results):
            segment.reject("the translation is empty")
        elif not _keeps_codes(source, target):
            segment.reject("the translation does not keep its markup")
        elif not keeps_placeholders(plain_text(source), plain_text(target), segment.flags):
            segment.reject("the translation does not keep its placeholders")


def _codes(parts: Iterable[Part]) -> list[Code]:
    return [part for part in parts if isinstance(part, Code)]


def _halves(parts: Iterable[Part]) -> list[Code]:
    return [code for code in _codes(parts) if code.role in (Role.OPENS, Role.CLOSES)]


def _stand_ins(parts: Sequence[Part]) -> dict[Code, str]:
    """The numbers are none that the text itself uses in this way."""
    taken = set(re.findall(r"[<{/>](\d+)(?=[/>}<])", plain_text(parts)))
    numbers = (number for number in itertools.count() if str(number) not in taken)
    pairs, halves = code_pairs(parts), set(_halves(parts))
    shown: dict[Code, str] = {}
    for code in _codes(parts):
        if code not in shown:
            number = next(numbers)
            is_alone = code in halves and code not in pairs
            shown[code] = (Role.MARK if is_alone else code.role).value.format(number)
            if code in pairs:
                shown[pairs[code]] = Role.CLOSES.value.format(number)
    return shown


def _keeps_codes(source: Sequence[Part], target: Sequence[Part]) -> bool:
    """Pairs may move as long as they nest. If any half lacks its partner, none may."""
    if sorted(map(id, _codes(source))) != sorted(map(id, _codes(target))):
        return False
    pairs = code_pairs(source)
    if 2 * len(pairs) < len(_halves(source)):
        return _halves(source) == _halves(target)
    return code_pairs(target) == pairs


def spliced(text: str, edits: Iterable[Edit]) -> str:
    """The edits must not overlap."""
    pieces, done = [], 0
    for start, end, new in sorted(edits):
        pieces += [text[done:start], new]
        done = end
    return "".join(pieces) + text[done:]

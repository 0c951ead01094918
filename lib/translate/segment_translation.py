"""Translates a document's segments, and checks that each can be written back."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from smtflow.lib import progress
from smtflow.lib.formats.placeholders import keeps_placeholders
from smtflow.lib.formats.segments import (
    Code,
    Part,
    Role,
    Segment,
    code_pairs,
    codes_of,
    parts_of,
    plain_text,
    shown_text,
    stand_ins,
    weakest,
)
from smtflow.lib.text.protection.quoting import ICU, JAVA, Message, unquoted
from smtflow.lib.text.protection.spans import message_lines
from smtflow.lib.translate.system import Translation

_DIALECTS = {"java-format": JAVA, "icu-message-format": ICU}


class SegmentTranslator(NamedTuple):
    """A callable that translates segments in place, giving each a target or a fault."""

    # It gives the best translation of each line.
    translate: Callable[[list[str]], Iterable[Translation]]
    # It does what `System.recall` does.
    recall: Callable[[str, str], Translation | None] = lambda text, context: None

    def __call__(self, segments: Sequence[Segment], activity: str) -> None:
        """A line that recurs is translated once. `activity` names the work in progress reports."""
        segments = [each for each in segments if not each.fault and not self._recalled(each)]
        messages = [*map(_message, segments)]
        split = [message_lines(message.text) for message in messages]
        lines = list(dict.fromkeys(filter(str.strip, itertools.chain.from_iterable(split))))
        translations = progress.track(self.translate(lines), activity, len(lines))
        done = dict(zip(lines, translations, strict=True))
        for segment, message, own in zip(segments, messages, split, strict=True):
            text = message.quoted(
                "".join(done[line].text if line in done else line for line in own)
            )
            results = [done[line] for line in own if line in done]
            _set_target(segment, text, results)
            if fault := _fault(segment, results):
                segment.reject(fault)

    def _recalled(self, segment: Segment) -> bool:
        """Gives a segment its approved translation, if the translation memory has it whole."""
        text = shown_text(segment.source, stand_ins(segment.source))
        if segment.context and (found := self.recall(text, segment.context)):
            # This very entry was approved so, even if it leaves a placeholder or a code out.
            _set_target(segment, found.text, [found])
            if _nests(segment.source, segment.target or []):
                return True
        # A single line without quoting is looked up as it is translated.
        if ("\n" in text or "''" in text) and (found := self.recall(text, "")):
            _set_target(segment, found.text, [found])
            return not _fault(segment, [found])
        return False


def _message(segment: Segment) -> Message:
    dialect = next(filter(None, map(_DIALECTS.get, segment.flags)), "")
    return unquoted(shown_text(segment.source, stand_ins(segment.source)), dialect)


def _set_target(segment: Segment, text: str, results: Sequence[Translation]) -> None:
    segment.target = parts_of(text, stand_ins(segment.source))
    segment.confidence, segment.match = weakest(results)


def _fault(segment: Segment, results: Sequence[Translation]) -> str:
    """Returns why a segment's target must not be written, or ""."""
    source, target = segment.source, segment.target or []
    if fault := next((result.fault for result in results if result.fault), ""):
        return fault
    if not all(result.text.strip() for result in results):
        return "the translation is empty"
    if len(codes_of(source)) != len(codes_of(target)) or not _nests(source, target):
        return "the translation does not keep its markup"
    if not keeps_placeholders(plain_text(source), plain_text(target), segment.flags):
        return "the translation does not keep its placeholders"
    return ""


def _halves(parts: Iterable[Part]) -> list[Code]:
    """Returns the codes that open or close a pair, in order."""
    return [code for code in codes_of(parts) if code.role in (Role.OPENS, Role.CLOSES)]


def _nests(source: Sequence[Part], target: Sequence[Part]) -> bool:
    """Tells whether the target has no code twice, and the source's pairs in a valid order.

    Pairs may move as long as they nest. If any half lacks its partner, all halves must keep their
    order.
    """
    pairs, kept = code_pairs(source), code_pairs(target)
    if len(set(codes_of(target))) < len(codes_of(target)):
        return False
    if 2 * len(pairs) < len(_halves(source)):
        return _halves(source) == _halves(target)
    return kept.items() <= pairs.items() and 2 * len(kept) == len(_halves(target))

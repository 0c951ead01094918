"""Translates a document's segments, and checks that each can be written back."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from smtflow.lib import progress
from smtflow.lib.formats.segments import (
    Code,
    Part,
    Role,
    Segment,
    code_pairs,
    codes_of,
    doubts_in,
    parts_of,
    plain_text,
    shown_text,
    stand_ins,
    weakest,
)
from smtflow.lib.text.protection.directives import keeps_placeholders
from smtflow.lib.text.protection.quoting import FLUTTER, ICU, JAVA, Message, unquoted
from smtflow.lib.text.protection.spans import message_lines
from smtflow.lib.translate.frames import frame_of
from smtflow.lib.translate.matching import EXACT
from smtflow.lib.translate.translation import Translation

_DIALECTS = {"java-format": JAVA, "icu-message-format": ICU, "flutter": FLUTTER}


class SegmentTranslator(NamedTuple):
    """A callable that translates segments in place, giving each a target or a fault."""

    # It gives the best translation of each line.
    translate: Callable[[list[str]], Iterable[Translation]]
    # It does what `System.recall` does.
    recall: Callable[[str, str], Translation | None] = lambda text, context: None

    def __call__(
        self, segments: Sequence[Segment], activity: str, done: dict[str, Translation] | None = None
    ) -> None:
        """Translates the segments that have neither yet. `activity` names the work in reports.

        A line that recurs is translated once. `done` has the lines that are translated already, and
        gains the others.
        """
        waiting = (each for each in segments if not each.fault and each.target is None)
        segments = [each for each in waiting if not self._recalled(each)]
        messages = [*map(_message, segments)]
        split = [message_lines(message.text) for message in messages]
        done = {} if done is None else done
        self._add(itertools.chain.from_iterable(split), activity, done)
        # The entries of catalogues and resource files are pieces that a program puts together.
        strings = (own for each, own in zip(segments, split, strict=True) if each.context)
        mended = self._with_frames(itertools.chain.from_iterable(strings), activity, done)
        for segment, message, own in zip(segments, messages, split, strict=True):
            best = {line: done[line] for line in own if line in done}
            best |= {line: mended[line] for line in own if line in mended and segment.context}
            text = message.quoted(
                "".join(best[line].text if line in best else line for line in own)
            )
            _set_target(segment, text, [*best.values()])
            if fault := _fault(segment, [*best.values()]):
                segment.reject(fault)

    def _add(self, lines: Iterable[str], activity: str, done: dict[str, Translation]) -> None:
        if new := [line for line in dict.fromkeys(lines) if line.strip() and line not in done]:
            done.update(
                zip(new, progress.track(self.translate(new), activity, len(new)), strict=True)
            )

    def _with_frames(
        self, lines: Iterable[str], activity: str, done: dict[str, Translation]
    ) -> dict[str, Translation]:
        """Translates again, without their frames, the lines whose translations have lost them."""
        frames = {
            line: frame
            for line in lines
            if line in done and done[line].match != EXACT
            if not (frame := frame_of(line)).is_kept_in(done[line].text)
        }
        self._add((frame.core for frame in frames.values()), activity, done)
        cores = {
            line: done.get(frame.core, Translation(frame.core)) for line, frame in frames.items()
        }
        return {
            line: replace(core, text=frames[line].around(core.text)) for line, core in cores.items()
        }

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
    segment.doubts = doubts_in(results)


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

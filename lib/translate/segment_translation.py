"""Translates a document's segments.

The model sees each inline code as a numbered tag or placeholder.
"""

import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from smtflow.lib import progress
from smtflow.lib.formats.placeholders import keeps_placeholders
from smtflow.lib.formats.segments import (
    Code,
    Part,
    Role,
    Segment,
    code_pairs,
    codes_of,
    plain_text,
    weakest,
)
from smtflow.lib.translate.system import Translation

# A function of this type gives the best translation of each line.
Translate: TypeAlias = Callable[[list[str]], Iterable[Translation]]

# A vertical tab is a break too: it divides the help text of a program that uses argp.
_BREAK = re.compile(r"(\r\n?|[\n\v\f])")
_STAND_IN = re.compile(r"(</?\d+/?>|\{\d+\}|<code>\d+</code>)")


def translate_segments(segments: Sequence[Segment], translate: Translate, activity: str) -> None:
    """Translates the segments in place, giving each a target or a fault.

    A line that recurs is translated once. `activity` names the work in progress reports.
    """
    stand_ins = [_stand_ins(segment.source) for segment in segments]
    split_sources = [
        _BREAK.split("".join(shown[p] if isinstance(p, Code) else p for p in segment.source))
        for segment, shown in zip(segments, stand_ins, strict=True)
    ]
    lines = list(dict.fromkeys(filter(str.strip, itertools.chain.from_iterable(split_sources))))
    done = dict(zip(lines, progress.track(translate(lines), activity, len(lines)), strict=True))
    for segment, shown, own in zip(segments, stand_ins, split_sources, strict=True):
        results = [done[line] for line in own if line in done]
        codes = {stand_in: code for code, stand_in in shown.items()}
        text = "".join(done[line].text if line in done else line for line in own)
        segment.target = [codes.get(part, part) for part in _STAND_IN.split(text) if part]
        segment.confidence, segment.match = weakest(results)
        source, target = segment.source, segment.target
        if not all(result.text.strip() for result in results):
            segment.reject("the translation is empty")
        elif not _keeps_codes(source, target):
            segment.reject("the translation does not keep its markup")
        elif not keeps_placeholders(plain_text(source), plain_text(target), segment.flags):
            segment.reject("the translation does not keep its placeholders")


def _halves(parts: Iterable[Part]) -> list[Code]:
    """Returns the codes that open or close a pair, in order."""
    return [code for code in codes_of(parts) if code.role in (Role.OPENS, Role.CLOSES)]


def _stand_ins(parts: Sequence[Part]) -> dict[Code, str]:
    """Returns the numbered tag or placeholder that the model sees for each inline code.

    Numbers that the text itself uses in tags or placeholders are skipped.
    """
    taken = set(re.findall(r"[<{/>](\d+)(?=[/>}<])", plain_text(parts)))
    numbers = (number for number in itertools.count() if str(number) not in taken)
    pairs, halves = code_pairs(parts), set(_halves(parts))
    shown: dict[Code, str] = {}
    for code in codes_of(parts):
        if code not in shown:
            number = next(numbers)
            is_alone = code in halves and code not in pairs
            shown[code] = (Role.STANDALONE if is_alone else code.role).value.format(number)
            if code in pairs:
                shown[pairs[code]] = Role.CLOSES.value.format(number)
    return shown


def _keeps_codes(source: Sequence[Part], target: Sequence[Part]) -> bool:
    """Tells whether the target has exactly the source's inline codes, in a valid order.

    Pairs may move as long as they nest. If any half lacks its partner, all halves must keep their
    order.
    """
    if sorted(map(id, codes_of(source))) != sorted(map(id, codes_of(target))):
        return False
    pairs = code_pairs(source)
    if 2 * len(pairs) < len(_halves(source)):
        return _halves(source) == _halves(target)
    return code_pairs(target) == pairs

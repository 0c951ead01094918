"""Finds accelerators, the letters that menus underline: &Open, En_registrer, ~Print, 打开(&O)."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from smtflow.lib.text.protection.spans import Span

_CANDIDATE = re.compile(
    r"\((?P<appended>[&_~][A-Za-z\d])\)"
    r"|(?<![\w&~])(?P<head>[^\W\d_]*+)(?P<sign>[&_~])(?P<tail>[^\W\d_]++)(?![\w&~;(/]|\.\w)"
)
_LONGEST_LINE = 400
_LABEL_WORDS = 5


class Accelerator(NamedTuple):
    """An accelerator that was taken out of a line: its sign, its letter and its position."""

    sign: str  # &, _ or ~
    offset: int  # of its letter, in the line without the sign
    letter: str
    appended: str = ""  # as it was written, if it stood in brackets after the text


def split_accelerator(
    line: str,
    find_spans: Callable[[str], Sequence[Span]],
    knows: Callable[[str], bool] | None = None,
) -> tuple[str, Accelerator | None]:
    """Returns the line without its accelerator's sign, and the accelerator or None.

    A line with several candidates is taken to have no accelerator. `knows` tells whether a word is
    in the vocabulary, which distinguishes the accelerator in hi_dden from the name max_size.
    """
    if len(line) > _LONGEST_LINE or not ("&" in line or "_" in line or "~" in line):
        return line, None
    found = [
        match
        for match in _CANDIDATE.finditer(line)
        if match["appended"] or _is_accelerator(match, line, knows)
    ]
    if found:
        # A name may hold an accelerator, as En_registrer does. Other spans must stay whole.
        spans = [span for span in find_spans(line) if span.kind != "name"]
        found = [each for each in found if not any(a < each.end() <= b for a, b, _ in spans)]
    if len(found) != 1:
        return line, None
    [match] = found
    if appended := match["appended"]:
        start = match.start() - line.endswith(" ", 0, match.start())
        found_as = line[start : match.end()]
        return line[:start] + line[match.end() :], Accelerator(
            appended[0], 0, appended[1], found_as
        )
    at = match.start("sign")
    return line[:at] + line[at + 1 :], Accelerator(match["sign"], at, match["tail"][0])


def _is_accelerator(match: re.Match[str], line: str, knows: Callable[[str], bool] | None) -> bool:
    """Tells whether the sign in a word is an accelerator's, rather than part of a name."""
    head, sign, tail = match["head"], match["sign"], match["tail"]
    word = head + tail
    if line[match.start() - 1 : match.start()] in ("-", "/", ".", "=", ":") and sign != "&":
        return False
    if sign == "_" and (line.count(sign) > 1 or tail in ("in", "innen")):
        return False  # This is _emphasis_, or the German Schüler_innen.
    if sign == "&" and min(len(head), len(tail)) > 2 and knows and not knows(word):
        return False  # This is rock&roll.
    if word != word.lower() and not word.istitle():
        # R&D, MAX_SIZE and Johnson&Johnson have no accelerator, but &OK has.
        return not head and (sign != "_" or (word.isupper() and len(word) <= 3))
    if sign == "~" and line.count(sign) == 1 and (head or knows is None or knows(word)):
        return True
    if sign == "&" or (word.istitle() and (not head or sign == "~")):
        return len(word) > 2 or not head or word.istitle()
    is_label = len(line.split()) <= _LABEL_WORDS and not line.rstrip().endswith(".")
    if not (is_label or line.rstrip().endswith("...")) or line.lstrip()[0].islower():
        return False
    if knows is None:
        return not head or word.istitle()
    if not head:
        return knows(word)
    two_words = min(len(head), len(tail)) > 2 and knows(head) and knows(tail)
    # Pre_view is one word, although its halves are words too. In lower case, file_name is a name.
    return (knows(word) or not two_words) if word.istitle() else (knows(word) and not two_words)

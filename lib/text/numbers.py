"""Rewrites numbers with the separators and digits that the target text uses.

A number's value never changes: an ambiguous number is copied as it is.
"""

import collections
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from smtflow.lib.text.languages import locale_of, script_of
from smtflow.lib.text.tokens import Tokens, is_number

_SPACES = " \u00a0\u202f\u2009"
_GROUP = f"[.,'’٬{_SPACES}]"
_QUANTITY = re.compile(
    rf"(?P<sign>[-−+]?)(?P<whole>\d+|(?!0)\d{{1,3}}(?P<group>{_GROUP})(?:\d{{2,3}}(?P=group))*\d{{3}})"
    r"(?:(?P<point>[.,٫])(?P<fraction>\d+))?"
)
_TWO_NUMBERS = re.compile(r"\d{1,3},[1-9]\d[1-9]")
_LAKHS = re.compile(r"\d\d?(?:,\d\d)+,\d{3}")
_IP_ADDRESS = re.compile(r"\d{1,3}(?:\.[012]\d\d){3}")
# After one of these words, a number with a dot is a label, not a quantity.
_LABELLING = re.compile(
    r"v\.?$|[vw]ers|верс|sürüm|verz|版|バージョン|버전|releases?$|se[ckz]|chap|cap[ií]t|kapitel|§|"
    r"fig|table|tabla|art[ií]|paragra|clause|step$|item$|rule$|build$|update$"
)


class NumberStyle(NamedTuple):
    """The decimal point, group separator and digits of a text; each is None if unknown."""

    point: str | None = None
    group: str | None = None
    zero: str | None = None  # the first of the ten digits
    lakhs: bool = False  # whether only the last group has three digits, as in 1,00,000


class _Quantity(NamedTuple):
    """A parsed number. `whole` holds only digits, and `group` is the separator that it had."""

    sign: str
    whole: str
    group: str
    point: str
    fraction: str


def number_pattern(language: str) -> str:
    """Returns a pattern for a number with its sign and separators, or a time, date or version."""
    # A plain space groups digits only where a comma cannot.
    spaces = _SPACES if usual_style(language).point == "," else _SPACES[1:]
    grouped = rf"[1-9]\d{{0,2}}(?:[{spaces}'’]\d{{3}}(?!\d))++"
    return rf"(?:(?<![^\s(\[])(?:[-−+]|\.(?=\d)))?(?:{grouped}|\d++)(?:[-–.,:/٫٬]\d++)*+"


def usual_style(language: str) -> NumberStyle:
    """Returns the separators that the CLDR gives for the language."""
    if not (locale := locale_of(language)):
        return NumberStyle()
    symbols = locale.number_symbols["latn"]
    return NumberStyle(symbols["decimal"], symbols["group"])


def restyle(tokens: Tokens, source: NumberStyle, target: NumberStyle) -> dict[int, str]:
    """Returns the spelling of each of a line's quantities in the target style, by position."""
    return {n: _write(each, target) or tokens.texts[n] for n, each in _quantities(tokens, source)}


def learn_styles(
    pairs: Sequence[tuple[Tokens, Tokens]], languages: tuple[str, str]
) -> tuple[NumberStyle, NumberStyle]:
    """Learns the number styles of the source and of the target from sentence pairs.

    The target's style is what the translators did with the source's quantities.
    """
    source = usual_style(languages[0])
    points = collections.Counter(
        match["point"]
        for tokens, _ in pairs
        for _, match in _candidates(tokens)
        if match["point"] and (match["group"] or len(match["fraction"]) != 3)
    )
    if 4 * points[source.point] < 3 * points.total():
        # The text departs from its language's usual style, so 1.500 could be 1.5 or 1500.
        source = NumberStyle()
    seen: dict[str, collections.Counter[str]] = collections.defaultdict(collections.Counter)
    for ours, theirs in pairs:
        written = {digits(theirs.texts[n]): theirs.texts[n] for n, _ in _candidates(theirs)}
        for n, quantity in _quantities(ours, source):
            if text := written.get(digits(ours.texts[n])):
                seen["zero"][chr(ord(text[-1]) - int(text[-1]))] += 1
                separators = re.findall(r"(?<=\d)\D", text)
                if quantity.point and separators:
                    seen["point"][separators.pop()] += 1
                if quantity.group:
                    seen["group"][separators[0] if separators else ""] += 1
    lakhs = any(_LAKHS.fullmatch(text) for _, theirs in pairs for text in theirs.texts)
    found = {name: counts.most_common(1)[0][0] for name, counts in seen.items()}
    usual = usual_style(languages[1])
    point = found.get("point", usual.point)
    group = found.get("group", "٬" if point == "٫" else usual.group)
    target = NumberStyle(
        point, group, found.get("zero"), lakhs and script_of(languages[1]) != "latn"
    )
    if target.point and target.point == target.group:
        other = "," if target.point == "." else "."
        target = target._replace(group=other) if "point" in found else target._replace(point=other)
    return source, target


def _candidates(tokens: Tokens) -> list[tuple[int, re.Match[str]]]:
    """Returns the position and the match of each number that looks like a quantity.

    If one number with a dot is a label, such as a version, all those like 3.12 in the line are
    taken for labels.
    """
    found = [
        (n, match)
        for n, word in enumerate(tokens.words)
        if is_number(word) and (match := _QUANTITY.fullmatch(tokens.texts[n]))
        if not _IP_ADDRESS.fullmatch(match[0]) and not _may_be_list(tokens.texts, n)
    ]
    dotted = {n for n, match in found if match["point"] == "." and not match["group"]}
    if any(_follows_label(tokens, n) for n in dotted):
        return [(n, match) for n, match in found if n not in dotted]
    return found


def _may_be_list(texts: Sequence[str], n: int) -> bool:
    """Tells whether number `n` may be several, as in [100,200], (1,200) or "ports 80,443 or 22".

    A quantity shows itself by a noun or a unit after it, by a short word or a sign before it, or by
    being round.
    """
    before, after = texts[n - 1] if n else " ", texts[n + 1] if n + 1 < len(texts) else " "
    if before in "[{" or (before + after == "()" and "," in texts[n]):
        return True
    has_noun = after == "%" or (after.isalpha() and (len(after) > 3 or not after.islower()))
    is_doubtful = bool(_TWO_NUMBERS.fullmatch(texts[n])) and not has_noun
    return is_doubtful and before.isalpha() and len(before) > 3


def _follows_label(tokens: Tokens, n: int) -> bool:
    """Tells whether number `n` is a label rather than a quantity.

    The numbers in "Python 3.12" and "section 2.1" are labels, and so is a 2.1 that opens a heading.
    """
    if n == 0:
        return len(tokens.texts) > 1 and tokens.texts[1].istitle()
    before = tokens.texts[n - 1]
    # A capital says little of a sentence's first word, unless the number has no noun after it.
    counted = n + 1 < len(tokens.texts) and (
        tokens.texts[n + 1].isalpha() or tokens.texts[n + 1] == "%"
    )
    named = before != before.lower() and (
        n > 1 or not counted or len(before) > 5 or not before.istitle()
    )
    return named or bool(_LABELLING.match(before.lower()))


def _quantities(tokens: Tokens, style: NumberStyle) -> Iterator[tuple[int, _Quantity]]:
    """Yields the position and the parts of each quantity that the style reads unambiguously."""
    for n, match in _candidates(tokens):
        quantity = _Quantity(*(match[name] or "" for name in _Quantity._fields))
        sign, whole, group, point, fraction = quantity
        if point and not group and point not in (style.point, "٫"):
            # The pattern takes the comma of 10,000 for a decimal point.
            if point == style.group and len(fraction) == 3 and len(whole) <= 3 and int(whole[0]):
                yield n, _Quantity(sign, whole + fraction, point, "", "")
        elif not group or (group != point and (point or group == style.group or group not in ".,")):
            yield n, quantity._replace(whole=whole.replace(group, ""))


def _write(quantity: _Quantity, style: NumberStyle) -> str | None:
    """Spells a quantity in a style, or returns None if a separator that it needs is unknown."""
    sign, whole, group, point, fraction = quantity
    if (group and style.group is None) or (point and style.point is None):
        return None
    if group:
        groups = re.findall("^...|..?" if style.lakhs else "..?.?", whole[::-1])
        whole = (style.group or "").join(groups)[::-1]
    text = sign + whole + (f"{style.point}{fraction}" if point else "")
    if zero := style.zero:
        return re.sub(r"\d", lambda digit: chr(ord(zero) + int(digit[0])), text)
    return text


def digits(text: str) -> str:
    """Returns the number's digits in ASCII, without its separators."""
    return "".join(str(unicodedata.decimal(each)) for each in text if each.isdecimal())

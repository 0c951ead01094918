"""Finds the faults that show in a pair's spelling alone: numbers, addresses and mojibake."""

import itertools
import re
from collections.abc import Sequence

from ftfy import fix_encoding
from ftfy.badness import is_bad

from smtflow.lib.text.numbers import digits

_DIGITS = re.compile(r"\d+")
# Groups of thousands, and the parts of a decimal, a date or a time, may be joined in other ways.
_JOINED_DIGITS = re.compile(r"\d+(?:[.,'’٬٫:/ \u00a0\u202f\u2009-]\d+|[千万亿萬億천만억] ?\d+)*")
# Translators spell out the small numbers, and put months and hours in another form.
_LARGEST_WORD_NUMBER = 24
# Translators convert these measures.
_IMPERIAL = re.compile(
    r"\d[ -]?(?:pound|lb|ounce|oz|inch|f(?:ee|oo)?t|yard|mile|mph|acre|gallon|degree|°\s?F)"
)
_BUDDHIST_ERA = 543
_MOST_DIGITS, _MOST_NUMBERS = 30, 20
_HOST = r"[a-z\d-]{1,63}+(?:\.[a-z\d-]{1,63}+){1,8}+"
_ADDRESS = re.compile(
    rf"(?:://(?:www\.)?|\bwww\.)({_HOST})|(?<![\w.+-])([a-z\d_.+-]{{1,64}}+@{_HOST})"
)


def number_mismatch(texts: Sequence[str]) -> str | None:
    """Says how the numbers of two lines differ, or returns None if none can be compared.

    "both" means that each line has a number that the other lacks. If only one line has, the number
    is "large" or "small". "" means that they agree.

    >>> [number_mismatch(["1,500 men at 7 pm", each]) for each in ("1500, 19 Uhr", "1600", "7")]
    ['', 'both', 'large']
    """
    if not any(map(_DIGITS.search, texts)) or any(map(_IMPERIAL.search, texts)):
        return None
    groups = [
        [[*map(_digits_of, _DIGITS.findall(found))] for found in _JOINED_DIGITS.findall(text)]
        for text in texts
    ]
    if any(_lost_its_point(parts, groups[1 - n]) for n in (0, 1) for parts in groups[n]):
        return "both"
    known = [
        {_core(each) for parts in side for each in (*parts, "".join(parts))} for side in groups
    ]
    ours, theirs = (
        {
            int(part[:_MOST_DIGITS])
            for parts in side
            if _core("".join(parts)) not in other
            for part in parts
            if _core(part) and _core(part) not in other
        }
        for side, other in zip(groups, known[::-1], strict=True)
    )
    for one, other in itertools.product([*ours][:_MOST_NUMBERS], [*theirs][:_MOST_NUMBERS]):
        if _is_same_time(min(one, other), max(one, other)):
            ours, theirs = ours - {one}, theirs - {other}
    if ours and theirs:
        return "both"
    if not (lacking := ours | theirs):
        return ""
    return "large" if max(lacking) > _LARGEST_WORD_NUMBER else "small"


def _lost_its_point(parts: list[str], others: list[list[str]]) -> bool:
    """Tells whether a decimal such as 1.5 stands as plain 15 on the other side."""
    return (
        len(parts) == 2
        and len(parts[1]) == 1
        and ["".join(parts)] in others
        and parts not in others
    )


def _is_same_time(low: int, high: int) -> bool:
    """Tells whether two numbers may be one hour, or one year, as 7 and 19 or 85 and 1985 may."""
    is_hour = high - low == 12 and high <= _LARGEST_WORD_NUMBER
    return is_hour or (1000 < high < 2700 and low in (high % 100, high - _BUDDHIST_ERA))


def _digits_of(run: str) -> str:
    return run if run.isascii() else digits(run)


def _core(number: str) -> str:
    """Returns a number without leading zeros, or the closing ones that "million" may stand for."""
    number = number.lstrip("0")
    return number.rstrip("0") if number.endswith("00") else number


def has_other_address(texts: Sequence[str]) -> bool:
    """Tells whether both sides name web sites or e-mail addresses, and none of them is on both.

    A site's last label does not count, since translators point to the version for their country.
    """
    if not all("@" in text or "://" in text or "www." in text for text in texts):
        return False
    source, target = (
        {"".join(found).rpartition(".")[0] for found in _ADDRESS.findall(text.lower())}
        for text in texts
    )
    return bool(source and target) and source.isdisjoint(target)


def has_mojibake(text: str) -> bool:
    """Tells whether a text was decoded with the wrong encoding, as in "BÃ¤cker"."""
    return not text.isascii() and (
        "\ufffd" in text or (is_bad(text) and fix_encoding(text) != text)
    )

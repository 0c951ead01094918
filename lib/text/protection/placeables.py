"""Placeables are what a translator puts in place without translating: numbers and placeholders."""

import collections
import re

from smtflow.lib.text.languages import locale_of
from smtflow.lib.text.numbers import NumberStyle, digits, restyle
from smtflow.lib.text.protection.spans import SpanFinder
from smtflow.lib.text.tokens import Tokens, is_number, slot

_KINDS = ("placeholder", "address", "code", "role")
_SLOTS = frozenset(map(slot, _KINDS))
_NUMBER = re.compile(r"\d+(?:[.,:/\u00a0\u202f]\d+)*")


def template(line: str, find_spans: SpanFinder) -> str:
    """Returns the line with each placeable replaced by the slot of its kind."""
    parts: list[str] = []
    done = 0
    for start, end, kind in find_spans(line):
        if kind in _KINDS:
            parts += line[done:start], slot(kind)
            done = end
    return _NUMBER.sub(slot("number"), "".join(parts) + line[done:])


def adapt(
    old: Tokens,
    translation: Tokens,
    new: Tokens,
    styles: tuple[NumberStyle, NumberStyle],
    language: str,
) -> str | None:
    """Returns the translation of `old` with the placeables of `new`, or None if that is unsafe.

    It is unsafe if the two sources differ in anything else, if a number needs another plural form,
    or if the changed placeables cannot be matched with those of the translation.
    """
    if len(old.texts) != len(new.texts):
        return None
    numbers = restyle(new, *styles)
    wanted: dict[str, set[str]] = collections.defaultdict(set)
    uses, changed = collections.Counter[str](), set()
    for n, (before, after) in enumerate(zip(old.texts, new.texts, strict=True)):
        if key := _key(old, n):
            wanted[key].add(numbers.get(n, after))
            uses[key] += 1
        if before != after:
            if not key or not _key(new, n) or _plural(before, language) != _plural(after, language):
                return None
            changed.add(key)
    keys = [_key(translation, n) for n in range(len(translation.texts))]
    if any(len(wanted[key]) > 1 or keys.count(key) != uses[key] for key in changed):
        return None
    texts = [
        min(wanted[key]) if key in changed else text
        for key, text in zip(keys, translation.texts, strict=True)
    ]
    return translation._replace(texts=texts).line()


def _key(tokens: Tokens, n: int) -> str:
    """Returns what a placeable has in common with its translation, or "" for any other token."""
    if is_number(tokens.words[n]):
        return digits(tokens.texts[n])
    return tokens.texts[n] if tokens.words[n] in _SLOTS else ""


def _plural(text: str, language: str) -> str:
    """Returns a number's plural category, which the words around it may agree with.

    Russian, for instance, has 2 файла, but 5 файлов.
    """
    if not text.isdecimal() or len(text) > 18:
        return "other"
    locale = locale_of(language)
    return locale.plural_form(int(text)) if locale else "one" if int(text) == 1 else "other"

"""Placeables are what a translator puts in place without translating: numbers and placeholders."""

import collections
import re

import xxhash

from smtflow.lib.text.languages import locale_of
from smtflow.lib.text.numbers import NumberStyle, digits, restyle
from smtflow.lib.text.protection.printf import POSITIONAL
from smtflow.lib.text.protection.spans import SpanFinder
from smtflow.lib.text.tags import is_tag
from smtflow.lib.text.tokens import NUMBER, Tokens, is_number, slot

_KINDS = ("placeholder", "address", "code", "role")
# An editor may send a tag as a placeholder, so a template makes no difference between the two.
_MARKUP = ("tag", "link opens", "link closes")
_SLOTS = frozenset([*map(slot, (*_KINDS, "tag")), "⟦tag", "tag⟧", "⟦link", "link⟧"])
_NUMBER = re.compile(r"\d+(?:[.,:/\u00a0\u202f]\d+)*")


def template(line: str, find_spans: SpanFinder, masks_markup: bool = True) -> str:
    """Returns the line with each placeable replaced by the slot of its kind."""
    parts: list[str] = []
    done = 0
    for start, end, kind in find_spans(line):
        is_markup = kind in _MARKUP or (kind == "break" and is_tag(line[start:end]))
        if kind in _KINDS or (is_markup and masks_markup):
            parts += line[done:start], slot("placeholder" if is_markup else kind)
            done = end
    return _NUMBER.sub(NUMBER, "".join(parts) + line[done:])


def template_hash(line: str, find_spans: SpanFinder) -> int:
    """Returns a hash of the line's `template`, or 0 if the line has no placeables."""
    return _hash_of(template(line, find_spans), line)


def plain_template_hash(line: str) -> int:
    """Returns the `template_hash` of a line that is known to have no protected span."""
    return _hash_of(_NUMBER.sub(NUMBER, line), line)


def _hash_of(masked: str, line: str) -> int:
    return xxhash.xxh3_64_intdigest(masked.encode()) if masked != line else 0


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
    places: dict[str, list[int]] = collections.defaultdict(list)
    changed = set()
    for n, (before, after) in enumerate(zip(old.texts, new.texts, strict=True)):
        places[key := _key(old, n)].append(n)
        if before != after:
            if not key or not _key(new, n) or _plural(before, language) != _plural(after, language):
                return None
            changed.add(key)
    keys = [_key(translation, n) for n in range(len(translation.texts))]
    for key in changed:
        # Equal placeholders, such as %s and %s, keep their order. Equal numbers need not.
        is_ambiguous = key.isdecimal() and len({new.texts[n] for n in places[key]}) > 1
        if is_ambiguous or keys.count(key) != len(places[key]):
            return None
    origins = {at: places[key].pop(0) for at, key in enumerate(keys) if key and places[key]}
    in_order = [n for n in origins.values() if POSITIONAL.match(new.texts[n])]
    if in_order != sorted(in_order):
        return None
    numbers, texts = restyle(new, *styles), list(translation.texts)
    for at, n in origins.items():
        if keys[at] in changed:
            texts[at] = numbers.get(n, new.texts[n])
    return translation._replace(texts=texts).line()


def _key(tokens: Tokens, n: int) -> str:
    """Returns what a placeable has in common with its translation, or "" for any other token."""
    if is_number(tokens.words[n]):
        return digits(tokens.texts[n])
    return tokens.texts[n] if tokens.words[n] in _SLOTS or is_tag(tokens.texts[n]) else ""


def _plural(text: str, language: str) -> str:
    """Returns a number's plural category, which the words around it may agree with.

    Russian, for instance, has 2 файла, but 5 файлов.
    """
    if not text.isdecimal() or len(text) > 18:
        return "other"
    locale = locale_of(language)
    return locale.plural_form(int(text)) if locale else "one" if int(text) == 1 else "other"

"""Trains on a resource file and its translation by their keys, and fills in the keys one lacks."""

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import PurePath
from typing import Any

from smtflow.lib.errors import SmtflowError, bad_input
from smtflow.lib.formats.placeholders import keeps_placeholders
from smtflow.lib.formats.request import NoPairs
from smtflow.lib.formats.resources.android import AndroidStore
from smtflow.lib.formats.resources.flat import AppleStore, PropertiesStore
from smtflow.lib.formats.resources.store import Key, Resource, Store
from smtflow.lib.formats.resources.trees import JsonStore, YamlStore
from smtflow.lib.formats.segments import (
    Earlier,
    Segment,
    has_words,
    memory_entries,
    plain_text,
    training_line,
)
from smtflow.lib.reading.chunks import row_with
from smtflow.lib.reading.decoding import whole_text
from smtflow.lib.reading.streams import ByteStream
from smtflow.lib.text.languages import locale_of

_STORES: dict[str, Callable[[str, str], Any]] = {
    ".json": JsonStore,
    ".arb": JsonStore,
    ".yml": YamlStore,
    ".yaml": YamlStore,
    ".xml": AndroidStore,
    ".properties": PropertiesStore,
    ".strings": AppleStore,
}
# i18next ends a key with the plural form. Rails and Android give each form a key of its own.
_OTHER = re.compile(r"((?:.*_)?)other")
# A program needs these as they are: an address, a path, or a name with dots or underscores.
_NOT_PROSE = re.compile(r"\w+://\S*|[\w/.-]*[a-z\d][/.][a-z][\w/.-]*|true|false|ltr|rtl")
# The values of these keys are settings: those of Rails's locale files, and keystrokes.
_SETTING = re.compile(r"(?i)[ .](?:date\.order\.\d|round_mode|accelerator|mnemonic|accesskey)$")


def keyed_pairs(streams: Sequence[ByteStream], encoding: str) -> Iterator[tuple[str, ...]]:
    """Yields the strings that two resource files have under the same key."""
    source, target = (
        _parsed(whole_text(each, encoding), each.name).strings() for each in streams[:2]
    )
    count = 0
    for key in (key for key in source if key in target):
        ours, theirs = source[key].parts, target[key].parts
        if all(lines := (training_line(ours), training_line(theirs))):
            count += 1
            yield row_with(lines, memory_entries(ours, theirs, lines, _context(key)))
    if not count:
        raise NoPairs(f"{streams[0].name} and {streams[1].name}", "they have no key in common")


class ResourceFile:
    """A resource file to translate, with a segment for each key that the `earlier` output lacks."""

    def __init__(
        self, text: str, name: str, languages: tuple[str, str], earlier: Earlier | None = None
    ) -> None:
        self._text, self._name, self._languages, self._earlier = text, name, languages, earlier
        self._source = _parsed(text, name)
        self._old = self._target().strings() if earlier else {}
        strings = _with_plural_forms(self._source.strings(), languages[1])
        self._missing = {
            key: each for key, each in strings.items() if not _spelling(self._old.get(key))
        }
        self._segments = {
            key: Segment(parts, line, flags, _context(key))
            for key, (parts, line, flags) in self._missing.items()
            if has_words(parts) and not _NOT_PROSE.fullmatch(plain_text(parts))
            if not _SETTING.search(_context(key))
        }
        # The items of a list are known only by their places, so a shorter list is not filled up.
        begun = {key[:-1] for key in self._old if isinstance(key[-1], int)}
        for key in [key for key in self._missing if key[:-1] in begun and key not in self._old]:
            del self._missing[key]
            if key in self._segments:
                self._segments[key].reject("its list has fewer items in the existing file")
        self.segments = list(self._segments.values())

    def _target(self) -> Store:
        text, name = self._earlier or (self._text, self._name)
        return _STORES[PurePath(self._name).suffix.lower()](text, name)

    def written(self) -> str:
        """Returns the target file. It lacks the strings that could not be translated, if it may."""
        if self._earlier and not self._missing:
            return self._earlier.text
        target = self._target()
        if not self._earlier:
            target.adopt(self._languages)
        present = target.strings()
        for key, resource in self._missing.items():
            segment = self._segments.get(key)
            parts = segment.target if segment else resource.parts
            try:
                if parts or isinstance(key[-1], int):
                    if segment or key not in present or self._earlier:
                        target.set(key, parts or resource.parts, self._source)
                elif key in present and not self._earlier:
                    target.remove(key)
            except SmtflowError as error:
                raise bad_input(
                    self._earlier.name if self._earlier else self._name, str(error)
                ) from None
        return target.text()

    def is_kept_in(self, written: str) -> bool:
        """Tells whether the old strings, and the new ones, read back as they should."""
        found = _parsed(written, self._name).strings()
        new = {key: Resource(each.target) for key, each in self._segments.items() if each.target}
        old = {key: each for key, each in self._old.items() if _spelling(each)}
        return all(
            _spelling(found.get(key)) == _spelling(each) for key, each in (old | new).items()
        )


def _parsed(text: str, name: str) -> Store:
    return _STORES[PurePath(name).suffix.lower()](text, name)


def _context(key: Key) -> str:
    return "key " + ".".join(map(str, key))


def _spelling(resource: Resource | None) -> str:
    """Returns a string's text and codes, without the white space that a format may fold."""
    parts = resource.parts if resource else ()
    return "".join(
        "".join(part.split()) if isinstance(part, str) else f"<{part.key}>" for part in parts
    )


def _with_plural_forms(strings: dict[Key, Resource], language: str) -> dict[Key, Resource]:
    """Adds the plural forms that the target language has beyond the source's, such as few."""
    if not (locale := locale_of(language)):
        return strings
    counts = {locale.plural_form(count): count for count in range(1002)}
    whole: dict[Key, Resource] = {}
    for key, other in strings.items():
        whole.setdefault(key, other)
        if not (stem := _OTHER.fullmatch(str(key[-1]))):
            continue
        forms = {form: (*key[:-1], stem[1] + form) for form in ("one", *counts)}
        if one := strings.get(forms["one"]):
            # Russian's form for one is also for 21, so "One file" cannot stand for it.
            texts = plain_text(other.parts), plain_text(one.parts)
            if counts.get("one", 1) > 1 and not keeps_placeholders(*texts):
                whole[forms["one"]] = other
            whole |= {each: other for each in forms.values() if each not in strings}
    return whole

"""Gettext catalogues, .po and .mo."""

import gettext
import re
import struct
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import polib

from smtflow.lib.errors import bad_input
from smtflow.lib.reading.encodings.lines import one_line
from smtflow.lib.reading.settings import Languages
from smtflow.lib.text.languages import matches

# polib holds a catalogue in memory.
_MAX_BYTES = 64_000_000
# A number that takes the ordinary plural in most languages.
_SEVERAL = 5


def po_pairs(lines: Iterator[str], name: str, settings: Languages) -> Iterator[tuple[str, ...]]:
    content = (line.replace("\r", " ").encode() + b"\n" for line in lines)
    catalog = _load(lambda path: polib.pofile(path, encoding="utf-8"), content, name)
    return _pairs(catalog, name, settings, plurals=True)


def mo_pairs(
    blocks: Iterator[bytes], name: str, settings: Languages, plurals: bool = True
) -> Iterator[tuple[str, ...]]:
    return _pairs(_load(_whole_mofile, blocks, name), name, settings, plurals)


def _whole_mofile(path: str) -> Any:
    # polib takes a truncated file for one with shorter messages; gettext checks the offsets.
    with open(path, "rb") as file:
        gettext.GNUTranslations(file)
    return polib.mofile(path)


def _load(parse: Callable[[str], Any], content: Iterable[bytes], name: str) -> Any:
    # Given text instead of a file, polib would also break lines at U+2028.
    with tempfile.TemporaryDirectory(prefix="smtflow-") as folder:
        path = Path(folder, "catalog")
        with open(path, "wb") as file:
            for block in content:
                if file.tell() + file.write(block) > _MAX_BYTES:
                    raise bad_input(name, "a gettext catalogue may hold at most 64 MB")
        try:
            return parse(str(path))
        except (OSError, ValueError, LookupError, struct.error) as error:
            line = re.search(r"\(line (\d+)\)", str(error))
            cause = "not a valid gettext catalogue"
            raise bad_input(name, cause, int(line[1]) if line else None) from None


def _pairs(
    catalog: Any, name: str, settings: Languages, plurals: bool
) -> Iterator[tuple[str, ...]]:
    backwards = _translations_are_source(catalog.metadata.get("Language", ""), name, settings)
    singular, plural = _plural_forms(catalog.metadata.get("Plural-Forms", ""))
    for entry in catalog:
        if entry.obsolete or "fuzzy" in getattr(entry, "flags", ()):
            continue
        forms = [(entry.msgid, entry.msgstr or "")]
        if entry.msgid_plural and plurals:
            forms = [
                (entry.msgid, entry.msgstr_plural.get(singular, "")),
                (entry.msgid_plural, entry.msgstr_plural.get(plural, "")),
            ]
        for form in forms:
            if all(pair := tuple(map(one_line, form))):
                yield pair[::-1] if backwards else pair


def _translations_are_source(language: str, name: str, settings: Languages) -> bool:
    if not language:
        # Messages are nearly always written in English.
        return matches("en", settings.target_lang)
    source, target = (matches(code, language.partition("@")[0]) for code in settings.languages)
    if not source and not target:
        cause = f"its translations are in {language}; name that as --source-lang or --target-lang"
        raise bad_input(name, cause)
    return not target


def _plural_forms(rule: str) -> tuple[int, int]:
    """Which translations stand for one thing and for several: in Arabic, form 0 is for none."""
    try:
        form_of = gettext.c2py(rule.partition("plural=")[2].partition(";")[0])
        return form_of(1), form_of(_SEVERAL)
    except (ValueError, ArithmeticError):
        return 0, 1

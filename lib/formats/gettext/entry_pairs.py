"""Gettext catalogues as sentence pairs: which entries count, and with which forms."""

import gettext
import re
from collections.abc import Iterable, Iterator
from typing import AnyStr

from smtflow.lib.errors import bad_input
from smtflow.lib.formats.direction import translations_are_source
from smtflow.lib.formats.gettext.syntax import (
    CatalogEntry,
    header_field,
    mo_entries,
    po_entries,
)
from smtflow.lib.formats.request import ReadRequest
from smtflow.lib.formats.segments import memory_entries, message_line
from smtflow.lib.reading.chunks import row_with
from smtflow.lib.reading.decoding import MAX_WHOLE_BYTES

# A number that takes the ordinary plural in most languages.
_SEVERAL = 5


def po_pairs(lines: Iterator[str], name: str, request: ReadRequest) -> Iterator[tuple[str, ...]]:
    """Yields the translated messages of a .po file as sentence pairs, without fuzzy entries."""
    return _pairs(po_entries("\n".join(_limited(lines, name)), name), name, request, plurals=True)


def mo_pairs(
    blocks: Iterator[bytes], name: str, request: ReadRequest, plurals: bool = True
) -> Iterator[tuple[str, ...]]:
    """Yields the translated messages of a .mo file as sentence pairs.

    If `plurals` is false, the entries that have plural forms are left out.
    """
    return _pairs(mo_entries(b"".join(_limited(blocks, name)), name), name, request, plurals)


def _limited(parts: Iterator[AnyStr], name: str) -> Iterator[AnyStr]:
    size = 0
    for part in parts:
        if (size := size + len(part)) > MAX_WHOLE_BYTES:
            raise bad_input(name, "a gettext catalogue may hold at most 64 MB")
        yield part


def _pairs(
    catalog: Iterable[CatalogEntry], name: str, request: ReadRequest, plurals: bool
) -> Iterator[tuple[str, ...]]:
    entries = list(catalog)
    header = next((entry.translations[0] for entry in entries if entry.is_header), "")
    plural_forms = _plural_forms(header_field(header, "Plural-Forms"))
    # Each pair of plain lines stands with its entry, and with the texts that it was made from.
    found = []
    for entry in entries:
        is_plural = len(entry.messages) > 1
        if entry.fuzzy or entry.is_credits or (is_plural and not plurals):
            continue
        for message, form in zip(entry.messages, plural_forms if is_plural else [0], strict=False):
            texts = message, "".join(entry.translations[form : form + 1])
            if all(pair := (message_line(texts[0]), message_line(texts[1]))):
                found.append((pair, texts, entry))
    language = header_field(header, "Language")
    backwards = translations_are_source([each[0] for each in found], language, name, request)
    for pair, (message, translation), entry in found:
        if backwards:
            yield row_with(pair[::-1], memory_entries([translation], [message], pair[::-1]))
        else:
            whole = memory_entries([message], [translation], pair)
            yield row_with(pair, whole + _forms_in_context(entry, message, pair))


def _forms_in_context(
    entry: CatalogEntry, message: str, pair: tuple[str, str]
) -> list[tuple[str, str]]:
    """Returns the memory's entries by which this very entry gets each of its forms back."""
    if entry.context is None and (*entry.messages, *entry.translations) == pair:
        return []
    return [
        each
        for form, translation in enumerate(entry.translations)
        if translation
        for each in memory_entries([message], [translation], (), entry.memory_context(form))
    ]


def _plural_forms(rule: str) -> tuple[int, int]:
    """Returns the numbers of the plural forms for one thing and for several things.

    These are not always 0 and 1: in Arabic, form 0 is for no things.
    """
    try:
        form_of = gettext.c2py(re.split(r"\bplural\s*=", rule)[-1].partition(";")[0])
        return form_of(1), form_of(_SEVERAL)
    except (ValueError, ArithmeticError):
        return 0, 1

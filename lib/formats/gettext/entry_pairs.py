"""Gettext catalogues as sentence pairs: which entries count, and which side is the source."""

import gettext
import re
from collections.abc import Iterable, Iterator
from typing import AnyStr

from smtflow.lib.errors import bad_input
from smtflow.lib.formats.gettext.syntax import (
    CatalogEntry,
    header_field,
    mo_entries,
    po_entries,
)
from smtflow.lib.formats.request import NoPairs, ReadRequest, announce_direction
from smtflow.lib.formats.segments import memory_entries, training_line
from smtflow.lib.progress import log
from smtflow.lib.reading.chunks import row_with
from smtflow.lib.reading.decoding import MAX_WHOLE_BYTES
from smtflow.lib.text.languages import matches

# A number that takes the ordinary plural in most languages.
_SEVERAL = 5
_CONTROLS_AS_SPACES = str.maketrans("\a\b\f\v", "    ")
_ENGLISH_WORD = re.compile(r"\b(?:the|and|you|your|not|with|this|that|from|cannot|are)\b", re.I)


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
            if all(pair := (_plain(texts[0]), _plain(texts[1]))):
                found.append((pair, texts, entry))
    if not found:
        raise NoPairs(name, "found no sentence pairs, as none of its messages is translated")
    language = header_field(header, "Language")
    backwards = _translations_are_source(language, [each[0] for each in found], name, request)
    for pair, (message, translation), entry in found:
        if backwards:
            yield row_with(pair[::-1], memory_entries([translation], [message], pair[::-1]))
        else:
            whole = memory_entries([message], [translation], pair)
            yield row_with(pair, whole + _forms_in_context(entry, message, pair))


def _plain(text: str) -> str:
    return training_line([text.translate(_CONTROLS_AS_SPACES)])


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


def _translations_are_source(
    language: str, pairs: list[tuple[str, str]], name: str, request: ReadRequest
) -> bool:
    """Tells whether msgstr is the source side, going by the header's language and the text."""
    settings = request.settings
    source, target = (matches(code, language.partition("@")[0]) for code in settings.languages)
    # Messages are nearly always written in English.
    into_english = matches("en", settings.target_lang)
    if request.any_languages:
        backwards = source if language else into_english
        sides = "msgid", f"msgstr ({language})" if language else "msgstr"
        announce_direction(name, *(sides[::-1] if backwards else sides))
        return backwards
    if not language:
        return into_english
    if not source and not target:
        cause = f"its translations are in {language}; name that as --source-lang or --target-lang"
        raise NoPairs(name, cause)
    if source and target:
        return False
    english_side = _english_side(pairs)
    messages_language = settings.source_lang if target else settings.target_lang
    if matches("en", language) and not matches("en", messages_language):
        # Editors leave their own language in the header, and it is often English.
        if english_side == 0:
            _doubt(name, language, "the messages are English, so the header is ignored")
            return into_english
        if english_side is None:
            _doubt(name, language, "msgstr is taken as English; correct the header if it is not")
    elif english_side == 0 and not matches("en", messages_language):
        _doubt(name, language, f"the messages are taken as {messages_language}, but look English")
    return not target


def _doubt(name: str, language: str, verdict: str) -> None:
    log.warning('%s: its header says "Language: %s"; %s', name, language, verdict)


def _english_side(pairs: list[tuple[str, str]]) -> int | None:
    """Returns 0 if the messages look English, 1 if the translations do, and otherwise None.

    A side looks English if it has far more of the commonest English words than the other side.
    """
    sides = zip(*pairs, strict=True)
    messages, translations = (len(_ENGLISH_WORD.findall("\n".join(side))) for side in sides)
    return 0 if messages > 3 * translations + 1 else 1 if translations > 3 * messages + 1 else None


def _plural_forms(rule: str) -> tuple[int, int]:
    """Returns the numbers of the plural forms for one thing and for several things.

    These are not always 0 and 1: in Arabic, form 0 is for no things.
    """
    try:
        form_of = gettext.c2py(re.split(r"\bplural\s*=", rule)[-1].partition(";")[0])
        return form_of(1), form_of(_SEVERAL)
    except (ValueError, ArithmeticError):
        return 0, 1

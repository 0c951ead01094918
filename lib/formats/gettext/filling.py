"""Fills in a gettext catalogue. Only new translations are written; the rest is not reformatted."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from smtflow.lib.errors import bad_input
from smtflow.lib.formats.gettext.merging import merged
from smtflow.lib.formats.gettext.plurals import PluralRule, usual_rule
from smtflow.lib.formats.gettext.syntax import (
    ESCAPED,
    CatalogEntry,
    first_own,
    has_sign,
    header_field,
    po_entries,
)
from smtflow.lib.formats.locales import gettext_code, require_language, serves
from smtflow.lib.formats.segments import Earlier, Segment, plain_text, review_note
from smtflow.lib.formats.splicing import spliced

_ESCAPES = {
    **{code: f"\\{code:03o}" for code in range(32)},
    **{ord(raw): f"\\{name}" for name, raw in ESCAPED.items()},
}
_HIGH_BYTE = re.compile(r"(?<!\\)\\(?:[23][0-7]{2}|x[89a-fA-F][\da-fA-F])")
_WIDTH = 77


class _Gap(NamedTuple):
    """An entry that lacks a translation. Each form is a segment, or a translation to keep."""

    entry: CatalogEntry
    forms: list[Segment | str]


class Catalogue:
    """A .po or .pot file to translate, with a segment for each missing translation.

    The header's language, charset and plural rule are checked, and set where they are missing. The
    translations of an `earlier` output are kept.
    """

    def __init__(
        self, text: str, name: str, languages: tuple[str, str], earlier: Earlier | None = None
    ) -> None:
        entries = _editable_entries(text, name)
        lines = {entry.key: entry.line for entry in entries}
        if earlier:
            text, name = merged(text, entries, earlier), earlier.name
            entries = _editable_entries(text, name)
        self._text, self._name, self._entries = text, name, entries
        self._header_entry = next((entry for entry in entries if entry.is_header), None)
        self._old_header = self._header_entry.translations[0] if self._header_entry else ""
        self._header = self._old_header
        messages = [entry for entry in entries if any(entry.messages)]
        self._declare_language(languages, any(any(entry.translations) for entry in messages))
        self._declare_utf8()
        rule = self._plural_rule(languages[1], any(len(each.messages) > 1 for each in messages))
        self.segments: list[Segment] = []
        self._gaps: list[_Gap] = []
        for entry in messages:
            if not _is_finished(entry):
                self._add_gap(entry, lines[entry.key], rule)

    def written(self) -> str:
        """Returns the catalogue's text with the new translations, each flagged as fuzzy."""
        edits = [
            (gap.entry.start, gap.entry.end, text)
            for gap in self._gaps
            if (text := self._filled(gap))
        ]
        if self._header != self._old_header:
            header, entry = _keyword("msgstr", self._header), self._header_entry
            span = (entry.strings_start, entry.end) if entry else (0, 0)
            edits.append((*span, header if entry else f'msgid ""\n{header}\n\n'))
        return spliced(self._text, edits)

    def is_kept_in(self, written: str) -> bool:
        """Tells whether the written text has the same messages and finished translations."""
        return _skeleton(po_entries(written, self._name)) == _skeleton(self._entries)

    def _set(self, field: str, value: str) -> None:
        """Sets a field of the header, adding the field if it is missing."""
        line = f"{field}: {value}"
        header, count = re.subn(rf"(?im)^{field}:.*", lambda _: line, self._header)
        self._header = header if count else f"{header.rstrip()}\n{line}\n".lstrip()

    def _declare_language(self, languages: tuple[str, str], has_translations: bool) -> None:
        declared = header_field(self._header, "Language")
        # A template may name the language of its messages, and that language's plurals.
        is_template = not has_translations and not serves(languages[1], declared)
        if is_template and serves(languages[0], declared):
            self._header = re.sub(r"(?im)^Plural-Forms:.*\n?", "", self._header)
            declared = ""
        if declared in ("", "LANGUAGE"):
            self._set("Language", gettext_code(languages[1]))
        else:
            require_language(self._name, "target", declared, languages[1])

    def _declare_utf8(self) -> None:
        charset = header_field(self._header, "Content-Type").partition("charset=")[2].lower()
        if charset not in ("utf-8", "charset", "") and _HIGH_BYTE.search(self._text):
            cause = f"it has escaped bytes of {charset}; convert it with msgconv -t UTF-8"
            raise bad_input(self._name, cause)
        if charset != "utf-8":
            self._set("Content-Type", "text/plain; charset=UTF-8")

    def _plural_rule(self, language: str, is_needed: bool) -> PluralRule | None:
        rule = header_field(self._header, "Plural-Forms")
        is_unset = "INTEGER" in rule or (is_needed and not rule)
        if is_unset and (usual := usual_rule(language)):
            self._set("Plural-Forms", rule := usual)
        try:
            return PluralRule(rule) if is_needed else None
        except ValueError:
            example = "nplurals=2; plural=(n != 1);"
            cause = f"its header needs a valid Plural-Forms for {language}, such as {example}"
            raise bad_input(self._name, cause) from None

    def _add_gap(self, entry: CatalogEntry, line: int, rule: PluralRule | None) -> None:
        sources, flags = entry.messages, entry.flags
        if rule and len(sources) > 1:
            sources = rule.sources(sources[0], sources[1], flags)
        kept = entry.translations + [""] * len(sources)
        # An entry with more forms than the header allows is left alone, so that nobody's work is
        # lost.
        if any(kept[len(sources) :]) or all(kept[: len(sources)]):
            return
        forms: list[Segment | str] = [
            old or Segment([source], line, flags, entry.memory_context(form))
            for form, (source, old) in enumerate(zip(sources, kept, strict=False))
        ]
        segments = [form for form in forms if isinstance(form, Segment)]
        if entry.is_credits:
            segments[0].reject("it is for the translators' own names")
        self.segments += segments
        self._gaps.append(_Gap(entry, forms))

    def _filled(self, gap: _Gap) -> str | None:
        """Returns an entry's new text. If any form failed, discards them all and returns None."""
        entry, segments = gap.entry, [form for form in gap.forms if isinstance(form, Segment)]
        if any(segment.target is None for segment in segments):
            for segment in segments:
                segment.target = None
            return None
        texts = [
            each if isinstance(each, str) else plain_text(each.target or []) for each in gap.forms
        ]
        keywords = [f"msgstr[{n}]" for n in range(len(texts))] if entry.messages[1:] else ["msgstr"]
        keys = self._text[entry.keys_start : entry.strings_start]
        return (
            _flagged(entry, review_note(segments))
            + keys
            + "\n".join(map(_keyword, keywords, texts))
        )


def _editable_entries(text: str, name: str) -> list[CatalogEntry]:
    entries = list(po_entries(text, name))
    for entry in entries:
        if entry.has_inner_comment:
            raise bad_input(name, "a comment stands inside this entry", entry.line)
    return entries


def _skeleton(entries: Iterable[CatalogEntry]) -> list[object]:
    messages = (entry for entry in entries if not entry.is_header)
    return [
        (each.context, each.messages, _is_finished(each) and each.translations) for each in messages
    ]


def _is_finished(entry: CatalogEntry) -> bool:
    return all(entry.translations) and not entry.fuzzy


def _flagged(entry: CatalogEntry, note: str) -> str:
    """Returns the comments with the note and the fuzzy flag, where gettext's tools put them."""
    lines = entry.comments.split("\n")
    start = first_own(lines)
    own = [line for line in lines[start:] if not line.startswith("# smtflow: ")]

    def first(signs: str) -> int:
        return next((n for n, line in enumerate(own) if has_sign(line, signs)), len(own) - 1)

    if not entry.fuzzy:
        if has_sign(own[place := first(",")], ","):
            own[place] = own[place].replace("#,", "#, fuzzy,", 1).rstrip(", ")
        else:
            own.insert(first("|"), "#, fuzzy")
    own.insert(first(".:,|"), f"# smtflow: {note}")
    return "\n".join(lines[:start] + own)


def _keyword(keyword: str, text: str) -> str:
    """Formats a keyword with its string, which is escaped and wrapped at spaces and line feeds."""
    lines: list[str] = []
    is_open = False
    for word in re.findall(r"[^ \n]*(?: +\n?|\n)|[^ \n]+", text):
        escaped = word.translate(_ESCAPES)
        if is_open and len(lines[-1]) + len(escaped) <= _WIDTH:
            lines[-1] += escaped
        else:
            lines.append(escaped)
        is_open = not word.endswith("\n")
    if len(lines) != 1 or len(keyword) + len(lines[0]) >= _WIDTH:
        lines.insert(0, "")
    return keyword + " " + "\n".join(f'"{line}"' for line in lines)

"""Fills in a gettext catalogue: adds the translations and the entries that it lacks."""

import contextlib
import re
from collections.abc import Iterator
from typing import NamedTuple

from smtflow.lib.errors import SmtflowError, bad_input
from smtflow.lib.formats.filling import Earlier, Filling, warn_of_surplus
from smtflow.lib.formats.gettext.header import Header
from smtflow.lib.formats.gettext.plurals import PluralRule
from smtflow.lib.formats.gettext.syntax import (
    ESCAPED,
    CatalogEntry,
    first_own,
    has_sign,
    po_entries,
)
from smtflow.lib.formats.segments import Segment, plain_text, review_note
from smtflow.lib.text.splicing import Edit, insertion, line_end_after, spliced

_ESCAPES = {
    **{code: f"\\{code:03o}" for code in range(32)},
    **{ord(raw): f"\\{name}" for name, raw in ESCAPED.items()},
}
_WIDTH = 77
_OBSOLETE = re.compile(r"(?m)^#~(?!\|) ?")
_OWN_NOTE = "# smtflow: "


class _Gap(NamedTuple):
    """An entry that lacks a translation, with the segment of each form that it lacks."""

    entry: CatalogEntry
    forms: dict[int, Segment]


class Catalogue(Filling):
    """A .po or .pot file to translate, with a segment for each missing translation.

    An `earlier` output gains the entries that it lacks, each after the one that precedes it in the
    source. An obsolete entry that the source has again comes back.
    """

    def __init__(
        self, text: str, name: str, languages: tuple[str, str], earlier: Earlier | None = None
    ) -> None:
        entries = _editable_entries(text, name)
        has_plurals = any(len(entry.messages) > 1 for entry in entries)
        # A source that could not be filled in itself is refused, whatever its output.
        Header(text, name, entries, languages, rewritten=True).plural_rule(has_plurals)
        self._source, (self.text, self._name) = text, earlier or (text, name)
        self._old = _editable_entries(*earlier) if earlier else entries
        self._header = Header(self.text, self._name, self._old, languages, rewritten=not earlier)
        wanted = {entry.key: entry for entry in entries if any(entry.messages)}
        present = {entry.key: entry for entry in self._old if any(entry.messages)}
        warn_of_surplus(self._name, len(present.keys() - wanted.keys()), "msgmerge")
        self._revived = {
            entry.key: entry
            for entry in (_obsolete_entries(self.text) if wanted.keys() - present.keys() else ())
            if entry.key in wanted and entry.key not in present
        }
        present |= self._revived
        rule = self._header.plural_rule(has_plurals)
        self.segments = []
        self._gaps: list[_Gap] = []
        # Each new entry stands with the offset in the existing text at which it is added.
        self._new: list[tuple[int, _Gap]] = []
        end = next((entry.end for entry in self._old if entry.is_header), len(self.text.rstrip()))
        for key, model in wanted.items():
            entry = present.get(key, model)
            gap = _Gap(entry, _missing(entry, model, rule))
            self.segments += gap.forms.values()
            if key in present:
                self._gaps.append(gap)
                end = entry.end
            else:
                self._new.append((line_end_after(self.text, end), gap))

    def edits(self) -> list[Edit]:
        """Each new translation is flagged as fuzzy, and gets a comment."""
        edits = self._header.edits()
        for entry in self._revived.values():
            start = self.text.rfind("\n", 0, entry.keys_start) + 1
            edits += [
                (*mark.span(), "") for mark in _OBSOLETE.finditer(self.text, start, entry.end)
            ]
            previous = re.compile(r"(?m)^#~(?=\|)").finditer(self.text, entry.start, start)
            edits += [(mark.start() + 1, mark.end(), "") for mark in previous]
        for gap in self._gaps:
            edits += _filled(gap)
        for offset, gap in self._new:
            start = _comment_lines(gap.entry)[0][0]
            copy = spliced(self._source, _filled(gap), start, gap.entry.end)
            edits.append(insertion(offset, f"\n\n{copy.lstrip()}"))
        return edits

    def is_kept_in(self, written: str) -> bool:
        """Tells whether the written text has all the messages, and the finished translations."""
        found = {(each.key, *each.translations) for each in po_entries(written, self._name)}
        keys = {key for key, *_ in found}
        return all(gap.entry.key in keys for _, gap in self._new) and all(
            (each.key, *each.translations) in found if all(each.translations) else each.key in keys
            for each in [*self._old, *self._revived.values()]
            if not each.is_header
        )


def _editable_entries(text: str, name: str) -> list[CatalogEntry]:
    entries = list(po_entries(text, name))
    for entry in entries:
        if entry.has_inner_comment:
            raise bad_input(name, "a comment stands inside this entry", entry.line)
    return entries


def _obsolete_entries(text: str) -> Iterator[CatalogEntry]:
    """Yields the entries as they would be without the marks that make some of them obsolete."""
    unmarked = _OBSOLETE.sub(lambda mark: " " * len(mark[0]), text).replace("\n#~|", "\n#| ")
    # Obsolete entries are only comments, so they may be malformed.
    with contextlib.suppress(SmtflowError):
        yield from po_entries(unmarked, "")


def _missing(
    entry: CatalogEntry, model: CatalogEntry, rule: PluralRule | None
) -> dict[int, Segment]:
    """Returns the segments of the forms that an entry lacks. `model` is it in the source."""
    if len(entry.messages) != len(model.messages):
        fault = "only one of the two files has it with a plural, which msgmerge can mend"
        return {0: Segment([], model.line, fault=fault)}
    sources, flags = entry.messages, {*entry.flags, *model.flags}
    if rule and len(sources) > 1:
        sources = rule.sources(sources[0], sources[1], flags)
    # An entry with more forms than the header allows is left alone, so that nobody's work is lost.
    if any(entry.translations[len(sources) :]):
        return {}
    forms = {
        form: Segment([source], model.line, flags, entry.memory_context(form))
        for form, source in enumerate(sources)
        if not any(entry.translations[form : form + 1])
    }
    for form, segment in forms.items():
        if any(given := model.translations[form : form + 1]) and not model.fuzzy:
            segment.target, segment.match = [*given], "exact"
        elif entry.is_credits:
            segment.reject("it is for the translators' own names")
    return forms


def _filled(gap: _Gap) -> list[Edit]:
    """Returns the edits that fill in an entry. If any form failed, it discards them all."""
    entry, forms = gap
    if not forms or any(segment.target is None for segment in forms.values()):
        for segment in forms.values():
            segment.target = None
        return []
    edits = _flagged(entry, review_note([*forms.values()]))
    is_plural = len(entry.messages) > 1
    for form, segment in forms.items():
        keyword = f"msgstr[{form}]" if is_plural else "msgstr"
        strings = _strings(keyword, plain_text(segment.target or []))
        if form < len(entry.ends):
            edits.append((entry.ends[form] - len('""'), entry.ends[form], strings))
        else:
            edits.append(insertion(entry.end, f"\n{keyword} {strings}"))
    # A template may have more empty forms than the language, which msgfmt would refuse.
    count = sum(map(bool, entry.translations)) + len(forms)
    if count < len(entry.ends):
        edits.append((entry.ends[count - 1], entry.end, ""))
    return edits


def _comment_lines(entry: CatalogEntry) -> list[tuple[int, str]]:
    """Returns the offset and the text of each line above an entry, and last of its first line."""
    lines, offset = [], entry.start
    for line in entry.comments.split("\n"):
        lines.append((offset, line))
        offset += len(line) + 1
    # The first line is the rest of the one on which the entry before ended.
    first = max(first_own([line for _, line in lines]), min(entry.start, 1, len(lines) - 1))
    return lines[first:]


def _flagged(entry: CatalogEntry, note: str) -> list[Edit]:
    """Returns the edits that add the note and the fuzzy flag, where gettext's tools put them."""
    lines = _comment_lines(entry)

    def first(signs: str) -> tuple[int, str]:
        return next((each for each in lines if has_sign(each[1], signs)), lines[-1])

    edits = [(at, at + len(line) + 1, "") for at, line in lines if line.startswith(_OWN_NOTE)]
    edits.append(insertion(first(".:,|")[0], f"{_OWN_NOTE}{note}\n"))
    offset, flags = first(",")
    if not entry.fuzzy and has_sign(flags, ","):
        edits.append(insertion(offset + flags.index(",") + 1, " fuzzy,"))
    elif not entry.fuzzy:
        edits.append(insertion(first("|")[0], "#, fuzzy\n"))
    return edits


def _strings(keyword: str, text: str) -> str:
    """Returns the strings that follow a keyword: escaped, and wrapped at spaces and line feeds."""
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
    return "\n".join(f'"{line}"' for line in lines)

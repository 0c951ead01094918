"""Fills in a gettext catalogue. Only new translations are written; the rest is not reformatted."""

import re
from typing import NamedTuple

from smtflow.lib.errors import bad_input
from smtflow.lib.formats.gettext.plurals import PluralRule, usual_rule
from smtflow.lib.formats.gettext.syntax import CatalogEntry, header_field, po_entries
from smtflow.lib.formats.locales import gettext_code, require_language, serves
from smtflow.lib.formats.segments import Segment, plain_text, review_note, spliced

_STRINGS = r'(?:\s*+"(?:[^"\\]|\\[\s\S])*+")++'
_COMMENTS = re.compile(rf"(?:\s*+(?:#.*+|domain{_STRINGS}))*+\s*+")
_ENTRY = re.compile(
    rf"(?P<comments>{_COMMENTS.pattern})"
    rf"(?P<keys>(?:msg(?:ctxt|id_plural|id){_STRINGS}\s*+)++)"
    rf"(?:\s*+msgstr(?:\s*\[\s*\d+\s*\])?{_STRINGS})++"
)
_ESCAPES = {
    **{code: f"\\{code:03o}" for code in range(32)},
    **{ord(raw): f"\\{name}" for raw, name in zip('\a\b\f\n\r\t\v"\\', 'abfnrtv"\\', strict=True)},
}
# `po_entries` reads these escapes as spaces, but keeps the characters if they are written in octal.
_AS_NUMBERS = {r"\a": r"\007", r"\b": r"\010", r"\f": r"\014", r"\v": r"\013"}
_HIGH_BYTE = re.compile(r"(?<!\\)\\(?:[23][0-7]{2}|x[89a-fA-F][\da-fA-F])")
_WIDTH = 77


class _Gap(NamedTuple):
    """An entry that lacks a translation. Each form is a segment, or a translation to keep."""

    place: re.Match[str]
    forms: list[Segment | str]
    is_plural: bool


class Catalogue:
    """A .po or .pot file to translate, with a segment for each missing translation.

    The header's language, charset and plural rule are checked, and set where they are missing.
    """

    def __init__(self, text: str, name: str, languages: tuple[str, str]) -> None:
        self._text, self._name = text, name
        entries = self._entries()
        header = next((each for each in entries if each[0].is_header), None)
        self._header_place = header[1] if header else None
        self._old_header = header[0].translations[0] if header else ""
        self._header = self._old_header
        messages = [each for each in entries if any(each[0].messages)]
        self._declare_language(languages, any(any(each[0].translations) for each in messages))
        self._declare_utf8()
        has_plurals = any(len(entry.messages) > 1 for entry, _, _ in messages)
        rule = self._plural_rule(languages[1], has_plurals)
        self.segments: list[Segment] = []
        self._gaps: list[_Gap] = []
        for entry, place, line in messages:
            if not all(entry.translations):
                self._add_gap(entry, place, line, rule)

    def written(self) -> str:
        """Returns the catalogue's text with the new translations, each flagged as fuzzy."""
        edits = [(*gap.place.span(), text) for gap in self._gaps if (text := _filled(gap))]
        if self._header != self._old_header:
            header, place = _keyword("msgstr", self._header), self._header_place
            span = (place.end("keys"), place.end()) if place else (0, 0)
            edits.append((*span, header if place else f'msgid ""\n{header}\n\n'))
        return spliced(self._text, edits)

    def _entries(self) -> list[tuple[CatalogEntry, re.Match[str], int]]:
        """Returns each entry with its place in the text and the line of its first keyword."""
        text = self._text
        exact = re.sub(r"\\.", lambda escape: _AS_NUMBERS.get(escape[0], escape[0]), text)
        entries, position, line = [], 0, 1
        for entry in list(po_entries(iter(exact.split("\n")), self._name)):
            if not (place := _ENTRY.match(text, position)):
                break
            entries.append((entry, place, line + place["comments"].count("\n")))
            position, line = place.end(), line + place[0].count("\n")
        if not _COMMENTS.fullmatch(text, position):
            raise bad_input(self._name, "a comment stands inside the next entry", line)
        return entries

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

    def _add_gap(
        self, entry: CatalogEntry, place: re.Match[str], line: int, rule: PluralRule | None
    ) -> None:
        comments = place["comments"].split("\n")
        flags = _flags(comments[_first_own(comments) :])
        sources = entry.messages
        if rule and len(sources) > 1:
            sources = rule.sources(sources[0], sources[1], flags)
        kept = entry.translations + [""] * len(sources)
        # An entry with more forms than the header allows is left alone, so that nobody's work is
        # lost.
        if any(kept[len(sources) :]) or all(kept[: len(sources)]):
            return
        missing = [source for source, old in zip(sources, kept, strict=False) if not old]
        segments = {source: Segment([source], line, flags) for source in missing}
        forms = [old or segments[source] for source, old in zip(sources, kept, strict=False)]
        self.segments += segments.values()
        self._gaps.append(_Gap(place, forms, len(entry.messages) > 1))


def _first_own(comments: list[str]) -> int:
    """Returns the index of the first comment line that belongs to the entry below.

    The comments up to the last line of an obsolete entry belong to that obsolete entry.
    """
    return max((n + 1 for n, line in enumerate(comments) if _starts(line, "~")), default=0)


def _starts(comment: str, signs: str) -> bool:
    return comment.lstrip().startswith(tuple(f"#{sign}" for sign in signs))


def _flags(comments: list[str]) -> list[str]:
    lines = (line.strip()[2:] for line in comments if _starts(line, ",!"))
    return [flag for line in lines for flag in re.findall(r"[^,\s]+", line)]


def _filled(gap: _Gap) -> str | None:
    """Returns an entry's new text. If any form failed, discards them all and returns None."""
    segments = [form for form in gap.forms if isinstance(form, Segment)]
    if any(segment.target is None for segment in segments):
        for segment in segments:
            segment.target = None
        return None
    texts = [each if isinstance(each, str) else plain_text(each.target or []) for each in gap.forms]
    forms = (
        _keyword(f"msgstr[{n}]" if gap.is_plural else "msgstr", t) for n, t in enumerate(texts)
    )
    comments = _flagged(gap.place["comments"], review_note(segments))
    return comments + gap.place["keys"] + "\n".join(forms)


def _flagged(comments: str, note: str) -> str:
    """Adds the note and the fuzzy flag to the comments, where gettext's tools would put them."""
    lines = comments.split("\n")
    start = _first_own(lines)
    own = [line for line in lines[start:] if not line.startswith("# smtflow: ")]

    def first(signs: str) -> int:
        return next((n for n, line in enumerate(own) if _starts(line, signs)), len(own) - 1)

    if "fuzzy" not in _flags(own):
        if _starts(own[place := first(",")], ","):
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

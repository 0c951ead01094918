"""Checks a catalogue's header against the model, and completes the fields that are missing."""

import re

from smtflow.lib.errors import bad_input
from smtflow.lib.formats.gettext.plurals import PluralRule, usual_rule
from smtflow.lib.formats.gettext.syntax import CatalogEntry, header_field
from smtflow.lib.formats.locales import gettext_code, require_language, serves
from smtflow.lib.text.splicing import Edit, insertion

_HIGH_BYTE = re.compile(r"(?<!\\)\\(?:[23][0-7]{2}|x[89a-fA-F][\da-fA-F])")
# A field's value goes on over the ends of strings, up to an escaped line feed.
_FIELD = r'(?i)(?:(?<=")|(?<=\\n)){}:((?:[^"\\]|"\s*"|\\[^n])*)'


class Header:
    """The header of a catalogue, with the fields that must be set before it is filled in.

    A file that is `rewritten` will be saved in UTF-8, and an existing one keeps its encoding.
    """

    def __init__(
        self,
        text: str,
        name: str,
        entries: list[CatalogEntry],
        languages: tuple[str, str],
        rewritten: bool,
    ) -> None:
        self._text, self._name, self._language = text, name, languages[1]
        self._entry = next((entry for entry in entries if entry.is_header), None)
        self._old = self._entry.translations[0] if self._entry else ""
        self._fields: dict[str, str] = {}
        self._rule = header_field(self._old, "Plural-Forms")
        declared = header_field(self._old, "Language")
        # A template may name the language of its messages, and that language's plurals.
        is_template = not any(any(each.translations) for each in entries if not each.is_header)
        if is_template and serves(languages[0], declared) and not serves(languages[1], declared):
            declared, self._rule = "", self._rule and "INTEGER"
        if declared in ("", "LANGUAGE"):
            self._fields["Language"] = gettext_code(languages[1])
        else:
            require_language(name, "target", declared, languages[1])
        charset = header_field(self._old, "Content-Type").partition("charset=")[2].lower()
        if charset in ("", "charset", "ascii", "us-ascii") or (rewritten and charset != "utf-8"):
            if charset not in ("charset", "") and _HIGH_BYTE.search(text):
                cause = f"it has escaped bytes of {charset}; convert it with msgconv -t UTF-8"
                raise bad_input(name, cause)
            self._fields["Content-Type"] = "text/plain; charset=UTF-8"

    def plural_rule(self, is_needed: bool) -> PluralRule | None:
        """Returns the rule if it is needed, and sets the language's usual one if there is none."""
        is_unset = "INTEGER" in self._rule or (is_needed and not self._rule)
        if is_unset and (usual := usual_rule(self._language)):
            self._fields["Plural-Forms"] = self._rule = usual
        try:
            return PluralRule(self._rule) if is_needed else None
        except ValueError:
            example = "nplurals=2; plural=(n != 1);"
            cause = f"its header needs a valid Plural-Forms for {self._language}, such as {example}"
            raise bad_input(self._name, cause) from None

    def edits(self) -> list[Edit]:
        """Returns the edits that set the fields."""
        entry, edits, lines = self._entry, [], ""
        for field, value in self._fields.items():
            pattern = re.compile(_FIELD.format(field))
            if entry and (old := pattern.search(self._text, entry.strings_start, entry.end)):
                edits.append((*old.span(1), f" {value}"))
            else:
                lines += f'\n"{field}: {value}\\n"'
        if not entry:
            return [insertion(0, f'msgid ""\nmsgstr ""{lines}\n\n')]
        unended = '\n"\\n"' if lines and self._old and not self._old.endswith("\n") else ""
        return [*edits, insertion(entry.end, unended + lines)]

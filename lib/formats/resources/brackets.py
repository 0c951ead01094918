"""Writes values between brackets, as JSON and the flow style of YAML have them."""

import json
import re
from typing import NamedTuple

from smtflow.lib.formats.resources.store import NewValue, Node
from smtflow.lib.formats.segments import plain_text
from smtflow.lib.text.splicing import Edit, indent_at, insertion

# JSON allows these characters in a string, but YAML does not, or takes them for line ends.
_UNPRINTABLE = re.compile("[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff\ud800-\udfff]")


class Brackets(NamedTuple):
    """The layout of a file's brackets, in which new values are written."""

    text: str
    step: str = "  "  # the indent of each level
    colon: str = ": "
    is_ascii: bool = False

    def quoted(self, text: str) -> str:
        """Returns a string in double quotes, as both JSON and YAML read it."""
        spelt = json.dumps(text, ensure_ascii=self.is_ascii)
        return _UNPRINTABLE.sub(lambda found: f"\\u{ord(found[0]):04x}", spelt)

    def value(self, entry: NewValue, indent: str | None) -> str:
        """Returns an entry's value. Without an indent, it takes only one line."""
        if entry.members is None:
            is_copy = entry.parts is None
            return entry.model.spelling if is_copy else self.quoted(plain_text(entry.parts or []))
        opening, closing = "[]" if entry.model.is_list else "{}"
        return opening + self._members(entry.members, indent) + closing

    def added(self, group: Node, after: Node | None, entries: list[NewValue]) -> Edit:
        """Returns the edit that adds entries after a member of a group, or to an empty group."""
        if after is None:
            line = self.text[self.text.rfind("\n", 0, group.start) + 1 : group.start]
            members = self._members(entries, line[: len(line) - len(line.lstrip())])
            inside = self.text[group.start : group.end - 1].rstrip()
            has_own_line = "\n" in self.text[group.start + len(inside) : group.end]
            return insertion(
                group.start + len(inside), members.rstrip() if has_own_line else members
            )
        indent = indent_at(self.text, after.entry_start)
        lines = (f",{self._space(indent)}{self._entry(each, indent)}" for each in entries)
        return insertion(after.end, "".join(lines))

    def _space(self, indent: str | None) -> str:
        """Returns what follows a comma."""
        return " " * self.colon.endswith(" ") if indent is None else f"\n{indent}"

    def _entry(self, entry: NewValue, indent: str | None) -> str:
        key = self.quoted(entry.name) + self.colon if isinstance(entry.name, str) else ""
        return key + self.value(entry, indent)

    def _members(self, entries: list[NewValue], outer: str | None) -> str:
        indent = None if outer is None else outer + self.step
        text = f",{self._space(indent)}".join(self._entry(each, indent) for each in entries)
        return f"\n{indent}{text}\n{outer}" if text and indent is not None else text

"""YAML resources, such as Rails's, whose new values are written in the style of the others."""

import re
from collections.abc import Collection

from smtflow.lib.formats.resources.brackets import Brackets
from smtflow.lib.formats.resources.store import NewValue, Node, ResourceTree
from smtflow.lib.formats.resources.yaml_tree import parse_yaml
from smtflow.lib.formats.segments import plain_text
from smtflow.lib.text.splicing import Edit, indent_at, insertion, line_end_after

# These strings need no quotes. YAML 1.1, which Ruby reads, takes some words for truth values.
PLAIN_YAML = re.compile(
    r"(?!(?:y|n|yes|no|on|off|true|false|null)$)[^\W\d_][^:#\x00-\x1f\x7f-\x9f\u2028\u2029]*(?<!\s)",
    re.IGNORECASE,
)
_NEEDS_ESCAPES = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]")
_COMMENT_LINE = re.compile(r"\n( *)#.*")


class YamlStore(ResourceTree):
    """A YAML file."""

    is_tree = True

    def __init__(self, text: str, name: str) -> None:
        self.text, self.root = text, parse_yaml(text, name)
        nested = re.search(r"(?m)^( *)[^\s#].*:[ \t]*\n(?:[ \t]*(?:#.*)?\n)*+\1( +)[^\s#-]", text)
        self._step = nested[2] if nested else "  "
        self._layout = Brackets(text, self._step)

    def replaced(self, node: Node, entry: NewValue) -> list[Edit]:
        space = " " if node.start == node.end else ""
        if node.syntax.in_brackets or (entry.members is not None and not node.syntax.key):
            return [(node.start, node.end, space + self._layout.value(entry, None))]
        indent = " " * node.syntax.column
        if entry.members:
            lines = self._lines(entry.members, indent + self._step, None)
            return [
                (node.start, node.end, ""),
                insertion(line_end_after(self.text, node.end), lines),
            ]
        # A comment beside the gap would become part of a block.
        may_be_block = bool(node.syntax.key) and self.text[node.end : node.end + 1] in "\n"
        value = self._scalar(entry, entry.model, indent if may_be_block else None)
        return [(node.start, node.end, space + value)]

    def added(self, group: Node, after: Node | None, entries: list[NewValue]) -> list[Edit]:
        after = after or group.syntax.last
        if group.syntax.style:
            return [self._layout.added(group, after, entries)]
        column = after.syntax.column if after else 0
        end = line_end_after(self.text, (after or group).end)
        # The comments that are indented further belong to the value above them.
        while (comment := _COMMENT_LINE.match(self.text, end)) and len(comment[1]) > column:
            end = comment.end()
        lines = self._lines(entries, " " * column, after)
        # A block needs its last line feed, even at the end of the file.
        return [insertion(end, lines + "\n" if end == len(self.text) else lines)]

    def removed(self, group: Node, nodes: Collection[Node]) -> list[Edit]:
        edits = []
        for node in nodes:
            indent = indent_at(self.text, node.entry_start)
            # An alias needs the value with its anchor.
            if indent is not None and not (node.syntax.has_anchor or node.syntax.in_brackets):
                start = max(node.entry_start - len(indent) - 1, 0)
                edits.append((start, line_end_after(self.text, node.end), ""))
        return edits

    def renamed(self, node: Node, name: str) -> Edit:
        return node.entry_start, node.entry_start + len(node.syntax.key), self._key_of(name)

    def _key_of(self, name: str) -> str:
        """Returns a key as it must be written, such as "no" in quotes."""
        return name if PLAIN_YAML.fullmatch(name.removeprefix(":")) else self._layout.quoted(name)

    def _lines(self, entries: list[NewValue], indent: str, neighbour: Node | None) -> str:
        """Returns the entries, each after a line feed. Strings are quoted as their neighbour is."""
        lines = []
        for entry in entries:
            key = "-" if isinstance(entry.name, int) else f"{self._key(entry)}:"
            if entry.members:
                value = self._lines(entry.members, indent + self._step, neighbour)
            else:
                is_quoted = neighbour and neighbour.parts and neighbour.syntax.style in "'\""
                like = neighbour if is_quoted and "\n" not in entry.model.spelling else None
                value = f" {self._scalar(entry, like or entry.model, indent)}".rstrip(" ")
            lines.append(f"\n{indent}{key}{value}")
        return "".join(lines)

    def _key(self, entry: NewValue) -> str:
        # A key such as 404 or true is no string, and must stay what it is.
        spelt = entry.model.syntax.key if entry.model.syntax else ""
        return spelt if spelt.strip("'\"") == entry.name != "" else self._key_of(str(entry.name))

    def _scalar(self, entry: NewValue, like: Node, indent: str | None) -> str:
        """Returns a value in the style of another, if that can hold it. A block needs an indent."""
        text, style = plain_text(entry.parts or []), like.syntax.style
        body = text.removesuffix("\n")
        if entry.parts is not None and not _NEEDS_ESCAPES.search(text):
            if not style and PLAIN_YAML.fullmatch(text):
                return text
            if style == "'" and "\n" not in text:
                return "'" + text.replace("'", "''") + "'"
            if style in ("|", ">") and indent is not None and body and body == body.strip():
                header = ("|" if "\n" in body else style) + ("-" if body == text else "")
                lines = (line and indent + self._step + line for line in body.split("\n"))
                return "\n".join([header, *lines])
        return self._layout.value(entry, None)

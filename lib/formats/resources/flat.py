"""The resource files that list keys and strings line by line: Java's and Apple's."""

import re
from collections.abc import Collection

import javaproperties

from smtflow.lib.errors import bad_input
from smtflow.lib.formats.resources.store import Name, NewValue, Node, ResourceTree, as_parts
from smtflow.lib.formats.segments import plain_text
from smtflow.lib.text.splicing import Edit, insertion

_JAVA_KEY = re.compile(
    r"([ \t\f]*+(?:[^\\=: \t\f\n]|\\\n[ \t\f]*+|\\.)*+)([ \t\f]*+[=:]?[ \t\f]*+)"
)
_APPLE_WORD = r'"(?:[^"\\]|\\[\s\S])*+"|[\w.$:/-]++'
_APPLE_SPACE = r"(?:\s++|/\*[\s\S]*?\*/|//.*+)*+"
_APPLE_ENTRY = re.compile(
    rf"(?P<before>{_APPLE_SPACE})(?:(?P<key>{_APPLE_WORD})"
    rf"(?:(?P<equals>{_APPLE_SPACE}={_APPLE_SPACE})(?P<value>{_APPLE_WORD}))?{_APPLE_SPACE};"
    r"(?:(?:[ \t]++|/\*(?:(?!\*/).)*+\*/|//.*+)*+(?=\n|\Z))?|\Z)"
)


class PropertiesStore(ResourceTree):
    """A .properties file. New strings are escaped to ASCII, unless the file has other letters."""

    def __init__(self, text: str, name: str) -> None:
        members: dict[Name, Node] = {}
        self.text, self._is_ascii = text, text.isascii()
        self.root, line, start = Node(1, 0, len(text.rstrip("\n")), members=members), 1, 0
        try:
            for element in javaproperties.parse(text):
                if isinstance(element, javaproperties.KeyValue):
                    key = next(_JAVA_KEY.finditer(text, start))
                    end = start + len(element.source.removesuffix("\n"))
                    node = Node(line, min(key.end(), end), end, start, element.value, syntax=key)
                    node.parts = as_parts(element.value)
                    node.is_gap, members[element.key] = not element.value, node
                line, start = line + element.source.count("\n"), start + len(element.source)
        except ValueError as error:
            raise bad_input(name, f"malformed properties: {error}", line) from None

    def flags(self, text: str) -> Collection[str]:
        # Only a string with an argument goes through MessageFormat.
        return ["java-format"] if re.search(r"\{\d", text) else []

    def replaced(self, node: Node, entry: NewValue) -> list[Edit]:
        return [(node.start, node.end, ("" if node.syntax[2] else "=") + self._value(entry))]

    def added(self, group: Node, after: Node | None, entries: list[NewValue]) -> list[Edit]:
        like = after or next(iter((group.members or {}).values()), entries[0].model)
        equals = like.syntax[2] if like.syntax[2].strip() else "="
        lines = [f"\n{self._key(each)}{equals}{self._value(each)}" for each in entries]
        end = (after or group).end
        # A backslash at the end of a line would join the next one to it.
        return [insertion(end, "\n" * self.text.endswith("\\", 0, end) + "".join(lines))]

    def removed(self, group: Node, nodes: Collection[Node]) -> list[Edit]:
        return [(node.entry_start, min(node.end + 1, len(self.text)), "") for node in nodes]

    def _key(self, entry: NewValue) -> str:
        spelt = entry.model.syntax[1].lstrip()
        return spelt if spelt.isascii() else javaproperties.escape(str(entry.name))

    def _value(self, entry: NewValue) -> str:
        text = plain_text(entry.parts or [])
        spelt = javaproperties.join_key_value("", text, "", ensure_ascii=self._is_ascii)
        # These signs need their backslashes only at the start of a value.
        return re.sub(r"(\\\\)|(?<!^)\\([:=#!])", r"\1\2", spelt)


class AppleStore(ResourceTree):
    """A .strings file. Its escapes, but for that of a quotation mark, are translated as written."""

    def __init__(self, text: str, name: str) -> None:
        members: dict[Name, Node] = {}
        self.text, self.root = text, Node(1, 0, len(text.rstrip()), members=members)
        done, line = 0, 1
        while (entry := _APPLE_ENTRY.match(text, done)) and entry["key"]:
            # An entry without a value has its key as its value.
            start, end = entry.span("value") if entry["value"] else [entry.end("key")] * 2
            spelling = entry["value"] or entry["key"]
            value = re.sub(r'(\\\\)|\\(")', r"\1\2", _unquoted(spelling))
            node = Node(line + entry["before"].count("\n"), start, end, done, spelling, [value])
            node.is_gap, node.syntax = entry["value"] == '""', entry
            members[_unquoted(entry["key"])] = node
            done, line = entry.end(), line + entry[0].count("\n")
        if not entry:
            line += text.count(
                "\n", done, next(re.compile(_APPLE_SPACE).finditer(text, done)).end()
            )
            raise bad_input(name, 'expected an entry such as "key" = "text";', line)

    def replaced(self, node: Node, entry: NewValue) -> list[Edit]:
        return [(node.start, node.end, ("" if node.syntax["value"] else " = ") + _quoted(entry))]

    def added(self, group: Node, after: Node | None, entries: list[NewValue]) -> list[Edit]:
        lines = []
        for entry in entries:
            model = entry.model.syntax
            equals = (after.syntax if after else model)["equals"] or " = "
            # The comment just above an entry is its own, and others are the file's.
            comment = model["before"].rpartition("\n\n")[2].lstrip()
            blank = "\n" if "\n\n" in (after.syntax if after else model)["before"] else ""
            comment = comment if comment.startswith(("/*", "//")) else ""
            equals = " = " if "/" in equals else equals
            lines.append(f"\n{blank}{comment}{model['key']}{equals}{_quoted(entry)};")
        return [insertion(after.syntax.end() if after else group.end, "".join(lines))]

    def removed(self, group: Node, nodes: Collection[Node]) -> list[Edit]:
        # The app would show the key of a missing string, so the source's stays in its place.
        return []


def _unquoted(word: str) -> str:
    return word[1:-1] if word.startswith('"') else word


def _quoted(entry: NewValue) -> str:
    return '"' + plain_text(entry.parts or []).replace('"', '\\"') + '"'

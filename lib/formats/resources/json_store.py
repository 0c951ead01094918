"""JSON resources: flat, nested, i18next's, Flutter's ARB and those of WebExtensions."""

import itertools
import json
import re
from collections.abc import Collection, Iterator

from smtflow.lib.errors import bad_input
from smtflow.lib.formats.locales import UnsuitableFile, bcp47
from smtflow.lib.formats.resources.brackets import Brackets
from smtflow.lib.formats.resources.store import (
    MAX_DEPTH,
    Name,
    NewValue,
    Node,
    ResourceTree,
    as_parts,
)
from smtflow.lib.text.splicing import Edit, indent_at

_STRING = r'"(?:[^"\\]|\\.)*+"'
# Python's parser checks the text first. It keeps no offsets, which these tokens then supply.
_TOKEN = re.compile(rf"{_STRING}|[{{}}\[\]]|[^\s,:{{}}\[\]]++")
_CODE = re.compile(r'"[a-z]{2,3}(?:[-_]\w{2,4}){0,2}"')


class JsonStore(ResourceTree):
    """A JSON or ARB file. New strings get the indentation and the escaping of the others."""

    is_tree = True

    def __init__(self, text: str, name: str) -> None:
        try:
            json.loads(text, parse_int=str)
        except json.JSONDecodeError as error:
            raise bad_input(name, f"malformed JSON: {error.msg}", error.lineno) from None
        except RecursionError:
            raise bad_input(name, f"its values are nested more than {MAX_DEPTH} deep") from None
        if not text.lstrip().startswith("{"):
            raise UnsuitableFile(f"{name}: expected a JSON object of keys and their strings")
        self.text, self._name, self._tokens = text, name, _numbered_tokens(text)
        self.is_arb = name.lower().endswith(".arb")
        self.root = self._node(*next(self._tokens), depth=0)
        # These values name the file's own language.
        self._declarations = [
            node
            for key, node in (self.root.members or {}).items()
            if key in ("@@locale", "locale", "lang") and _CODE.fullmatch(node.spelling)
        ]
        for node in self._declarations:
            node.parts = None
        indent = re.search(r'\n([ \t]*)"', text)
        colon = re.match(rf"[^\"]*+{_STRING}([ \t]*:[ \t]*)", text)
        is_escaped = text.isascii() and bool(re.search(r"\\u(?!00[0-7])", text))
        self._layout = Brackets(
            text, indent[1] if indent else "  ", colon[1] if colon else ": ", is_escaped
        )

    def _node(self, line: int, token: re.Match[str], depth: int) -> Node:
        """Returns the value that begins with this token."""
        node = Node(line, *token.span(), entry_start=token.start())
        if depth > MAX_DEPTH:
            raise bad_input(self._name, f"its values are nested more than {MAX_DEPTH} deep", line)
        if token[0] in ("NaN", "Infinity", "-Infinity"):
            raise bad_input(self._name, f"malformed JSON: {token[0]} is not a JSON value", line)
        if token[0] not in "{[":
            node.spelling, node.is_gap = token[0], token[0] in ("null", '""')
            node.parts = as_parts(json.loads(token[0])) if token[0][0] == '"' else None
            return node
        node.members, node.is_list = {}, token[0] == "["
        for line, first in self._tokens:
            if first[0] in "}]":
                node.end = first.end()
                break
            name: Name = len(node.members) if node.is_list else json.loads(first[0])
            member = self._node(*((line, first) if node.is_list else next(self._tokens)), depth + 1)
            member.entry_start = first.start()
            # Of two values under one key, programs read the last.
            node.members.pop(name, None)
            node.members[name] = member
        return node

    def flags(self, text: str) -> Collection[str]:
        return ["flutter"] if self.is_arb else []

    def adopted(self, languages: tuple[str, str]) -> list[Edit]:
        code = bcp47(languages[1]).replace("-", "_" if self.is_arb else "-")
        return [(node.start, node.end, json.dumps(code)) for node in self._declarations]

    def renamed(self, node: Node, name: str) -> Edit:
        return (*next(_TOKEN.finditer(self.text, node.entry_start)).span(), json.dumps(name))

    def replaced(self, node: Node, entry: NewValue) -> list[Edit]:
        indent = indent_at(self.text, node.entry_start)
        return [(node.start, node.end, self._layout.value(entry, indent))]

    def added(self, group: Node, after: Node | None, entries: list[NewValue]) -> list[Edit]:
        last = next(reversed((group.members or {}).values()), None)
        return [self._layout.added(group, after or last, entries)]

    def removed(self, group: Node, nodes: Collection[Node]) -> list[Edit]:
        members = list((group.members or {}).values())
        kept = max((n for n, each in enumerate(members) if each not in nodes), default=None)
        if kept is None:
            return [(group.start + 1, group.end - 1, "")]
        # A string goes with the comma after it, and those at the end with the comma before them.
        edits = [
            (each.entry_start, following.entry_start, "")
            for each, following in itertools.pairwise(members[: kept + 1])
            if each in nodes
        ]
        return [*edits, (members[kept].end, members[-1].end, "")]


def _numbered_tokens(text: str) -> Iterator[tuple[int, re.Match[str]]]:
    """Yields each token with the number of its line."""
    line, done = 1, 0
    for token in _TOKEN.finditer(text):
        line, done = line + text.count("\n", done, token.start()), token.start()
        yield line, token

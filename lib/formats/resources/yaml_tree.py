"""Parses YAML into values that know their places. It follows aliases, and constructs no objects."""

import re
from dataclasses import dataclass, replace
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import ScalarNode

from smtflow.lib.errors import bad_input
from smtflow.lib.formats.locales import UnsuitableFile
from smtflow.lib.formats.resources.store import MAX_DEPTH, Name, Node, as_parts

# A few lines of aliases of aliases can stand for billions of values.
MAX_REPEATED = 1_000_000
_PROPERTIES = re.compile(r"(?:[&!]\S*+(?:\s++(?:#.*)?)*+)*+")
_COLON = re.compile(r"[ \t]*:")
# Rails looks up a string that starts with a colon.
_SYMBOL = re.compile(r":[\w.]+")


@dataclass
class YamlSyntax:
    """How a value is written."""

    style: str  # a scalar's quotation mark, | or >; { for a group in brackets; otherwise ""
    in_brackets: bool
    has_anchor: bool
    column: int = 0  # that of its key
    key: str = ""  # as it is written
    last: Node | None = None  # the last value that a group holds, even if that is a merge
    # These count the characters that aliases add within it, and its levels, aliases included.
    repeated: int = 0
    height: int = 0


def parse_yaml(text: str, name: str) -> Node:
    """Returns the mapping that a file holds, which is empty for a file of comments."""
    try:
        root = _Composer(text, name).document()
    except (YAMLError, ValueError, OverflowError, AssertionError) as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        cause = str(problem).partition("\n")[0]
        raise bad_input(name, f"malformed YAML: {cause}", mark and mark.line + 1) from None
    if root is None or (root.is_gap and not root.spelling):
        end = len(text.rstrip())
        return Node(1, end, end, members={}, syntax=YamlSyntax("", False, False))
    if root.members is None or root.is_list:
        raise UnsuitableFile(f"{name}: expected a YAML mapping of keys and their strings")
    return root


class _Composer:
    """Builds the values from the events of ruamel.yaml's parser."""

    def __init__(self, text: str, name: str) -> None:
        self._text, self._name = text, name
        self._yaml = YAML(typ="safe", pure=True)
        self._events = self._yaml.parse(text)
        self._anchors: dict[str, Node] = {}

    def document(self) -> Node | None:
        root = None
        for event in self._events:
            if isinstance(event, events.NodeEvent):
                if root is not None:
                    raise UnsuitableFile(f"{self._name}: it holds several YAML documents")
                root = self._node(event, in_brackets=False, depth=0)
        return root

    def _node(self, event: Any, in_brackets: bool, depth: int) -> Node:
        line, start, end = event.start_mark.line + 1, event.start_mark.index, event.end_mark.index
        if isinstance(event, events.AliasEvent):
            if (original := self._anchors.get(event.anchor)) is None:
                cause = f"malformed YAML: no whole value before it has the anchor &{event.anchor}"
                raise bad_input(self._name, cause, line)
            repeated = original.syntax.repeated + original.end - original.start + 1
            syntax = replace(original.syntax, in_brackets=in_brackets, repeated=repeated)
            node = replace(original, start=start, end=end, is_alias=True, syntax=syntax)
        else:
            start = min(next(_PROPERTIES.finditer(self._text, start)).end(), end)
            node = Node(line, start, end, syntax=YamlSyntax("", in_brackets, bool(event.anchor)))
        if depth + node.syntax.height > MAX_DEPTH:
            raise bad_input(self._name, f"its values are nested more than {MAX_DEPTH} deep", line)
        if isinstance(event, events.ScalarEvent):
            self._read_scalar(node, event)
        elif not node.is_alias:
            self._read_members(node, event, depth)
        if event.anchor and not node.is_alias:
            self._anchors[event.anchor] = node
        node.entry_start = event.start_mark.index
        return node

    def _read_scalar(self, node: Node, event: Any) -> None:
        node.syntax.style, value = event.style or "", event.value
        written = self._text[node.start : node.end]
        if event.style in ("|", ">"):
            # The blank lines after a block are not part of it, unless its header has a plus sign.
            ends = value[len(value.rstrip("\n")) :]
            written = written.rstrip("\n") + ends[1:]
            node.end = node.start + len(written)
        # A tag of ! alone, as Ruby writes it, only says that the value is a string.
        tag = str(event.tag or self._yaml.resolver.resolve(ScalarNode, value, event.implicit))
        is_string = tag == "!" or tag.endswith(":str")
        node.spelling = written if is_string or not event.tag else f"!<{tag}> {written}"
        node.is_gap = (is_string and not value and not written.strip("'\"")) or tag.endswith(
            ":null"
        )
        if is_string and not _SYMBOL.fullmatch(value):
            node.parts = as_parts(value)

    def _read_members(self, group: Node, event: Any, depth: int) -> None:
        syntax, in_brackets = group.syntax, bool(event.flow_style)
        group.is_list = isinstance(event, events.SequenceStartEvent)
        syntax.style, merged = "{" if in_brackets else "", dict[Name, Node]()
        group.members = members = dict[Name, Node]()
        while not isinstance(first := next(self._events), events.CollectionEndEvent):
            name: Name = len(members)
            member = key = self._node(first, in_brackets, depth + 1)
            if not group.is_list:
                member = self._node(next(self._events), in_brackets, depth + 1)
                name = str(key.parts[0]) if key.parts else key.spelling
                self._place_after(key, member)
                member.syntax.column = first.start_mark.column
            if name == "<<" and not key.syntax.style:
                for source in (member.members or {}).values() if member.is_list else [member]:
                    merged = (source.members or {}) | merged
            else:
                members.pop(name, None)
                members[name] = member
            syntax.last, syntax.height = member, max(syntax.height, member.syntax.height + 1)
            syntax.repeated += member.syntax.repeated
            if syntax.repeated > MAX_REPEATED:
                cause = f"its aliases repeat more than the limit of {MAX_REPEATED:,} characters"
                raise bad_input(self._name, cause, first.start_mark.line + 1)
        group.end = first.end_mark.index if in_brackets else syntax.last.end
        for name in [name for name in merged if name not in members]:
            members[name] = replace(merged[name], is_alias=True)

    def _place_after(self, key: Node, member: Node) -> None:
        member.entry_start, member.line = key.entry_start, key.line
        member.syntax.key = "" if key.is_alias else key.spelling
        # The parser puts a value that is left out at the start of the next token.
        if member.start == member.end:
            colon = _COLON.match(self._text, key.end)
            if not member.syntax.has_anchor:
                member.start = member.end = colon.end() if colon else key.end
            member.is_gap = bool(colon)

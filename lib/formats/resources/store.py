"""What each kind of resource file offers: its values with their places, and edits that add more."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, TypeAlias

from smtflow.lib.formats.segments import Part
from smtflow.lib.text.splicing import Edit

# A name is a key of a group, or a place in a list. A key is the path of names from the root.
Name: TypeAlias = str | int
Key: TypeAlias = tuple[Name, ...]
MAX_DEPTH = 100
# Keys that start so describe the file or a string, as @metadata and ARB's @name do.
_NOT_FOR_PEOPLE = ("@", "$schema", "_comment", "//")
_MESSAGE_FIELDS = ("message", "defaultMessage")
_NOTE_FIELDS = ("description", "placeholders")


@dataclass(eq=False)
class Node:
    """One value of a resource file: a string, a group of values, or anything else."""

    line: int
    start: int
    end: int
    entry_start: int = 0  # where its key begins
    spelling: str = ""  # how a value that is no group is written
    parts: Sequence[Part] | None = None  # if it is a string that people read
    members: "dict[Name, Node] | None" = None  # if it is a group or a list
    is_list: bool = False
    is_gap: bool = False  # It is null, or an empty string.
    # A program needs all of this group's members, if it has the group at all.
    is_whole: bool = False
    # It is written elsewhere, as the value behind an alias of YAML is.
    is_alias: bool = False
    syntax: Any = None  # whatever else its format needs

    def leaves(self, key: Key = ()) -> Iterator[tuple[Key, "Node"]]:
        """Yields each value below this one that is no group, with its key."""
        if self.members is None:
            yield key, self
        for name, member in (self.members or {}).items():
            yield from member.leaves((*key, name))


class NewValue(NamedTuple):
    """A value to write, modelled on one of the source. Without parts or members, it is a copy."""

    name: Name
    model: Node
    parts: Sequence[Part] | None = None
    members: "list[NewValue] | None" = None


class ResourceTree:
    """A parsed resource file. A subclass is made from the file's text and its name."""

    text: str
    root: Node
    # Whether its groups may be nested at will, and may hold notes and data beside the strings.
    is_tree: ClassVar[bool] = False

    def flags(self, text: str) -> Collection[str]:
        """Returns what is known of a string's syntax, in the manner of gettext's flags."""
        return ()

    def hide_notes(self) -> None:
        """Marks the strings that are notes, and not for a program's users to read."""
        strings = []
        for key, node in self.root.leaves() if self.is_tree else ():
            if any(str(name).startswith(_NOT_FOR_PEOPLE) for name in key):
                node.parts = None
            elif node.parts:
                strings.append((key, node))
        # In WebExtensions, every entry is a message with notes for its translator.
        fields = {key[1] if len(key) > 1 else "" for key, _ in strings}
        if fields <= {*_MESSAGE_FIELDS, *_NOTE_FIELDS} and fields & {*_MESSAGE_FIELDS}:
            for key, node in strings:
                (self.root.members or {})[key[0]].is_whole = True
                node.parts = node.parts if key[1] in _MESSAGE_FIELDS else None

    def require_strings(self) -> None:
        """Raises NotForTranslation if the platform wants no translation of this source."""

    def renamed(self, node: Node, name: str) -> Edit:
        """Returns the edit that gives a value of a tree another key."""
        raise NotImplementedError

    def adopted(self, languages: tuple[str, str]) -> list[Edit]:
        """Returns the edits that make the source a file of the target language, strings apart."""
        return []

    def replaced(self, node: Node, entry: NewValue) -> list[Edit]:
        """Returns the edits that put an entry's value in the place of a string or a gap."""
        raise NotImplementedError

    def added(self, group: Node, after: Node | None, entries: list[NewValue]) -> list[Edit]:
        """Returns the edits that add entries to a group: after one of its members, or last."""
        raise NotImplementedError

    def removed(self, group: Node, nodes: Collection[Node]) -> list[Edit]:
        """Returns the edits that take strings out of a group of the source, where that is safe."""
        raise NotImplementedError


def as_parts(text: str) -> list[Part] | None:
    """Returns a string as parts, or None if an escape has left half a character in it."""
    return None if re.search("[\ud800-\udfff]", text) else [text]

"""What each kind of resource file offers: its strings by their keys, and a way to set one."""

from collections.abc import Collection, Sequence
from typing import NamedTuple, Protocol, Self, TypeAlias

from smtflow.lib.formats.segments import Part

# A key is a path through nested groups. A number in it is a place in a list.
Key: TypeAlias = tuple[str | int, ...]


class Resource(NamedTuple):
    """One string of a resource file."""

    parts: Sequence[Part]
    line: int = 0
    flags: Collection[str] = ()  # as gettext's


class Store(Protocol):
    """A parsed resource file. It is made from the file's text and its name."""

    def strings(self) -> dict[Key, Resource]:
        """Returns the strings that people read, in the order of the file."""

    def adopt(self, languages: tuple[str, str]) -> None:
        """Makes a copy of the source into a file of the target language, but for its strings."""

    def set(self, key: Key, parts: Sequence[Part], source: Self) -> None:
        """Replaces or adds a string. `source` is the file that it was translated from."""

    def remove(self, key: Key) -> None:
        """Removes a string, so that the program falls back on the source language."""

    def text(self) -> str:
        """Returns the file's text."""

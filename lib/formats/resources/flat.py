"""The resource files that list keys and strings line by line: Java's and Apple's."""

import re
from collections.abc import Sequence
from typing import Self

import javaproperties

from smtflow.lib.errors import bad_input
from smtflow.lib.formats.resources.store import Key, Resource
from smtflow.lib.formats.segments import Part, plain_text

_APPLE_STRING = r'"(?:[^"\\]|\\[\s\S])*+"'
_APPLE_ENTRY = re.compile(
    rf"(?P<before>(?:\s++|/\*[\s\S]*?\*/|//.*+)*+)"
    rf"(?:(?P<key>{_APPLE_STRING}|[\w.$:/-]++)(?P<equals>\s*+=\s*+)(?P<value>{_APPLE_STRING})\s*+;|\Z)"
)


class PropertiesStore:
    """A .properties file. New strings are escaped to ASCII, unless the file has other letters."""

    def __init__(self, text: str, name: str) -> None:
        try:
            self._file = javaproperties.PropertiesFile.loads(text)
            elements = list(javaproperties.parse(text))
        except ValueError as error:
            raise bad_input(name, f"malformed properties: {error}") from None
        self._is_ascii, self._lines, line = text.isascii(), {}, 1
        for element in elements:
            self._lines[getattr(element, "key", None)] = line
            line += element.source.count("\n")

    def strings(self) -> dict[Key, Resource]:
        # Only a string with an argument goes through MessageFormat.
        return {
            (key,): Resource(
                [value], self._lines.get(key, 0), ["java-format"] * bool(re.search(r"\{\d", value))
            )
            for key, value in self._file.items()
        }

    def adopt(self, languages: tuple[str, str]) -> None:
        """Does nothing, as only the file's name says its language."""

    def set(self, key: Key, parts: Sequence[Part], source: Self) -> None:
        self._file[str(key[0])] = plain_text(parts)

    def remove(self, key: Key) -> None:
        del self._file[str(key[0])]

    def text(self) -> str:
        return self._file.dumps(ensure_ascii=self._is_ascii)


class AppleStore:
    """A .strings file. Its escapes, but for that of a quotation mark, are translated as written."""

    def __init__(self, text: str, name: str) -> None:
        # Each entry is the comments before it, its key with the equals sign, and its string.
        self._entries: list[list[str]] = []
        self._places: dict[Key, tuple[int, int]] = {}
        done, line = 0, 1
        while (entry := _APPLE_ENTRY.match(text, done)) and entry["key"]:
            key = (entry["key"].removeprefix('"').removesuffix('"'),)
            self._places[key] = len(self._entries), line + entry["before"].count("\n")
            self._entries.append(
                [entry["before"], entry["key"] + entry["equals"], entry["value"] + ";"]
            )
            done, line = entry.end(), line + entry[0].count("\n")
        if not entry:
            line += text[done:].removesuffix(text[done:].lstrip()).count("\n")
            raise bad_input(name, 'expected an entry such as "key" = "text";', line)
        self._end = entry["before"]

    def strings(self) -> dict[Key, Resource]:
        return {
            key: Resource([re.sub(r'(\\\\)|\\(")', r"\1\2", self._entries[place][2][1:-2])], line)
            for key, (place, line) in self._places.items()
        }

    def adopt(self, languages: tuple[str, str]) -> None:
        """Does nothing, as only the folder's name says the file's language."""

    def set(self, key: Key, parts: Sequence[Part], source: Self) -> None:
        if key not in self._places:
            before, spelt, _ = source._entries[source._places[key][0]]
            self._places[key] = len(self._entries), 0
            before = self._end.rstrip() + ("" if before.startswith("\n") else "\n") + before
            self._entries.append([before, spelt, ""])
            self._end = "\n"
        self._entries[self._places[key][0]][2] = '"' + plain_text(parts).replace('"', '\\"') + '";'

    def remove(self, key: Key) -> None:
        # The app would show the key of a missing string, so the source's stays in its place.
        pass

    def text(self) -> str:
        return "".join(map("".join, self._entries)) + self._end

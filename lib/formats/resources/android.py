"""Android's strings.xml: strings, plurals and arrays of strings."""

import re
from collections.abc import Iterator, Sequence
from typing import Self

from smtflow.lib.formats.resources.store import Key, Resource
from smtflow.lib.formats.segments import Code, Part, Role
from smtflow.lib.formats.xml.editing import XmlFile, append_indented
from smtflow.lib.formats.xml.inline import Element, Inline, name_of, write_parts

_GROUPS = ("plurals", "string-array")
_REFERENCE = re.compile(r"\s*[@?][\w:.+]+/[\w.]+\s*")


class AndroidStore:
    """A strings.xml. A key is the kind of element, its name, and an item's quantity or place."""

    def __init__(self, text: str, name: str) -> None:
        self._file = XmlFile(text, name, "resources", "Android's resources")
        self._elements = dict(self._walk())

    def _walk(self) -> Iterator[tuple[Key, Element]]:
        for element in self._file.root.iterchildren("string", *_GROUPS):
            # A string may have a variant for each kind of product.
            key = element.tag, " ".join(filter(None, map(element.get, ("name", "product"))))
            if element.get("translatable") != "false":
                yield key, element
                for place, item in enumerate(
                    element.findall("item") if element.tag in _GROUPS else ()
                ):
                    yield (*key, item.get("quantity", place)), item

    def strings(self) -> dict[Key, Resource]:
        return {
            key: Resource(list(_parts(element)), element.sourceline or 0)
            for key, element in self._elements.items()
            if element.tag not in _GROUPS and not _REFERENCE.fullmatch(element.text or "")
        }

    def adopt(self, languages: tuple[str, str]) -> None:
        # Android's lint refuses a translation of these.
        for element in self._file.root.findall("*[@translatable='false']"):
            _detach(element)

    def set(self, key: Key, parts: Sequence[Part], source: Self) -> None:
        for size in range(2, len(key) + 1):
            if key[:size] not in self._elements:
                self._add(key[:size], source)
        model = source._elements.get(key)
        is_quoted = model is not None and _is_quoted(model)
        escaped = [re.sub("['\"]", r"\\\g<0>", p) if isinstance(p, str) else p for p in parts]
        if isinstance(escaped[0], str) and escaped[0].startswith(("@", "?")):
            escaped[0] = "\\" + escaped[0]
        write_parts(['"', *escaped, '"'] if is_quoted else escaped, self._elements[key])

    def _add(self, key: Key, source: Self) -> None:
        parent, model = self._elements.get(key[:-1], self._file.root), source._elements.get(key)
        if model is None:
            element = parent.makeelement("item", quantity=key[-1])
        else:
            element = parent.makeelement(model.tag, model.attrib)
        append_indented(parent, element)
        self._elements[key] = element
        # An array is copied whole, as its items are known by their places.
        for place, item in enumerate(
            model.findall("item") if model is not None and model.tag == _GROUPS[1] else ()
        ):
            self._add((*key, place), source)
            self._elements[*key, place].text = item.text

    def remove(self, key: Key) -> None:
        # A group that lacks an item would crash the app, so it keeps the source's.
        if len(key) == 2:
            _detach(self._elements.pop(key))

    def text(self) -> str:
        return self._file.text()


def _detach(element: Element) -> None:
    if (before := element.getprevious()) is not None:
        before.tail = element.tail
    element.getparent().remove(element)


def _is_quoted(element: Element) -> bool:
    """Tells whether a string stands in quotation marks, which keep its white space."""
    return bool(re.fullmatch(r'(?s)\s*".*(?<!\\)"\s*', "".join(element.itertext())))


def _parts(element: Element) -> list[Part]:
    is_quoted = _is_quoted(element)

    def plain(text: str | None) -> str:
        # Android drops a quotation mark that is not escaped.
        unescaped = re.sub(r"""\\(['"@?])|(\\\\)|(?<!=)"(?![^<>]*>)""", r"\1\2", text or "")
        return unescaped if is_quoted else re.sub(r"[ \t\n]+", " ", unescaped)

    def walk(parent: Element) -> Iterator[Part]:
        yield plain(parent.text)
        for child in parent:
            if name_of(child) in ("g", ""):
                yield Code(
                    Role.PLACEHOLDER, Inline(child), key=child.text or "", plain=child.text or ""
                )
            else:
                yield Code(Role.OPENS, Inline(child, encloses=True), key=child.tag)
                yield from walk(child)
                yield Code(Role.CLOSES, Inline(child, encloses=True), key=child.tag)
            yield plain(child.tail)

    parts = list(walk(element))
    if not is_quoted:
        parts[0] = str(parts[0]).lstrip(" ")
        parts[-1] = str(parts[-1]).rstrip(" ")
    return parts

"""Parses a whole XML file into elements that know where they stand in its text."""

import re
from collections.abc import Iterator
from typing import cast
from xml.etree import ElementTree
from xml.parsers import expat

from smtflow.lib.errors import bad_input
from smtflow.lib.formats.locales import UnsuitableFile
from smtflow.lib.formats.xml.units import DECLARES_ENTITIES, MAX_DEPTH, TOO_DEEP

# This is the tag of a comment or a processing instruction.
COMMENT = ""
# The parser has checked the text, so a pattern is enough to find where such markup ends.
_MARKUP = re.compile(r"""<!--.*?-->|<\?.*?\?>|<(?:[^>"']|"[^"]*+"|'[^']*+')*+>""", re.DOTALL)


class Element(ElementTree.Element):
    """An element with its offsets in `document`, the text of its file. Its tag has no prefix."""

    document: str
    parent: "Element | None"
    prefix: str  # as written, with its colon, or ""
    line: int
    start: int
    content_start: int
    content_end: int
    end: int

    @property
    def is_self_closing(self) -> bool:
        """Whether the element is written as one tag, such as <target/>."""
        return self.content_start == self.end

    @property
    def content(self) -> str:
        """All between the element's tags, as it is written."""
        return self.document[self.content_start : self.content_end]

    @property
    def whole_text(self) -> str:
        """The text of the element and of all elements within it."""
        return "".join(self.itertext())

    def child(self, path: str) -> "Element | None":
        """Returns the first element that a path leads to, or None."""
        return next(iter(self.children(path)), None)

    def children(self, path: str = "*") -> list["Element"]:
        """Returns the elements that a path leads to, without comments."""
        return [each for each in self.findall(path) if isinstance(each, Element) and each.tag]

    def ancestors(self) -> Iterator["Element"]:
        """Yields this element, then its parent, and so on up to the root."""
        yield self
        if self.parent is not None:
            yield from self.parent.ancestors()


def parse_xml(text: str, name: str, root_tag: str, kind: str) -> Element:
    """Returns the root of a file, which must be `root_tag`. `kind` names the format in an error."""
    if not text.lstrip().startswith("<"):
        raise UnsuitableFile(f"{name}: not {kind}, as it is not XML")
    builder = _Builder(text)
    try:
        root = builder.build()
    except expat.ExpatError as error:
        line = builder.first_line + error.lineno - 1
        raise bad_input(name, f"malformed XML: {expat.ErrorString(error.code)}", line) from None
    except ValueError as error:
        raise bad_input(name, str(error), builder.line) from None
    if root.tag != root_tag:
        raise UnsuitableFile(f"{name}: not {kind}, as its root is <{root.tag}>")
    return root


class _Builder:
    """Builds the elements from the parser's events, and turns its byte offsets into characters."""

    def __init__(self, text: str) -> None:
        self._text = text
        # Nothing may precede the XML declaration, but editors do leave blank lines there.
        self._offset = len(text) - len(text.lstrip())
        self.first_line = 1 + text.count("\n", 0, self._offset)
        self._data, self._byte = text[self._offset :].encode(errors="surrogatepass"), 0
        self._open: list[Element] = []
        self._tree = ElementTree.TreeBuilder(Element)
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._tree.data
        parser.CommentHandler = parser.ProcessingInstructionHandler = self._comment
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._entity

    def build(self) -> Element:
        self._parser.Parse(self._data, True)
        return cast(Element, self._tree.close())

    @property
    def line(self) -> int:
        return self.first_line + self._parser.CurrentLineNumber - 1

    def _markup(self) -> tuple[int, int]:
        """Returns the span of the tag or the comment that the parser has reached."""
        byte = self._parser.CurrentByteIndex
        self._offset += len(self._data[self._byte : byte].decode())
        self._byte = byte
        return next(_MARKUP.finditer(self._text, self._offset)).span()

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if len(self._open) == MAX_DEPTH:
            raise ValueError(TOO_DEEP)
        element = cast(Element, self._tree.start(tag := name.rpartition(":")[2], attributes))
        element.document, element.prefix = self._text, name.removesuffix(tag)
        element.parent, element.line = self._open[-1] if self._open else None, self.line
        element.start, element.content_start = self._markup()
        self._open.append(element)

    def _end(self, name: str) -> None:
        element = self._open.pop()
        self._tree.end(element.tag)
        if name == COMMENT or self._text[element.content_start - 2] == "/":
            element.content_end = element.end = element.content_start
        else:
            element.content_end, element.end = self._markup()

    def _comment(self, *_: str) -> None:
        if self._open:
            self._start(COMMENT, {})
            self._end(COMMENT)

    def _entity(self, *_: object) -> None:
        raise ValueError(DECLARES_ENTITIES)

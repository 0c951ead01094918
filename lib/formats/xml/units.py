"""Parsing TMX and XLIFF into their units. One unit is in memory at a time."""

import itertools
import re
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, ParseError, TreeBuilder
from xml.parsers import expat

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from smtflow.lib.errors import bad_input
from smtflow.lib.progress import log
from smtflow.lib.reading.lines import MAX_LINE_BYTES

_UNIT_TAGS = ("tu", "trans-unit", "unit")
MAX_DEPTH = 100
TOO_DEEP = f"elements are nested more than {MAX_DEPTH} deep"
DECLARES_ENTITIES = (
    "XML that declares entities is refused: they can read other files or fill memory"
)
# XML forbids these characters, raw or as references, but translation tools write them.
_FORBIDDEN = re.compile(
    r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]"
    r"|&#x0{0,4}([0-8bcef]|1[0-9a-f]|fff[ef]);|&#0{0,4}([0-8]|1[124-9]|2[0-9]|3[01]);",
    re.IGNORECASE,
)
_LONGEST_REFERENCE = 12
# These are Word's non-breaking hyphen and its optional one.
_STAND_INS = {0x1E: "-", 0x1F: ""}


class XmlUnit(NamedTuple):
    """A translation unit of TMX or XLIFF, with what it inherits from the elements around it."""

    element: Element  # Its tags and attributes have no namespaces.
    languages: tuple[str, str]  # As an XLIFF file declares them; either may be empty.
    translatable: bool  # By its own `translate` attribute, or else the nearest one above it.


def stand_in(code: int) -> str:
    """Returns the text that takes the place of a character that XML forbids."""
    return _STAND_INS.get(code, " ")


def xml_units(blocks: Iterator[str], name: str) -> Iterator[XmlUnit]:
    """Yields the units of TMX or XLIFF as they are parsed. XML with entities is refused."""
    collector = _UnitCollector()
    parser: Any = DefusedXMLParser(target=collector)
    position, started = parser.parser, False
    try:
        for block in _without_forbidden(blocks, name):
            # Nothing may precede the XML declaration, but editors do leave blank lines there.
            parser.feed(block if started else block.lstrip())
            started = started or bool(block.strip())
            yield from collector.units
            collector.units.clear()
            if collector.held > MAX_LINE_BYTES:
                raise ValueError("a unit or a tag is longer than the limit of 1 MB")
            collector.held += min(len(block), MAX_LINE_BYTES)
        parser.close()
        yield from collector.units
    except DefusedXmlException:
        raise bad_input(name, DECLARES_ENTITIES, position.CurrentLineNumber) from None
    except ParseError as error:
        cause = f"malformed XML: {expat.ErrorString(error.code)}"
        raise bad_input(name, cause, error.position[0]) from None
    except ValueError as error:
        raise bad_input(name, str(error), position.CurrentLineNumber) from None


def _without_forbidden(blocks: Iterator[str], name: str) -> Iterator[str]:
    """Replaces the characters that XML forbids with their stand-ins, and warns once."""

    def replacement(match: re.Match[str]) -> str:
        return stand_in(int(match[1], 16) if match[1] else int(match[2] or ord(match[0])))

    held, line, warned = "", 1, False
    for block in itertools.chain(filter(None, blocks), [""]):
        text = held + block
        # A reference may go on in the next block.
        last = text.rfind("&", -_LONGEST_REFERENCE) if block else -1
        text, held = (text, "") if last < 0 else (text[:last], text[last:])
        if not warned and (first := _FORBIDDEN.search(text)):
            warned = True
            log.warning(
                "%s, line %d: XML allows no control characters; they are read as spaces or hyphens",
                name,
                line + text.count("\n", 0, first.start()),
            )
        line += text.count("\n")
        yield _FORBIDDEN.sub(replacement, text) if warned else text


class _UnitCollector:
    """The parser's target: it builds the units and keeps nothing else of the document."""

    def __init__(self) -> None:
        self.units: list[XmlUnit] = []
        # The number of characters that the parser, or the unit being built, may still hold.
        self.held = 0
        self._languages = ("", "")
        self._builder: TreeBuilder | None = None
        self._unit_depth = 0
        # The value of `translate` that holds in each open element.
        self._translate: list[str] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, found = _local(tag), {_local(key): value for key, value in attributes.items()}
        if not self._translate and tag not in ("tmx", "xliff"):
            raise ValueError(f"expected TMX or XLIFF, found <{tag}>")
        if len(self._translate) == MAX_DEPTH:
            raise ValueError(TOO_DEEP)
        self._translate.append(found.get("translate", (self._translate or ["yes"])[-1]))
        if "srcLang" in found:
            self._languages = found["srcLang"], found.get("trgLang", "")
        elif tag == "file" and "source-language" in found:
            self._languages = found["source-language"], found.get("target-language", "")
        if self._builder is None and tag in _UNIT_TAGS:
            self._builder, self._unit_depth = TreeBuilder(), len(self._translate)
        if self._builder:
            self._builder.start(tag, found)

    def data(self, text: str) -> None:
        if self._builder:
            self._builder.data(text)
        else:
            self.held = 0

    def end(self, tag: str) -> None:
        if self._builder:
            element = self._builder.end(_local(tag))
            if len(self._translate) == self._unit_depth:
                self.units.append(XmlUnit(element, self._languages, self._translate[-1] != "no"))
                self._builder = None
        if self._builder is None:
            self.held = 0
        self._translate.pop()


def _local(name: str) -> str:
    return name.rpartition("}")[2]

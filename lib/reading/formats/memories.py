"""Translation memories: TMX, and XLIFF 1.2 and 2. One unit is in memory at a time."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder
from xml.parsers import expat

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from smtflow.lib.errors import bad_input
from smtflow.lib.reading.encodings.lines import MAX_LINE_BYTES, one_line
from smtflow.lib.reading.settings import Languages
from smtflow.lib.text.languages import best_matches, matches

_UNITS = ("tu", "trans-unit", "segment")
# Inline elements that hold the original file's formatting codes, not text.
_CODES = ("bpt", "ept", "it", "ph", "ut")
_UNFINISHED = ("new", "needs-translation")
_MAX_DEPTH = 100


def markup_pairs(
    blocks: Iterator[str], name: str, settings: Languages
) -> Iterator[tuple[str, ...]]:
    """Units that lack either language are skipped."""
    seen: set[str] = set()
    count = 0
    for unit, declared in _units(blocks, name):
        texts = _tmx_texts(unit) if unit.tag == "tu" else _xliff_texts(unit, declared, settings)
        labels = list(texts)
        seen.update(labels)
        source, target = (best_matches(code, labels) for code in settings.languages)
        if source and target and source[0] != target[0]:
            count += 1
            yield texts[labels[source[0]]], texts[labels[target[0]]]
    if not count:
        cause = (
            f"no unit has both {settings.source_lang} and {settings.target_lang} (languages found: "
            f"{', '.join(sorted(seen)) or 'none'}); see --source-lang and --target-lang"
        )
        raise bad_input(name, cause)


def _tmx_texts(unit: Element) -> dict[str, str]:
    texts = {each.get("lang", ""): _text(each.find("seg")) for each in unit.findall("tuv")}
    return {language: text for language, text in texts.items() if text}


def _xliff_texts(unit: Element, declared: tuple[str, str], settings: Languages) -> dict[str, str]:
    target = unit.find("target")
    if target is None or target.get("state") in _UNFINISHED or unit.get("translate") == "no":
        return {}
    first = declared[0] or settings.source_lang
    other = settings.source_lang if matches(settings.target_lang, first) else settings.target_lang
    second = target.get("lang") or declared[1] or other
    texts = {first: _text(unit.find("source")), second: _text(target)}
    return {language: text for language, text in texts.items() if text}


def _text(element: Element | None) -> str:
    return "" if element is None else one_line(re.sub("  +", " ", "".join(_pieces(element))))


def _pieces(element: Element) -> Iterator[str]:
    yield element.text or ""
    for child in element:
        if child.get("ctype", child.get("type")) == "lb" or child.get("subType") == "xlf:lb":
            yield " "
        elif child.tag not in _CODES:
            yield from _pieces(child)
        yield child.tail or ""


class _Collector:
    """The parser's target: it builds the units and keeps nothing else of the document."""

    def __init__(self) -> None:
        self.units: list[tuple[Element, tuple[str, str]]] = []
        # Characters fed that the parser, or the unit being built, may still hold.
        self.held = 0
        self._languages = ("", "")
        self._builder: TreeBuilder | None = None
        self._depth = self._unit_depth = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, found = _local(tag), {_local(key): value for key, value in attributes.items()}
        self._depth += 1
        if self._depth == 1 and tag not in ("tmx", "xliff"):
            raise ValueError(f"expected TMX or XLIFF, found <{tag}>")
        if self._depth > _MAX_DEPTH:
            raise ValueError(f"elements are nested more than {_MAX_DEPTH} deep")
        if "srcLang" in found:
            self._languages = found["srcLang"], found.get("trgLang", "")
        elif tag == "file" and "source-language" in found:
            self._languages = found["source-language"], found.get("target-language", "")
        if self._builder is None and tag in _UNITS:
            self._builder, self._unit_depth = TreeBuilder(), self._depth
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
            if self._depth == self._unit_depth:
                self.units.append((element, self._languages))
                self._builder = None
        if self._builder is None:
            self.held = 0
        self._depth -= 1


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _units(blocks: Iterator[str], name: str) -> Iterator[tuple[Element, tuple[str, str]]]:
    """Each unit, with the source and target languages that an XLIFF file declares."""
    collector = _Collector()
    parser: Any = DefusedXMLParser(target=collector)
    position, started = parser.parser, False
    try:
        for block in blocks:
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
        cause = "XML that declares entities is refused: they can read other files or fill memory"
        raise bad_input(name, cause, position.CurrentLineNumber) from None
    except ParseError as error:
        cause = f"malformed XML: {expat.ErrorString(error.code)}"
        raise bad_input(name, cause, error.position[0]) from None
    except ValueError as error:
        raise bad_input(name, str(error), position.CurrentLineNumber) from None

"""Fills in the targets of XLIFF 1.2 and 2."""

import copy
import re
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

from lxml import etree

from smtflow.lib.errors import bad_input
from smtflow.lib.formats.locales import bcp47, require_language
from smtflow.lib.formats.markup.declarations import xml_in_utf8
from smtflow.lib.formats.segments import Code, Part, Role, Segment, review_note

Element: TypeAlias = Any

_DECLARATION = re.compile(r"\s*(<\?xml\s[^>]*>)")
_CONTAINERS = ("g", "mrk", "pc")
_ROLES = {
    **dict.fromkeys(("bpt", "bx", "sc", "sm"), Role.OPENS),
    **dict.fromkeys(("ept", "ex", "ec", "em"), Role.CLOSES),
    **dict.fromkeys(("x", "ph", *_CONTAINERS), Role.PLACEHOLDER),
}
_UNTRANSLATED = ("new", "needs-translation")
_CLOSED = ("final", "signed-off", "reviewed")


class Xliff:
    """An XLIFF file to translate, with a segment for each target that is missing."""

    def __init__(self, text: str, name: str, languages: tuple[str, str]) -> None:
        declaration = _DECLARATION.match(text)
        self._head = xml_in_utf8(declaration[1]) + "\n" if declaration else ""
        if declaration:
            text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
        self._root = root = _parsed(text, name)
        self._is_version_2 = root.get("version", "").startswith("2")
        keys = (
            ("srcLang", "trgLang") if self._is_version_2 else ("source-language", "target-language")
        )
        for element in [root] if self._is_version_2 else root.iterfind("{*}file"):
            for side, key, ours in zip(("source", "target"), keys, languages, strict=True):
                require_language(name, side, element.get(key, ""), ours)
            element.set(keys[1], element.get(keys[1]) or bcp47(languages[1]))
        units = root.iter("{*}segment" if self._is_version_2 else "{*}trans-unit")
        # Each open unit is listed with its untranslated segments. Their keys are their ids, or None
        # if the unit is not segmented.
        self._gaps = [(unit, dict(_missing(unit))) for unit in units if _is_open(unit)]
        self.segments = [segment for _, gaps in self._gaps for segment in gaps.values()]

    def written(self) -> str:
        """Returns the file's text with the new targets, each flagged for review with a note."""
        for unit, gaps in self._gaps:
            if done := [segment for segment in gaps.values() if segment.target is not None]:
                target = _target(unit, is_segmented=None not in gaps)
                places = {None: target, **_marked_segments(target)}
                for key, segment in gaps.items():
                    if segment.target is not None:
                        _write(segment.target, places[key])
                if self._is_version_2:
                    _flag_segment(unit, done)
                else:
                    _flag_target(target, done)
        return self._head + etree.tostring(self._root.getroottree(), encoding="unicode") + "\n"


def _parsed(text: str, name: str) -> Element:
    parser = etree.XMLParser(resolve_entities=False, strip_cdata=False, no_network=True)
    try:
        root = etree.fromstring(text.encode(), parser)
    except etree.XMLSyntaxError as error:
        cause = re.sub(r", line \d+, column \d+$", "", error.msg)
        raise bad_input(name, f"malformed XML: {cause}", error.lineno or None) from None
    definitions = root.getroottree().docinfo.internalDTD
    if definitions is not None and definitions.entities():
        raise bad_input(name, "XML that declares entities is refused")
    if _name(root) != "xliff":
        raise bad_input(name, f"not XLIFF: its root is <{_name(root)}>", root.sourceline)
    return root


def _name(element: Element) -> str:
    """Returns an element's tag without its namespace, or "" for a comment."""
    return element.tag.rpartition("}")[2] if isinstance(element.tag, str) else ""


def _is_open(unit: Element) -> bool:
    """Tells whether a unit may be filled in: it is translatable, and not approved or final."""
    choices = (each.get("translate") for each in (unit, *unit.iterancestors()))
    states = [each.get("state") for each in (unit, *unit.iterfind("{*}target"))]
    is_closed = unit.get("approved") == "yes" or any(state in _CLOSED for state in states)
    return next(filter(None, choices), "yes") != "no" and not is_closed


def _text(element: Element) -> str:
    return "".join(element.itertext()).strip()


def _is_blank(element: Element | None) -> bool:
    return element is None or not (
        _text(element) or any(_name(each) not in _CONTAINERS for each in element.iterdescendants())
    )


def _awaits(target: Element | None, source: Element) -> bool:
    """Tells whether a target still needs a translation.

    It does if it is missing or blank, or if it is a copy of the source with a state such as new,
    which some tools write.
    """
    if target is None or _is_blank(target):
        return True
    state = target.get("state") or target.getparent().get("state")
    return state in (*_UNTRANSLATED, "initial") and _text(target) == _text(source)


def _marked_segments(element: Element | None) -> dict[str | None, Element]:
    markers = [] if element is None else element.iterfind(".//{*}mrk[@mtype='seg']")
    return {marker.get("mid", ""): marker for marker in markers}


def _missing(unit: Element) -> Iterator[tuple[str | None, Segment]]:
    """Yields each segment of a unit that lacks a translation, with its id or None."""
    source, target = unit.find("{*}source"), unit.find("{*}target")
    if source is None:
        return
    sources = _marked_segments(unit.find("{*}seg-source")) or {None: source}
    if not _awaits(target, source):
        blank = {key for key, marker in _marked_segments(target).items() if _is_blank(marker)}
        sources = {key: element for key, element in sources.items() if key in blank}
    for key, element in sources.items():
        if not _is_blank(element):
            yield key, Segment(list(_parts(element)), element.sourceline)


def _parts(element: Element) -> Iterator[Part]:
    """Yields an element's text and codes. A code holds its element and whether it encloses text."""
    yield element.text or ""
    for child in element:
        name = _name(child)
        is_protected = child.get("mtype") == "protected" or child.get("translate") == "no"
        if name in _CONTAINERS and not is_protected:
            yield Code(Role.OPENS, (child, True))
            yield from _parts(child)
            yield Code(Role.CLOSES, (child, True))
        else:
            pair = child.get("rid") or child.get("startRef") or child.get("id")
            yield Code(_ROLES.get(name, Role.STANDALONE), (child, False), f"#{pair}")
        yield child.tail or ""


def _write(parts: Sequence[Part], target: Element) -> None:
    """Replaces the content of `target` with the parts."""
    target[:], target.text = [], None
    for part in parts:
        if isinstance(part, str) and len(target):
            target[-1].tail = (target[-1].tail or "") + part
        elif isinstance(part, str):
            target.text = (target.text or "") + part
        elif not part.content[1]:
            target.append(copy.deepcopy(part.content[0]))
            target[-1].tail = None
        elif part.role is Role.OPENS:
            target = etree.SubElement(target, part.content[0].tag, part.content[0].attrib)
        else:
            target = target.getparent()


def _new(name: str, parent: Element, **attributes: str) -> Element:
    return etree.SubElement(parent, parent.tag.removesuffix(_name(parent)) + name, attributes)


def _indent(element: Element) -> str | None:
    before = element.getprevious()
    space = element.getparent().text if before is None else before.tail
    return space if space and space.isspace() else None


def _put_after(element: Element, new: Element) -> None:
    new.tail, element.tail = element.tail, _indent(element)
    element.addnext(new)


def _target(unit: Element, is_segmented: bool) -> Element:
    """Returns a unit's target, which is created if it is missing.

    If the source is segmented, an untranslated target gets the same segments, empty.
    """
    source = [*unit.iterfind("{*}source"), *unit.iterfind("{*}seg-source")][-1]
    if (target := unit.find("{*}target")) is None:
        _put_after(source, target := _new("target", unit))
        if space := source.get(key := "{http://www.w3.org/XML/1998/namespace}space"):
            target.set(key, space)
    if is_segmented and _awaits(target, unit.find("{*}source")):
        _write(list(_parts(source)), target)
        for marker in _marked_segments(target).values():
            _write([], marker)
    return target


def _flag_target(target: Element, segments: list[Segment]) -> None:
    """Flags an XLIFF 1.2 target for review, and adds a note on its origin."""
    is_remembered = all(segment.match for segment in segments)
    target.set("state", "needs-review-translation")
    target.set("state-qualifier", "leveraged-tm" if is_remembered else "mt-suggestion")
    note = _new("note", target.getparent(), **{"from": "smtflow"})
    note.text = review_note(segments)
    _put_after(target, note)


def _flag_segment(element: Element, segments: list[Segment]) -> None:
    """Flags an XLIFF 2 segment for review, and adds a note on its origin.

    XLIFF 2 has no state for review, and tools take any state but `initial` for finished work.
    """
    element.set("state", "initial")
    element.set("subState", "smtflow:needs-review")
    unit = element.getparent()
    if (notes := unit.find("{*}notes")) is None:
        first = next(
            each for each in unit if _name(each) in ("originalData", "segment", "ignorable")
        )
        notes = _new("notes", unit)
        notes.tail = _indent(first)
        first.addprevious(notes)
    note = _new("note", notes, category="smtflow", appliesTo="target")
    siblings = unit.findall("{*}segment")
    which = f"segment {siblings.index(element) + 1}: " if len(siblings) > 1 else ""
    note.text = which + review_note(segments)

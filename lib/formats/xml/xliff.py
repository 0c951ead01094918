"""XLIFF 1.2 and 2: reads the finished segments of a file, and fills in the missing ones."""

from collections import Counter
from collections.abc import Iterator

from lxml import etree

from smtflow.lib.errors import bad_input
from smtflow.lib.formats.locales import bcp47, require_language, serves
from smtflow.lib.formats.segments import Earlier, Part, Segment, review_note, training_line
from smtflow.lib.formats.xml.editing import XmlFile, indent_of, put_after
from smtflow.lib.formats.xml.inline import CONTAINERS, Element, inline_parts, name_of, write_parts
from smtflow.lib.formats.xml.units import XmlUnit
from smtflow.lib.progress import log
from smtflow.lib.reading.settings import Languages
from smtflow.lib.text.languages import matches

_UNITS = ("{*}trans-unit", "{*}unit")
_UNTRANSLATED = ("new", "needs-translation", "initial")
_UNFINISHED = (*_UNTRANSLATED, "needs-review-translation", "NotStarted")
_CLOSED = ("final", "signed-off", "reviewed")
_EARLIER = "translation of an earlier source: "


def finished_segments(
    unit: XmlUnit, settings: Languages, skipped: Counter[str]
) -> Iterator[tuple[str, list[tuple[str, list[Part]]]]]:
    """Yields the context of each finished segment of a unit, and its two languages and texts.

    The segments that are left out are counted in `skipped`, by reason.
    """
    data, first = _original_data(unit.element), unit.languages[0] or settings.source_lang
    other = settings.source_lang if matches(settings.target_lang, first) else settings.target_lang
    for holder in _holders(unit.element):
        target = holder.find("target")
        states = {holder.get("state"), holder.get("status")}
        states.add(None if target is None else target.get("state"))
        if not unit.translatable:
            skipped['marked translate="no"'] += 1
        elif target is None:
            skipped["without a target"] += 1
        elif unfinished := [state for state in _UNFINISHED if state in states]:
            skipped[f"with a target that is marked as {unfinished[0]}"] += 1
        else:
            second = target.get("lang") or unit.languages[1] or other
            targets = _marked_segments(target)
            for key, source in _sources(holder, is_segmented=bool(targets)).items():
                parts = inline_parts(target if key is None else targets.get(key), data)
                if training_line(parts):
                    variants = [(first, inline_parts(source, data)), (second, parts)]
                    yield _context(unit.element), variants
                else:
                    skipped["without a target"] += 1


class Xliff:
    """An XLIFF file to translate, with a segment for each target that is missing.

    The translations of an `earlier` output are kept.
    """

    def __init__(
        self, text: str, name: str, languages: tuple[str, str], earlier: Earlier | None = None
    ) -> None:
        self._name, self._file = name, _opened(text, name)
        self._root = self._file.root
        _declare_languages(self._root, name, languages)
        if earlier:
            _declare_languages(old := _opened(*earlier).root, earlier.name, languages)
            _merge(self._root, old, earlier.name)
        # Each holder has its untranslated segments by their ids, or under None if it has one.
        self._gaps = [
            dict(_missing(unit, holder)) if _is_open(holder) else {}
            for unit in self._root.iter(*_UNITS)
            for holder in _holders(unit)
        ]
        self.segments = [segment for gaps in self._gaps for segment in gaps.values()]

    def written(self) -> str:
        """Returns the file's text with the new targets, each flagged for review with a note."""
        file = self._file.copy()
        holders = [holder for unit in file.root.iter(*_UNITS) for holder in _holders(unit)]
        for holder, gaps in zip(holders, self._gaps, strict=True):
            if done := [segment for segment in gaps.values() if segment.target is not None]:
                target = _target(holder, is_segmented=None not in gaps)
                places = {None: target, **_marked_segments(target)}
                for key, segment in gaps.items():
                    if segment.target is not None:
                        write_parts(segment.target, places[key])
                if name_of(holder) == "segment":
                    _flag_segment(holder, done)
                else:
                    _flag_target(target, done)
                    _flag_for_trados(holder, gaps)
        return file.text()

    def is_kept_in(self, written: str) -> bool:
        """Tells whether the written text has the same units, with the same sources."""
        return _skeleton(_opened(written, self._name).root) == _skeleton(self._root)


def _opened(text: str, name: str) -> XmlFile:
    return XmlFile(text, name, "xliff", "XLIFF")


def _skeleton(root: Element) -> list[object]:
    return [(unit.get("id"), _source_of(unit)) for unit in root.iter(*_UNITS)]


def _holders(unit: Element) -> list[Element]:
    """Returns the elements with a source and a target: XLIFF 2's segments, or the unit itself."""
    return unit.findall("{*}segment") if name_of(unit) == "unit" else [unit]


def _original_data(unit: Element) -> dict[str, str]:
    """Returns the markup behind the inline codes, which XLIFF 2 keeps apart from them."""
    return {
        each.get("id", ""): each.text or "" for each in unit.iterfind("{*}originalData/{*}data")
    }


def _context(unit: Element) -> str:
    return f"id {unit.get('resname') or unit.get('id', '')}"


def _sources(holder: Element, is_segmented: bool = True) -> dict[str | None, Element]:
    """Returns the segments of a source by their ids, or the whole source under None."""
    segmented, source = holder.find("{*}seg-source"), holder.find("{*}source")
    segments = _marked_segments(segmented) if is_segmented else {}
    return segments or {None: segmented if source is None else source}


def _declare_languages(root: Element, name: str, languages: tuple[str, str]) -> None:
    """Refuses other languages than the model's, and names the target language if nothing does."""
    is_version_2 = root.get("version", "").startswith("2")
    keys = ("srcLang", "trgLang") if is_version_2 else ("source-language", "target-language")
    for element in [root] if is_version_2 else root.iterfind("{*}file"):
        source, target = (element.get(key, "") for key in keys)
        # Xcode's template names its own language as the target, and may copy the sources.
        if target and serves(languages[0], target) and not serves(languages[1], target):
            targets = list(element.iterfind(".//{*}source/../{*}target"))
            if all(
                _text(each) in ("", _text(each.getparent().find("{*}source"))) for each in targets
            ):
                target = ""
                for each in targets:
                    write_parts([], each)
                    each.attrib.clear()
        require_language(name, "source", source, languages[0])
        require_language(name, "target", target, languages[1])
        element.set(keys[1], target or bcp47(languages[1]))


def _merge(root: Element, old: Element, name: str) -> None:
    """Moves every translation of an earlier output into the new file.

    A unit with the same source replaces the new one. If the source has changed, the translation
    becomes a note. A unit that the new file lacks is added at its end.
    """
    if root.get("version", "")[:1] != old.get("version", "")[:1]:
        raise bad_input(name, "it has another version of XLIFF than its source; write elsewhere")
    files = root.findall("{*}file")
    by_file = max(len(files), len(old.findall("{*}file"))) > 1
    units = {_place_of(unit, by_file): unit for unit in root.iter(*_UNITS)}
    last = next(iter(files[-1].iterfind("{*}body")), files[-1]) if files else root
    added = 0
    for unit in [each for each in old.iter(*_UNITS) if _translation_of(each)]:
        new = units.pop(_place_of(unit, by_file), None)
        if new is None:
            last.append(unit)
            added += 1
        elif _source_of(new) == _source_of(unit):
            unit.tail = new.tail
            new.getparent().replace(new, unit)
        else:
            notes = [_text(note) for note in unit.iterfind(".//{*}note") if _is_earlier(note)]
            for text in [*notes, f"{_EARLIER}{_translation_of(unit)}"]:
                _add_note(new, text)
    if added:
        log.warning("%s: its source lacks %d translated units, which are kept", name, added)


def _is_earlier(note: Element) -> bool:
    return _text(note).startswith(_EARLIER)


def _place_of(unit: Element, by_file: bool) -> tuple[str, str]:
    """Returns what names a unit: its id is unique only among those of one <file>."""
    file = next(unit.iterancestors("{*}file"), unit)
    return (file.get("original") or file.get("id", "")) * by_file, unit.get("id", "")


def _source_of(unit: Element) -> list[str]:
    """Returns the text of a unit's source, with the key of each code."""
    parts = (part for each in _holders(unit) for part in inline_parts(each.find("{*}source")))
    return [part if isinstance(part, str) else part.key for part in parts]


def _translation_of(unit: Element) -> str:
    """Returns the words of a unit's targets, apart from those that still await a translation."""
    pairs = ((each.find("{*}target"), each.find("{*}source")) for each in _holders(unit))
    return " ".join(_text(target) for target, source in pairs if not _awaits(target, source))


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
        _text(element) or any(name_of(each) not in CONTAINERS for each in element.iterdescendants())
    )


def _awaits(target: Element | None, source: Element) -> bool:
    """Tells whether a target still needs a translation.

    It does if it is missing or blank, or if it is a copy of the source with a state such as new,
    which some tools write.
    """
    if target is None or _is_blank(target):
        return True
    state = target.get("state") or target.getparent().get("state")
    return state in _UNTRANSLATED and _text(target) == _text(source)


def _marked_segments(element: Element | None) -> dict[str | None, Element]:
    """Returns the segments that XLIFF 1.2 marks in a `seg-source` or a `target`, by their ids."""
    markers = [] if element is None else element.iterfind(".//{*}mrk[@mtype='seg']")
    return {marker.get("mid", str(place)): marker for place, marker in enumerate(markers)}


def _missing(unit: Element, holder: Element) -> Iterator[tuple[str | None, Segment]]:
    """Yields each segment of a holder that lacks a translation, with its id or None."""
    source, target = holder.find("{*}source"), holder.find("{*}target")
    if source is None:
        return
    sources = _sources(holder)
    if not _awaits(target, source):
        blank = {key for key, marker in _marked_segments(target).items() if _is_blank(marker)}
        sources = {key: element for key, element in sources.items() if key in blank}
    # Trados says apart from a segment that it is locked.
    locked = {each.get("id") for each in unit.iterfind("{*}seg-defs/{*}seg[@locked='true']")}
    for key, element in sources.items():
        if not _is_blank(element) and key not in locked:
            parts = inline_parts(element, _original_data(unit))
            yield key, Segment(parts, element.sourceline, context=_context(unit))


def _new(name: str, parent: Element, **attributes: str) -> Element:
    return etree.SubElement(parent, parent.tag.removesuffix(name_of(parent)) + name, attributes)


def _target(unit: Element, is_segmented: bool) -> Element:
    """Returns a unit's target, which is created if it is missing.

    If the source is segmented, an untranslated target gets the same segments, empty.
    """
    source = [*unit.iterfind("{*}source"), *unit.iterfind("{*}seg-source")][-1]
    if (target := unit.find("{*}target")) is None:
        put_after(source, target := _new("target", unit))
        if space := source.get(key := "{http://www.w3.org/XML/1998/namespace}space"):
            target.set(key, space)
    if is_segmented and _awaits(target, unit.find("{*}source")):
        write_parts(inline_parts(source), target)
        for marker in _marked_segments(target).values():
            write_parts([], marker)
    return target


def _flag_target(target: Element, segments: list[Segment]) -> None:
    """Flags an XLIFF 1.2 target for review, and adds a note on its origin."""
    is_remembered = all(segment.match for segment in segments)
    target.set("state", "needs-review-translation")
    target.set("state-qualifier", "leveraged-tm" if is_remembered else "mt-suggestion")
    note = _new("note", target.getparent(), **{"from": "smtflow"})
    note.text = review_note(segments)
    put_after(target, note)


def _flag_for_trados(unit: Element, gaps: dict[str | None, Segment]) -> None:
    """Makes the new segments drafts, in the list where Trados keeps their states."""
    for definition in unit.iterfind("{*}seg-defs/{*}seg"):
        if (segment := gaps.get(definition.get("id"))) and segment.target:
            origin = "tm" if segment.match else "mt"
            definition.attrib.update(
                {"conf": "Draft", "origin": origin, "origin-system": "smtflow"}
            )


def _flag_segment(element: Element, segments: list[Segment]) -> None:
    """Flags an XLIFF 2 segment for review, and adds a note on its origin.

    XLIFF 2 has no state for review, and tools take any state but `initial` for finished work.
    """
    element.set("state", "initial")
    element.set("subState", "smtflow:needs-review")
    siblings = element.getparent().findall("{*}segment")
    which = f"segment {siblings.index(element) + 1}: " if len(siblings) > 1 else ""
    _add_note(element.getparent(), which + review_note(segments))


def _add_note(unit: Element, text: str) -> None:
    """Adds a note to a unit. XLIFF 2 keeps the notes together, before the segments."""
    if name_of(unit) != "unit":
        _new("note", unit, **{"from": "smtflow"}).text = text
        return
    if (notes := unit.find("{*}notes")) is None:
        first = next(
            each for each in unit if name_of(each) in ("originalData", "segment", "ignorable")
        )
        notes = _new("notes", unit)
        notes.tail = indent_of(first)
        first.addprevious(notes)
    _new("note", notes, category="smtflow", appliesTo="target").text = text

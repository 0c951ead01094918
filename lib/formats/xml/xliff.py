"""The units of XLIFF 1.2 and 2: their parts, their states, and their finished segments."""

from collections import Counter
from collections.abc import Iterator

from smtflow.lib.formats.segments import Part, training_line
from smtflow.lib.formats.xml.inline import Element, inline_parts
from smtflow.lib.formats.xml.units import XmlUnit
from smtflow.lib.reading.settings import Languages
from smtflow.lib.text.languages import matches

UNTRANSLATED = ("new", "needs-translation", "initial")
_UNFINISHED = (*UNTRANSLATED, "needs-review-translation", "NotStarted")


def finished_segments(
    unit: XmlUnit, settings: Languages, skipped: Counter[str]
) -> Iterator[tuple[str, list[tuple[str, list[Part]]]]]:
    """Yields the context of each finished segment of a unit, and its two languages and texts.

    The segments that are left out are counted in `skipped`, by reason.
    """
    data, first = original_data(unit.element), unit.languages[0] or settings.source_lang
    other = settings.source_lang if matches(settings.target_lang, first) else settings.target_lang
    for holder in holders_of(unit.element):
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
            targets = marked_segments(target)
            for key, source in sources_of(holder, is_segmented=bool(targets)).items():
                parts = inline_parts(target if key is None else targets.get(key), data)
                if training_line(parts):
                    variants = [(first, inline_parts(source, data)), (second, parts)]
                    yield memory_context(unit.element), variants
                else:
                    skipped["without a target"] += 1


def holders_of(unit: Element) -> list[Element]:
    """Returns the elements with a source and a target: XLIFF 2's segments, or the unit itself."""
    return unit.findall("segment") if unit.tag == "unit" else [unit]


def original_data(unit: Element) -> dict[str, str]:
    """Returns the markup behind the inline codes, which XLIFF 2 keeps apart from them."""
    return {each.get("id", ""): each.text or "" for each in unit.iterfind("originalData/data")}


def memory_context(unit: Element) -> str:
    return f"id {unit.get('resname') or unit.get('id', '')}"


def sources_of(holder: Element, is_segmented: bool = True) -> dict[str | None, Element]:
    """Returns the segments of a source by their ids, or the whole source under None."""
    segmented, source = holder.find("seg-source"), holder.find("source")
    segments = marked_segments(segmented) if is_segmented else {}
    return segments or {None: segmented if source is None else source}


def marked_segments(element: Element | None) -> dict[str | None, Element]:
    """Returns the segments that XLIFF 1.2 marks in a `seg-source` or a `target`, by their ids."""
    markers = [] if element is None else element.iterfind(".//mrk[@mtype='seg']")
    return {marker.get("mid", str(place)): marker for place, marker in enumerate(markers)}

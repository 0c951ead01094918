"""Reads sentence pairs from translation memories: TMX, and XLIFF 1.2 and 2."""

import functools
import re
from collections import Counter
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from smtflow.lib.formats.request import NoPairs, ReadRequest, announce_direction
from smtflow.lib.formats.xml.units import XmlUnit, stand_in, xml_units
from smtflow.lib.progress import log
from smtflow.lib.reading.lines import one_line
from smtflow.lib.reading.settings import Languages
from smtflow.lib.text.languages import best_matches, matches

# Inline elements that hold the original file's formatting codes, not text.
_CODES = ("bpt", "ept", "it", "ph", "ut", "x", "bx", "ex", "sc", "ec")
_TYPE_ATTRIBUTES = ("ctype", "type", "subType")
_BREAK_TYPE = re.compile(r"(?:.*[-:])?(?:lb|pb|br|tab|linebreak)", re.IGNORECASE)
# These codes separate words in HTML, Word, RTF, memoQ and program strings.
_BREAK_CODE = re.compile(
    r"</?(?:\w+:)?(?:br|cr|hr|p|div|li|td|tr|tab|h\d|linebreak)\b|<mq:ch\s+val=\"(?:\s|&#)"
    r"|\\(?:line|par|tab|[nrt])\b|&nbsp;|^\s+$",
    re.IGNORECASE,
)
_UNFINISHED = ("new", "needs-translation", "needs-review-translation", "initial", "NotStarted")


def memory_pairs(
    blocks: Iterator[str], name: str, request: ReadRequest
) -> Iterator[tuple[str, ...]]:
    """Yields the source and target text of each segment of TMX or XLIFF, without inline codes.

    Segments that lack either language, or that are flagged as unfinished, are skipped.
    """
    wanted, undecided = request.settings.languages, request.any_languages
    seen: set[str] = set()
    skipped: Counter[str] = Counter()
    count = 0
    for unit in xml_units(blocks, name):
        for segment in _segments(unit, request.settings, skipped):
            labels = tuple(label for label, text in segment if text)
            texts = [text for _, text in segment if text]
            seen.update(labels)
            places = _places(wanted, labels)
            if undecided and len(labels) == 2 and places != (0, 1):
                places = places or (0, 1)
                wanted = labels[places[0]], labels[places[1]]
                announce_direction(name, *wanted)
            if places:
                count, undecided = count + 1, False
                yield texts[places[0]], texts[places[1]]
    reasons = ", ".join(f"{number} {reason}" for reason, number in skipped.items())
    if not count and skipped and not seen:
        raise NoPairs(name, f"every segment is skipped: {reasons}")
    if not count:
        cause = (
            f"no unit has both {wanted[0]} and {wanted[1]} (languages found: "
            f"{', '.join(sorted(seen)) or 'none'}); see --source-lang and --target-lang"
        )
        raise NoPairs(name, cause)
    if skipped.total() > count:
        log.warning("%s: most segments are skipped: %s", name, reasons)


@functools.lru_cache(maxsize=256)
def _places(wanted: tuple[str, str], labels: tuple[str, ...]) -> tuple[int, int] | None:
    """Returns the indices of the wanted source and target among a segment's languages, if any."""
    sources, targets = (best_matches(code, labels) for code in wanted)
    return next(((s, t) for s in sources[:1] for t in targets if s != t), None)


def _segments(
    unit: XmlUnit, settings: Languages, skipped: Counter[str]
) -> Iterator[list[tuple[str, str]]]:
    """Yields each segment of a unit as a list of (language, text).

    The segments that are left out are counted in `skipped`, by reason.
    """
    element = unit.element
    if element.tag == "tu":
        yield [(each.get("lang", ""), _text(each.find("seg"))) for each in element.findall("tuv")]
        return
    # XLIFF 2 keeps the content of its inline codes apart.
    codes = {each.get("id", ""): each.text or "" for each in element.iterfind("originalData/data")}
    first = unit.languages[0] or settings.source_lang
    other = settings.source_lang if matches(settings.target_lang, first) else settings.target_lang
    for holder in element.findall("segment") if element.tag == "unit" else [element]:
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
            for parts in _matching_parts(holder, target):
                source_text, target_text = (_text(part, codes) for part in parts)
                if target_text:
                    yield [(first, source_text), (second, target_text)]
                else:
                    skipped["without a target"] += 1


def _matching_parts(
    holder: Element, target: Element
) -> list[tuple[Element | None, Element | None]]:
    """Pairs each source segment of a unit with its target.

    XLIFF 1.2 delimits a unit's segments in `seg-source` and in `target`, with the same ids.
    """
    segmented = holder.find("seg-source")
    sources, targets = _marked_segments(segmented), _marked_segments(target)
    if sources and targets:
        return [(source, targets.get(mid)) for mid, source in sources.items()]
    source = holder.find("source")
    return [(segmented if source is None else source, target)]


def _marked_segments(element: Element | None) -> dict[str, Element]:
    markers = () if element is None else element.iterfind(".//mrk[@mtype='seg']")
    return {marker.get("mid", str(place)): marker for place, marker in enumerate(markers)}


def _text(element: Element | None, codes: dict[str, str] | None = None) -> str:
    parts = () if element is None else _text_parts(element, codes or {})
    return one_line(re.sub("  +", " ", "".join(parts)))


def _text_parts(element: Element, codes: dict[str, str]) -> Iterator[str]:
    yield element.text or ""
    for child in element:
        if child.tag in _CODES:
            yield " " * _separates_words(child, codes)
        elif child.tag == "cp":
            yield _code_point(child.get("hex", ""))
        elif not _is_deleted(child):
            yield from _text_parts(child, codes)
        yield child.tail or ""


def _code_point(digits: str) -> str:
    """Returns the stand-in for a `cp` element, XLIFF 2's form of a character that XML forbids."""
    return stand_in(int(digits, 16)) if re.fullmatch("[0-9a-fA-F]+", digits) else " "


def _separates_words(code: Element, codes: dict[str, str]) -> bool:
    """Tells whether an inline code stands for white space, such as a line break or a tab."""
    original = code.text or codes.get(code.get("dataRef", ""))
    contents = original, code.get("equiv"), code.get("equiv-text")
    return any(_BREAK_TYPE.fullmatch(code.get(key, "")) for key in _TYPE_ATTRIBUTES) or any(
        _BREAK_CODE.search(content or "") for content in contents
    )


def _is_deleted(element: Element) -> bool:
    """Tells whether an element is a tracked deletion, as Trados or memoQ writes it."""
    return element.get("mtype", "").endswith("-deleted") or element.get("tctype") == "del"

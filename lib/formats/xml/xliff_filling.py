"""Fills in the missing targets of an XLIFF 1.2 or 2 file, and flags each for review."""

from collections import defaultdict
from collections.abc import Iterator
from xml.sax.saxutils import escape

from smtflow.lib.errors import bad_input
from smtflow.lib.formats.filling import Earlier, Filling, warn_of_surplus
from smtflow.lib.formats.locales import bcp47, require_language, serves
from smtflow.lib.formats.segments import Code, Part, Segment, codes_of, review_note
from smtflow.lib.formats.xml import editing
from smtflow.lib.formats.xml.inline import CONTAINERS, inline_markup, inline_parts
from smtflow.lib.formats.xml.tree import COMMENT, Element, parse_xml
from smtflow.lib.formats.xml.xliff import (
    UNTRANSLATED,
    holders_of,
    marked_segments,
    memory_context,
    original_data,
    sources_of,
)
from smtflow.lib.text.splicing import Edit, spliced

_CLOSED = ("final", "signed-off", "reviewed")
_CHANGED = "the existing file has another source for it; delete that unit to translate it again"
# A holder's untranslated segments are listed by their ids, or under None if it has only one.
Gaps = dict[str | None, Segment]


class Xliff(Filling):
    """An XLIFF file to translate. An `earlier` output gains the units and targets that it lacks."""

    def __init__(
        self, text: str, name: str, languages: tuple[str, str], earlier: Earlier | None = None
    ) -> None:
        source = _opened(text, name)
        # These targets of a template only copy their sources.
        self._copies: set[Element] = set()
        self._declaration = self._languages_declared(source, name, languages)
        self.text, self._name = earlier or (text, name)
        self._root = _opened(self.text, self._name) if earlier else source
        if earlier:
            self._declaration = self._languages_declared(self._root, self._name, languages)
        if _is_version_2(source) != _is_version_2(self._root):
            cause = "it has another version of XLIFF than its source; write elsewhere"
            raise bad_input(self._name, cause)
        self._by_file = max(len(each.children("file")) for each in (source, self._root)) > 1
        self._old, self._new = _units(self._root), list[Element]()
        self._gaps: dict[Element, Gaps] = {}
        self.segments = []
        waiting = defaultdict(list)
        for unit in reversed(self._old):
            waiting[self._place_of(unit)].append(unit)
        for model in _units(source):
            if not (alike := waiting[self._place_of(model)]):
                self._new.append(model)
            self._add_gaps(alike.pop() if alike else model, model)
        warn_of_surplus(self._name, sum(map(len, waiting.values())), "your editor")

    def _languages_declared(
        self, root: Element, name: str, languages: tuple[str, str]
    ) -> dict[Element, list[Edit]]:
        """Refuses other languages than the model's, and names the target's if nothing does."""
        is_version_2, edits = _is_version_2(root), {}
        keys = ("srcLang", "trgLang") if is_version_2 else ("source-language", "target-language")
        for element in [root] if is_version_2 else root.children("file"):
            source, target = (element.get(key, "") for key in keys)
            # A template of Xcode or Symfony has its own language as the target, and copies
            # nearly all its sources.
            if target and serves(languages[0], target) and not serves(languages[1], target):
                targets = element.children(".//source/../target")
                own = sum(not (_is_blank(each) or _copies_source(each)) for each in targets)
                if 10 * own <= len(targets):
                    target = ""
                    self._copies.update(targets)
            require_language(name, "source", source, languages[0])
            require_language(name, "target", target, languages[1])
            self._target_language = {keys[1]: bcp47(languages[1])}
            edits[element] = (
                [] if target else editing.with_attributes(element, self._target_language)
            )
        return edits

    def _file_of(self, unit: Element) -> Element:
        return next((each for each in unit.ancestors() if each.tag == "file"), unit)

    def _place_of(self, unit: Element) -> tuple[str, str]:
        """Returns what names a unit: its id is unique only among those of one <file>."""
        return self._name_of(self._file_of(unit)), unit.get("id", "")

    def _name_of(self, file: Element) -> str:
        return (file.get("original") or file.get("id", "")) if self._by_file else ""

    def _add_gaps(self, unit: Element, model: Element) -> None:
        """Finds the segments that a unit lacks. `model` is that unit in the source."""
        if _wording(unit) != _wording(model):
            self.segments.append(Segment([], model.line, fault=_CHANGED))
            return
        twins = holders_of(model)
        for number, holder in enumerate(holders_of(unit)):
            if self._is_open(holder):
                self._gaps[holder] = gaps = dict(self._missing(unit, holder, model.line))
                self.segments += gaps.values()
                # The source may have the translation that the existing file lacks.
                given = twins[number].child("target") if number < len(twins) else None
                if None in gaps and not self._awaits(given):
                    gaps[None].target, gaps[None].match = inline_parts(given), "exact"

    def _is_open(self, holder: Element) -> bool:
        """Tells whether a holder may be filled in: it is translatable, and not yet approved."""
        choices = (each.get("translate") for each in holder.ancestors())
        targets = [each for each in holder.children("target") if each not in self._copies]
        states = [each.get("state") for each in (holder, *targets)]
        is_closed = holder.get("approved") == "yes" or any(state in _CLOSED for state in states)
        return next(filter(None, choices), "yes") != "no" and not is_closed

    def _awaits(self, target: Element | None) -> bool:
        """Tells whether a target is missing, blank, or a copy of the source that is called new."""
        if target is None or _is_blank(target) or target in self._copies:
            return True
        state = next(filter(None, (each.get("state") for each in target.ancestors())), "")
        return state in UNTRANSLATED and _copies_source(target)

    def _missing(
        self, unit: Element, holder: Element, line: int
    ) -> Iterator[tuple[str | None, Segment]]:
        """Yields each segment of a holder that lacks a translation, with its id or None."""
        if holder.child("source") is None:
            return
        sources, target = sources_of(holder), holder.child("target")
        placed: set[str] = set()
        if not self._awaits(target):
            markers = marked_segments(target)
            blank = {key for key, marker in markers.items() if _is_blank(marker)}
            sources = {key: element for key, element in sources.items() if key in blank}
            # Editors move a code at a segment's edge out of it, and it must not come twice.
            placed = _code_ids(inline_parts(target))
            placed -= {
                each for marker in markers.values() for each in _code_ids(inline_parts(marker))
            }
        # Trados says apart from a segment that it is locked.
        locked = {each.get("id") for each in unit.children("seg-defs/seg[@locked='true']")}
        for key, element in sources.items():
            if not _is_blank(element) and key not in locked:
                parts = inline_parts(element, original_data(unit))
                parts = [each for each in parts if isinstance(each, str) or _id(each) not in placed]
                yield key, Segment(parts, line, context=memory_context(unit))

    def edits(self) -> list[Edit]:
        """Each new target is flagged for review, and gets a note."""
        edits = [edit for each in self._declaration.values() for edit in each]
        edits += [edit for unit in self._old for edit in self._filled(unit)]
        files = {self._name_of(each): each for each in self._root.children("file")}
        added: dict[Element, list[Element]] = defaultdict(list)
        for unit in self._new:
            added[self._file_of(unit)].append(unit)
        for model, units in added.items():
            if (file := files.get(self._name_of(model))) is None:
                own = [edit for unit in units for edit in self._filled(unit)]
                if not _is_version_2(self._root):
                    own += editing.with_attributes(model, self._target_language)
                edits.append(editing.put_last(self._root, [editing.copied(model, own, self._root)]))
            else:
                body = [*file.children("body"), file][0]
                copies = [editing.copied(unit, self._filled(unit), body) for unit in units]
                edits.append(editing.put_last(body, copies))
        return edits

    def _filled(self, unit: Element) -> list[Edit]:
        edits, notes, holders = [], [], holders_of(unit)
        for number, holder in enumerate(holders, 1):
            gaps, target = self._gaps.get(holder, {}), holder.child("target")
            done = {key: each for key, each in gaps.items() if each.target is not None}
            if not done:
                # A template's copy must not pass for a translation.
                if target is not None and target in self._copies and gaps:
                    edits += editing.with_attributes(
                        target, {"state": UNTRANSLATED[0]} if unit is holder else {}
                    )
                    edits.append(editing.with_content(target, "", replacing=True))
                continue
            note = review_note([*done.values()])
            if unit is holder:
                is_remembered = all(each.match for each in done.values())
                qualifier = "leveraged-tm" if is_remembered else "mt-suggestion"
                flags = {"state": "needs-review-translation", "state-qualifier": qualifier}
                new = editing.tagged(f"{unit.prefix}note", escape(note), {"from": "smtflow"})
                edits += [*self._target(holder, done, flags, [new]), *_drafts(unit, done)]
            else:
                # XLIFF 2 has no state for review, and tools take any but `initial` for finished.
                flags = {"state": "initial", "subState": "smtflow:needs-review"}
                edits += [
                    *editing.with_attributes(holder, flags),
                    *self._target(holder, done, {}, []),
                ]
                notes.append(f"segment {number}: {note}" if len(holders) > 1 else note)
        return edits + ([_with_notes(unit, notes)] if notes else [])

    def _target(
        self, holder: Element, done: Gaps, flags: dict[str, str], after: list[str]
    ) -> list[Edit]:
        """Returns the edits that write a holder's new segments, and put elements `after` them."""
        source = [*holder.children("source"), *holder.children("seg-source")][-1]
        target = holder.child("target")
        texts = {key: inline_markup(each.target or []) for key, each in done.items()}
        markers = marked_segments(target)
        is_copy = target is not None and self._awaits(target) and not _is_blank(target)
        if None in texts or is_copy or not texts.keys() <= markers.keys():
            whole = texts[None] if None in texts else _segmented(source, texts)
            if target is None:
                flags |= {key: source.attrib[key] for key in ["xml:space"] if key in source.attrib}
                new = editing.tagged(f"{source.prefix}target", whole, flags)
                return [editing.put_after(source, [new, *after])]
            keeps_comments = not is_copy and any(each.tag == COMMENT for each in target)
            edits = [editing.with_content(target, whole, replacing=not keeps_comments)]
        else:
            edits = [editing.with_content(markers[key], text) for key, text in texts.items()]
        assert target is not None
        return [*editing.with_attributes(target, flags), *edits, editing.put_after(target, after)]

    def is_kept_in(self, written: str) -> bool:
        """Tells whether the written text has all the units, with their sources."""
        found, wanted = (
            sorted((unit.get("id", ""), _wording(unit)) for unit in units)
            for units in (_units(_opened(written, self._name)), [*self._old, *self._new])
        )
        return found == wanted


def _opened(text: str, name: str) -> Element:
    return parse_xml(text, name, "xliff", "XLIFF")


def _is_version_2(root: Element) -> bool:
    return root.get("version", "").startswith("2")


def _units(root: Element) -> list[Element]:
    return root.children(".//unit" if _is_version_2(root) else ".//trans-unit")


def _wording(unit: Element) -> str:
    """Returns a unit's source with the key of each code, however it is segmented or wrapped."""
    sources = unit.children("source") or unit.children("*/source")
    parts = (part for source in sources for part in inline_parts(source))
    return "".join("".join(p.split()) if isinstance(p, str) else f"<{p.key}>" for p in parts)


def _is_blank(element: Element) -> bool:
    return not element.whole_text.strip() and all(
        each.tag in CONTAINERS for each in element.children(".//*")
    )


def _copies_source(target: Element) -> bool:
    sources = target.parent.children("source") if target.parent is not None else []
    return any(each.whole_text.strip() == target.whole_text.strip() for each in sources)


def _id(code: Code) -> str:
    """Returns the key of a code that has an id and encloses nothing, and otherwise ""."""
    if isinstance(code.content, list) or code.content.encloses:
        return ""
    return code.key if code.content.element.get("id") else ""


def _code_ids(parts: list[Part]) -> set[str]:
    return set(filter(None, map(_id, codes_of(parts))))


def _segmented(source: Element, texts: dict[str | None, str]) -> str:
    """Returns the content of a segmented source, with each segment translated or else empty."""
    edits = [
        editing.with_content(marker, texts.get(key, ""), replacing=True)
        for key, marker in marked_segments(source).items()
    ]
    return spliced(source.document, edits, source.content_start, source.content_end)


def _drafts(unit: Element, done: Gaps) -> Iterator[Edit]:
    """Makes the new segments drafts, in the list where Trados keeps their states."""
    for definition in unit.children("seg-defs/seg"):
        if segment := done.get(definition.get("id")):
            origin = "tm" if segment.match else "mt"
            flags = {"conf": "Draft", "origin": origin, "origin-system": "smtflow"}
            yield from editing.with_attributes(definition, flags)


def _with_notes(unit: Element, texts: list[str]) -> Edit:
    """Adds notes to a unit of XLIFF 2, which keeps them together before its segments."""
    attributes = {"category": "smtflow", "appliesTo": "target"}
    new = [editing.tagged(f"{unit.prefix}note", escape(text), attributes) for text in texts]
    if (notes := unit.child("notes")) is not None:
        return editing.put_last(notes, new)
    tags = ("originalData", "segment", "ignorable")
    first = next(each for each in unit.children() if each.tag in tags)
    return editing.put_before(first, editing.tagged(f"{unit.prefix}notes", "".join(new)))

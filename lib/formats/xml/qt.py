"""Qt Linguist's .ts files: reads their finished messages, and fills in the missing ones."""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple
from xml.sax.saxutils import escape

from smtflow.lib.formats.direction import translations_are_source
from smtflow.lib.formats.filling import Earlier, Filling, warn_of_surplus
from smtflow.lib.formats.locales import UnsuitableFile, bcp47, require_language, serves
from smtflow.lib.formats.request import NoPairs, ReadRequest
from smtflow.lib.formats.segments import (
    Segment,
    memory_entries,
    message_line,
    plain_text,
    review_note,
)
from smtflow.lib.formats.xml import editing
from smtflow.lib.formats.xml.qt_plurals import numerus_forms
from smtflow.lib.formats.xml.tree import Element, parse_xml
from smtflow.lib.reading.chunks import row_with
from smtflow.lib.text.splicing import Edit

_GONE = ("vanished", "obsolete")
# Qt writes a control character as an element, such as <byte value="x1b"/>.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f]")
_BYTE = re.compile(r"x([0-9a-fA-F]{1,6})|([0-9]{1,7})")


class _Message(NamedTuple):
    """A <message>, with the texts of its translation: one for each plural form."""

    element: Element
    context: str
    source: str
    comment: str
    forms: list[str]
    marked: str  # the translation's attribute `type`

    @property
    def key(self) -> tuple[str, ...]:
        """What Qt looks the message up by."""
        identifier = self.element.get("id")
        return (identifier,) if identifier else (self.context, self.source, self.comment)

    @property
    def is_finished(self) -> bool:
        return self.marked != "unfinished" and any(self.forms)

    def memory_context(self, form: int) -> str:
        return " ".join(("qt", self.context, self.element.get("id", ""), self.comment, str(form)))


def qt_pairs(text: str, name: str, request: ReadRequest) -> Iterator[tuple[str, ...]]:
    """Yields the finished messages of a .ts file as sentence pairs."""
    try:
        root = _opened(text, name)
    except UnsuitableFile:
        raise NoPairs(name, "not a Qt translation file") from None
    messages = [each for each in _messages(root) if each.is_finished and all(each.forms)]
    pairs = [(message_line(each.source), message_line(each.forms[-1])) for each in messages]
    language, of_messages = root.get("language", ""), root.get("sourcelanguage")
    target = request.settings.target_lang
    backwards = translations_are_source(pairs, language, name, request, of_messages, target)
    for message, lines in zip(messages, pairs, strict=True):
        source = [message.source]
        entries = memory_entries(source, message.forms[-1:], lines)
        for form, translation in enumerate(message.forms):
            entries += memory_entries(source, [translation], (), message.memory_context(form))
        yield lines[::-1] if backwards else row_with(lines, entries)


class QtFile(Filling):
    """A .ts file to translate. An `earlier` output gains the messages and translations it lacks."""

    def __init__(
        self, text: str, name: str, languages: tuple[str, str], earlier: Earlier | None = None
    ) -> None:
        source = _opened(text, name)
        self._declaration = _language_declared(source, name, languages)
        self.text, self._name = earlier or (text, name)
        self._root = _opened(self.text, self._name) if earlier else source
        if earlier:
            self._declaration = _language_declared(self._root, self._name, languages)
        self._plurals = numerus_forms(languages[1])
        self._old = _messages(self._root)
        wanted = {each.key: each for each in _messages(source)[::-1] if each.marked not in _GONE}
        live = {each.key for each in self._old if each.marked not in _GONE}
        warn_of_surplus(self._name, len(live - wanted.keys()), "lupdate")
        present = {each.key for each in self._old}
        self._new = [each for each in reversed(wanted.values()) if each.key not in present]
        self._gaps = {
            each.element: self._segments_of(each, wanted[each.key])
            for each in [*self._old, *self._new]
            if each.key in wanted and not (each.marked in _GONE and each.key in live)
        }
        self.segments = [segment for gaps in self._gaps.values() for segment in gaps]

    def _segments_of(self, message: _Message, model: _Message) -> list[Segment]:
        """Returns a segment for each form that a message lacks. `model` is it in the source."""
        line = model.element.line
        if message.marked in _GONE:
            fault = f"the existing file has it as {message.marked}, which lupdate can undo"
            return [Segment([], line, fault=fault)]
        if not model.source.strip() or (message.forms and all(message.forms)):
            return []
        if any(message.forms):
            return [Segment([], line, fault="only some of its plural forms are written")]
        count = self._plurals if message.element.get("numerus") == "yes" else 1
        segments = [
            Segment([model.source], line, ["qt-format"], model.memory_context(form))
            for form in range(count)
        ]
        if model.is_finished and all(model.forms):
            for segment, translation in zip(segments, model.forms, strict=False):
                segment.target, segment.match = [translation], "exact"
        return segments

    def edits(self) -> list[Edit]:
        """Each new translation is marked as unfinished, and gets a comment."""
        edits = [*self._declaration, *(edit for each in self._old for edit in self._filled(each))]
        contexts = {_text(each.child("name")): each for each in self._root.children("context")}
        added: dict[str, list[_Message]] = defaultdict(list)
        for message in self._new:
            added[message.context].append(message)
        new_contexts = []
        for name, messages in added.items():
            copies = [self._copy(each) for each in messages]
            if name in contexts:
                edits.append(editing.put_last(contexts[name], copies))
            else:
                space = editing.line_break_before(messages[0].element)
                content = "".join(space + each for each in [_tagged("name", name), *copies])
                new_contexts.append(editing.tagged("context", content + space[:1]))
        return edits + ([editing.put_last(self._root, new_contexts)] if new_contexts else [])

    def _copy(self, message: _Message) -> str:
        # A relative place would shift those of all the messages after it.
        relative = [
            editing.without(each)
            for each in message.element.children("location")
            if each.get("line", "").startswith(("+", "-"))
        ]
        return editing.copied(message.element, [*relative, *self._filled(message)], self._root)

    def _filled(self, message: _Message) -> list[Edit]:
        element, segments = message.element, self._gaps.get(message.element)
        if not segments or not all(segment.target for segment in segments):
            return []
        texts = [_markup(plain_text(segment.target or [])) for segment in segments]
        is_plural = element.get("numerus") == "yes"
        notes = [_tagged("translatorcomment", f"smtflow: {review_note(segments)}")]
        notes = notes if element.child("translatorcomment") is None else []
        if (translation := element.child("translation")) is None:
            content = "".join(map(_numerus_form, texts) if is_plural else texts)
            new = editing.tagged("translation", content, {"type": "unfinished"})
            return [editing.put_last(element, [*notes, new])]
        edits = [editing.put_before(translation, note) for note in notes]
        edits += editing.with_attributes(translation, {"type": "unfinished"})
        holders = translation.children("numerusform") if is_plural else [translation]
        for holder, markup in zip(holders, texts, strict=False):
            edits.append(
                editing.with_content([*holder.children("lengthvariant"), holder][0], markup)
            )
        if lacking := texts[len(holders) :]:
            edits.append(editing.put_last(translation, [*map(_numerus_form, lacking)]))
        # A template may have more empty forms than the language, and lrelease warns of those.
        return edits + [editing.without(each) for each in holders[len(texts) :]]

    def is_kept_in(self, written: str) -> bool:
        """Tells whether the written text has all the messages, and the old translations."""
        found = _messages(_opened(written, self._name))
        kept = {(each.key, each.marked, *each.forms) for each in found}
        return len(found) == len(self._old) + len(self._new) and all(
            (each.key, each.marked, *each.forms) in kept for each in self._old if any(each.forms)
        )


def _opened(text: str, name: str) -> Element:
    return parse_xml(text, name, "TS", "a Qt translation file")


def _language_declared(root: Element, name: str, languages: tuple[str, str]) -> list[Edit]:
    """Refuses another language than the model's, and names that language if the file does not."""
    declared = root.get("language", "")
    # A template may name the language of its sources.
    is_template = serves(languages[0], declared) and not serves(languages[1], declared)
    if is_template and not any(any(each.forms) for each in _messages(root)):
        declared = ""
    require_language(name, "target", declared, languages[1])
    code = declared or bcp47(languages[1]).replace("-", "_")
    return editing.with_attributes(root, {"language": code})


def _messages(root: Element) -> list[_Message]:
    messages = []
    for context in root.children("context"):
        name = _text(context.child("name"))
        for element in context.children("message"):
            source, comment = (_text(element.child(tag)) for tag in ("source", "comment"))
            forms, marked = [], ""
            if (translation := element.child("translation")) is not None:
                forms = [*map(_text, translation.children("numerusform") or [translation])]
                marked = translation.get("type", "")
            messages.append(_Message(element, name, source, comment, forms, marked))
    return messages


def _text(element: Element | None) -> str:
    """Returns an element's text with its control characters, or its longest variant."""
    if element is None or not len(element):
        return "" if element is None else element.text or ""
    if variants := element.children("lengthvariant"):
        return next(filter(None, map(_text, variants)), "")
    return (element.text or "") + "".join(
        _character(each.get("value", "")) + (each.tail or "") for each in element
    )


def _character(value: str) -> str:
    found = _BYTE.fullmatch(value)
    code = (int(found[1], 16) if found[1] else int(found[2])) if found else 0
    return chr(code) if 0 < code < 0xD800 or 0xDFFF < code <= sys.maxunicode else ""


def _markup(text: str) -> str:
    escaped = escape(text, {'"': "&quot;", "'": "&apos;"})
    return _CONTROL.sub(lambda found: f'<byte value="x{ord(found[0]):x}"/>', escaped)


def _tagged(name: str, text: str) -> str:
    return editing.tagged(name, _markup(text))


def _numerus_form(markup: str) -> str:
    return editing.tagged("numerusform", markup)

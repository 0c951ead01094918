"""Qt Linguist's .ts files: reads their finished messages, and fills in the missing ones."""

from collections.abc import Iterator

from smtflow.lib.formats.gettext.plurals import PluralRule, usual_rule
from smtflow.lib.formats.locales import UnsuitableFile, bcp47, require_language, serves
from smtflow.lib.formats.request import NoPairs, ReadRequest
from smtflow.lib.formats.segments import (
    Earlier,
    Segment,
    memory_entries,
    plain_text,
    review_note,
    training_line,
)
from smtflow.lib.formats.xml.editing import XmlFile, append_indented, put_after
from smtflow.lib.formats.xml.inline import Element
from smtflow.lib.reading.chunks import row_with

_GONE = ("vanished", "obsolete")


def qt_pairs(text: str, name: str, request: ReadRequest) -> Iterator[tuple[str, ...]]:
    """Yields the finished messages of a .ts file as sentence pairs."""
    try:
        root = _opened(text, name).root
    except UnsuitableFile:
        raise NoPairs(name, "not a Qt translation file") from None
    source, target = request.settings.languages
    language = root.get("language") or target
    backwards = serves(source, language) and not serves(target, language)
    if not (backwards or serves(target, language) or request.any_languages):
        raise NoPairs(name, f"its translations are in {language}; name that as --target-lang")
    for message in root.iterfind("context/message"):
        forms = _forms(message)
        if _state(message) != "unfinished" and forms and all(forms):
            source = message.findtext("source", "")
            lines = training_line([source]), training_line(forms[-1:])
            entries = memory_entries([source], forms[-1:], lines)
            for form, text in enumerate(forms):
                entries += memory_entries([source], [text], (), _context(message, form))
            yield lines[::-1] if backwards else row_with(lines, entries)


class QtFile:
    """A .ts file to translate. The translations of an `earlier` output are kept."""

    def __init__(
        self, text: str, name: str, languages: tuple[str, str], earlier: Earlier | None = None
    ) -> None:
        self._name, self._file = name, _opened(text, name)
        root = self._file.root
        is_template = not any(any(_forms(each)) for each in root.iterfind("context/message"))
        if is_template and serves(languages[0], root.get("language", "")):
            root.set("language", "")
        require_language(name, "target", root.get("language", ""), languages[1])
        root.set("language", root.get("language") or bcp47(languages[1]).replace("-", "_"))
        if earlier:
            old = _opened(*earlier).root
            require_language(earlier.name, "target", old.get("language", ""), languages[1])
            _merge(root, old)
        plurals = PluralRule(usual_rule(languages[1]) or "nplurals=2; plural=(n != 1);").forms
        self._gaps = [_gaps(message, plurals) for message in root.iterfind("context/message")]
        self.segments = [segment for gaps in self._gaps for segment in gaps]

    def written(self) -> str:
        """Returns the file with the new translations, each unfinished and with a comment."""
        file = self._file.copy()
        for message, gaps in zip(file.root.iterfind("context/message"), self._gaps, strict=True):
            if gaps and all(segment.target for segment in gaps):
                _fill(message, gaps)
        return file.text()

    def is_kept_in(self, written: str) -> bool:
        """Tells whether the written text has the same messages and finished translations."""
        return _skeleton(_opened(written, self._name).root) == _skeleton(self._file.root)


def _opened(text: str, name: str) -> XmlFile:
    return XmlFile(text, name, "TS", "a Qt translation file")


def _skeleton(root: Element) -> list[object]:
    messages = root.iterfind("context/message")
    return [(_key(each), _state(each) == "unfinished" or _forms(each)) for each in messages]


def _key(message: Element) -> tuple[str, ...]:
    fields = (message.findtext(name, "") for name in ("source", "comment"))
    return message.getparent().findtext("name", ""), message.get("id", ""), *fields


def _context(message: Element, form: int) -> str:
    return " ".join(("qt", *_key(message)[:2], _key(message)[3], str(form)))


def _state(message: Element) -> str:
    """Returns Qt's state of a message, which is "" if it is finished."""
    translation = message.find("translation")
    state = "" if translation is None else translation.get("type", "")
    return state or ("" if any(_forms(message)) else "unfinished")


def _forms(message: Element) -> list[str]:
    forms = message.findall("translation/numerusform") or message.findall("translation")
    return ["".join(form.itertext()) if not len(form) else form.findtext("*", "") for form in forms]


def _gaps(message: Element, plurals: int) -> list[Segment]:
    source = message.findtext("source", "")
    written = [bool(form.strip()) for form in _forms(message)]
    if _state(message) in _GONE or not source.strip() or (written and all(written)):
        return []
    if any(written):
        return [Segment([], message.sourceline, fault="only some of its plural forms are written")]
    count = plurals if message.get("numerus") == "yes" else 1
    line = message.sourceline
    return [Segment([source], line, ["qt-format"], _context(message, n)) for n in range(count)]


def _fill(message: Element, segments: list[Segment]) -> None:
    if (translation := message.find("translation")) is None:
        append_indented(message, translation := message.makeelement("translation"))
    translation[:], translation.text = [], None
    translation.set("type", "unfinished")
    for segment in segments:
        holder = translation
        if message.get("numerus") == "yes":
            append_indented(translation, holder := message.makeelement("numerusform"))
        holder.text = plain_text(segment.target or [])
    if message.find("translatorcomment") is None:
        put_after(translation.getprevious(), comment := message.makeelement("translatorcomment"))
        comment.text = f"smtflow: {review_note(segments)}"


def _merge(root: Element, old: Element) -> None:
    """Moves an earlier file's translations in. Those that the new file lacks count as vanished."""
    messages = {_key(each): each for each in root.iterfind("context/message")}
    contexts = {each.findtext("name"): each for each in root.iterfind("context")}
    for message in [each for each in old.iterfind("context/message") if any(_forms(each))]:
        key, translation = _key(message), message.find("translation")
        if (new := messages.get(key)) is not None:
            if translation.get("type") in _GONE and _state(new) not in _GONE:
                translation.set("type", "unfinished")
            for stale in [*new.findall("translatorcomment"), *new.findall("translation")]:
                new.remove(stale)
            new.extend([*message.findall("translatorcomment"), translation])
            continue
        if key[0] not in contexts:
            append_indented(root, contexts.setdefault(key[0], root.makeelement("context")))
            append_indented(contexts[key[0]], root.makeelement("name"))
            contexts[key[0]][0].text = key[0]
        translation.set(
            "type", "obsolete" if _state(message) in ("unfinished", "obsolete") else "vanished"
        )
        append_indented(contexts[key[0]], message)

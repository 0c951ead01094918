"""Translates one file: picks its format, checks the result, and writes it in one step."""

import codecs
import itertools
import json
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from smtflow.lib.errors import SmtflowError, bad_input
from smtflow.lib.formats.locales import UnsuitableFile
from smtflow.lib.formats.markup.anchors import Site
from smtflow.lib.formats.markup.declarations import page_encoding
from smtflow.lib.formats.registry import FORMATS, GETTEXT, HTML, MARKDOWN, Format
from smtflow.lib.formats.segments import LINE_END, Document, Earlier, Segment, plain_text
from smtflow.lib.progress import log
from smtflow.lib.reading.decoding import MAX_WHOLE_BYTES, whole_text
from smtflow.lib.reading.settings import AUTO, ReadingSettings
from smtflow.lib.reading.streams import ByteStream
from smtflow.lib.store.files import atomic_file
from smtflow.lib.translate.corrections.finished_entries import finished_entries
from smtflow.lib.translate.overwriting import guarded_output
from smtflow.lib.translate.segment_translation import SegmentTranslator

_BYTE_ORDER_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
# Finding the translations that damage a file may parse it this many times.
_MOST_TRIALS = 200


class TranslatedFile(NamedTuple):
    """An output file, with its counts of segments.

    The matches from the translation memory are counted among the translated segments too.
    """

    path: Path
    translated: int
    matches: int
    untranslated: int


class TextFile(NamedTuple):
    """A file's text with plain line feeds, and how to give a text that file's outward form."""

    text: str
    line_end: str = "\n"
    encoding: str = "utf-8"

    def encoded(self, text: str) -> bytes:
        """Returns a text with this file's line ends, in the encoding that suits it."""
        if self.encoding == "latin-1":
            text = re.sub(r"[^\0-\xff]", lambda letter: json.dumps(letter[0])[1:-1], text)
        return text.replace("\n", self.line_end).encode(self.encoding, "backslashreplace")


def format_of_file(name: str) -> Format:
    """Returns the format that a file's suffix names, or refuses the file."""
    if not (kind := FORMATS.get(Path(name).suffix.lower())):
        raise bad_input(name, f"its name must end in {', '.join(FORMATS)}")
    return kind


@dataclass(frozen=True)
class FileTranslator:
    """A callable that translates a file, and returns its counts."""

    translate: SegmentTranslator
    languages: tuple[str, str]
    encoding: str = AUTO
    # It returns a translator that has learnt these pairs. Without it, no file is learnt from.
    taught: Callable[[list[tuple[str, str]]], SegmentTranslator] | None = None

    def __call__(self, source: Path, output: Path, site: Site | None = None) -> TranslatedFile:
        """`site` tells of the other pages, if the file is one of a folder's."""
        file = self.read(source)
        kind, is_in_place = format_of_file(str(source)), is_same(source, output)
        if FORMATS.get(output.suffix.lower(), kind) is not kind and output.suffix.lower() != ".txt":
            raise SmtflowError(f"{output} would have the format of {source}; name it so")
        if is_in_place and not kind.is_bilingual:
            raise UnsuitableFile(f"{source}: its translation would replace the original")
        context: dict[str, Any] = {"site": site} if kind is MARKDOWN else {}
        old = (
            self.read(output, kind)
            if kind.fills_in and output.is_file() and not is_in_place
            else None
        )
        document = kind.document(file.text, str(source), self.languages, **context)
        if old and old.text.strip():
            earlier, file = Earlier(old.text, str(output)), old._replace(text=file.text)
            document = kind.document(file.text, str(source), self.languages, earlier=earlier)
        files = self._having_learnt(kind, source, output, document)
        output.parent.mkdir(parents=True, exist_ok=True)
        # Opening the output first finds out early if it cannot be written.
        with (atomic_file if kind.fills_in else guarded_output)(output) as stream:
            stream.write(file.encoded(files.translated(document, source.name)))
        return _reported(document, source, output)

    def _having_learnt(self, kind: Format, source: Path, output: Path, document: Document) -> Self:
        """Returns a translator that has learnt the finished entries of the file to fill in."""
        if not (self.taught and kind.fills_in and document.segments):
            return self
        source_lang, target_lang = self.languages
        reading = ReadingSettings(
            source_lang=source_lang, target_lang=target_lang, encoding=self.encoding
        )
        missing = (plain_text(segment.source) for segment in document.segments)
        finished = finished_entries(kind, source, output, reading, missing)
        return replace(self, translate=self.taught(finished)) if finished else self

    def read(self, path: Path, kind: Format | None = None) -> TextFile:
        """Reads a file of the format that its suffix names, or of this `kind`."""
        with open(path, "rb") as stream:
            return self.decoded(stream.read(MAX_WHOLE_BYTES + 1), str(path), kind)

    def decoded(self, data: bytes, name: str, kind: Format | None = None) -> TextFile:
        """Decodes the bytes of a file."""
        kind = kind or format_of_file(name)
        if len(data) > MAX_WHOLE_BYTES:
            raise bad_input(name, "a file to translate may hold at most 64 MB")
        encoding = (kind is HTML and page_encoding(data)) or self.encoding
        text = whole_text(ByteStream(name, iter([data])), encoding, keep_line_ends=True)
        line_end = found[0] if (found := LINE_END.search(text)) else "\n"
        # Gettext's tools refuse a byte-order mark, and Java before version 9 reads only Latin-1.
        has_mark = data.startswith(_BYTE_ORDER_MARKS) and kind is not GETTEXT
        is_latin_1 = (
            kind.name == "Java" and not text.isascii() and text.encode("latin-1", "replace") == data
        )
        written_as = "utf-8-sig" if has_mark else "latin-1" if is_latin_1 else "utf-8"
        return TextFile(LINE_END.sub("\n", text), line_end, written_as)

    def translated(self, document: Document, name: str) -> str:
        """Translates a document, and returns a text that reads back with the same skeleton."""
        self.translate(document.segments, name)
        written = document.written()
        if not _is_sound(document, written):
            _reject_damaging(document)
            if not _is_sound(document, written := document.written()):
                raise bad_input(name, "it cannot be written back with the same structure")
        return written


def is_same(source: Path, output: Path) -> bool:
    """Tells whether two paths name one file."""
    return output.exists() and source.samefile(output)


def _is_sound(document: Document, written: str) -> bool:
    try:
        return document.is_kept_in(written)
    except SmtflowError:
        return False


def _reject_damaging(document: Document) -> None:
    """Finds by bisection the translations that change the file's structure, and rejects them."""
    targets = {segment: segment.target for segment in document.segments if segment.target}
    trials = itertools.count()
    for segment in targets:
        segment.target = None

    def admit(segments: list[Segment]) -> None:
        may_try = next(trials) < _MOST_TRIALS
        for segment in segments:
            segment.target = targets[segment]
        if may_try and _is_sound(document, document.written()):
            return
        for segment in segments:
            segment.reject("the translation would change the file's structure")
        if may_try and len(segments) > 1:
            for segment in segments:
                segment.fault = ""
            admit(segments[: len(segments) // 2])
            admit(segments[len(segments) // 2 :])

    admit(list(targets))


def _reported(document: Document, source: Path, output: Path) -> TranslatedFile:
    """Logs a document's untranslated segments and its counts, and returns the counts."""
    for line, fault in sorted(
        {(each.line, each.fault) for each in document.segments if each.fault}
    ):
        log.warning("%s, line %d: left untranslated, as %s", source, line, fault)
    done = [segment for segment in document.segments if segment.target is not None]
    matches, left = sum(bool(each.match) for each in done), len(document.segments) - len(done)
    log.info("%s: %d translated (%d from memory), %d left", output, len(done), matches, left)
    return TranslatedFile(output, len(done), matches, left)

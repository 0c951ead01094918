"""Translates one file: picks its format, checks the result, and writes it in one step."""

import contextlib
import itertools
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self, cast

from smtflow.lib.errors import SmtflowError, bad_input
from smtflow.lib.formats.filling import Earlier, Filling
from smtflow.lib.formats.locales import UnsuitableFile
from smtflow.lib.formats.markup.anchors import Site
from smtflow.lib.formats.only_adding import only_adds
from smtflow.lib.formats.registry import FORMATS, MARKDOWN, Format, format_of_file
from smtflow.lib.formats.segments import Document, Segment, plain_text
from smtflow.lib.formats.settings import ReadingSettings
from smtflow.lib.formats.text_file import TextFile, decoded
from smtflow.lib.progress import log
from smtflow.lib.reading.decoding import MAX_WHOLE_BYTES
from smtflow.lib.reading.settings import AUTO
from smtflow.lib.store.files import atomic_file
from smtflow.lib.text.splicing import spliced
from smtflow.lib.translate.corrections.finished_entries import finished_entries
from smtflow.lib.translate.overwriting import guarded_output
from smtflow.lib.translate.segment_translation import SegmentTranslator
from smtflow.lib.translate.translation import Translation

# An output that a person saves while we translate is filled in anew, up to this many times.
_ATTEMPTS = 5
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


class _Unwritten(Exception):
    """Leaves the block that writes an output, so that the file stays as it is."""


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
        kind, is_in_place = format_of_file(str(source)), is_same(source, output)
        if FORMATS.get(output.suffix.lower(), kind) is not kind and output.suffix.lower() != ".txt":
            raise SmtflowError(f"{output} would have the format of {source}; name it so")
        if is_in_place and not kind.is_bilingual:
            raise UnsuitableFile(f"{source}: its translation would replace the original")
        if kind.fills_in:
            return _reported(self._fill_in(source, output), source, output)
        file = self.read(source)
        context: dict[str, Any] = {"site": site} if kind is MARKDOWN else {}
        document = kind.document(file.text, str(source), self.languages, **context)
        output.parent.mkdir(parents=True, exist_ok=True)
        # Opening the output first finds out early if it cannot be written.
        with guarded_output(output) as stream:
            stream.write(self.translated(document, file, source.name))
        return _reported(document, source, output)

    def _fill_in(self, source: Path, output: Path) -> Document:
        """Writes the output, or adds to it. If a person saves it meanwhile, it starts again."""
        files, done = None, dict[str, Translation]()
        for _ in range(_ATTEMPTS):
            before, file = _bytes_of(output), self.read(source)
            old = decoded(before, str(output), self.encoding, file.kind) if before else None
            earlier = Earlier(old.text, str(output)) if old and old.text.strip() else None
            document = file.kind.document(file.text, str(source), self.languages, earlier)
            files = files or self._having_learnt(file.kind, source, output, document)
            output.parent.mkdir(parents=True, exist_ok=True)
            with contextlib.suppress(_Unwritten), atomic_file(output) as stream:
                files.translate(document.segments, source.name, done)
                if old and earlier:
                    stream.write(data := _only_added(cast(Filling, document), old))
                else:
                    stream.write(data := _rewritten(document, file))
                # Syncing takes a while, so it comes before the last look at the output.
                stream.flush()
                os.fsync(stream.fileno())
                if (now := _bytes_of(output)) != before or data == before:
                    raise _Unwritten
            if now == before:
                return document
            log.warning("%s was edited during the translation; that edit is kept", output)
        raise SmtflowError(f"{output} keeps changing, so nothing was added to it; try again")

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

    def read(self, path: Path) -> TextFile:
        """Reads a file of the format that its suffix names."""
        kind = format_of_file(str(path))
        with open(path, "rb") as stream:
            return decoded(stream.read(MAX_WHOLE_BYTES + 1), str(path), self.encoding, kind)

    def translated(self, document: Document, file: TextFile, name: str) -> bytes:
        """Translates the document of a file, and returns a new file with the same skeleton."""
        self.translate(document.segments, name)
        return _rewritten(document, file)


def is_same(source: Path, output: Path) -> bool:
    """Tells whether two paths name one file."""
    return output.exists() and source.samefile(output)


def _bytes_of(path: Path) -> bytes | None:
    if not path.is_file():
        return None
    with open(path, "rb") as stream:
        return stream.read(MAX_WHOLE_BYTES + 1)


def _rewritten(document: Document, file: TextFile) -> bytes:
    return file.rewritten(_checked(document, document.written, file.name))


def _only_added(document: Filling, old: TextFile) -> bytes:
    """Returns the bytes of an existing file with the translations that can be added safely."""
    for segment in document.segments:
        if segment.target and not old.can_hold(plain_text(segment.target)):
            segment.reject(f"{old.encoding} cannot hold the translation; save the file as UTF-8")

    def written() -> str:
        if not only_adds(old.text, edits := document.edits()):
            raise SmtflowError("an edit would replace what the file holds")
        return spliced(old.text, ((start, end, old.escaped(new)) for start, end, new in edits))

    _checked(document, written, old.name)
    return old.with_edits(document.edits())


def _checked(document: Document, write: Callable[[], str], name: str) -> str:
    """Returns what `write` makes of a document, without the translations that would damage it."""

    def sound_text() -> str | None:
        with contextlib.suppress(SmtflowError):
            if document.is_kept_in(text := write()):
                return text
        return None

    if (text := sound_text()) is None:
        _reject_damaging(document, lambda: sound_text() is not None)
        if (text := sound_text()) is None:
            raise bad_input(name, "it cannot be written back with the same structure")
    return text


def _reject_damaging(document: Document, is_sound: Callable[[], bool]) -> None:
    """Finds by bisection the translations that change the file's structure, and rejects them."""
    targets = {segment: segment.target for segment in document.segments if segment.target}
    trials = itertools.count()
    for segment in targets:
        segment.target = None

    def admit(segments: list[Segment]) -> None:
        may_try = next(trials) < _MOST_TRIALS
        for segment in segments:
            segment.target = targets[segment]
        if may_try and is_sound():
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

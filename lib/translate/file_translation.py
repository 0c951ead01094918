"""Translates a file or a folder of them: picks the format, keeps line ends, writes atomically."""

import codecs
import os
import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from smtflow.lib.errors import SmtflowError, bad_input, explain
from smtflow.lib.formats.gettext.filling import Catalogue
from smtflow.lib.formats.locales import UnsuitableFile
from smtflow.lib.formats.markup.declarations import page_encoding
from smtflow.lib.formats.markup.markdown import Markdown
from smtflow.lib.formats.markup.web_page import WebPageFile
from smtflow.lib.formats.segments import LINE_END, Document, Earlier
from smtflow.lib.formats.subtitles import Subtitles
from smtflow.lib.formats.xml.xliff import Xliff
from smtflow.lib.progress import log
from smtflow.lib.reading.decoding import decode
from smtflow.lib.reading.settings import AUTO
from smtflow.lib.reading.streams import ByteStream
from smtflow.lib.store.files import atomic_file
from smtflow.lib.translate.overwriting import guarded_output
from smtflow.lib.translate.segment_translation import SegmentTranslator

_FORMATS: dict[str, Callable[..., Document]] = {
    **dict.fromkeys((".po", ".pot"), Catalogue),
    **dict.fromkeys((".xlf", ".xliff"), Xliff),
    **dict.fromkeys((".html", ".htm", ".xhtml"), WebPageFile),
    **dict.fromkeys((".md", ".markdown"), Markdown),
    **dict.fromkeys((".srt", ".vtt"), Subtitles),
}
# These formats keep their source text, so their files can be translated in place.
_BILINGUAL = (".po", ".xlf", ".xliff")
# A file's size is limited because all of it is held in memory.
_MAX_BYTES = 64_000_000
_BYTE_ORDER_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


class TranslatedFile(NamedTuple):
    """An output file, with its counts of segments.

    The matches from the translation memory are counted among the translated segments too.
    """

    path: Path
    translated: int
    matches: int
    untranslated: int


@dataclass(frozen=True)
class FileTranslator:
    """A callable that translates a file or a folder, and returns the counts for each file."""

    translate: SegmentTranslator
    languages: tuple[str, str]
    encoding: str = AUTO

    def __call__(self, source: Path, output: Path) -> list[TranslatedFile]:
        if source.is_dir():
            return self._folder(source, output)
        return [self._file(source, output / _output_name(source) if output.is_dir() else output)]

    def _folder(self, source: Path, output: Path) -> list[TranslatedFile]:
        """Translates the files of a folder, and copies those that it does not translate.

        A faulty file does not stop the others: all faults are raised together at the end.
        """
        if output.exists() and not output.is_dir():
            raise SmtflowError(f"{source} is a folder, so {output} must be one too")
        if output.resolve() in source.resolve().parents:
            raise SmtflowError(f"{output} holds {source}; write to another folder")
        paths = list(_files(source, output))
        if not any(path.suffix.lower() in _FORMATS for path in paths):
            raise bad_input(source, f"found no file that ends in {', '.join(_FORMATS)}")
        done, faults = [], []
        for path in paths:
            copy = output / path.relative_to(source)
            try:
                if result := self._member(path, copy):
                    done.append(result)
            except (SmtflowError, OSError) as error:
                faults.append(explain(error) or str(error))
        if faults:
            summary = f"{len(faults)} of the files could not be translated:"
            raise SmtflowError("\n".join([summary, *faults]))
        return done

    def _member(self, path: Path, copy: Path) -> TranslatedFile | None:
        """Translates one file of a folder, or else copies it and returns None."""
        is_in_place = _is_same(path, copy)
        name = _output_name(path)
        # A template makes a catalogue only where there is none of that name.
        is_spare = name != path.name and (is_in_place or path.with_name(name).exists())
        if path.suffix.lower() in _FORMATS and not is_spare:
            try:
                return self._file(path, copy.with_name(name))
            except UnsuitableFile as error:
                log.warning("%s; it is left as it is", error)
        if not is_in_place:
            copy.parent.mkdir(parents=True, exist_ok=True)
            with open(path, "rb") as original, guarded_output(copy) as file:
                shutil.copyfileobj(original, file)
        return None

    def _file(self, source: Path, output: Path) -> TranslatedFile:
        suffix = source.suffix.lower()
        with open(source, "rb") as file:
            data = file.read(_MAX_BYTES + 1)
        if not (kind := _FORMATS.get(suffix)):
            cause = (
                f"its name must end in {', '.join(_FORMATS)}; smtflow translate takes plain text"
            )
            raise bad_input(source, cause)
        if len(data) > _MAX_BYTES:
            raise bad_input(source, "a file to translate may hold at most 64 MB")
        if _FORMATS.get(output.suffix.lower(), kind) is not kind:
            raise SmtflowError(f"{output} would have the format of {source}; name it so")
        if suffix not in _BILINGUAL and _is_same(source, output):
            raise UnsuitableFile(f"{source}: its translation would replace the original")
        encoding = (kind is WebPageFile and page_encoding(data)) or self.encoding
        text = "".join(decode(ByteStream(str(source), iter([data])), encoding))
        line_end = found[0] if (found := LINE_END.search(text)) else "\n"
        earlier = []
        if kind in (Catalogue, Xliff) and output.is_file() and not _is_same(source, output):
            old = "".join(decode(ByteStream(str(output), iter([output.read_bytes()])), encoding))
            earlier = [Earlier(LINE_END.sub("\n", old), str(output))] * bool(old.strip())
        document = kind(LINE_END.sub("\n", text), str(source), self.languages, *earlier)
        output.parent.mkdir(parents=True, exist_ok=True)
        # Opening the output first finds out early if it cannot be written.
        with (atomic_file if kind in (Catalogue, Xliff) else guarded_output)(output) as file:
            self.translate(document.segments, source.name)
            # Gettext's tools refuse a byte-order mark.
            has_byte_order_mark = data.startswith(_BYTE_ORDER_MARKS) and kind is not Catalogue
            written = document.written().replace("\n", line_end)
            file.write(written.encode("utf-8-sig" if has_byte_order_mark else "utf-8"))
        return _reported(document, source, output)


def _reported(document: Document, source: Path, output: Path) -> TranslatedFile:
    """Logs a document's untranslated segments and its counts, and returns the counts."""
    for line, fault in dict.fromkeys((each.line, each.fault) for each in document.segments):
        if fault:
            log.warning("%s, line %d: left untranslated, as %s", source, line, fault)
    done = [segment for segment in document.segments if segment.target is not None]
    matches, left = sum(bool(each.match) for each in done), len(document.segments) - len(done)
    log.info("%s: %d translated (%d from memory), %d left", output, len(done), matches, left)
    return TranslatedFile(output, len(done), matches, left)


def _output_name(source: Path) -> str:
    return source.stem + ".po" if source.suffix.lower() == ".pot" else source.name


def _is_same(source: Path, output: Path) -> bool:
    return output.exists() and source.samefile(output)


def _files(folder: Path, output: Path) -> Iterator[Path]:
    """Yields the files under a folder, except hidden ones and those in the output folder."""

    def fail(error: OSError) -> None:
        raise error

    for parent, folders, names in os.walk(folder, onerror=fail):
        shown = sorted(name for name in folders if not name.startswith("."))
        folders[:] = [name for name in shown if not _is_same(Path(parent, name), output)]
        paths = (Path(parent, name) for name in sorted(names) if not name.startswith("."))
        yield from filter(Path.is_file, paths)

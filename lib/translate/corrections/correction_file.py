"""Reads corrections from any corpus, and adds them to a table that people can edit."""

import contextlib
import errno
import functools
import itertools
import json
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from smtflow.lib.datasets.origins import user_origins
from smtflow.lib.datasets.pairs import read_pair_file, read_two_files
from smtflow.lib.errors import SmtflowError
from smtflow.lib.formats.contents import file_rows
from smtflow.lib.formats.detection import read_rows
from smtflow.lib.formats.request import NoPairs, ReadRequest
from smtflow.lib.formats.settings import ReadingSettings
from smtflow.lib.formats.tables.columns import named_columns
from smtflow.lib.formats.tables.delimited import HEADER_ROWS, SEPARATORS, split_rows, usual_width
from smtflow.lib.formats.tables.writing import inert, quoted
from smtflow.lib.progress import log, silenced
from smtflow.lib.reading.chunks import CONTEXT_END, entries_in
from smtflow.lib.reading.decoding import marked_encoding, text_and_encoding
from smtflow.lib.reading.lines import one_line, split_lines
from smtflow.lib.reading.streams import ByteStream
from smtflow.lib.store.digests import file_state
from smtflow.lib.text.spelling import seem_swapped

_PROBE = 'the source; of "a", probe', 'the translation; of "a", probe'


def read_corrections(
    path: str | os.PathLike[str], settings: ReadingSettings
) -> list[tuple[str, str]]:
    """Returns the pairs of a file, a folder or two line-aligned files, in their order."""
    name = os.fspath(path)
    if os.path.isfile(name) and not os.path.getsize(name):
        return []
    try:
        if os.path.isfile(name):
            return [*_whole_pairs(file_rows(name, ReadRequest(settings)))]
        if os.path.exists(f"{name}.{settings.source_lang}"):
            [origin] = user_origins(name, "train", settings).origins
            source, target = (each.path for each in origin.files[:2])
            return [*read_two_files(source, target, settings.encoding)]
        return [*read_pair_file(name, settings)]
    except NoPairs as error:
        log.warning("no corrections are learnt from %s", error)
        return []


def _whole_pairs(rows: Iterable[tuple[str, ...]]) -> Iterator[tuple[str, str]]:
    """Yields each row's pair with its line breaks. One with codes first comes without them."""
    for row in rows:
        whole = [each for each in entries_in(row) if CONTEXT_END not in each[0]]
        if all(tuple(map(one_line, each)) != row[:2] for each in whole):
            yield row[0], row[1]
        yield from whole


class _RowForm(NamedTuple):
    """How a file spells its rows."""

    spell: Callable[[str, str], str]
    encoding: str
    line_end: str

    def encoded(self, pairs: Iterable[tuple[str, str]]) -> bytes:
        rows = (self.spell(*pair) + self.line_end for pair in pairs)
        return "".join(rows).encode(self.encoding)

    def lead(self, ending: bytes) -> bytes:
        """Returns the line end that a file with these last bytes lacks, if any."""
        is_open = ending and not ending.endswith(tuple(c.encode(self.encoding) for c in "\r\n"))
        return self.line_end.encode(self.encoding) if is_open else b""


class CorrectionFile:
    """A TSV, CSV or JSON Lines file to which a server adds pairs. It need not exist yet.

    It is the user's, so rows are added in whatever form it was last saved in.
    """

    def __init__(self, path: Path, settings: ReadingSettings) -> None:
        self._path, self._settings = path, settings
        self._form: _RowForm | None = None
        self._stamp_seen: object = ()

    def _stamp(self) -> object:
        with contextlib.suppress(FileNotFoundError):
            return file_state(self._path)
        return None

    @property
    def has_changed(self) -> bool:
        """Whether somebody else has changed the file since it was read."""
        return self._stamp() != self._stamp_seen

    def read(self) -> list[tuple[str, str]]:
        """Returns the file's pairs."""
        stamp, self._form = self._stamp(), None
        pairs = read_corrections(self._path, self._settings) if stamp else []
        self._stamp_seen = stamp
        return pairs

    def append(self, pairs: Sequence[tuple[str, str]]) -> None:
        """Adds pairs in a single write, and returns once they are on the disk."""
        is_current = not self.has_changed
        with open(self._path, "ab+", buffering=0) as file:
            size = file.seek(0, os.SEEK_END)
            start, form = b"" if size else self._header(), self._form if is_current else None
            # A row of one line is read like any other, whereas line breaks depend on the rest.
            has_breaks = any("\n" in source + target for source, target in pairs)
            file.seek(max(size - 4, 0) if form and not has_breaks else 0)
            content = start + file.readall()
            form = self._form = form or self._form_of(content)
            try:
                data = form.lead(content) + form.encoded(pairs)
            except UnicodeEncodeError as error:
                cause = (
                    f"{form.encoding} has no {error.object[error.start]}; save the file as UTF-8"
                )
                raise self._refusal(cause) from None
            if has_breaks and not self._reads_back(content, data, pairs):
                raise self._refusal("it cannot keep line breaks; keep the number of lines the same")
            try:
                if file.write(start + data) != len(start + data):
                    raise OSError(errno.ENOSPC, "the disk is full")
                os.fsync(file.fileno())
            except OSError:
                file.truncate(size)
                raise
        if is_current:
            self._stamp_seen = self._stamp()

    def _refusal(self, cause: str) -> SmtflowError:
        return SmtflowError(f"{self._path.name} cannot take this correction: {cause}")

    def _header(self) -> bytes:
        """Returns a new file's start. Excel reads CSV as UTF-8 only after a byte-order mark."""
        source, target = self._settings.languages
        headers = {".jsonl": "", ".csv": f"\ufeff{source},{target}\n"}
        return headers.get(self._path.suffix.lower(), f"{source}\t{target}\n").encode()

    def _pairs_in(self, content: bytes) -> list[tuple[str, str]]:
        stream = ByteStream(self._path.name, iter([content]))
        with contextlib.suppress(NoPairs), silenced():
            return [*_whole_pairs(read_rows(stream, ReadRequest(self._settings)))]
        return []

    def _reads_back(self, content: bytes, data: bytes, pairs: Sequence[tuple[str, str]]) -> bool:
        """Tells whether adding the data would add just these pairs, and change no other."""
        with contextlib.suppress(SmtflowError, ValueError):
            return self._pairs_in(content + data) == [*self._pairs_in(content), *pairs]
        return False

    def _form_of(self, content: bytes) -> _RowForm:
        """Finds out how the file spells a row, by adding a row to a copy and reading it back."""
        text, encoding = text_and_encoding(content, self._path.name, self._settings.encoding)
        encoding, line_end = (
            marked_encoding(content) or encoding,
            "\r\n" if "\r\n" in text else "\n",
        )
        languages, pairs = self._settings.languages, self._pairs_in(content)
        spellings = [*map(_in_json, (languages, ("source", "target")))]
        if not text.lstrip().startswith(("{", "[")) and self._path.suffix.lower() != ".jsonl":
            lines = split_lines(iter([text]), self._path.name)
            rows = [cells for _, cells in split_rows(lines, self._path.name) if any(cells)]
            if pairs and tuple(rows[0]) == pairs[0] and seem_swapped(pairs, languages):
                raise self._refusal("its columns seem to be swapped; add a header of languages")
            spellings = [*_in_tables(rows, self._settings)]
        for spell in spellings:
            form = _RowForm(spell, encoding, line_end)
            if self._reads_back(content, form.lead(content) + form.encoded([_PROBE]), [_PROBE]):
                return form
        raise self._refusal("it is not TSV, CSV or JSON Lines with the two languages")


def _in_json(keys: tuple[str, str]) -> Callable[[str, str], str]:
    return lambda *pair: json.dumps(dict(zip(keys, pair, strict=True)), ensure_ascii=False)


def _in_tables(
    rows: list[list[str]], settings: ReadingSettings
) -> Iterator[Callable[[str, str], str]]:
    """Yields the ways in which a table of these rows may spell a pair. Other columns stay empty."""

    def spell(separator: str, columns: Sequence[int], *pair: str) -> str:
        texts = dict(zip(columns, map(inert, pair), strict=True))
        cells = (texts.get(n, "") for n in range(max(usual_width(rows)[0], max(columns) + 1)))
        return separator.join(quoted(cell, separator) for cell in cells)

    named = filter(None, (named_columns(cells, settings) for cells in rows[:HEADER_ROWS]))
    for columns in [*itertools.islice(named, 1), [0, 1], [1, 0]]:
        yield from (functools.partial(spell, each, columns[:2]) for each in SEPARATORS)

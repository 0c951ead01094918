"""Reads corrections from any corpus, and adds them to a table that people can edit."""

import contextlib
import json
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from smtflow.lib.datasets.origins import user_origins
from smtflow.lib.datasets.pairs import read_pair_file, read_two_files
from smtflow.lib.errors import SmtflowError
from smtflow.lib.formats.contents import file_rows
from smtflow.lib.formats.detection import read_rows
from smtflow.lib.formats.request import NoPairs, ReadRequest
from smtflow.lib.formats.settings import ReadingSettings
from smtflow.lib.formats.tables.writing import tsv_line
from smtflow.lib.progress import log
from smtflow.lib.reading.chunks import CONTEXT_END, RowWithEntries
from smtflow.lib.reading.streams import ByteStream
from smtflow.lib.store.digests import file_state

_PROBE = "the source é, of a probe", "the translation é, of a probe"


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
    """Yields each row's pair, and then that pair with its line breaks and codes, if it has any."""
    for row in rows:
        yield row[0], row[1]
        if isinstance(row, RowWithEntries):
            yield from (each for each in row.entries if CONTEXT_END not in each[0])


class CorrectionFile:
    """A TSV, CSV or JSON Lines file to which a server adds pairs. It need not exist yet."""

    def __init__(self, path: Path, settings: ReadingSettings) -> None:
        self._path, self._settings = path, settings
        self._spell: Callable[[str, str], str] | None = None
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
        stamp, self._spell = self._stamp(), None
        pairs = read_corrections(self._path, self._settings) if stamp else []
        self._stamp_seen = stamp
        return pairs

    def append(self, pairs: Iterable[tuple[str, str]]) -> None:
        """Adds pairs in a single write, and returns once they are on the disk."""
        self._spell = self._spell or self._spelling()
        lines = "".join(self._spell(*pair) + "\n" for pair in pairs)
        is_current = not self.has_changed
        with open(self._path, "ab+", buffering=0) as file:
            size = file.seek(0, os.SEEK_END)
            file.seek(max(size - 1, 0))
            data = self._lead(file.read(1)) + lines.encode()
            try:
                if file.write(data) != len(data):
                    raise OSError(f"{self._path}: the disk is full")
                os.fsync(file.fileno())
            except OSError:
                file.truncate(size)
                raise
        if is_current:
            self._stamp_seen = self._stamp()

    def _lead(self, last_byte: bytes) -> bytes:
        """Returns what must come before a new row: a table's header, or a missing line end."""
        if not last_byte and self._path.suffix.lower() != ".jsonl":
            separator = "," if self._path.suffix.lower() == ".csv" else "\t"
            return (separator.join(self._settings.languages) + "\n").encode()
        return b"" if last_byte in (b"", b"\n") else b"\n"

    def _spelling(self) -> Callable[[str, str], str]:
        """Finds out how the file spells a row, by adding a row to a copy and reading it back."""
        content = self._path.read_bytes() if self._path.is_file() else b""
        for spell in _spellings(self._settings.languages):
            data = content + self._lead(content[-1:]) + (spell(*_PROBE) + "\n").encode()
            with contextlib.suppress(SmtflowError, ValueError):
                *_, last = read_rows(
                    ByteStream(str(self._path), iter([data])), ReadRequest(self._settings)
                )
                if last[:2] == _PROBE:
                    return spell
        raise SmtflowError(
            f"{self._path.name} takes no suggestions, as it is not a UTF-8 file of TSV, CSV or "
            "JSON Lines with just the two languages"
        )


def _spellings(languages: tuple[str, str]) -> Iterator[Callable[[str, str], str]]:
    def in_csv(*cells: str) -> str:
        return ",".join('"' + cell.replace('"', '""') + '"' for cell in cells)

    def in_json(keys: tuple[str, str]) -> Callable[[str, str], str]:
        return lambda *pair: json.dumps(dict(zip(keys, pair, strict=True)), ensure_ascii=False)

    yield from (lambda a, b: tsv_line((a, b)), lambda a, b: tsv_line((b, a)))
    yield from (in_csv, lambda a, b: in_csv(b, a))
    yield from map(in_json, (languages, ("source", "target")))

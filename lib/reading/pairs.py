"""Sentence pairs for the commands. Pair n is line n: nothing is skipped for being blank."""

import os
from collections.abc import Iterator
from pathlib import Path

from smtflow.lib.errors import SmtflowError
from smtflow.lib.reading.archives import only_stream
from smtflow.lib.reading.formats.contents import file_rows
from smtflow.lib.reading.formats.request import ReadRequest
from smtflow.lib.reading.formats.sides import read_sides
from smtflow.lib.reading.settings import AUTO, ReadingSettings


def read_two_files(
    source: str | Path, target: str | Path, encoding: str = AUTO
) -> Iterator[tuple[str, str]]:
    require_separate(source, target)
    for row in read_sides([only_stream(source), only_stream(target)], encoding):
        yield row[0], row[1]


def read_pair_file(path: str | Path, settings: ReadingSettings) -> Iterator[tuple[str, str]]:
    """A file or an archive that holds both languages; `-` is standard input."""
    for row in file_rows(path, ReadRequest(settings)):
        yield row[0], row[1]


def require_separate(source: str | Path, target: str | Path) -> None:
    if source == target and (
        source == "-" or (os.path.exists(source) and not os.path.isfile(source))
    ):
        raise SmtflowError(f"the source and the target cannot both be read from {source}")

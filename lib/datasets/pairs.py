"""Reads sentence pairs, and the term pairs of glossaries and dictionaries, for the commands.

Sentence pair n is line n: no pair is skipped for being blank.
"""

import functools
import os
import re
import stat
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from smtflow.lib.datasets.checks import checked_rows, rows_of_all, unless_stray
from smtflow.lib.datasets.gathering import gather, may_be_stray, names_many, warn_of_left_out
from smtflow.lib.errors import SmtflowError
from smtflow.lib.formats.contents import file_rows
from smtflow.lib.formats.request import ReadRequest
from smtflow.lib.formats.settings import ReadingSettings
from smtflow.lib.formats.sides import read_sides
from smtflow.lib.progress import log
from smtflow.lib.reading.archives import only_stream
from smtflow.lib.reading.settings import AUTO, Encoding, Languages


def read_two_files(
    source: str | Path, target: str | Path, encoding: str = AUTO
) -> Iterator[tuple[str, str]]:
    """Yields the sentence pairs of two line-aligned files."""
    require_separate(source, target)
    rows = read_sides([only_stream(source), only_stream(target)], encoding)
    for row in checked_rows(rows, f"{source} and {target}"):
        yield row[0], row[1]


def read_pair_file(
    path: str | Path,
    settings: ReadingSettings,
    any_languages: bool = False,
    promptly: bool = False,
    on_line: Callable[[int], None] | None = None,
) -> Iterator[tuple[str, str]]:
    """Reads a file with both languages, an archive, a folder or a pattern; `-` is standard input.

    The last three arguments are those of `ReadRequest`.
    """
    if names_many(str(path)):
        corpora, left_out = gather(str(path), "train", settings)
        warn_of_left_out(left_out, "train")
        # Files that each brought their own languages could disagree on the direction.
        request = ReadRequest(settings, any_languages and len(corpora) == 1)
        readers = [
            unless_stray(functools.partial(_corpus_rows, files, request), str(files[0]))
            if may_be_stray(files)
            else _corpus_rows(files, request)
            for files in corpora
        ]
        rows = rows_of_all(readers, str(path), [])
    else:
        rows = _corpus_rows([path], ReadRequest(settings, any_languages, promptly, on_line=on_line))
    for row in rows:
        yield row[0], row[1]


def files_named(path: str, settings: ReadingSettings) -> list[str]:
    """Returns the files that `read_pair_file` would read for this path."""
    if not names_many(path):
        return [path]
    return [str(file) for corpus in gather(path, "train", settings).corpora for file in corpus]


def is_pipe(path: str) -> bool:
    """Tells whether a path is a pipe, a terminal or the like, whose writer may pause."""
    try:
        return not stat.S_ISREG(os.stat(sys.stdin.fileno() if path == "-" else path).st_mode)
    except (OSError, ValueError):
        return False


def require_separate(source: str | Path, target: str | Path) -> None:
    """Refuses to read both sides from the same pipe, or both from standard input."""
    if source == target and (
        source == "-" or (os.path.exists(source) and not os.path.isfile(source))
    ):
        raise SmtflowError(f"the source and the target cannot both be read from {source}")


def _corpus_rows(files: Sequence[str | Path], request: ReadRequest) -> Iterator[tuple[str, ...]]:
    if len(files) > 1:
        yield from read_two_files(files[0], files[1], request.settings.encoding)
    else:
        name = "standard input" if files[0] == "-" else str(files[0])
        yield from checked_rows(file_rows(files[0], request), name)


def read_term_pairs(path: str | Path, given: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Reads each source term with its translation, and skips terms that lack one.

    A table may have notes in further columns. Of the `given` settings, only the languages and the
    encoding apply. Without a path, there are no terms.
    """
    settings = ReadingSettings(**vars(Languages.pick(given)), **vars(Encoding.pick(given)))
    rows = file_rows(path, ReadRequest(settings, terms=True)) if path else ()
    pairs = [(_tidy(row[0]), _tidy(row[1])) for row in rows]
    if halves := ["".join(pair) for pair in pairs if any(pair) and not all(pair)]:
        log.warning(
            "%s: terms without a translation are skipped (%d, the first %r)",
            path,
            len(halves),
            halves[0],
        )
    return [pair for pair in pairs if all(pair)]


def _tidy(term: str) -> str:
    """Collapses the spaces and tabs in a term. A no-break space is part of its spelling."""
    return re.sub("[ \t]+", " ", term.strip())

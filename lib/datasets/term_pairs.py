"""Glossaries and dictionaries, which are read as corpora are."""

import re
from pathlib import Path

from smtflow.lib.formats.contents import file_rows
from smtflow.lib.formats.request import ReadRequest
from smtflow.lib.progress import log
from smtflow.lib.reading.settings import ReadingSettings


def read_term_pairs(path: str | Path, settings: ReadingSettings) -> list[tuple[str, str]]:
    """Each source term with its translation. A table may have notes in further columns."""
    rows = file_rows(path, ReadRequest(settings, terms=True))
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
    """A no-break space within a term is part of its spelling."""
    return re.sub("[ \t]+", " ", term.strip())

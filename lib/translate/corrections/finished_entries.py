"""Finds the finished entries of a file that is being filled in, to learn from them."""

import collections
import contextlib
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from smtflow.lib.errors import SmtflowError
from smtflow.lib.formats.contents import file_rows
from smtflow.lib.formats.registry import Format
from smtflow.lib.formats.request import ReadRequest
from smtflow.lib.formats.resources.keyed import keyed_pairs
from smtflow.lib.formats.settings import ReadingSettings
from smtflow.lib.progress import silenced
from smtflow.lib.reading.streams import file_stream

# Of a larger file, only so many entries are learnt, so that a few gaps are still filled quickly.
_MOST_ENTRIES = 5000
_WORD = re.compile(r"\w{1,12}")


def finished_entries(
    kind: Format, source: Path, output: Path, settings: ReadingSettings, missing: Iterable[str]
) -> list[tuple[str, str]]:
    """Returns the finished pairs of the files, as training would read them.

    Of too many pairs, it returns those that share the most words with the `missing` entries.
    """
    pairs: dict[tuple[str, str], None] = {}
    for rows in _readings(kind, source, output, settings):
        # A file may well have no finished entry. Its faults are reported by its translation.
        with contextlib.suppress(SmtflowError), silenced():
            pairs |= {(row[0], row[1]): None for row in rows}
    if len(pairs) <= _MOST_ENTRIES:
        return list(pairs)
    wanted = set(_WORD.findall(" ".join(missing).lower()))
    shared = {pair: wanted.intersection(_WORD.findall(pair[0].lower())) for pair in pairs}
    uses = collections.Counter(word for words in shared.values() for word in words)
    return sorted(pairs, key=lambda pair: -sum(1 / uses[w] for w in shared[pair]))[:_MOST_ENTRIES]


def _readings(
    kind: Format, source: Path, output: Path, settings: ReadingSettings
) -> Iterator[Iterator[tuple[str, ...]]]:
    def rows(path: Path) -> Iterator[tuple[str, ...]]:
        yield from file_rows(path, ReadRequest(settings))

    if kind.is_bilingual:
        yield from map(rows, filter(Path.is_file, dict.fromkeys((source, output))))
    elif output.is_file():
        yield keyed_pairs([file_stream(source), file_stream(output)], settings.encoding)

"""Turns the rows of any table into sentence pairs, by finding the header and the columns."""

import dataclasses
import itertools
import re
from collections.abc import Iterator

from smtflow.lib.errors import bad_input
from smtflow.lib.formats.request import ReadRequest
from smtflow.lib.formats.tables.columns import (
    HEADER_WORD,
    choose_columns,
    language_columns,
    named_columns,
    no_such_columns,
    places_of,
)
from smtflow.lib.formats.tables.delimited import HEADER_ROWS, SAMPLE_ROWS, Row, usual_width
from smtflow.lib.formats.tables.writing import is_guarded
from smtflow.lib.progress import log
from smtflow.lib.reading.lines import one_line
from smtflow.lib.reading.settings import AUTO
from smtflow.lib.text.spelling import seem_swapped

# A first row of single words looks like a header only above this many rows of sentences.
_SENTENCE_ROWS = 5


def table_pairs(
    rows: Iterator[Row], name: str, request: ReadRequest, look_ahead: int = SAMPLE_ROWS
) -> Iterator[tuple[str, ...]]:
    """Yields the wanted cells of each row of data: the source, then its references.

    The first `look_ahead` rows decide the header and the columns. A blank row gives empty strings.
    """
    sample = list(itertools.islice(rows, look_ahead))
    filled = [row for row in sample if any(row[1])]
    if not filled:
        columns, start, width, labelled = [0, 1], 0, 2, 2
    elif found := _header(sample, name, request):
        columns, start = found
        labelled = len(sample[start - 1][1])
        width = _width(labelled, [cells for _, cells in sample[start:]])
    else:
        start, width = 0, (labelled := usual_width(cells for _, cells in filled)[0])
        columns = _unnamed_columns(filled, width, name, request)
        if request.settings.header == AUTO:
            _warn_of_header(filled, columns, name, request)
        if not (request.any_languages or request.settings.columns):
            _announce_columns(filled, columns, name, request.settings.languages)
    needed = max(columns) + 1
    for line, cells in itertools.chain(sample[start:], rows):
        if request.on_line:
            request.on_line(line)
        if not any(cells):
            yield ("",) * len(columns)
        elif request.terms and width == 2 and not (len(cells) > 1 and all(cells[:2])):
            raise bad_input(name, "expected a source term and its translation", line)
        elif len(cells) < needed or (_is_too_wide(cells, width, labelled) and not request.terms):
            cause = f"expected {width} columns, found {len(cells)}"
            hint = "; a cell that holds the separator needs quotes" * (len(cells) > width)
            raise bad_input(name, cause + hint, line)
        else:
            texts = [cells[column] for column in columns]
            yield tuple([_unguarded(text) if text[:1] == "'" else text for text in texts])


def _unguarded(cell: str) -> str:
    return one_line(getattr(cell, "original", cell)[1:]) if is_guarded(cell) else cell


def _width(labels: int, rows: list[list[str]]) -> int:
    """Returns the number of columns, with any that hold a few notes and have no label."""
    width = usual_width(filter(any, rows))[0]
    is_mostly_empty = 2 * sum(any(cells[labels:]) for cells in rows) < len(rows)
    return width if width > labels and is_mostly_empty else labels


def _is_too_wide(cells: list[str], width: int, labelled: int) -> bool:
    """Tells whether a separator in a cell's text has pushed the cells after it to the right."""
    return any(cells[width:]) or (labelled < width < len(cells))


def _announce_columns(
    rows: list[Row], columns: list[int], name: str, languages: tuple[str, str]
) -> None:
    """Says which column is taken for which language, and warns if the text says otherwise."""
    first, second = (column + 1 for column in columns)
    taken = f"column {first} is taken as {languages[0]} and column {second} as {languages[1]}"
    pairs = [(cells[first - 1], cells[second - 1]) for _, cells in rows if len(cells) >= second]
    if seem_swapped(pairs, languages):
        message = "%s has no header, so %s, but they seem to be the other way round; %s"
        log.warning(
            message, name, taken, f"if they are, add a header or --columns {second},{first}"
        )
    else:
        log.info("%s has no header, so %s", name, taken)


def _header(sample: list[Row], name: str, request: ReadRequest) -> tuple[list[int], int] | None:
    """Returns the wanted columns and the index of the first row of data, or None if no header."""
    settings = request.settings
    if settings.header == "no":
        return None
    filled = [(start, *row) for start, row in enumerate(sample, 1) if any(row[1])]
    numbered = bool(settings.columns) and all(map(str.isdecimal, settings.columns))
    unnumbered = dataclasses.replace(settings, columns=())
    for start, line, cells in filled[:HEADER_ROWS]:
        columns = choose_columns(cells, name, request)
        if columns and not numbered:
            return columns, start
        if sum(map(bool, cells)) < 2 or cells[0].startswith("#"):
            continue
        labelled = len(language_columns(cells)) >= 2
        if not (settings.header == "yes" or labelled or named_columns(cells, unnumbered)):
            return None
        if not columns and not labelled and not settings.columns and len(cells) == 2:
            columns = [1, 0] if _is_backwards(cells, request) else [0, 1]
        if not columns:
            hint = "; if this row is text, add --header no" * (settings.header == AUTO)
            raise bad_input(name, no_such_columns(cells, settings) + hint, line)
        return columns, start
    return None


def _is_backwards(labels: list[str], request: ReadRequest) -> bool:
    """Tells whether the first label names the target language, or the second the source."""
    source, target = (places_of(code, labels) for code in request.settings.languages)
    return not request.any_languages and source != target and (source == [1] or target == [0])


def _unnamed_columns(rows: list[Row], width: int, name: str, request: ReadRequest) -> list[int]:
    """Chooses the source and target columns of a table that has no header."""
    line, first = next(row for row in rows if len(row[1]) == width)
    if width < 2:
        raise bad_input(name, "expected columns separated by tabs, commas or semicolons", line)
    columns: list[int] | None
    if request.settings.columns:
        columns = named_columns([""] * width, request.settings)
    elif width == 2:
        columns = [0, 1]
    else:
        used = [n for n in range(width) if any(any(cells[n : n + 1]) for _, cells in rows)]
        has_notes = request.terms and not any(map(_holds_ids, _columns(rows, used[:2])))
        columns = used[:2] if len(used) == 2 or (len(used) > 2 and has_notes) else None
    if not columns:
        raise bad_input(name, no_such_columns(first, request.settings), line)
    return columns


def _columns(rows: list[Row], places: list[int]) -> list[list[str]]:
    return [[cells[n] for _, cells in rows if n < len(cells)] for n in places]


def _holds_ids(column: list[str]) -> bool:
    return all(re.fullmatch(r"\S*\d", cell) for cell in column[1:] or column)


def _warn_of_header(rows: list[Row], places: list[int], name: str, request: ReadRequest) -> None:
    """Warns if the first row looks like a header. It is still read as a pair, as it may be one."""
    columns = _columns(rows, places)
    labels, rest = [column[0] for column in columns], [c for column in columns for c in column[1:]]
    if not all(re.fullmatch(r"[^\W\d][\w ()-]{0,30}", label) for label in labels):
        return
    words = [re.findall(r"[^\W\d_]{2,}", label) for label in labels]
    technical = all(
        any(map(HEADER_WORD.fullmatch, each)) and (len(each) <= 2 or "_" in label)
        for label, each in zip(labels, words, strict=True)
    )
    stands_out = (
        len(rows) > _SENTENCE_ROWS
        and " " not in "".join(labels)
        and all(" " in cell for cell in rest if cell)
    )
    # Short labels are ignored, because language codes are often ordinary words too.
    names = [label for label in labels if len(label) > 3]
    is_named = any(places_of(code, names) for code in request.settings.languages)
    if technical or stands_out or is_named:
        log.warning(
            "%s, line %d: %s is read as a pair; if it is a header, add --header yes",
            name,
            rows[0][0],
            " / ".join(map(repr, labels)),
        )

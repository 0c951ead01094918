"""Splits TSV and CSV into rows, detecting the separator and the quoting."""

import contextlib
import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeAlias

from smtflow.lib.errors import bad_input
from smtflow.lib.reading.lines import MAX_LINE_BYTES, one_line, read_lines
from smtflow.lib.reading.settings import AUTO

# The number of the line on which a row starts, and its cells.
Row: TypeAlias = tuple[int, list[str]]

SEPARATORS = "\t;,|"
SAMPLE_ROWS = 200
# Titles and comments may stand above the header.
HEADER_ROWS = 10
_QUOTED = r'"(?:[^"]|"")*+"'


def read_table(path: str | Path, encoding: str = AUTO) -> Iterator[Row]:
    """Reads the rows of a TSV or CSV file that are not blank, including any header."""
    rows = split_rows(read_lines(path, encoding), str(path))
    return (row for row in rows if any(row[1]))


def split_rows(lines: Iterator[str], name: str, look_ahead: int = SAMPLE_ROWS) -> Iterator[Row]:
    """Splits lines into rows. The first `look_ahead` lines decide the separator and the quoting."""
    sample = list(itertools.islice(lines, look_ahead))
    # Excel names the separator in a first line such as `sep=;`.
    declared = re.fullmatch(r'"?sep=(.)"?', sample[0]) if sample else None
    first = 2 if declared else 1
    sample = sample[first - 1 :]
    separator = declared[1] if declared else _separator(sample)
    lines = itertools.chain(sample, lines)
    if separator == "\t" and not _has_quoting(sample):
        return enumerate(map(_plain_cells, lines), first)
    return _quoted_rows(lines, separator, name, first)


def _separator(sample: list[str]) -> str:
    """Returns the separator that splits the most rows into the same number of cells."""

    def regularity(separator: str) -> int:
        if separator == "\t":
            # Text hardly ever holds a tab, so it need not be regular to be the separator.
            return 2 * sum("\t" in line for line in sample)
        rows = []
        with contextlib.suppress(csv.Error):
            for cells in csv.reader(sample, delimiter=separator, skipinitialspace=True):
                rows.append(cells)
        return usual_width(cells for cells in rows if len(cells) > 1)[1]

    return max(SEPARATORS, key=regularity)


def usual_width(rows: Iterable[list[str]]) -> tuple[int, int]:
    """Returns the commonest number of cells in a row, and how many rows have it."""
    return max(Counter(map(len, rows)).items(), key=lambda item: item[1], default=(0, 0))


def _has_quoting(sample: list[str]) -> bool:
    """Tells whether the cells of a TSV file are quoted.

    In most TSV corpora a quotation mark is plain text, but spreadsheets quote cells as in CSV.
    """
    text = "\n".join(sample)
    cell = rf"(?<![^\t\n]){_QUOTED}(?![^\t\n])"
    quoted, rest = re.findall(cell, text), re.sub(cell, "", text)
    if not quoted or '"' in rest.rpartition("\n")[0]:
        return False
    # A "cell" that holds both a tab and a line end is really two quotation marks in the text of
    # different rows.
    if any("\t" in each and "\n" in each for each in quoted):
        return False
    return not re.search(r"[^\W\d]", rest) or any(re.search('[\t\n"]', q[1:-1]) for q in quoted)


def _plain_cells(line: str) -> list[str]:
    cells = [cell.strip(" ") for cell in line.split("\t")]
    if '""' not in line:
        return cells
    return [c[1:-1].replace('""', '"') if re.fullmatch(_QUOTED, c) else c for c in cells]


def _quoted_rows(lines: Iterator[str], separator: str, name: str, first: int) -> Iterator[Row]:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))
    line, size, text = first, 0, ""

    def ended() -> Iterator[str]:
        nonlocal size, text
        for text in lines:
            if (size := size + len(text)) > MAX_LINE_BYTES:
                raise bad_input(name, "this row passes the limit of 1 MB; is a quote open?", line)
            # The csv module would end a row at a stray carriage return.
            yield text.replace("\r", " ").rstrip(" ") + "\n"

    reader = csv.reader(ended(), delimiter=separator, skipinitialspace=True, strict=True)
    while True:
        try:
            if (cells := next(reader, None)) is None:
                return
        except csv.Error as error:
            # In TSV, quoted cells may stand among others in which a quotation mark is plain text.
            if separator != "\t" or line != first + reader.line_num - 1:
                cause = f"a quoted cell is not closed properly ({error})"
                raise bad_input(name, f"{cause}; double the quotes inside a cell", line) from None
            cells = _plain_cells(text)
        yield line, list(map(one_line, cells))
        line, size = first + reader.line_num, 0

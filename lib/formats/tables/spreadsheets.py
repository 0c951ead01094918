"""Reads sentence pairs from Excel workbooks and Parquet files. Each needs an optional library."""

import contextlib
import datetime
import itertools
import re
import tempfile
import warnings
from collections.abc import Iterator
from typing import IO, Any

from smtflow.lib.errors import SmtflowError, bad_input
from smtflow.lib.formats.request import ReadRequest
from smtflow.lib.formats.tables.columns import choose_columns, named_columns, no_such_columns
from smtflow.lib.formats.tables.delimited import HEADER_ROWS, SAMPLE_ROWS, Row
from smtflow.lib.formats.tables.headers import table_pairs
from smtflow.lib.progress import log
from smtflow.lib.reading.lines import MAX_LINE_BYTES, one_line, too_long

_BATCH_ROWS = 4096


def workbook_pairs(
    blocks: Iterator[bytes], name: str, request: ReadRequest
) -> Iterator[tuple[str, ...]]:
    """Yields the pairs of each visible sheet whose header names the wanted columns.

    If no sheet has such a header, the first sheet that has two columns is read.
    """
    with _needing("excel", name):
        import openpyxl
    with _seekable(blocks, name, "Excel workbook") as file:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        samples = {
            sheet.title: [cells for _, cells in itertools.islice(_sheet_rows(sheet), SAMPLE_ROWS)]
            for sheet in book.worksheets
            if sheet.sheet_state == "visible"
        }
        widths = {title: max(map(len, rows)) for title, rows in samples.items() if rows}
        chosen = [title for title in widths if _has_header(samples[title], request)]
        chosen = chosen or sorted(widths, key=lambda title: widths[title] < 2)[:1]
        if left_out := [title for title in widths if title not in chosen]:
            read, others = (", ".join(map(repr, titles)) for titles in (chosen, left_out))
            log.warning("%s: reading the sheet %s, but not %s", name, read, others)
        for title in chosen:
            padding = [""] * widths[title]
            rows = ((n, (cells + padding)[: len(padding)]) for n, cells in _sheet_rows(book[title]))
            yield from table_pairs(rows, f"{name}#{title}" if len(widths) > 1 else name, request)


def _has_header(rows: list[list[str]], request: ReadRequest) -> bool:
    by_name = not any(map(str.isdecimal, request.settings.columns))
    return by_name and any(named_columns(cells, request.settings) for cells in rows[:HEADER_ROWS])


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    """Yields a sheet's rows, without the empty rows at its end or the empty cells at theirs."""
    # Some programs store a wrong size, which would cut the sheet short.
    sheet.reset_dimensions()
    done = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells = ["" if cell.data_type == "e" else _cell_text(cell.value) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield from ((blank, []) for blank in range(done + 1, number))
            yield number, cells
            done = number


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    text = "" if value is None else str(value)
    # Excel spells a carriage return _x000D_, and openpyxl leaves it so.
    return one_line(re.sub("_x00[01][0-9A-F]_", "\n", text))


def parquet_pairs(
    blocks: Iterator[bytes], name: str, request: ReadRequest
) -> Iterator[tuple[str, ...]]:
    """Yields the source and the references in each row of a Parquet file.

    The columns are flat, or in Hugging Face's form: the fields of a column `translation`.
    """
    with _needing("parquet", name):
        import pyarrow as arrow
        from pyarrow import parquet
    with _seekable(blocks, name, "Parquet file") as file:
        table = parquet.ParquetFile(file)
        paths = table.schema_arrow.empty_table().flatten().column_names
        paths = [path for path in paths if not path.startswith("__index_level_")]
        paths = [path for path in paths if path.startswith("translation.")] or paths
        labels = [path.removeprefix("translation.") for path in paths]
        columns = choose_columns(labels, name, request)
        if not columns:
            raise bad_input(name, no_such_columns(labels, request.settings))
        wanted, number = [paths[column] for column in columns], 0
        for batch in table.iter_batches(_BATCH_ROWS, columns=wanted, use_threads=False):
            flat = arrow.Table.from_batches([batch]).flatten()
            for row in zip(*(flat[path].to_pylist() for path in wanted), strict=True):
                number += 1
                yield tuple([_value_text(value, name, number) for value in row])


def _value_text(value: Any, name: str, row: int) -> str:
    value = value.decode() if isinstance(value, bytes) else value
    if not isinstance(value, str | None):
        raise bad_input(name, f"row {row} holds {str(value)[:40]}, which is not text")
    if len(value or "") > MAX_LINE_BYTES:
        raise too_long(name, row)
    return one_line(value or "")


@contextlib.contextmanager
def _needing(extra: str, name: str) -> Iterator[None]:
    try:
        yield
    except ImportError:
        cause = f"this format needs the extra {extra}: pip install 'smtflow[{extra}]'"
        raise bad_input(name, cause) from None


@contextlib.contextmanager
def _seekable(blocks: Iterator[bytes], name: str, kind: str) -> Iterator[IO[bytes]]:
    """Copies the blocks to a temporary file, and reports errors in reading it as bad input.

    Both formats keep their index at the end, so a pipe or a compressed file must be copied.
    """
    with tempfile.TemporaryFile(prefix="smtflow-") as file:
        file.writelines(blocks)
        file.seek(0)
        try:
            yield file
        except (SmtflowError, MemoryError):
            raise
        # Neither library has a single exception class for a damaged file.
        except Exception as error:
            raise bad_input(name, f"not a valid {kind} ({error})") from None

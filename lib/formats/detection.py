"""Detects the format of a file that holds both languages, and hands it to the right reader."""

import re
from collections.abc import Iterator

from smtflow.lib.errors import SmtflowError, bad_input
from smtflow.lib.formats.gettext.entry_pairs import mo_pairs, po_pairs
from smtflow.lib.formats.gettext.syntax import MO_SIGNATURES
from smtflow.lib.formats.names import format_of
from smtflow.lib.formats.request import ReadRequest
from smtflow.lib.formats.segments import memory_entries
from smtflow.lib.formats.shifts import ShiftWatch
from smtflow.lib.formats.tables.columns import language_columns, named_columns
from smtflow.lib.formats.tables.delimited import SAMPLE_ROWS, split_rows
from smtflow.lib.formats.tables.headers import table_pairs
from smtflow.lib.formats.tables.json_records import ARRAY_START, json_pairs
from smtflow.lib.formats.tables.spreadsheets import parquet_pairs, workbook_pairs
from smtflow.lib.reading.chunks import row_with
from smtflow.lib.reading.decoding import decode, whole_text
from smtflow.lib.reading.lines import JoinedLine, split_lines, split_tokens
from smtflow.lib.reading.settings import AUTO
from smtflow.lib.reading.streams import ByteStream, decompressed, first_bytes, peek

_SAMPLE = 1 << 14
_BARS = re.compile(r"(?<![^ \t])\|\|\|(?![^ \t])")
_BINARY_READERS = {"mo": mo_pairs, "xlsx": workbook_pairs, "parquet": parquet_pairs}
_WORKBOOK = re.compile(rb"PK\x03\x04.{26}(\[Content_Types\]|_rels/|docProps/|xl/)", re.DOTALL)
_OTHER_OFFICE_FILE = re.compile(rb"\xd0\xcf\x11\xe0|PK\x03\x04.{26}mimetype", re.DOTALL)


def read_rows(stream: ByteStream, request: ReadRequest) -> Iterator[tuple[str, ...]]:
    """Yields each source with its references, and warns at the end if the sides seem shifted."""
    watch = ShiftWatch()
    for row in _rows(stream, request):
        watch.extend([len(row[0])], [len(row[1])])
        yield _with_line_breaks(row) if JoinedLine in map(type, row) else row
    if not request.terms:
        watch.warn(stream.name)


def _with_line_breaks(row: tuple[str, ...]) -> tuple[str, ...]:
    """Returns a table's row, with its cells as they were for the translation memory."""
    source, target = (getattr(cell, "original", cell) for cell in row[:2])
    lines = tuple(map(str, row))
    return row_with(lines, memory_entries([source], [target], lines))


def is_office_file(head: bytes) -> bool:
    """Tells whether a file's first bytes are those of a workbook or another office file.

    Most office files are zip archives, but their members are not corpora.
    """
    return bool(_WORKBOOK.match(head) or _OTHER_OFFICE_FILE.match(head))


def _rows(stream: ByteStream, request: ReadRequest) -> Iterator[tuple[str, ...]]:
    name, settings = stream.name, request.settings
    kind = format_of(name) if settings.corpus_format == AUTO else settings.corpus_format
    signature, blocks = first_bytes(decompressed(stream).blocks)
    kind = _binary_format(signature, name) or kind
    if request.on_line and kind in (*_BINARY_READERS, "qt"):
        raise _has_no_rows(name)
    if kind in _BINARY_READERS:
        return _BINARY_READERS[kind](blocks, name, request)

    def is_enough(head: str) -> bool:
        has_line = request.promptly and "\n" in head.lstrip()
        return has_line or len(head) >= _SAMPLE or "|||" in head

    if kind == "qt":
        from smtflow.lib.formats.xml.qt import qt_pairs

        return qt_pairs(whole_text(ByteStream(name, blocks), settings.encoding), name, request)
    head, text = peek(decode(ByteStream(name, blocks), settings.encoding), "", is_enough)
    kind = kind or _recognise(head[:_SAMPLE].lstrip(" \r\n"), request)
    if request.on_line and (
        kind in ("tmx", "xliff", "po") or ("json" in kind and ARRAY_START.match(head))
    ):
        raise _has_no_rows(name)
    if kind in ("tmx", "xliff"):
        # The XML libraries take a while to load, and most corpora do not need them.
        from smtflow.lib.formats.xml.memories import memory_pairs

        return memory_pairs(text, name, request)
    if kind in ("json", "jsonl"):
        return json_pairs(text, name, request)
    if kind == "po":
        return po_pairs(split_lines(text, name, normalize=False), name, request)
    lines = split_lines(text, name)
    if kind == "bars":
        return _bar_pairs(lines, name, request)
    if request.terms and not re.search("[\t;,|]", head.partition("\n")[0]) and "\t" not in head:
        lines = map(_tabbed, lines)
    look_ahead = min(head.count("\n") or 1, SAMPLE_ROWS) if request.promptly else SAMPLE_ROWS
    return table_pairs(split_rows(lines, name, look_ahead), name, request, look_ahead)


def _has_no_rows(name: str) -> SmtflowError:
    return bad_input(name, "only TSV, CSV, JSON Lines and ||| files have rows that can be copied")


def _tabbed(line: str) -> str:
    """Puts a tab between the words of a line that has just two, as MUSE's dictionaries do."""
    return "\t".join(words) if len(words := split_tokens(line)) == 2 else line


def _binary_format(signature: bytes, name: str) -> str | None:
    if _OTHER_OFFICE_FILE.match(signature):
        cause = "an .xls, OpenDocument or password-protected file; save it as plain .xlsx or CSV"
        raise bad_input(name, cause)
    if signature[:4] in MO_SIGNATURES:
        return "mo"
    if signature.startswith(b"PAR1\x15"):
        return "parquet"
    return "xlsx" if _WORKBOOK.match(signature) else None


def _recognise(head: str, request: ReadRequest) -> str:
    """Guesses a text file's format from its start. XLIFF counts as "tmx", and TSV as "csv"."""
    first = re.split("[\r\n]", head, maxsplit=1)[0]
    if "|||" in first and not (request.settings.columns and "\t" in first):
        return "bars"
    if re.match(r"\s*<(\?xml|!DOCTYPE|tmx|xliff)", head):
        return "tmx"
    if re.match(r'\s*(\[\s*)?\{\s*"|(\[\s*)?\[\s*"[^\t\n]*",', head):
        return "json"
    if re.search(r'^\s*msgid\s*"', head, re.MULTILINE):
        return "po"
    cells = [cell.strip('" ') for cell in re.split("[,;]", first)]
    has_header = named_columns(cells, request.settings) or len(language_columns(cells)) > 1
    is_table = "\t" in head or has_header or first.startswith("sep=") or request.terms
    return "csv" if is_table and (request.settings.columns or " ||| " not in head) else "bars"


def _bar_pairs(lines: Iterator[str], name: str, request: ReadRequest) -> Iterator[tuple[str, ...]]:
    """Yields the two sides of each line of the form `source ||| target`."""
    for number, line in enumerate(lines, 1):
        if request.on_line:
            request.on_line(number)
        sides = line.split("|||")
        if len(sides) > 2:
            sides = _BARS.split(line)
        if len(sides) == 2:
            yield sides[0].strip(" \t"), sides[1].strip(" \t")
        elif not line.strip():
            yield "", ""
        else:
            cause = "expected `source ||| target`, with one |||; see --corpus-format for others"
            raise bad_input(name, cause, number)

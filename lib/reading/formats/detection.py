"""A file that holds both languages: telling its format, and handing it to the right reader."""

import re
from array import array
from collections.abc import Iterator

from smtflow.lib.errors import bad_input
from smtflow.lib.reading.encodings.decoding import decode
from smtflow.lib.reading.encodings.lines import split_lines
from smtflow.lib.reading.formats.catalogs import mo_pairs, po_pairs
from smtflow.lib.reading.formats.columns import named_columns
from smtflow.lib.reading.formats.json_records import json_pairs
from smtflow.lib.reading.formats.memories import markup_pairs
from smtflow.lib.reading.formats.names import format_of
from smtflow.lib.reading.formats.sides import warn_of_shift
from smtflow.lib.reading.formats.tables import table_pairs
from smtflow.lib.reading.settings import AUTO, ReadingSettings
from smtflow.lib.reading.streams import ByteStream, decompressed, first_bytes, peek

_MO_SIGNATURES = (b"\xde\x12\x04\x95", b"\x95\x04\x12\xde")
_SAMPLE = 1 << 14
_BARS = re.compile(r"(?<![^ \t])\|\|\|(?![^ \t])")


def read_rows(stream: ByteStream, settings: ReadingSettings) -> Iterator[tuple[str, ...]]:
    """Each source with its references."""
    sources, targets = array("I"), array("I")
    for row in _rows(stream, settings):
        sources.append(len(row[0]))
        targets.append(len(row[1]))
        yield row
    warn_of_shift(stream.name, sources, targets)


def _rows(stream: ByteStream, settings: ReadingSettings) -> Iterator[tuple[str, ...]]:
    name = stream.name
    kind = format_of(name) if settings.corpus_format == AUTO else settings.corpus_format
    signature, blocks = first_bytes(decompressed(stream).blocks)
    if kind == "mo" or signature.startswith(_MO_SIGNATURES):
        return mo_pairs(blocks, name, settings)
    text = decode(ByteStream(name, blocks), settings.encoding)
    # A pipe's writer may wait for our answer to its first line.
    head, text = peek(text, "", lambda head: len(head) >= _SAMPLE or "|||" in head)
    kind = kind or _recognise(head[:_SAMPLE].lstrip(), settings)
    if kind in ("tmx", "xliff"):
        return markup_pairs(text, name, settings)
    read = {"bars": _bar_pairs, "jsonl": json_pairs, "po": po_pairs}.get(kind, table_pairs)
    return read(split_lines(text, name), name, settings)


def _recognise(head: str, settings: ReadingSettings) -> str:
    first = re.split("[\r\n]", head, maxsplit=1)[0]
    if "|||" in first:
        return "bars"
    if re.match(r"<(\?xml|!DOCTYPE|tmx|xliff)", head):
        return "tmx"
    if re.match(r'\{\s*"', head):
        return "jsonl"
    if re.search(r'^msgid "', head, re.MULTILINE):
        return "po"
    cells = [cell.strip('" ') for cell in re.split("[,;]", first)]
    if " ||| " not in head and ("\t" in head or named_columns(cells, settings)):
        return "csv"
    return "bars"


def _bar_pairs(
    lines: Iterator[str], name: str, settings: ReadingSettings
) -> Iterator[tuple[str, ...]]:
    for number, line in enumerate(lines, 1):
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

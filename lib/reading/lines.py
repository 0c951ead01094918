"""Splits text into lines, and lines into tokens.

Only a line feed ends a line. In a file without any line feed, a carriage return does.
"""

import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from smtflow.lib.errors import SmtflowError, bad_input
from smtflow.lib.reading.archives import only_stream
from smtflow.lib.reading.decoding import decode
from smtflow.lib.reading.settings import AUTO
from smtflow.lib.reading.streams import ByteStream, peek

MAX_LINE_BYTES = 1_000_000

_TOKEN = re.compile(r"[^ \t\n\r\f\v]+")


def read_lines(path: str | Path, encoding: str = AUTO, normalize: bool = True) -> Iterator[str]:
    """Yields each line of a file in NFC, without its line end, as soon as it has arrived.

    `-` is standard input. Turn `normalize` off for text that must come back as it is, or whose
    characters are counted.
    """
    stream = only_stream(path)
    yield from split_lines(decode(stream, encoding), stream.name, normalize)


def split_tokens(line: str) -> list[str]:
    """Splits a line on ASCII whitespace alone, as the tools that count link positions do.

    >>> len(split_tokens("10" + chr(0xA0) + "000 euros"))  # A no-break space does not split.
    2
    """
    # Every other kind of space is unprintable, and str.split is several times faster.
    return line.split() if line.isprintable() else _TOKEN.findall(line)


def token_offsets(line: str) -> list[tuple[int, int]]:
    """Returns where each token of `split_tokens` starts and ends in the line."""
    return [match.span() for match in _TOKEN.finditer(line)]


def stream_lines(stream: ByteStream, encoding: str) -> Iterator[str]:
    """Decodes a stream of bytes, and returns its lines in NFC."""
    return split_lines(decode(stream, encoding), stream.name)


def split_lines(blocks: Iterator[str], name: str, normalize: bool = True) -> Iterator[str]:
    """Yields the lines in blocks of text, without their ends. A line over 1 MB is an error."""
    head, blocks = peek(blocks, "", lambda head: "\n" in head or len(head) > MAX_LINE_BYTES)
    if "\n" not in head and "\r" in head:
        blocks = (block.replace("\r", "\n") for block in blocks)
    unfinished, count = "", 0
    for block in blocks:
        text, end, unfinished = (unfinished + block).rpartition("\n")
        lines = _clean_lines(text, normalize) if end else []
        _refuse_long([*lines, unfinished], name, count)
        count += len(lines)
        yield from lines
    # DOS programs end a file with Ctrl-Z.
    if last := unfinished.removesuffix("\x1a"):
        yield from _clean_lines(last, normalize)


class JoinedLine(str):
    """A line that was joined from several, which are in `original`."""

    original: str


def one_line(text: str) -> str:
    """Turns the text of a cell or a segment into one stripped line in NFC.

    Such text may span lines, and may hold accents that were escaped when the file was normalised.
    """
    text = text.replace("\ufeff", "")
    if "\n" not in text and "\r" not in text:
        return unicodedata.normalize("NFC", text.strip(" \t"))
    parts = filter(None, (part.strip(" \t") for part in re.split("[\r\n]", text)))
    line = JoinedLine(unicodedata.normalize("NFC", " ".join(parts)))
    line.original = re.sub("\r\n?", "\n", text)
    return line


def too_long(name: str, line: int) -> SmtflowError:
    """Returns the error for a line that is longer than `MAX_LINE_BYTES`."""
    return bad_input(name, "longer than the limit of 1 MB; expected a sentence to a line", line)


def _clean_lines(text: str, normalize: bool) -> list[str]:
    # Files that were joined together, by rows or by columns, keep their byte-order marks.
    text = unicodedata.normalize("NFC", text.replace("\ufeff", "")) if normalize else text
    lines = text.split("\n")
    if "\r" in text or "\ufeff" in text:
        return [line.rstrip("\r").lstrip("\ufeff") for line in lines]
    return lines


def _refuse_long(lines: list[str], name: str, before: int) -> None:
    if 4 * max(map(len, lines)) > MAX_LINE_BYTES:
        for number, line in enumerate(lines, before + 1):
            if len(line.encode()) > MAX_LINE_BYTES:
                raise too_long(name, number)

"""Reads sentence pairs from JSON Lines, or from one JSON array.

A record is flat, or has Hugging Face's form: {"translation": {...}}.
"""

import functools
import itertools
import json
import re
from collections.abc import Iterator
from typing import Any

from smtflow.lib.errors import bad_input
from smtflow.lib.formats.request import ReadRequest
from smtflow.lib.formats.tables.columns import choose_columns, named_columns, no_such_columns
from smtflow.lib.reading.lines import MAX_LINE_BYTES, one_line, split_lines
from smtflow.lib.reading.streams import peek

# A sentence that is only a number keeps its spelling, and pandas writes NaN for a missing one.
_DECODER = json.JSONDecoder(
    strict=False, parse_int=str, parse_float=str, parse_constant=lambda _: None
)
_SPACE = re.compile(r"\s*")
ARRAY_START = re.compile(r"\s*\[\s*([\[\]{]|$)")


def json_pairs(blocks: Iterator[str], name: str, request: ReadRequest) -> Iterator[tuple[str, ...]]:
    """Yields the source and the references of each record, which is an object or a list."""
    settings = request.settings
    # The first record settles the keys, so a later one in another order cannot swap the sides.
    settled: list[str] = []

    @functools.lru_cache(maxsize=64)
    def chosen(keys: tuple[str, ...]) -> list[str]:
        if settled and set(settled) <= set(keys):
            return settled
        columns = named_columns(keys, settings) if settled else choose_columns(keys, name, request)
        if not columns:
            raise ValueError(no_such_columns(keys, settings))
        settled[:] = [keys[column] for column in columns]
        return settled

    def pair(record: Any) -> tuple[str, ...]:
        if isinstance(record, list) and (settings.columns or len(record) == 2):
            places = named_columns([""] * len(record), settings) if settings.columns else [0, 1]
            if places:
                return tuple([_text(str(place + 1), record[place]) for place in places])
        if not isinstance(record, dict):
            raise ValueError("expected a JSON object, or a list of a source and its target")
        if isinstance(record.get("translation"), dict):
            record = record["translation"]
        return tuple([_text(key, record[key]) for key in chosen(tuple(record))])

    for line, record in json_values(blocks, name, _DECODER):
        if request.on_line:
            request.on_line(line)
        try:
            yield ("",) * max(2, len(settings.columns)) if record is None else pair(record)
        except ValueError as error:
            raise bad_input(name, str(error), line) from None


def json_values(
    blocks: Iterator[str], name: str, decoder: json.JSONDecoder, normalize: bool = True
) -> Iterator[tuple[int, Any]]:
    """Yields each record of JSON Lines or of an array, with its line. A blank line gives None."""
    head, blocks = peek(blocks, "", lambda head: len(head.strip()) > 1 or len(head) > (1 << 16))
    if ARRAY_START.match(head):
        return _array_records(blocks, name, decoder)
    return _line_records(split_lines(blocks, name, normalize), name, decoder)


def _line_records(
    lines: Iterator[str], name: str, decoder: json.JSONDecoder
) -> Iterator[tuple[int, Any]]:
    for number, line in enumerate(lines, 1):
        try:
            yield number, decoder.decode(line) if line.strip() else None
        except (json.JSONDecodeError, RecursionError) as error:
            cause = f"expected one JSON object to a line, or an array of them ({error})"
            raise bad_input(name, cause, number) from None


def _array_records(
    blocks: Iterator[str], name: str, decoder: json.JSONDecoder
) -> Iterator[tuple[int, Any]]:
    """Yields each element of a JSON array with its line, holding about one block in memory."""
    text, line = "", 1
    expected = "["  # The marks that may come next; "." stands for an element.
    for block in itertools.chain(filter(None, blocks), [""]):
        text, done = text + block, 0
        while (start := _SPACE.match(text, done).end()) < len(text):  # type: ignore[union-attr]
            line, done, mark = line + text.count("\n", done, start), start, text[start]
            if mark != "." and mark in expected:
                expected, done = {"[": ".]", ",": ".", "]": ""}[mark], start + 1
                continue
            if "." not in expected:
                raise bad_input(name, f"malformed JSON: unexpected {mark!r}", line)
            try:
                record, done = decoder.raw_decode(text, start)
            except (json.JSONDecodeError, RecursionError):
                if block and len(text) - start <= MAX_LINE_BYTES:
                    break
                cause = "this element of the array is malformed JSON, or over 1 MB"
                raise bad_input(name, cause, line) from None
            yield line, record
            line, expected = line + text.count("\n", start, done), ",]"
        text = text[done:]
        if text.isspace():
            line, text = line + text.count("\n"), ""
    if expected:
        raise bad_input(name, "the JSON array is cut short", line)


def _text(key: str, value: Any) -> str:
    if not isinstance(value, str | None):
        raise ValueError(f"the value of {key!r} is not text")
    try:
        (value or "").encode()
    except UnicodeEncodeError:
        raise ValueError(f"the value of {key!r} holds half of a surrogate pair") from None
    return one_line(value or "")

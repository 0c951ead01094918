"""JSON Lines: an object to a line, flat or in Hugging Face's form {"translation": {...}}."""

import functools
import json
from collections.abc import Iterator
from typing import Any

from smtflow.lib.errors import bad_input
from smtflow.lib.reading.encodings.lines import one_line
from smtflow.lib.reading.formats.columns import named_columns, no_such_columns
from smtflow.lib.reading.settings import ReadingSettings


def json_pairs(
    lines: Iterator[str], name: str, settings: ReadingSettings
) -> Iterator[tuple[str, ...]]:
    @functools.lru_cache(maxsize=64)
    def chosen(keys: tuple[str, ...]) -> list[str]:
        columns = named_columns(keys, settings)
        if not columns:
            raise ValueError(no_such_columns(keys, settings))
        return [keys[column] for column in columns]

    for number, line in enumerate(lines, 1):
        if not line.strip():
            yield ("",) * max(2, len(settings.columns))
            continue
        try:
            record = _record(line)
            yield tuple([_text(key, record[key]) for key in chosen(tuple(record))])
        except ValueError as error:
            raise bad_input(name, str(error), number) from None


def _record(line: str) -> dict[str, Any]:
    try:
        # A sentence that is only a number keeps its spelling.
        record = json.loads(line, strict=False, parse_int=str, parse_float=str)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"expected one JSON object to a line ({error})") from None
    if not isinstance(record, dict):
        raise ValueError("expected one JSON object to a line")
    nested = record.get("translation")
    return nested if isinstance(nested, dict) else record


def _text(key: str, value: Any) -> str:
    if not isinstance(value, str | None):
        raise ValueError(f"the value of {key!r} is not text")
    try:
        (value or "").encode()
    except UnicodeEncodeError:
        raise ValueError(f"the value of {key!r} holds half of a surrogate pair") from None
    return one_line(value or "")

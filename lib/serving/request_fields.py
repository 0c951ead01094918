"""Reads and checks a request's parameters, and builds the replies that refuse a request.

The parameters come as JSON, as a form or in the request's address.
"""

import asyncio
import json
import re
from collections.abc import Iterable
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse
from starlette.types import Message

MAX_TEXTS = 1000
MAX_ALTERNATIVES = 10
MAX_FILE_BYTES = 1_000_000
# JSON and forms spell a character in this many bytes at most.
_BYTES_PER_CHARACTER = 12
_OTHER_BYTES = 100_000
_MAX_FIELDS = MAX_TEXTS + 20
_SECONDS_TO_ARRIVE = 30


class Query(NamedTuple):
    """The checked parameters of a request to translate."""

    texts: list[str]
    is_batch: bool
    source: str
    target: str
    is_html: bool
    alternatives: int
    links: bool
    by_sentence: bool  # whether wrapped lines are joined, and each sentence gets its confidence


class Suggestion(NamedTuple):
    """The checked parameters of a request to learn a correction."""

    text: str
    translation: str
    source: str
    target: str
    shown: str | None  # the translation that was edited
    by_sentence: bool


class Upload(NamedTuple):
    """A file in a form. Its name has no folder, and only letters, digits and a few signs."""

    name: str
    data: bytes


async def read_parameters(request: Request, max_characters: int, files: int = 0) -> dict[str, Any]:
    """Returns the parameters in a request's address and its body. Those of the body win.

    A multipart form may hold so many `files`.
    """
    limit = MAX_FILE_BYTES if files else _BYTES_PER_CHARACTER * max_characters
    body = await _body(request, limit + _OTHER_BYTES)
    kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    try:
        given = _form(request.scope["query_string"])
        if kind.endswith(("/json", "+json")):
            return {**given, **_json_object(body)}
        if kind == "multipart/form-data":
            return {**given, **await _multipart(request, body, files)}
        return {**given, **_form(body)}
    except UnicodeError:
        raise invalid("the text is not UTF-8") from None
    except ValueError:
        raise invalid("the form is malformed or has too many fields") from None


def checked_texts(given: dict[str, Any], max_characters: int) -> list[str]:
    """Returns the parameter `q` as a list of texts, refusing it if malformed or too long."""
    q = _required(given, "q")
    texts = q if isinstance(q, list) else [q]
    if not all(isinstance(text, str) for text in texts):
        raise invalid("q must be a string or a list of strings")
    for size, limit in ((len(texts), MAX_TEXTS), (sum(map(len, texts)), max_characters)):
        if size > limit:
            raise invalid(f"request ({size}) exceeds text limit ({limit})")
    try:
        "".join(texts).encode()
    except UnicodeError:
        raise invalid("q holds half of a surrogate pair") from None
    return texts


def checked_query(given: dict[str, Any], max_characters: int) -> Query:
    """Checks the parameters of /translate, and returns them as a Query."""
    texts = checked_texts(given, max_characters)
    source, target = (_word(_required(given, name), name) for name in ("source", "target"))
    form = _word(given.get("format") or "text", "format")
    if form not in ("text", "html"):
        raise HTTPException(400, f"{form} format is not supported")
    try:
        alternatives = max(0, int(given.get("alternatives") or 0))
    except (ValueError, TypeError, OverflowError):
        raise invalid("alternatives parameter is not a number") from None
    if alternatives > MAX_ALTERNATIVES:
        raise invalid(f"alternatives parameter must be <= {MAX_ALTERNATIVES}")
    switches = (_is_on(given, name) for name in ("links", "sentences"))
    is_batch = isinstance(given["q"], list)
    return Query(texts, is_batch, source, target, form == "html", alternatives, *switches)


def checked_suggestion(given: dict[str, Any], max_characters: int) -> Suggestion:
    """Checks the parameters of /suggest."""
    texts, shown = [_required(given, name) for name in ("q", "s")], given.get("shown")
    if not all(isinstance(text, str) for text in (*texts, shown or "")):
        raise invalid("q, s and shown must be strings")
    [text], [translation] = (checked_texts({"q": text}, max_characters) for text in texts)
    source, target = (_word(_required(given, name), name) for name in ("source", "target"))
    return Suggestion(text, translation, source, target, shown or None, _is_on(given, "sentences"))


def _is_on(given: dict[str, Any], name: str) -> bool:
    return given.get(name) in (True, "true", "1")


def checked_upload(given: dict[str, Any]) -> tuple[Upload, str, str]:
    """Checks the parameters of /translate_file, and returns the file and its two languages."""
    if not isinstance(upload := _required(given, "file"), Upload):
        raise invalid("file parameter must be one file of a multipart form")
    if len(upload.data) > MAX_FILE_BYTES:
        raise invalid(f"the file exceeds the limit of {MAX_FILE_BYTES} bytes", 413)
    source, target = (_word(_required(given, name), name) for name in ("source", "target"))
    return upload, source, target


def _required(given: dict[str, Any], name: str) -> Any:
    if not given.get(name):
        raise invalid(f"missing {name} parameter")
    return given[name]


def _word(value: Any, name: str) -> str:
    if not isinstance(value, str) or len(value) > 40 or not value.isprintable():
        raise invalid(f"{name} parameter must be a short string")
    return value


async def _body(request: Request, limit: int) -> bytes:
    too_large = invalid(f"the body exceeds the limit of {limit} bytes", 413)
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(_SECONDS_TO_ARRIVE):
            async for block in request.stream():
                body += block
                if len(body) > limit:
                    raise too_large
    except (TimeoutError, ClientDisconnect):
        raise invalid("the body did not arrive", 408) from None
    return bytes(body)


def _json_object(body: bytes) -> dict[str, Any]:
    try:
        value = json.loads(body)
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, dict):
        raise HTTPException(400, "Invalid JSON format")
    return value


def _form(data: bytes) -> dict[str, Any]:
    """Parses a URL-encoded form as UTF-8.

    Starlette would read bytes that are not escaped, as curl sends them, as Latin-1.
    """
    return _gathered(parse_qsl(data.decode(), errors="strict", max_num_fields=_MAX_FIELDS))


async def _multipart(request: Request, body: bytes, files: int) -> dict[str, Any]:
    async def again() -> Message:
        return {"type": "http.request", "body": body}

    form = Request(request.scope, again).form(
        max_files=files, max_fields=_MAX_FIELDS, max_part_size=len(body)
    )
    async with form as parsed:
        fields = parsed.multi_items()
        return _gathered([(name, await _read(value)) for name, value in fields])


async def _read(value: UploadFile | str) -> Upload | str:
    if isinstance(value, str):
        return value
    name = re.split(r"[/\\]", value.filename or "")[-1][-100:]
    return Upload(re.sub(r"[^\w.-]", "_", name), await value.read())


def _gathered(fields: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Collects a form's fields by name. A field that is repeated becomes a list."""
    values: dict[str, list[Any]] = {}
    for name, value in fields:
        values.setdefault(name, []).append(value)
    return {name: each if len(each) > 1 else each[0] for name, each in values.items()}


def invalid(cause: str, status: int = 400) -> HTTPException:
    """Returns the HTTP error for an invalid request, worded as LibreTranslate words it."""
    return HTTPException(status, f"Invalid request: {cause}")


def error_reply(error: HTTPException) -> JSONResponse:
    """Returns the JSON reply for an HTTP error, with its message in the field "error"."""
    return JSONResponse({"error": error.detail}, error.status_code, error.headers)

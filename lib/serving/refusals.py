"""Errors as LibreTranslate's clients expect them: a status, and JSON with the key `error`."""

from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse


def invalid(cause: str, status: int = 400) -> HTTPException:
    return HTTPException(status, f"Invalid request: {cause}")


def error_reply(error: HTTPException) -> JSONResponse:
    return JSONResponse({"error": error.detail}, error.status_code, error.headers)

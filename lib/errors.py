"""Failures that the user can mend. They are shown as one message, without a traceback."""

from collections.abc import Sequence
from os import PathLike


class SmtflowError(Exception):
    """A mistake in the user's data, settings or surroundings."""


def bad_input(file: str | PathLike[str], cause: str, line: int | None = None) -> SmtflowError:
    """Returns the error for a fault in a user's file. Lines count from 1."""
    place = f"{file}" if line is None else f"{file}, line {line}"
    return SmtflowError(f"{place}: {cause}")


def listing(names: Sequence[object], most: int = 8) -> str:
    """Joins the first few names into a list for a message.

    >>> listing("abc", most=2)
    'a, b, ...'
    """
    return ", ".join([*map(str, names[:most]), *(["..."] if names[most:] else [])]) or "none"


def explain(error: BaseException) -> str | None:
    """Returns the sentence to show for an error, or None for a bug, which needs its traceback."""
    if isinstance(error, SmtflowError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return "out of memory; try a lower --memory or fewer --threads"
    return None

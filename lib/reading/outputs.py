"""Keeps a command from writing its output over its input."""

import contextlib
import os
import stat
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

from smtflow.lib.errors import SmtflowError


def require_apart(inputs: Iterable[str | Path | None], *outputs: str | Path | None) -> None:
    """Refuses to go on if standard output, or one of `outputs`, is a file that is to be read.

    An input `-` is standard input. Files are compared by identity, so no link or spelling hides
    a clash.
    """
    written = {_identity(path): str(path) for path in outputs if path}
    if (printed := _identity("-", sys.stdout)) is not None and printed in written:
        raise SmtflowError(f"{written[printed]} is also the standard output; choose another file")
    written[printed] = "the standard output"
    for path in filter(None, inputs):
        if (identity := _identity(path)) is not None and identity in written:
            name = "the standard input" if path == "-" else f"the input {path}"
            name = "the input" if str(path) == written[identity] else name
            raise SmtflowError(f"{written[identity]} is also {name}; write to another file")


def _identity(path: str | Path, stream: TextIO | None = None) -> tuple[int, int] | None:
    """Returns the device and inode of a regular file, or None for anything else.

    Only regular files can clash: a terminal may well be both input and output.
    """
    with contextlib.suppress(OSError, ValueError):
        status = os.stat((stream or sys.stdin).fileno() if path == "-" else path)
        if stat.S_ISREG(status.st_mode):
            return status.st_dev, status.st_ino
    return None

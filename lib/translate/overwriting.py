"""Replaces an output file without losing what a person may have written into it."""

import contextlib
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from smtflow.lib.progress import log
from smtflow.lib.store.digests import file_digest, value_digest
from smtflow.lib.store.files import atomic_file, copy_file, read_json, user_cache, write_json


@contextlib.contextmanager
def guarded_output(path: Path) -> Iterator[BinaryIO]:
    """Writes a file as `atomic_file` does, and keeps a copy of the one that it replaces.

    No copy is needed of a file that we wrote ourselves, which the user's cache remembers.
    """
    record = user_cache("outputs") / value_digest(str(path.resolve()))
    old = file_digest(path, afresh=True) if path.is_file() and path.stat().st_size else None
    backup = _free_name(path) if old and old != read_json(record) else None
    with atomic_file(path) as file:
        yield file
        if backup:
            copy_file(path, backup)
    if not path.is_file():
        return
    new = file_digest(path, afresh=True)
    with contextlib.suppress(OSError):
        write_json(record, new, durable=False)
    if backup and new == old:
        backup.unlink()
    elif backup:
        log.warning("%s was not written by smtflow, or was edited; it is kept as %s", path, backup)


def _free_name(path: Path) -> Path:
    """Returns a hidden name, which site generators and we ourselves pass over."""
    names = (path.with_name(f".{path.name}.~{number}~") for number in itertools.count(1))
    return next(name for name in names if not name.exists())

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
    with atomic_file(path) as file:
        yield file
        # A person may have saved the file while its new content was made.
        if backup := is_someones_own(path) and _free_name(path):
            copy_file(path, backup)
    if not path.is_file():
        return
    new = file_digest(path, afresh=True)
    with contextlib.suppress(OSError):
        write_json(_record_of(path), new, durable=False)
    if backup and new == file_digest(backup, afresh=True):
        backup.unlink()
    elif backup:
        log.warning("%s was not written by smtflow, or was edited; it is kept as %s", path, backup)


def is_someones_own(path: Path) -> bool:
    """Tells whether a file holds anything other than what `guarded_output` last wrote there."""
    if not (path.is_file() and path.stat().st_size):
        return False
    return file_digest(path, afresh=True) != read_json(_record_of(path))


def _record_of(path: Path) -> Path:
    return user_cache("outputs") / value_digest(str(path.resolve()))


def _free_name(path: Path) -> Path:
    """Returns a hidden name, which site generators and we ourselves pass over."""
    names = (path.with_name(f".{path.name}.~{number}~") for number in itertools.count(1))
    return next(name for name in names if not name.exists())

"""Writes files so that a reader sees the old content or the new, never a part.

It also copies and links files, reads JSON, and finds the user's cache folder.
"""

import contextlib
import errno
import functools
import gc
import json
import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import platformdirs

from smtflow.lib import progress

TEMPORARY_SUFFIX = ".tmp"
# The arguments of Linux's renameat2 and macOS's renamex_np.
_CURRENT_FOLDER = -100
_EXCHANGE = 2


@contextlib.contextmanager
def atomic_file(path: Path, durable: bool = True) -> Iterator[BinaryIO]:
    """Writes to a temporary name and renames. Scratch data need not be `durable` (synced).

    A symlink, pipe or device stays what it is, and the content goes through it.
    """
    try:
        with _passed_on(path) if _is_stream(path) else _renamed(path, durable) as file:
            yield file
    except OSError as error:
        # A full disk names no file, and the temporary name would only puzzle the user.
        name = Path(str(error.filename)).name
        is_temporary = name.startswith(".") and name.endswith(TEMPORARY_SUFFIX)
        if error.errno and (error.filename is None or is_temporary):
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise


def _is_stream(path: Path) -> bool:
    """Tells whether the path must be written through, as a pipe or a device must.

    A link to standard output or error counts even if that is a file, to which the shell may append.
    """
    if path.is_symlink():
        with contextlib.suppress(OSError):
            if any(os.path.samestat(path.stat(), os.fstat(stream)) for stream in (1, 2)):
                return True
    return path.exists() and not path.is_file()


@contextlib.contextmanager
def _passed_on(path: Path) -> Iterator[BinaryIO]:
    """Yields a temporary file, whose content is then appended to the stream at `path`.

    The content is gathered first, as writers ask for their position, and may fail half-way.
    """
    with open(path, "ab") as stream, tempfile.TemporaryFile() as file:
        yield file
        file.seek(0)
        shutil.copyfileobj(file, stream)


@contextlib.contextmanager
def _renamed(path: Path, durable: bool) -> Iterator[BinaryIO]:
    path = Path(os.path.realpath(path)) if path.is_symlink() else path
    temporary = path.with_name(f".{path.name}.{secrets.token_hex(4)}{TEMPORARY_SUFFIX}")
    try:
        with open(temporary, "wb") as file:
            with contextlib.suppress(OSError):
                shutil.copymode(path, temporary)
            yield file
            file.flush()
            if durable:
                os.fsync(file.fileno())
        os.replace(temporary, path)
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def copy_file(original: Path | str, copy: Path | str) -> None:
    """Copies a file's content, and syncs the copy to disk."""
    shutil.copyfile(original, copy)
    with open(copy, "rb+") as file:
        os.fsync(file.fileno())


def share_file(original: Path, copy: Path) -> None:
    """Makes a hard link, or a copy where the file system allows none.

    A write to a link would change both files, so they become read-only. Not on Windows, which
    could then neither delete nor replace them.
    """
    try:
        os.link(original, copy)
    except OSError:
        return copy_file(original, copy)
    if sys.platform != "win32":
        with contextlib.suppress(PermissionError):
            copy.chmod(copy.stat().st_mode & ~0o222)


def remove(path: Path) -> None:
    """Deletes a file or a folder, if it can.

    Windows cannot delete a mapped file. One that is still in use stays for a later sweep.
    """
    for _ in range(2):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        else:
            with contextlib.suppress(PermissionError):
                path.unlink(missing_ok=True)
        if not os.path.lexists(path):
            return
        # Arrays that only a reference cycle holds keep their file mapped.
        gc.collect()


def move_into_place(draft: Path, path: Path) -> None:
    """Moves a file or a folder to `path` in one step, even from another volume.

    A folder's old content is left in or beside `draft`.
    """
    rename = replace_folder if draft.is_dir() else os.replace
    try:
        return rename(draft, path)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
    if draft.is_dir():
        # The name is fixed, so that what a killed process leaves is removed by the next one.
        landing = path.with_name(f".{path.name}{TEMPORARY_SUFFIX}")
        shutil.rmtree(landing, ignore_errors=True)
        shutil.copytree(draft, landing / path.name, copy_function=copy_file)
        replace_folder(landing / path.name, path)
        shutil.rmtree(landing, ignore_errors=True)
    else:
        with _renamed(path, durable=True) as file, open(draft, "rb") as original:
            shutil.copyfileobj(original, file)
        draft.unlink()


def replace_folder(new: Path, folder: Path) -> None:
    """Moves `new` into the folder's place, and leaves the old content in or beside `new`.

    It takes one step where the file system can exchange two names, and two renames elsewhere.
    """
    if folder.is_dir():
        if _exchange(new, folder):
            return
        os.replace(folder, new.with_name(f"old-{new.name}"))
    os.replace(new, folder)


def _exchange(one: Path, other: Path) -> bool:
    """Swaps two paths in one step, and tells whether the system could do so."""
    import ctypes

    library = None if sys.platform == "win32" else ctypes.CDLL(None)
    first, second = os.fsencode(one), os.fsencode(other)
    if rename := getattr(library, "renameat2", None):
        return not rename(_CURRENT_FOLDER, first, _CURRENT_FOLDER, second, _EXCHANGE)
    if rename := getattr(library, "renamex_np", None):
        return not rename(first, second, _EXCHANGE)
    return False


def write_text(path: Path, text: str, durable: bool = True) -> None:
    """Writes text atomically as UTF-8, with backslash escapes for what cannot be encoded."""
    with atomic_file(path, durable) as file:
        file.write(text.encode(errors="backslashreplace"))


def write_json(path: Path, value: Any, durable: bool = True) -> None:
    """Writes a value atomically as indented JSON."""
    write_text(path, json.dumps(value, indent=2, ensure_ascii=False) + "\n", durable)


def read_json(path: Path) -> Any:
    """Returns a JSON file's value, or None if the file is missing or damaged."""
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None


def user_cache(name: str) -> Path:
    """Returns a writable folder that all workdirs share, such as that of the downloads.

    If the user's cache cannot be written, the folder is a temporary one.
    """
    folder = lasting_cache(name)
    if not is_writable_folder(folder):
        warn_of_unwritable_cache(folder.parent)
        folder = Path(_throwaway_cache().name, name)
        folder.mkdir(parents=True, exist_ok=True)
    return folder


def lasting_cache(name: str) -> Path:
    """Returns a folder of the user's cache, which may be missing or read-only."""
    return Path(os.environ.get("SMTFLOW_CACHE") or platformdirs.user_cache_dir("smtflow"), name)


def is_writable_folder(folder: Path) -> bool:
    """Makes a folder if it can, and tells whether files can be written in it."""
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder.is_dir() and os.access(folder, os.W_OK)


@functools.cache
def warn_of_unwritable_cache(root: Path) -> None:
    """Warns, once, that what the user's cache lacks is compiled or downloaded by every run."""
    progress.log.warning(
        "cannot write to %s, so every run compiles and downloads afresh what it lacks; "
        "set SMTFLOW_CACHE to a folder that you can write to",
        root,
    )


@functools.cache
def _throwaway_cache() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="smtflow-cache-")

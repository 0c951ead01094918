"""Reads a checkpoint's header and footer, and tells whether the file is whole.

docs/formats.md has the layout.

This is all that the cache needs to call a stage fresh, so it does without NumPy.
"""

import os
import struct
from pathlib import Path
from typing import Any

import msgpack

from smtflow.lib.errors import SmtflowError
from smtflow.lib.store.digests import file_digest

FORMAT = "smtflow"
VERSION = 4
DIGEST_BYTES = 16
# A msgpack bin of 24 bytes: the offset of the index, then the digest of all bytes before it.
FOOTER = struct.Struct(f"<2sQ{DIGEST_BYTES}s")
FOOTER_PREFIX = b"\xc4\x18"


class DamagedCheckpoint(SmtflowError):
    """The error for a file that is cut short or changed, or that smtflow did not write."""

    def __init__(self, path: Path | str) -> None:
        super().__init__(path)

    def __str__(self) -> str:
        return f"{self.args[0]} is damaged, or was not written by smtflow"


def read_header(path: Path) -> dict[str, Any]:
    """Returns a checkpoint's header, with its format, version and kind."""
    with open(path, "rb") as file:
        try:
            header = next(msgpack.Unpacker(file, max_buffer_size=4096))
        except (StopIteration, ValueError, TypeError, msgpack.UnpackException):
            raise DamagedCheckpoint(path) from None
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise DamagedCheckpoint(path)
    return header


def read_footer(path: Path) -> tuple[int, str]:
    """Returns the offset of the index, and the digest that the file claims."""
    with open(path, "rb") as file:
        if file.seek(0, os.SEEK_END) < FOOTER.size:
            raise DamagedCheckpoint(path)
        file.seek(-FOOTER.size, os.SEEK_END)
        prefix, index_offset, digest = FOOTER.unpack(file.read())
    if prefix != FOOTER_PREFIX:
        raise DamagedCheckpoint(path)
    return index_offset, digest.hex()


def verify(path: Path, afresh: bool = False) -> str:
    """Returns the digest of a checkpoint that is whole and in a format that we can read."""
    _, digest = read_footer(path)
    # The digest comes first: a flipped bit in the version is damage, not a newer format.
    if digest != file_digest(path, skip_last=DIGEST_BYTES, afresh=afresh):
        raise DamagedCheckpoint(path)
    require_version(path, read_header(path)["version"])
    return digest


def whole(path: Path, afresh: bool = False) -> str | None:
    """Works like `verify`, but returns None for a checkpoint that is missing or damaged."""
    try:
        return verify(path, afresh)
    except (FileNotFoundError, NotADirectoryError, DamagedCheckpoint):
        return None


def require_version(path: Path, version: int) -> None:
    """Refuses a file whose format version is newer than this release can read."""
    if version > VERSION:
        raise SmtflowError(
            f"{path} has format version {version}, but this release reads up to {VERSION}: "
            "upgrade smtflow"
        )

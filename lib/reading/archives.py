"""Zip and tar archives. A member is read as a stream; nothing is unpacked to disk."""

import collections
import contextlib
import io
import os
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from smtflow.lib.errors import bad_input, listing
from smtflow.lib.reading.streams import (
    BLOCK,
    BlockFile,
    ByteStream,
    blocks_of,
    decompressed,
    file_stream,
    first_bytes,
)

_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
_TAR_EXTENSIONS = (b"L", b"K", b"x", b"X", b"g")
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError)


def looks_archived(head: bytes) -> bool:
    """Tells whether a file's first bytes are those of a zip or a tar archive."""
    return head.startswith(_ZIP_SIGNATURES) or head[257:263] in (b"ustar\0", b"ustar ")


def open_archive(path: str | Path, name: str = "") -> "Archive | None":
    """Returns the zip or tar archive at a path, or None if the file is anything else.

    A pipe is never taken for an archive, since it can be read only once.
    """
    if path == "-" or not os.path.isfile(path):
        return None
    stream = decompressed(file_stream(path, name))
    head, _ = first_bytes(stream.blocks)
    if not looks_archived(head):
        return None
    return (_Zip if head.startswith(_ZIP_SIGNATURES) else _Tar)(path, stream.name)


def only_stream(path: str | Path) -> ByteStream:
    """Returns the stream of a file, or of its only member if the file is an archive."""
    archive = open_archive(path)
    if archive is None:
        return file_stream(path)
    members = archive.members()
    if len(members) != 1:
        raise bad_input(path, f"expected one file in the archive, found {listing(members)}")
    return archive.stream(members[0])


class Archive:
    """An archive whose members can be listed and streamed. Messages call it `name`."""

    def __init__(self, path: str | Path, name: str) -> None:
        self.path, self.name = path, name

    def members(self) -> list[str]:
        """Returns the sorted names of the regular files, without hidden ones such as macOS adds."""
        with self._refusing_damage():
            names = set(self._names())
        return sorted(name for name in names if not PurePosixPath(name).name.startswith("."))

    def stream(self, member: str) -> ByteStream:
        """Returns the bytes of one member, as a stream named ARCHIVE#MEMBER."""

        def blocks() -> Iterator[bytes]:
            with self._refusing_damage():
                yield from self._blocks(member)

        return ByteStream(f"{self.name}#{member}", blocks())

    @contextlib.contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except (*_DAMAGE, NotImplementedError, RecursionError) as error:
            raise bad_input(self.name, f"the archive is corrupt or cut short ({error})") from None

    def _names(self) -> list[str]:
        raise NotImplementedError

    def _blocks(self, member: str) -> Iterator[bytes]:
        raise NotImplementedError


class _Zip(Archive):
    def _names(self) -> list[str]:
        with zipfile.ZipFile(self.path) as archive:
            return [name for name in archive.namelist() if not name.endswith("/")]

    def _blocks(self, member: str) -> Iterator[bytes]:
        with zipfile.ZipFile(self.path) as archive:
            entry = archive.getinfo(member)
            if entry.flag_bits & 1:
                raise bad_input(self.name, f"{member} needs a password; unpack the archive first")
            # The zipfile module expands the other methods without a limit on memory.
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                cause = f"{member} is packed by a method other than Deflate; unpack it first"
                raise bad_input(self.name, cause)
            with archive.open(entry) as file:
                yield from blocks_of(file)


class _BoundedHeader(tarfile.TarInfo):
    """A tar header that refuses an extension which is too large to hold in memory."""

    def _proc_member(self, archive: tarfile.TarFile) -> Any:
        # The tarfile module reads an extended header whole, whatever size it claims.
        if self.type in _TAR_EXTENSIONS and self.size > BLOCK:
            raise ValueError("an oversized header")
        return super()._proc_member(archive)  # type: ignore[misc]


class _Tar(Archive):
    def _names(self) -> list[str]:
        blocks = self._content()
        with self._open(blocks) as archive:
            names = [entry.name for entry in archive if entry.isfile()]
        # The rest is read too, because a compressed file's checksum lies at its very end.
        collections.deque(blocks, maxlen=0)
        return names

    def _blocks(self, member: str) -> Iterator[bytes]:
        with self._open(self._content()) as archive:
            for entry in archive:
                if entry.name == member and entry.isfile():
                    yield from blocks_of(archive.extractfile(entry))
                    return

    def _content(self) -> Iterator[bytes]:
        return decompressed(file_stream(self.path, self.name)).blocks

    def _open(self, blocks: Iterator[bytes]) -> tarfile.TarFile:
        file = io.BufferedReader(BlockFile(blocks))
        return tarfile.open(fileobj=file, mode="r|", bufsize=BLOCK, tarinfo=_BoundedHeader)

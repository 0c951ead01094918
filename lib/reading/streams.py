"""Bytes in blocks, from a file, a pipe or a member of an archive, decompressed if need be."""

import bz2
import contextlib
import functools
import gzip
import io
import itertools
import lzma
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, AnyStr, NamedTuple

from smtflow.lib.errors import bad_input

BLOCK = 1 << 16
# Zstandard's decoder cannot limit its output, and this much input gives at most 16 MB.
_ZSTD_STEP = 512
# The largest window that `zstd --long` can write.
_ZSTD_WINDOW = 1 << 31


class ByteStream(NamedTuple):
    """Blocks of bytes, with the name that messages use for them.

    Nothing is opened until the first block is asked for.
    """

    name: str
    blocks: Iterator[bytes]


def file_stream(path: str | Path, name: str = "") -> ByteStream:
    """Returns a file's bytes as a stream. `-` is standard input.

    Messages call the file `name`, if that is given.
    """
    name = name or ("standard input" if path == "-" else str(path))
    return ByteStream(name, _file_blocks(path, name))


def _file_blocks(path: str | Path, name: str) -> Iterator[bytes]:
    try:
        with contextlib.nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
            yield from blocks_of(file)
    except OSError as error:
        raise bad_input(name, error.strerror or str(error)) from None


def blocks_of(file: Any) -> Iterator[bytes]:
    """Returns the blocks of an open binary file. From a pipe, each is what has arrived so far."""
    return iter(functools.partial(file.read1, BLOCK), b"")


def peek(
    blocks: Iterator[AnyStr], head: AnyStr, enough: Callable[[AnyStr], bool]
) -> tuple[AnyStr, Iterator[AnyStr]]:
    """Reads blocks until `enough` accepts them, and returns that head and the whole stream.

    The argument `head` is the empty value to start from: "" or b"".
    """
    for block in blocks:
        head += block
        if enough(head):
            return head, itertools.chain([head], blocks)
    return head, iter([head])


def first_bytes(blocks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """Returns enough bytes to show a file's signature, and the whole stream.

    It stops at a line end, so that it never waits for a second line from a pipe.
    """
    return peek(blocks, b"", lambda head: len(head) >= 512 or b"\n" in head)


class BlockFile(io.RawIOBase):
    """A readable binary file over an iterator of blocks, for libraries that need a file."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks = filter(None, blocks)
        self._left = memoryview(b"")

    def readable(self) -> bool:
        """Returns True, as `io.BufferedReader` requires."""
        return True

    def readinto(self, buffer: Any) -> int:
        """Fills the buffer from the current block, and returns the size read, or 0 at the end."""
        left = self._left or memoryview(next(self._blocks, b""))
        size = min(len(buffer), len(left))
        buffer[:size], self._left = left[:size], left[size:]
        return size


def decompressed(stream: ByteStream) -> ByteStream:
    """Returns the stream with any gzip, bzip2, xz or Zstandard compression undone.

    The compression is recognised by the content, so a wrong or missing suffix does no harm.
    """
    return ByteStream(stream.name, _decompress(stream))


def _decompress(stream: ByteStream) -> Iterator[bytes]:
    head, blocks = first_bytes(stream.blocks)
    for signature, unpack in _COMPRESSIONS.items():
        if re.match(signature, head):
            blocks = unpack(blocks)
    try:
        yield from blocks
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        cause = f"the compressed data is corrupt or cut short ({error})"
        raise bad_input(stream.name, cause) from None


def _unpack(opener: Callable[[Any], Any], blocks: Iterator[bytes]) -> Iterator[bytes]:
    with opener(io.BufferedReader(BlockFile(blocks))) as file:
        yield from blocks_of(file)


def _unpack_zstd(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Decompresses Zstandard frame by frame.

    The library's own reader would take a truncated file for a whole one.
    """
    import zstandard

    decompressor = zstandard.ZstdDecompressor(max_window_size=_ZSTD_WINDOW)
    file, frame = BlockFile(blocks), decompressor.decompressobj()
    try:
        while data := (frame.eof and frame.unused_data) or file.read(_ZSTD_STEP):
            if frame.eof:
                frame = decompressor.decompressobj()
            yield frame.decompress(data)
    except zstandard.ZstdError as error:
        raise OSError(error) from None
    if not frame.eof:
        raise EOFError("the last frame has no end")


_COMPRESSIONS: dict[bytes, Callable[[Iterator[bytes]], Iterator[bytes]]] = {
    rb"\x1f\x8b": functools.partial(_unpack, gzip.open),
    rb"BZh[1-9](1AY&SY|\x17rE8P)": functools.partial(_unpack, bz2.open),
    rb"\xfd7zXZ\x00": functools.partial(_unpack, lzma.open),
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": _unpack_zstd,
}

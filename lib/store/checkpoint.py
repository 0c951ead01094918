"""Checkpoints: a msgpack stream of chunks and a summary, whose arrays are mapped, not copied.

    with write_checkpoint(path, "corpus") as writer:
        writer.add(chunk)
        writer.summary = summary

    checkpoint = Checkpoint(path, "corpus")
    checkpoint.summary(Summary), checkpoint.chunks[0].load(Pairs)

Chunks and summaries are records (see `records`) of arrays and plain values.
"""

import contextlib
import functools
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, TypeVar

import msgpack
import numpy as np
import xxhash

from smtflow.lib.arrays import Array
from smtflow.lib.errors import SmtflowError
from smtflow.lib.store import compression, framing
from smtflow.lib.store.files import atomic_file
from smtflow.lib.store.mapping import GRANULE, MappedFile, map_joined, stream_bytes
from smtflow.lib.store.records import fields_of, restore

T = TypeVar("T")

_ALIGNMENT = 64
_BIN32 = struct.Struct(">BI")
_ARRAY = "$array"
# A msgpack bin holds less than 4 GiB, so an array that is larger than this is stored in parts.
_PLAIN = frozenset((str, int, float, bool))
_PART_BYTES = 1 << 31
# The msgpack extension type of a compressed value.
_COMPRESSED = 1


class Encoded(NamedTuple):
    """A chunk as it will be stored. A worker can make it, and leave only the writing to others."""

    value: Any
    arrays: list[list[Array]]  # the parts of each


def encoded(chunk: Any, compress: bool = False) -> Encoded:
    """Encodes a chunk. Compressed arrays cannot be mapped: each reading makes them anew."""
    arrays: list[list[Array]] = []
    value = _without_arrays(chunk, arrays)
    if compress and all(len(parts) == 1 for parts in arrays):
        value = msgpack.ExtType(_COMPRESSED, compression.compress(msgpack.packb(value)))
        arrays = [[np.frombuffer(compression.compress_array(each), "u1")] for [each] in arrays]
    return Encoded(value, arrays)


class Writer:
    """Writes a checkpoint's chunks one by one. Set `summary` before it finishes."""

    def __init__(self, file: BinaryIO, kind: str) -> None:
        self.summary: Any = None
        self._file = file
        self._position = 0
        self._hasher = xxhash.xxh3_128()
        self._index: list[list[int]] = []
        self._pack({"format": framing.FORMAT, "version": framing.VERSION, "kind": kind})

    def add(self, chunk: Any, compress: bool = False) -> None:
        """Appends {"value": ..., "arrays": [padding, bytes, padding, bytes, ...]}."""
        value, arrays = chunk if isinstance(chunk, Encoded) else encoded(chunk, compress)
        self._write(b"\x82" + msgpack.packb("value"))
        entry = [self._position]
        self._pack(value)
        entry.append(self._position)
        bins = 2 * sum(map(len, arrays))
        self._write(msgpack.packb("arrays") + msgpack.Packer().pack_array_header(bins))
        for parts in arrays:
            entry += [self._write_part(part, joined=len(parts) > 1) for part in parts]
        self._index.append(entry)

    def finish(self) -> None:
        """Writes the summary, the index of the chunks, and the footer with the digest."""
        self.add(self.summary)
        index_offset = self._position
        self._pack({"index": self._index})
        self._write(framing.FOOTER_PREFIX + struct.pack("<Q", index_offset))
        self._file.write(self._hasher.digest())

    def _write_part(self, part: Array, joined: bool) -> int:
        """Returns where its bytes begin. Parts that will be joined begin where a mapping can."""
        if joined:
            padding = -(self._position + 2 * _BIN32.size) % GRANULE
            self._write(_BIN32.pack(0xC6, padding) + bytes(padding))
        else:
            self._pack(bytes(-(self._position + 2 + _BIN32.size) % _ALIGNMENT))
        self._write(_BIN32.pack(0xC6, part.nbytes))
        start = self._position
        for block in stream_bytes(part):
            self._write(block)
        return start

    def _pack(self, value: Any) -> None:
        self._write(msgpack.packb(value))

    def _write(self, data: bytes | memoryview) -> None:
        self._file.write(data)
        self._hasher.update(data)
        self._position += len(data)


@contextlib.contextmanager
def write_checkpoint(path: Path, kind: str, durable: bool = False) -> Iterator[Writer]:
    """Yields the writer of a checkpoint, which appears at `path` when the block ends.

    The store syncs what it keeps to disk. Ask for `durable` when writing straight for the user.
    """
    with atomic_file(path, durable) as file:
        writer = Writer(file, kind)
        yield writer
        writer.finish()


def save(path: Path, kind: str, summary: Any, durable: bool = False) -> None:
    """Writes a checkpoint without chunks."""
    with write_checkpoint(path, kind, durable) as writer:
        writer.summary = summary


def _without_arrays(value: Any, arrays: list[list[Array]]) -> Any:
    """Moves each array to `arrays`, as the list of its parts."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, np.ndarray):
        reference = {_ARRAY: sum(map(len, arrays)), "dtype": value.dtype.str, "shape": value.shape}
        whole = np.ascontiguousarray(value)
        if whole.nbytes <= _PART_BYTES:
            arrays.append([whole])
            return reference
        data = whole.reshape(-1).view(np.uint8)
        arrays.append([data[n : n + _PART_BYTES] for n in range(0, len(data), _PART_BYTES)])
        return {**reference, "parts": len(arrays[-1])}
    if isinstance(value, np.generic):
        return value.item()
    if (fields := value if isinstance(value, dict) else fields_of(value)) is not None:
        return {name: _without_arrays(item, arrays) for name, item in fields.items()}
    if isinstance(value, list | tuple):
        return [item if type(item) in _PLAIN else _without_arrays(item, arrays) for item in value]
    return value


class Checkpoint:
    """A checkpoint open for reading. Between processes it travels as its path."""

    def __init__(
        self, path: Path, kind: str | None = None, verified: bool = False, copied: bool = False
    ) -> None:
        """Refuses a damaged file (unless it is known to be `verified`) or one of another kind.

        A `copied` checkpoint is held in memory. One that is mapped would end the process if
        somebody wrote over its file.
        """
        if not verified:
            framing.verify(path)
        self.path = path
        self.kind: str = framing.read_header(path)["kind"]
        if kind is not None and self.kind != kind:
            raise SmtflowError(f"{path} is a checkpoint of kind {self.kind}, not {kind}")
        index_offset, self.digest = framing.read_footer(path)
        self._map = MappedFile.copy_of(path) if copied else MappedFile.open(path)
        if (
            copied
            and xxhash.xxh3_128_hexdigest(memoryview(self._map)[: -framing.DIGEST_BYTES])
            != self.digest
        ):
            raise framing.DamagedCheckpoint(path)
        self._index = msgpack.unpackb(self._map[index_offset : -framing.FOOTER.size])["index"]

    def __reduce__(self) -> tuple[Any, ...]:
        return Checkpoint, (self.path.absolute(), None, True)

    @property
    def chunks(self) -> list["Chunk"]:
        """A reference to each chunk in order, without the summary."""
        return [Chunk(self, number) for number in range(len(self._index) - 1)]

    def read(self, kind: type[T]) -> Iterator[T]:
        """Loads the chunks one at a time, each as a record of this class."""
        return (chunk.load(kind) for chunk in self.chunks)

    def summary(self, kind: type[T]) -> T:
        """Returns the summary as a record of this class."""
        return restore(kind, self.value(-1))

    def value(self, number: int) -> Any:
        """Returns a chunk as plain values and arrays. The last chunk is the summary."""
        start, end, *offsets = self._index[number]

        def attach(fields: dict[Any, Any]) -> Any:
            if _ARRAY not in fields:
                return fields
            first, layout = fields[_ARRAY], (fields["dtype"], fields["shape"])
            if "parts" in fields:
                starts = offsets[first : first + fields["parts"]]
                return map_joined(self._map, [*map(self._extent, starts)], *layout)
            return self._map.array(offsets[first], *layout)

        def inflate(fields: dict[Any, Any]) -> Any:
            if _ARRAY not in fields:
                return fields
            first, length = self._extent(offsets[fields[_ARRAY]])
            data = self._map.copy(first, first + length)
            return compression.decompress_array(data, fields["dtype"], fields["shape"])

        unpack = functools.partial(msgpack.unpackb, strict_map_key=False)
        value = unpack(self._map.copy(start, end), object_hook=attach)
        if isinstance(value, msgpack.ExtType):
            return unpack(compression.decompress(value.data), object_hook=inflate)
        return value

    def _extent(self, start: int) -> tuple[int, int]:
        """Returns the start and the length of a bin's bytes."""
        return start, _BIN32.unpack_from(self._map, start - _BIN32.size)[1]

    def text_size(self, number: int) -> int:
        """Returns how many bytes a chunk takes in the file, without its arrays."""
        start, end, *_ = self._index[number]
        return end - start

    def text_digest(self, number: int) -> str:
        """Hashes a chunk without the content of its arrays, alike in every file and place."""
        start, end, *_ = self._index[number]
        return xxhash.xxh3_128_hexdigest(self._map.copy(start, end))


class Chunk(NamedTuple):
    """A reference to a chunk: small enough to send to another machine."""

    checkpoint: Checkpoint
    number: int

    def value(self) -> Any:
        """Returns the chunk as plain values and arrays."""
        return self.checkpoint.value(self.number)

    def text_digest(self) -> str:
        """Returns a hash of the chunk without the content of its arrays."""
        return self.checkpoint.text_digest(self.number)

    def load(self, kind: type[T]) -> T:
        """Returns the chunk as a record of this class.

        Its arrays may be views of the file, so never write to them.
        """
        return restore(kind, self.value())

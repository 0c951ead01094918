"""Content digests. Those of large files are remembered by size, inode, mtime and ctime."""

import contextlib
import json
import time
from pathlib import Path
from typing import Any

import xxhash

from smtflow.lib.store.files import lasting_cache, read_json, write_json

# Below this size, hashing again is as quick as looking the digest up.
_WORTH_REMEMBERING = 1 << 20
_BLOCK = 1 << 20


def value_digest(value: Any) -> str:
    """Returns the digest of any value that JSON can hold."""
    return xxhash.xxh3_128_hexdigest(json.dumps(value, sort_keys=True).encode())


def file_state(path: Path) -> list[int]:
    """Returns a file's size, inode and times, which change when it is written or replaced."""
    status = path.stat()
    return [status.st_size, status.st_ino, status.st_mtime_ns, status.st_ctime_ns]


def file_digest(path: Path, skip_last: int = 0, afresh: bool = False) -> str:
    """Returns the digest of a file without its last `skip_last` bytes.

    With `afresh`, the file is hashed again even if its digest is remembered.
    """
    state = file_state(path)
    if state[0] < _WORTH_REMEMBERING:
        return _hash(path, state[0] - skip_last)
    # The memo is named by the inode and not the path, because a model is hashed as a draft, before
    # its folder is renamed.
    memo = lasting_cache("digests") / value_digest([path.stat().st_dev, state[1], skip_last])
    remembered = read_json(memo)
    if not afresh and remembered and remembered["state"] == state:
        return str(remembered["digest"])
    settled = _is_settled(state[3])
    digest = _hash(path, state[0] - skip_last)
    if settled and file_state(path) == state:
        with contextlib.suppress(OSError):
            memo.parent.mkdir(parents=True, exist_ok=True)
            write_json(memo, {"state": state, "digest": digest}, durable=False)
    return digest


def _is_settled(ctime_ns: int) -> bool:
    """Tells whether the clock has ticked since a file last changed.

    A file changed within the current tick could change again unnoticed.
    """
    tick = 2_000_000_000 if ctime_ns % 1_000_000_000 == 0 else 20_000_000
    return time.time_ns() - ctime_ns > tick


def _hash(path: Path, length: int) -> str:
    hasher = xxhash.xxh3_128()
    with open(path, "rb", buffering=0) as file:
        while length > 0 and (block := file.read(min(length, _BLOCK))):
            hasher.update(block)
            length -= len(block)
    return hasher.hexdigest()

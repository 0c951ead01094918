"""The store of a workdir: checkpoints by stage and key, with the locks that guard them."""

import contextlib
import json
import os
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from smtflow.lib import progress
from smtflow.lib.store.files import move_into_place, read_json, remove, write_json
from smtflow.lib.store.framing import read_footer, whole

SUFFIX = ".msgpack"
_ACTIVE = "active-"


class Store:
    """A workdir's cache of checkpoints.

    A checkpoint's name is STAGE-KEY. A record beside it tells what went into that key.
    """

    def __init__(self, workdir: Path) -> None:
        self.workdir = workdir
        self.folder = workdir / "store"
        # This folder keeps the results for single chunks; see `Runtime.map_text`.
        self.pieces = workdir / "pieces"
        self._scratch = workdir / "scratch"
        self._locks = workdir / "locks"

    def path(self, name: str) -> Path:
        """Returns the path of the named checkpoint, whether it exists or not."""
        return self.folder / (name + SUFFIX)

    def digest(self, name: str, afresh: bool = False) -> str | None:
        """Returns the digest of the named checkpoint, after checking it against its record.

        Returns None if the checkpoint is missing or damaged, or another one was copied over it.
        """
        found = whole(self.path(name), afresh)
        return found if found and found == self.record(name).get("digest") else None

    def find(self, digest: str) -> Path | None:
        """Returns a whole checkpoint with this content digest, if the store has one."""
        names = (path.stem for path in self.folder.glob("*.json"))
        alike = (name for name in names if self.record(name).get("digest") == digest)
        return next((self.path(name) for name in alike if self.digest(name)), None)

    def record(self, name: str) -> dict[str, Any]:
        """Returns the named checkpoint's record, which is empty if it is missing or damaged."""
        return read_json(self.folder / f"{name}.json") or {}

    def records(self, stage: str) -> list[dict[str, Any]]:
        """Returns the records of all of a stage's checkpoints, newest first."""
        paths = sorted(self.folder.glob(f"{stage}-*.json"), key=os.path.getmtime, reverse=True)
        return [self.record(path.stem) for path in paths]

    def commit(self, name: str, checkpoint: Path, record: dict[str, Any]) -> None:
        """Moves a finished checkpoint in from its scratch folder."""
        self.folder.mkdir(exist_ok=True)
        draft, digest = checkpoint.with_suffix(".json"), read_footer(checkpoint)[1]
        write_json(draft, {**record, "digest": digest})
        if whole(self.path(name), afresh=True) == digest:
            # A forced stage gave the same bytes. Run folders may share them, or have them mapped.
            os.utime(self.path(name))
        else:
            with open(checkpoint, "rb+") as file:
                os.fsync(file.fileno())
            move_into_place(checkpoint, self.path(name))
        move_into_place(draft, self.folder / f"{name}.json")

    def _lock(self, name: str) -> FileLock:
        self._locks.mkdir(parents=True, exist_ok=True)
        return FileLock(self._locks / name)

    def _is_held(self, name: str) -> bool:
        try:
            with self._lock(name).acquire(blocking=False):
                return False
        except Timeout:
            return True

    @contextlib.contextmanager
    def workspace(self, name: str) -> Iterator[Path]:
        """Yields an empty scratch folder, while holding the lock on making checkpoint `name`."""
        if self._is_held(name):
            progress.log.info("waiting for another process, which is making %s", name)
            progress.report("waiting for another process")
        with self._lock(name):
            folder = self._scratch / name
            remove(folder)
            folder.mkdir(parents=True)
            try:
                yield folder
            finally:
                remove(folder)

    def resume_file(self, name: str) -> Path:
        """Returns where the computation of checkpoint `name` keeps its last finished iteration."""
        return self._scratch / f"{name}.resume"

    def sweep(self) -> None:
        """Removes the scratch folders of killed processes, and unfinished resume files."""
        for path in list(self._scratch.glob("*")):
            # A temporary file is called .NAME.resume.RANDOM.tmp
            owner = path.name.removeprefix(".").partition(".resume")[0]
            if path.suffix != ".resume":
                with contextlib.suppress(Timeout), self._lock(owner).acquire(blocking=False):
                    remove(path)

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        """Registers a running pipeline, so that no checkpoint is collected as garbage meanwhile."""
        own = self._lock(_ACTIVE + secrets.token_hex(8))
        with self._lock("gate"):
            self._is_idle()
            own.acquire()
        try:
            self.sweep()
            yield
        finally:
            own.release()
            Path(own.lock_file).unlink(missing_ok=True)

    @contextlib.contextmanager
    def exclusive(self) -> Iterator[bool]:
        """Holds new pipelines back, and tells whether none is running."""
        with self._lock("gate"):
            yield self._is_idle()

    def _is_idle(self) -> bool:
        """Tells whether no pipeline is running, and removes the locks of those that were killed."""
        idle = True
        for path in list(self._locks.glob(_ACTIVE + "*")):
            if self._is_held(path.name):
                idle = False
            else:
                path.unlink(missing_ok=True)
        return idle

    def leftovers(self) -> list[Path]:
        """Returns the scratch files and the locks, which only running pipelines need."""
        locks = [path for path in self._locks.glob("*") if path.name != "gate"]
        return [*self._scratch.glob("*"), *locks]

    def add_event(self, event: dict[str, Any]) -> None:
        """Adds a line to events.jsonl in one write, so that several processes' lines never mix."""
        with open(self.workdir / "events.jsonl", "ab+", buffering=0) as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - 1))
            cut_short = file.read(1) not in (b"", b"\n")
            file.write(b"\n" * cut_short + json.dumps(event).encode() + b"\n")

    def events(self) -> dict[str, dict[str, Any]]:
        """Returns the latest event of each checkpoint, by the checkpoint's name."""
        latest = {}
        with (
            contextlib.suppress(FileNotFoundError),
            open(self.workdir / "events.jsonl", "rb") as file,
        ):
            for line in file:
                with contextlib.suppress(ValueError, KeyError, TypeError):
                    event = json.loads(line)
                    latest[f"{event['stage']}-{event['key']}"] = event
        return latest

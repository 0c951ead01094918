"""Frees the checkpoints that no run, study or nightly series refers to."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from smtflow.lib.errors import SmtflowError
from smtflow.lib.store.cache import Store
from smtflow.lib.store.files import remove
from smtflow.lib.store.results import MANIFEST, manifests, read_document, write_document


def collect(workdir: Path, dry_run: bool) -> dict[Path, int] | None:
    """Removes the workdir's files that no result needs, and returns the bytes that each frees.

    With `dry_run`, nothing is removed. Returns None while a pipeline runs, as it may need them.
    """
    store = Store(workdir)
    if not store.folder.is_dir():
        raise SmtflowError(f"{workdir} is not a workdir: it has no store")
    with store.exclusive() as idle:
        if not idle:
            return None
        wanted = _checkpoints(manifests(workdir))
        unwanted = [path for path in store.folder.iterdir() if path.stem not in wanted]
        results = _chunk_results(store, wanted)
        unwanted += [path for path in store.pieces.glob("*") if path.name not in results]
        sizes = {path: _size(path) for path in sorted([*unwanted, *store.leftovers()])}
        if not dry_run:
            for path in sizes:
                remove(path)
        return sizes


class Ledger:
    """Lists the checkpoints that a nightly series has used, so that it frees only its own."""

    def __init__(self, store: Store, folder: Path) -> None:
        self._store = store
        self._file = folder / "checkpoints.json"
        self._manifest = folder / MANIFEST

    def _names(self) -> set[str]:
        listed = read_document(self._file)["checkpoints"] if self._file.exists() else []
        last_night = [read_document(self._manifest)] if self._manifest.exists() else []
        return {*listed, *_checkpoints(last_night)}

    def _write(self, names: set[str]) -> None:
        self._file.parent.mkdir(parents=True, exist_ok=True)
        write_document(self._file, {"checkpoints": sorted(names)})

    def add(self, names: Iterable[str]) -> None:
        """Records that the series has used these checkpoints."""
        self._write(self._names().union(names))

    def free(self, needed: Iterable[str]) -> None:
        """Removes the series's checkpoints that are not `needed` and that no manifest refers to.

        While a pipeline runs, nothing is removed, and they wait for the next call.
        """
        store, names = self._store, self._names()
        with store.exclusive() as idle:
            if not (names and idle):
                return
            unwanted = names.difference(needed, _checkpoints(manifests(store.workdir)))
            if not unwanted:
                return
            staying = {path.stem for path in store.folder.glob("*.json")} - unwanted
            for result in _chunk_results(store, unwanted) - _chunk_results(store, staying):
                remove(store.pieces / result)
            for path in [*store.folder.glob("*"), *store.leftovers()]:
                if path.stem in unwanted:
                    remove(path)
            self._write(names - unwanted)


def _checkpoints(documents: Iterable[dict[str, Any]]) -> set[str]:
    return {stage["checkpoint"] for manifest in documents for stage in manifest["stages"]}


def _chunk_results(store: Store, names: Iterable[str]) -> set[str]:
    """Returns the names of the files in `Store.pieces` that these checkpoints were made from."""
    return {result for name in names for result in store.record(name).get("pieces", [])}


def _size(path: Path) -> int:
    """Returns the bytes that removing a path frees. A file with another hard link frees none."""
    files = [file.lstat() for file in [path, *path.rglob("*")] if not file.is_dir()]
    return sum(file.st_size for file in files if file.st_nlink == 1)

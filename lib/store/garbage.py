"""Frees the checkpoints that no run, study or nightly series refers to."""

from pathlib import Path

from smtflow.lib.errors import SmtflowError
from smtflow.lib.store.cache import Store, remove
from smtflow.lib.store.results import manifests


def collect(workdir: Path, dry_run: bool) -> dict[Path, int] | None:
    """The size of each file that goes; None while a pipeline runs, which may need any of them."""
    store = Store(workdir)
    if not store.folder.is_dir():
        raise SmtflowError(f"{workdir} is not a workdir: it has no store")
    with store.exclusive() as idle:
        if not idle:
            return None
        wanted = {stage["checkpoint"] for each in manifests(workdir) for stage in each["stages"]}
        unwanted = [path for path in store.folder.iterdir() if path.stem not in wanted]
        pieces = {piece for name in wanted for piece in store.record(name).get("pieces", [])}
        unwanted += [path for path in store.pieces.glob("*") if path.name not in pieces]
        sizes = {path: _size(path) for path in sorted([*unwanted, *store.leftovers()])}
        if not dry_run:
            for path in sizes:
                remove(path)
        return sizes


def _size(path: Path) -> int:
    return sum(file.lstat().st_size for file in [path, *path.rglob("*")] if not file.is_dir())

"""Folders of results (runs, studies, nightly series), each with a manifest of what it rests on."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from smtflow.lib.errors import SmtflowError
from smtflow.lib.store.digests import file_digest
from smtflow.lib.store.files import move_into_place, read_json, write_json
from smtflow.lib.store.framing import FORMAT, VERSION, require_version

MANIFEST = "run.json"
AREAS = ("runs", "studies", "nightly")


def write_document(path: Path, content: dict[str, Any]) -> None:
    """Writes a JSON file that carries our format's name and version."""
    write_json(path, {"format": FORMAT, "version": VERSION, **content})


def read_document(path: Path) -> dict[str, Any]:
    """Reads a file of `write_document`, and refuses one that is damaged or from a later release."""
    if not path.is_file():
        raise SmtflowError(f"{path} is missing")
    document = read_json(path)
    if not isinstance(document, dict) or not isinstance(document.get("version"), int):
        raise SmtflowError(f"{path} is damaged")
    require_version(path, document["version"])
    return document


def folder_of_test(number: int) -> str:
    """Names the folder of a test set's files within its run's. The first set is number 0."""
    return f"test-{number + 1}" if number else "."


def is_published(folder: Path, identity: str) -> bool:
    """Tells whether the folder holds these results, with none of its files missing or changed."""
    manifest = read_json(folder / MANIFEST)
    if not isinstance(manifest, dict) or manifest.get("identity") != identity:
        return False
    return all(_has_digest(folder / name, each) for name, each in _published_files(folder).items())


def _published_files(folder: Path) -> dict[str, str]:
    """Returns the digest of each file that the folder's manifest lists within the folder."""
    manifest = read_json(folder / MANIFEST)
    files = manifest.get("files", {}) if isinstance(manifest, dict) else {}
    inside = (name for name in files if not {"..", "/"} & set(Path(name).parts))
    return {name: files[name] for name in inside}


def _has_digest(path: Path, digest: str) -> bool:
    return path.is_file() and file_digest(path) == digest


def publish(draft: Path, folder: Path, manifest: dict[str, Any]) -> None:
    """Moves the draft's files into the folder, the manifest last.

    Files that were published before and have no successor go, unless somebody has changed them.
    """
    paths = sorted(path for path in draft.rglob("*") if path.is_file())
    files = {path.relative_to(draft).as_posix(): file_digest(path) for path in paths}
    write_document(draft / MANIFEST, {**manifest, "files": files})
    folder.mkdir(parents=True, exist_ok=True)
    for name, digest in _published_files(folder).items():
        path = folder / name
        if not (draft / Path(name).parts[0]).exists() and _has_digest(path, digest):
            path.unlink()
            with contextlib.suppress(OSError):
                path.parent.rmdir()
    for entry in sorted(draft.iterdir(), key=lambda path: path.name == MANIFEST):
        move_into_place(entry, folder / entry.name)


def manifests(workdir: Path) -> Iterator[dict[str, Any]]:
    """Yields the manifest of every run, study and nightly series in the workdir."""
    for area in AREAS:
        # A search of all levels follows no link, and a result's own folder may be one.
        paths = {*(workdir / area).rglob(MANIFEST), *(workdir / area).glob(f"*/{MANIFEST}")}
        yield from map(read_document, sorted(paths))

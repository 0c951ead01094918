"""A model folder: copies of the checkpoints that translation needs, and model.json to list them."""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from smtflow.lib.errors import SmtflowError
from smtflow.lib.store.cache import SUFFIX
from smtflow.lib.store.digests import value_digest
from smtflow.lib.store.framing import DamagedCheckpoint, verify
from smtflow.lib.store.results import read_document, write_document

_INDEX = "model.json"


def write_model(folder: Path, parts: Mapping[str, Path], description: dict[str, Any]) -> None:
    """`description` holds the default settings and the glossary."""
    folder.mkdir(parents=True)
    digests = {}
    for name, path in parts.items():
        copy = shutil.copyfile(path, folder / (name + SUFFIX))
        with open(copy, "rb+") as file:
            os.fsync(file.fileno())
        digests[name] = verify(copy)
    content = {"parts": digests, **description}
    write_document(folder / _INDEX, {**content, "digest": value_digest(content)})


def read_model(folder: Path) -> tuple[dict[str, Path], dict[str, Any]]:
    """The verified parts, and the description."""
    if not (folder / _INDEX).is_file():
        raise SmtflowError(f"{folder} is not a model folder: it has no {_INDEX}")
    document = read_document(folder / _INDEX)
    content = {k: v for k, v in document.items() if k not in ("format", "version", "digest")}
    if value_digest(content) != document.get("digest"):
        raise DamagedCheckpoint(folder / _INDEX)
    parts = {name: folder / (name + SUFFIX) for name in content["parts"]}
    for name, path in parts.items():
        if verify(path) != content["parts"][name]:
            raise SmtflowError(f"{path} belongs to another model")
    return parts, content

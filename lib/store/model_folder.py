"""A model folder: the checkpoints that translation needs, and model.json to list them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from smtflow.lib.errors import SmtflowError
from smtflow.lib.store.cache import SUFFIX
from smtflow.lib.store.digests import value_digest
from smtflow.lib.store.files import copy_file, share_file
from smtflow.lib.store.framing import DamagedCheckpoint, verify
from smtflow.lib.store.results import read_document, write_document

# This part has the pairs that were held out of the training data. No score may see it.
HELD_OUT_MEMORY = "held-out-memory"
# A model with a background has the weights of its two layers, and the background's own parts.
MIXTURE, BACKGROUND_LM, BACKGROUND_PHRASES = "mixture", "background-lm", "background-phrases"
# An update has the parts of its base, and these: the top layer, the words of both, and the
# changes to the translation memory.
TOP, TOP_WORDING, MEMORY_CHANGES = "top", "top-wording", "memory-changes"

INDEX = "model.json"


def write_model(
    folder: Path, parts: Mapping[str, Path], description: dict[str, Any], share: bool = False
) -> None:
    """Creates a model folder with the checkpoints in `parts`, and model.json to list them.

    `description` holds the default settings, the glossary, and the card that describes the model.

    Only a model that can be written again should `share` its bytes with the parts.
    """
    folder.mkdir(parents=True)
    digests = {}
    for name, path in parts.items():
        (share_file if share else copy_file)(path, folder / (name + SUFFIX))
        digests[name] = verify(folder / (name + SUFFIX))
    _write_index(folder, {"parts": digests, **description})


def add_scores(folder: Path, scores: list[dict[str, Any]]) -> None:
    """Writes a new model's scores on its card."""
    content = read_model(folder)[1]
    _write_index(folder, content | {"card": content["card"] | {"scores": scores}})


def _write_index(folder: Path, content: dict[str, Any]) -> None:
    write_document(folder / INDEX, {**content, "digest": value_digest(content)})


def read_model(folder: Path) -> tuple[dict[str, Path], dict[str, Any]]:
    """Verifies a model folder, and returns the paths of its parts and its description."""
    if not (folder / INDEX).is_file():
        raise SmtflowError(f"{folder} is not a model folder: it has no {INDEX}")
    document = read_document(folder / INDEX)
    content = {k: v for k, v in document.items() if k not in ("format", "version", "digest")}
    if value_digest(content) != document.get("digest"):
        raise DamagedCheckpoint(folder / INDEX)
    parts = {name: folder / (name + SUFFIX) for name in content["parts"]}
    for name, path in parts.items():
        if verify(path) != content["parts"][name]:
            raise SmtflowError(f"{path} belongs to another model")
    return parts, content

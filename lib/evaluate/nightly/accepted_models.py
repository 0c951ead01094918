"""Keeps the models of a nightly series, and `accepted`, which opens the one in use."""

import contextlib
import os
import shutil
from collections.abc import Callable, Collection
from pathlib import Path

from smtflow.lib.errors import SmtflowError, explain
from smtflow.lib.evaluate.nightly.evidence import Evidence
from smtflow.lib.store.cache import SUFFIX, Store
from smtflow.lib.store.files import copy_file, move_into_place, read_json, remove
from smtflow.lib.store.model_folder import INDEX, read_model


class AcceptedModels:
    """The folders `models/` and `evidence/` of a series, and `accepted`, which is in use.

    `accepted` is a link into `models/`, or a copy where the system allows no links.
    """

    def __init__(self, folder: Path) -> None:
        self.accepted = folder / "accepted"
        self._models = folder / "models"
        self._evidence = folder / "evidence"

    def path(self, model: str) -> Path:
        """Returns the folder in which the model of this name is kept."""
        return self._models / model

    def evidence(self, model: str) -> Evidence:
        """Returns what is kept beside a model."""
        return Evidence(self._evidence / model)

    def damage(self, model: str) -> str:
        """Returns what is wrong with a model's files, or "" if nothing."""
        return _damage(self.path(model))

    def add(self, model: str, draft: Callable[[], Path]) -> None:
        """Moves in the folder that `draft` writes, unless the model is there and whole."""
        if self.damage(model):
            self._models.mkdir(parents=True, exist_ok=True)
            move_into_place(draft(), self.path(model))
        self.evidence(model).folder.mkdir(parents=True, exist_ok=True)
        copy_file(self.path(model) / INDEX, self.evidence(model).model_index)

    def restore(self, model: str, store: Store, scratch: Path) -> bool:
        """Puts a damaged model together from its whole parts and the store's, if it can."""
        draft, folder = scratch / "restored", self.path(model)
        for index in (self.evidence(model).model_index, folder / INDEX):
            remove(draft)
            draft.mkdir()
            with contextlib.suppress(OSError, TypeError, KeyError):
                copy_file(index, draft / INDEX)
                for name, digest in read_json(index)["parts"].items():
                    copy_file(
                        store.find(digest) or folder / (name + SUFFIX), draft / (name + SUFFIX)
                    )
            if not _damage(draft):
                self.add(model, lambda: draft)
                return True
        return False

    def offers(self, model: str) -> bool:
        """Tells whether `accepted` opens this model, and is whole."""
        if self.accepted.is_symlink():
            is_same = self.accepted.readlink().name == model
        else:
            is_same = read_json(self.accepted / INDEX) == read_json(self.path(model) / INDEX)
        return is_same and not _damage(self.accepted)

    def offer(self, model: str) -> None:
        """Points `accepted` at this model."""
        # The drafts lie beside `accepted`, as no rename reaches another volume.
        draft, replaced = (self.accepted.with_name(name) for name in (".draft", ".replaced"))
        remove(draft)
        remove(replaced)
        try:
            draft.symlink_to(Path("models", model), target_is_directory=True)
        except OSError:
            shutil.copytree(self.path(model), draft)
        try:
            os.replace(draft, self.accepted)
        except OSError:
            # One rename cannot replace a folder, nor on Windows a link to one.
            os.replace(self.accepted, replaced)
            os.replace(draft, self.accepted)
            remove(replaced)

    def keep_only(self, models: Collection[str]) -> None:
        """Removes all other models, and what is kept beside them."""
        for path in [*self._models.glob("*"), *self._evidence.glob("*")]:
            if path.name not in models:
                remove(path)


def _damage(folder: Path) -> str:
    try:
        read_model(folder)
    except (SmtflowError, OSError) as error:
        return explain(error) or str(error)
    return ""

"""Keeps the models of a nightly series, and `accepted`, which opens the one in use."""

import os
import shutil
from collections.abc import Callable, Collection
from pathlib import Path

from smtflow.lib.store.cache import remove
from smtflow.lib.store.files import read_json


class AcceptedModels:
    """The folder `models/` of a series, with `accepted`, which leads to the model in use.

    `accepted` is a link into `models/`, or a copy where the system allows no links.
    """

    def __init__(self, folder: Path) -> None:
        self.accepted = folder / "accepted"
        self._models = folder / "models"

    def path(self, model: str) -> Path:
        """Returns the folder in which the model of this name is kept."""
        return self._models / model

    def add(self, model: str, write_model: Callable[[Path], None], scratch: Path) -> None:
        """Writes a model in `scratch` and moves it into place, unless it is already kept."""
        if not self.path(model).exists():
            self._models.mkdir(parents=True, exist_ok=True)
            write_model(scratch / "model")
            os.replace(scratch / "model", self.path(model))

    def offers(self, model: str) -> bool:
        """Tells whether `accepted` opens this model."""
        if self.accepted.is_symlink():
            return self.accepted.readlink().name == model
        offered = read_json(self.accepted / "model.json")
        return offered is not None and offered == read_json(self.path(model) / "model.json")

    def offer(self, model: str, others: Collection[str], scratch: Path) -> None:
        """Points `accepted` at this model, and removes the models that are not among `others`."""
        kept = {model, *others}
        if self.accepted.is_symlink():
            # The previous model stays too, for whoever is opening it at this moment.
            kept.add(self.accepted.readlink().name)
        draft = scratch / "accepted"
        try:
            draft.symlink_to(Path("models", model), target_is_directory=True)
        except OSError:
            shutil.copytree(self.path(model), draft)
        try:
            os.replace(draft, self.accepted)
        except OSError:
            # One rename cannot replace a folder, nor on Windows a link to one.
            os.replace(self.accepted, scratch / "replaced")
            os.replace(draft, self.accepted)
        for path in self._models.iterdir():
            if path.name not in kept:
                remove(path)

"""Opens a model folder with the settings and the glossary that a user gives."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from smtflow.lib.corpus.text_model import read_text_model
from smtflow.lib.errors import SmtflowError
from smtflow.lib.formats.settings import ReadingSettings
from smtflow.lib.progress import log
from smtflow.lib.search.settings import DecodeSettings
from smtflow.lib.settings import overridden
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.store.digests import value_digest
from smtflow.lib.store.model_folder import HELD_OUT_MEMORY, read_model
from smtflow.lib.translate.model import Model


def open_model(
    folder: Path,
    given: Mapping[str, Any],
    terms: Iterable[tuple[str, str]] = (),
    for_scoring: bool = False,
    copied: bool = False,
) -> Model:
    """Opens a model folder. `given` overrides the settings that it was saved with.

    A model that is opened `for_scoring` does not remember the pairs that were held out. One that is
    `copied` into memory outlives any change to its files.
    """
    paths, description = read_model(folder)
    parts = {name: Checkpoint(path, verified=True, copied=copied) for name, path in paths.items()}
    if any(part.digest != description["parts"][name] for name, part in parts.items()):
        raise SmtflowError(f"{folder} was replaced while it was opened; try again")
    if for_scoring:
        parts.pop(HELD_OUT_MEMORY, None)
    settings = DecodeSettings.pick(overridden(description["settings"], given, DecodeSettings))
    terms = [*description["glossary"], *terms]
    if settings.glossary:
        # The readers of tables take a while to load.
        from smtflow.lib.datasets.pairs import read_term_pairs

        text = read_text_model(parts["wording"]).text
        terms += read_term_pairs(settings.glossary, vars(text) | vars(settings))
    model = Model(parts, settings, terms)
    model.digest = value_digest(description)
    if given.get("rescore") and "attention_forward" not in model.weights:
        log.warning("--rescore needs the stack decoder, and a model tuned with it")
    if given.get("translation_memory") and "memory" not in parts:
        log.warning("--translation-memory has no effect: this model has no memory")
    return model


def reading_of(model: Model) -> ReadingSettings:
    """Returns the settings by which a file of pairs is read for a model."""
    return ReadingSettings.pick(vars(model.text_model.text) | vars(model.settings))

"""Records what went into a night, and tells how that differs from the night before.

The module also checks that a night translates in the same direction as its series.
"""

from collections.abc import Sequence
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, TypedDict

from smtflow.lib.store.model_folder import read_model
from smtflow.lib.text.languages import matches, parse

if TYPE_CHECKING:
    from smtflow.lib.corpus.text_model import TextModel


class Provenance(TypedDict):
    """What went into a night's model: the data, the settings and the code."""

    data: dict[str, str]  # Each file has the digest of its content.
    settings: dict[str, str]  # Each flag has its value, as typed.
    code: dict[str, str]  # Each stage has the fingerprint of its code.


def differences(before: Provenance, now: Provenance) -> dict[str, list[str]]:
    """Lists the data, the settings and the stages' code that changed between two nights.

    A setting or a stage that only one of the nights has does not count as a change.
    """
    old, new = before["data"], now["data"]
    data = [
        f"{PurePath(path).name} {'changed' if path in old else 'added'}"
        for path in new
        if old.get(path) != new[path]
    ]
    data += [f"{PurePath(path).name} removed" for path in old if path not in new]
    settings = [
        f"{flag} {before['settings'][flag] or 'none'} → {value or 'none'}"
        for flag, value in now["settings"].items()
        if before["settings"].get(flag, value) != value
    ]
    code = [stage for stage, own in now["code"].items() if before["code"].get(stage, own) != own]
    return {"data": data, "settings": settings, "code": code}


def names_no_data(night: Provenance) -> bool:
    """Tells whether a night was given no training data, and so took the built-in corpus."""
    return not any(night["settings"].get(flag) for flag in ("--train", "--corpus", "--documents"))


def uses_builtin_corpus(night: Provenance) -> bool:
    """Tells whether a night was trained on the built-in corpus alone, by default or by name."""
    given = {night["settings"].get(flag) for flag in ("--train", "--corpus", "--documents")}
    return given <= {None, "", "builtin"}


def same_direction(old: Sequence[str], new: Sequence[str]) -> bool:
    """Tells whether two pairs of language codes name the same direction of translation.

    `fr`, `fra` and `fr-CA` can stand for each other, but `fr-FR` and `fr-CA` cannot.
    """
    if [*map(parse, old)] == [*map(parse, reversed(new))]:
        return False
    return all(matches(a, b) or matches(b, a) for a, b in zip(old, new, strict=True))


def languages_of(model: Path) -> list[str]:
    """Returns the source and the target language of a model folder."""
    text = _text_model(read_model(model)[0]["wording"]).text
    return [text.source_lang, text.target_lang]


def sides_are_swapped(model: Path, text_model: Path) -> bool:
    """Tells whether each side of a new text model shares more words with the model's other side."""
    (old_source, old_target), (source, target) = (
        (set(each.source_vocabulary.words()), set(each.target_vocabulary.words()))
        for each in (_text_model(read_model(model)[0]["wording"]), _text_model(text_model))
    )
    source_moved = len(source & old_target) > len(source & old_source)
    return source_moved and len(target & old_source) > len(target & old_target)


def _text_model(path: Path) -> "TextModel":
    from smtflow.lib.corpus.text_model import read_text_model
    from smtflow.lib.store.checkpoint import Checkpoint

    return read_text_model(Checkpoint(path))

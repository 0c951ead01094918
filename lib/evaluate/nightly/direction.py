"""Checks that a model translates between the same languages as the one that it would replace."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from smtflow.lib.store.model_folder import read_model
from smtflow.lib.text.languages import matches, parse

if TYPE_CHECKING:
    from smtflow.lib.corpus.wording import Wording


def same_direction(old: Sequence[str], new: Sequence[str]) -> bool:
    """`fr`, `fra` and `fr-CA` can stand for each other, but `fr-FR` and `fr-CA` cannot."""
    if [*map(parse, old)] == [*map(parse, reversed(new))]:
        return False
    return all(matches(a, b) or matches(b, a) for a, b in zip(old, new, strict=True))


def languages_of(model: Path) -> list[str]:
    text = _wording(read_model(model)[0]["wording"]).text
    return [text.source_lang, text.target_lang]


def sides_are_swapped(model: Path, wording: Path) -> bool:
    """Tells whether each side of a new wording shares more words with the model's other side."""
    (old_source, old_target), (source, target) = (
        (set(each.source_vocabulary.words()), set(each.target_vocabulary.words()))
        for each in (_wording(read_model(model)[0]["wording"]), _wording(wording))
    )
    source_moved = len(source & old_target) > len(source & old_source)
    return source_moved and len(target & old_source) > len(target & old_target)


def _wording(path: Path) -> "Wording":
    from smtflow.lib.corpus.wording import read_wording
    from smtflow.lib.store.checkpoint import Checkpoint

    return read_wording(Checkpoint(path))

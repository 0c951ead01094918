"""Which of a table's columns, or of a record's keys, hold the source and the target."""

from collections.abc import Sequence

from smtflow.lib.reading.settings import ReadingSettings
from smtflow.lib.text.languages import best_matches

_USUAL_NAMES = (
    ("source", "target"),
    ("src", "tgt"),
    ("src", "trg"),
    ("src", "ref"),
    ("source", "reference"),
    ("source", "translation"),
    ("source_text", "target_text"),
    ("original", "translation"),
)


def named_columns(labels: Sequence[str], settings: ReadingSettings) -> list[int] | None:
    """The places of the wanted columns, or None unless each one is found exactly once."""
    for names in [settings.columns] if settings.columns else [settings.languages, *_USUAL_NAMES]:
        found = [_places(name, labels) for name in names]
        chosen = [places[0] for places in found if len(places) == 1]
        if len(set(chosen)) == len(names):
            return chosen
    return None


def no_such_columns(labels: Sequence[str], settings: ReadingSettings) -> str:
    wanted = " and ".join(settings.columns or settings.languages)
    shown = ", ".join(repr(label[:30]) for label in labels[:10])
    return (
        f"cannot tell which of {shown} are {wanted}; "
        "choose with --columns, or with --source-lang and --target-lang"
    )


def _places(name: str, labels: Sequence[str]) -> list[int]:
    if name.isdecimal():
        return [int(name) - 1] if 1 <= int(name) <= len(labels) else []
    return best_matches(name, labels)

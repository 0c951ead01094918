"""Which of a table's columns, or of a record's keys, hold the source and the target."""

import re
from collections.abc import Sequence

from smtflow.lib.formats.request import ReadRequest, announce_direction
from smtflow.lib.formats.settings import ReadingSettings
from smtflow.lib.text.languages import best_matches, is_language, parse

_USUAL_NAMES = (
    ("source", "target"),
    ("src", "tgt"),
    ("src", "trg"),
    ("src", "ref"),
    ("source", "reference"),
    ("source", "translation"),
    ("original", "translation"),
)
# These words say what a column holds, but not which side it is.
_CONTENT = r"(?:text|sentence|sent|segment|string|term|phrase|word)s?"
_ROLE = r"source|target|src|tgt|trg|original|translation|translated|reference|ref"
HEADER_WORD = re.compile(f"{_CONTENT}|{_ROLE}|input|output|column|col|lang|language", re.I)
_LONGEST_LABEL = 40


def choose_columns(labels: Sequence[str], name: str, request: ReadRequest) -> list[int] | None:
    """Returns the indices of the source and target columns, or None if they are not found.

    This is `named_columns`, except that a table may bring its own two languages if the user named
    none. The direction that is then chosen is announced.
    """
    settings = request.settings
    columns = named_columns(labels, settings)
    if request.any_languages and not settings.columns:
        languages = language_columns(labels)
        if not columns and len(languages) == 2:
            columns = languages
        elif not columns or columns[0] < columns[1] or columns[0] not in languages:
            return columns
        announce_direction(name, labels[columns[0]], labels[columns[1]])
    return columns


def named_columns(labels: Sequence[str], settings: ReadingSettings) -> list[int] | None:
    """Returns the indices of the wanted columns, or None unless each is found exactly once.

    Without --columns, it looks for the two languages, then for usual names such as src and tgt.
    """
    for names in [settings.columns] if settings.columns else [settings.languages, *_USUAL_NAMES]:
        found = [places_of(name, labels) for name in names]
        chosen = [places[0] for places in found if len(places) == 1]
        if len(set(chosen)) == len(names):
            return chosen
    return None


def language_columns(labels: Sequence[str]) -> list[int]:
    """Returns the indices of the labels that name a language, one for each language."""
    found = {
        parse(bare): place
        for place, bare in enumerate(_bare(label, _ROLE) for label in labels)
        if is_language(bare)
    }
    places = sorted(found.values())
    # Beside two other languages, "id", "no" and "nr" head a column of numbers, not one of
    # Indonesian or Norwegian.
    others = [place for place in places if labels[place].lower() not in ("id", "no", "nr")]
    return others if len(others) >= 2 or len(labels) > 2 else places


def places_of(name: str, labels: Sequence[str]) -> list[int]:
    """Returns the indices of the labels that best match a name, a language or a number from 1."""
    if name.isdecimal():
        return [int(name) - 1] if 1 <= int(name) <= len(labels) else []
    return (
        best_matches(name, labels)
        or best_matches(name, [_bare(label) for label in labels])
        or best_matches(name, [_bare(label, _ROLE) for label in labels])
    )


def no_such_columns(labels: Sequence[str], settings: ReadingSettings) -> str:
    """Returns the error message for a table in which the wanted columns cannot be found."""
    wanted = " and ".join(settings.columns or settings.languages)
    shown = ", ".join(repr(label[:30]) for label in labels[:10])
    return (
        f"cannot tell which of {shown} are {wanted}; "
        "choose with --columns, or with --source-lang and --target-lang"
    )


def _bare(label: str, also: str = _CONTENT) -> str:
    """Strips a label to its language: text_fr gives fr, and English (US) en-US."""
    if len(label) > _LONGEST_LABEL or not re.fullmatch(r"[\w ()\[\]-]+", label):
        return label
    words = re.findall(r"[^\W_]+", label)
    kept = [word for word in words if not re.fullmatch(f"{_CONTENT}|{also}", word, re.I)]
    if "(" in label and len(kept) > 1 and len(kept[0]) > 3 and is_language(kept[0]):
        return "-".join([parse(kept[0])[0], *(word for word in kept[1:2] if len(word) == 2)])
    return "-".join(kept) if kept and kept != words else label

"""Finds a resource file's language, and the same file in another language, by their paths.

The language's code is the name (de.json), ends it (app_de.arb), or names a folder (de/app.json,
de.lproj, values-de). Java's and Android's file for the default language has no code.
"""

import os
import re
from collections.abc import Iterable
from pathlib import Path, PurePath

from smtflow.lib.text.languages import best_matches, is_language

SUFFIXES = (".json", ".arb", ".yml", ".yaml", ".xml", ".properties", ".strings")
_WITH_DEFAULT = (".xml", ".properties", ".strings")
_CODE = r"(?P<code>[a-z]{2,3}(?:[-_][A-Z][a-z]{3})?(?:[-_]r?(?:[A-Z]{2}|419)|-[a-z]{2})?)"
_IN_NAME = re.compile(rf"(?:^|[._-]){_CODE}$")
_IN_FOLDER = re.compile(rf"(?:^|(?<=^values)-){_CODE}(?=$|\.lproj$)")


def is_resource(name: str) -> bool:
    """Tells whether a file's suffix is that of a resource file."""
    return PurePath(name).suffix.lower() in SUFFIXES


def language_in_name(path: PurePath) -> str:
    """Returns the code of the language that ends a file's name, or ""."""
    return _split(_IN_NAME, path.stem)[0]


def partners(files: Iterable[Path], languages: tuple[str, str]) -> list[list[Path]]:
    """Returns each source among the files with its translation, which may lie beside the files."""
    pairs: dict[str, list[Path]] = {}
    for file in files:
        if is_resource(file.name) and (key := _labelled(file)[1]) not in pairs:
            versions = {
                label: each
                for each in _nearby(file)
                for label, own in [_labelled(each)]
                if own == key
            }
            labels = [*filter(None, versions)]
            sides = [
                [versions[labels[n]] for n in best_matches(code, labels)] for code in languages
            ]
            if "" in versions and file.suffix in _WITH_DEFAULT and any(sides):
                sides = [side or [versions[""]] for side in sides]
            if all(sides) and sides[0][0] != sides[1][0] and file in (sides[0][0], sides[1][0]):
                pairs[key] = [sides[0][0], sides[1][0]]
    return list(pairs.values())


def _split(pattern: re.Pattern[str], name: str) -> tuple[str, str]:
    """Returns the language's code in a name, and the name without it."""
    found = pattern.search(name)
    code = re.sub("-r(?=[A-Z])", "-", found["code"]) if found else ""
    if not found or not is_language(code):
        return "", name.replace("Base.lproj", ".lproj")
    return code, name[: found.start()] + name[found.end() :]


def _labelled(path: Path) -> tuple[str, str]:
    """Returns a file's language, and a name that its versions in all languages share."""
    parent = Path(os.path.abspath(path)).parent
    label, folder = _split(_IN_FOLDER, parent.name)
    label, stem = (label, path.stem) if label else _split(_IN_NAME, path.stem)
    return label, f"{parent.parent}/{folder}/{stem}{path.suffix}"


def _nearby(file: Path) -> list[Path]:
    """Returns the files of the same kind beside a file, and those of its name in nearby folders."""
    above = file.parent.parent if file.parent.name not in ("", "..") else file.parent / ".."
    try:
        cousins = [
            each / file.name
            for each in sorted(above.iterdir())
            if each.name != file.absolute().parent.name
        ]
    except OSError:
        cousins = []
    beside = sorted(each for each in file.parent.iterdir() if each.suffix == file.suffix)
    return [*filter(os.path.isfile, cousins), *beside]

"""Finds a file's language, and the same file in other languages, by their paths.

The language's code is the name (de.json), ends it (app_de.arb), or names a folder (de/app.json,
de.lproj, values-de). Java's, Android's and Apple's file for the default language has no code.
"""

import collections
import contextlib
import functools
import os
import re
from collections.abc import Iterable
from pathlib import Path, PurePath

from smtflow.lib.text.languages import (
    best_matches,
    is_language,
    is_main_variety,
    language_of,
    language_tag,
)

SUFFIXES = (".json", ".arb", ".yml", ".yaml", ".xml", ".properties", ".strings")
_WITH_DEFAULT = (".xml", ".properties", ".strings", ".nls.json")
_CODE = (
    r"(?P<code>[a-z]{2,3}(?:[-_+][A-Z][a-z]{3})?(?:[-_+]r?(?:[A-Z]{2}|419)|-[a-z]{2})?(?:@[a-z]+)?)"
)
_IN_NAME = re.compile(rf"(?:^|[._-]){_CODE}$")
_IN_FOLDER = re.compile(rf"(?:^|(?<=^values)-(?:b\+)?){_CODE}(?=$|\.lproj$)")


def is_resource(name: str) -> bool:
    """Tells whether a file's suffix is that of a resource file."""
    return name.lower().endswith(SUFFIXES)


def language_in_path(path: PurePath) -> str:
    """Returns the language's code that ends a file's name or its platform's folder, or ""."""
    folder = path.parent.name
    is_sure = folder.startswith("values-") or folder.endswith(".lproj")
    return _split(_IN_FOLDER, folder)[0] if is_sure else _split(_IN_NAME, path.stem)[0]


@functools.lru_cache(1 << 16)
def labelled(path: str) -> tuple[str, str]:
    """Returns the language in an absolute path, and a name that all languages' versions share."""
    parent, name = os.path.split(path)
    above, folder = os.path.split(parent.removesuffix(f"{os.sep}LC_MESSAGES"))
    stem, suffix = os.path.splitext(name.replace(".default.", ".").replace(".yaml", ".yml"))
    label, folder = _split(_IN_FOLDER, folder)
    label, stem = (label, stem) if label else _split(_IN_NAME, stem)
    return label, f"{above}/{folder}/{stem}{suffix}"


def partners(files: Iterable[Path], languages: tuple[str, str]) -> list[list[Path]]:
    """Returns each source among the files with its translation, which may lie beside the files."""
    given = dict.fromkeys(file for file in files if is_resource(file.name))
    versions: dict[str, dict[str, Path]] = collections.defaultdict(dict)
    for folder in with_translations(dict.fromkeys(file.parent for file in given)):
        place = os.path.abspath(folder)
        for name in filter(is_resource, _names_in(folder)):
            label, key = labelled(os.path.join(place, name))
            versions[key][label] = folder / name
    labels = [*{label for each in versions.values() for label in each if label}]
    is_named = [bool(best_matches(code, labels)) for code in languages]
    pairs = (_sides(each, languages, is_named) for each in versions.values() if len(each) > 1)
    return [pair for pair in pairs if any(file in given for file in pair)]


def _sides(
    versions: dict[str, Path], languages: tuple[str, str], is_named: list[bool]
) -> list[Path]:
    """Returns a file's versions in the two languages, or nothing if it lacks one.

    `is_named` tells of each language whether any file at all is named after it.
    """
    sides = [_best_version(versions, code) for code in languages]
    default = versions.get("")
    if default and default.name.endswith(_WITH_DEFAULT):
        side = _side_of_default(versions, sides, languages)
        if side is not None and _only_overrides(versions, sides[side], languages[side]):
            # A project that names its other German files would have named this one too.
            is_untranslated = sides[side] is None and is_named[side]
            sides[side] = None if is_untranslated and language_of(languages[side]) != "en" else ""
    files = [versions[label] for label in sides if label is not None]
    return files if len(set(files)) == 2 and all(map(os.path.isfile, files)) else []


def _best_version(versions: dict[str, Path], language: str) -> str | None:
    """Returns the label that suits a language. Of several regions, the main one wins if whole."""
    labels = [*filter(None, versions)]
    fitting = [labels[n] for n in best_matches(language, labels)]
    return max(fitting, key=lambda n: _size(versions[n]) * (1 + is_main_variety(n)), default=None)


def _side_of_default(
    versions: dict[str, Path], sides: list[str | None], languages: tuple[str, str]
) -> int | None:
    """Returns the side that the default file is taken to be in, or None if it is in neither.

    It is in English, unless English has a whole version of its own.
    """
    english = [label for label in versions if label and language_of(label) == "en"]
    codes = [*map(language_of, languages)]
    has_english = any(not _is_partial(versions, label) for label in english)
    # A program with one translation, into neither language, may well be in the other.
    if None in sides and (has_english or (len(versions) == 2 and not english)):
        return sides.index(None)
    return codes.index("en") if "en" in codes else 0 if has_english else None


def _only_overrides(versions: dict[str, Path], label: str | None, language: str) -> bool:
    """Tells whether the default file stands for a language better than the version `label` does."""
    if label is None:
        return True
    return language_tag(label).region != language_tag(language).region or _is_partial(
        versions, label
    )


def _is_partial(versions: dict[str, Path], label: str) -> bool:
    return 2 * _size(versions[label]) < _size(versions[""])


def _size(file: Path) -> int:
    return file.stat().st_size if file.exists() else 0


@functools.lru_cache(1 << 16)
def _split(pattern: re.Pattern[str], name: str) -> tuple[str, str]:
    """Returns the language's code in a name, and the name without it."""
    found = pattern.search(name)
    code = re.sub(r"-r(?=[A-Z])|\+", "-", found["code"]) if found else ""
    if not found or not is_language(code):
        return "", name.replace("Base.lproj", ".lproj")
    return code, name[: found.start()] + name[found.end() :]


def with_translations(folders: Iterable[Path]) -> list[Path]:
    """Returns the folders, and those beside them whose names differ only in their language."""
    own = {os.path.abspath(folder): folder for folder in folders}
    kinds: dict[Path, set[str]] = collections.defaultdict(set)
    for place, folder in own.items():
        above = folder.parent if folder.name not in ("", "..") else folder / ".."
        kinds[above].add(_split(_IN_FOLDER, os.path.basename(place))[1])
    beside = {
        os.path.abspath(above / name): above / name
        for above, wanted in kinds.items()
        for name in _names_in(above)
        if _split(_IN_FOLDER, name)[1] in wanted
    }
    return list((beside | own).values())


def _names_in(folder: Path) -> list[str]:
    with contextlib.suppress(OSError):
        return sorted(os.listdir(folder))
    return []

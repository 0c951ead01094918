"""Finds the corpora in a folder, or among the files that match a pattern."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from smtflow.lib.errors import bad_input
from smtflow.lib.formats.names import format_of, is_for, is_paperwork, side_files, stem_of
from smtflow.lib.formats.resources.naming import is_resource, partners
from smtflow.lib.progress import log
from smtflow.lib.reading.settings import Languages

_ARCHIVE = re.compile(r"\.(zip|tgz|tar(\.\w+)?)$", re.IGNORECASE)


class Gathered(NamedTuple):
    """The corpora that were found, and the files that belong to none of them."""

    # Each corpus is one file with both languages, or a source file and its references.
    corpora: list[list[Path]]
    left_out: list[Path]


def names_many(text: str) -> bool:
    """Tells whether a name is a folder, or a pattern that matches something.

    An existing file is never a pattern, even if it has brackets in its name.
    """
    if text == "-":
        return False
    return os.path.isdir(text) or (not os.path.lexists(text) and bool(_matches(text)))


def gather(text: str, split: str, settings: Languages) -> Gathered:
    """Finds a split's corpora in a folder or by a pattern, in the order of their names."""
    is_folder = os.path.isdir(text)
    files = [
        file
        for path in ([Path(text)] if is_folder else _matches(text))
        for file in (files_below(path) if path.is_dir() else [path])
        if not is_paperwork(file.name)
    ]
    keyed = partners(files, settings.languages)
    corpora = _sides(files, settings) + keyed
    paired = {file for corpus in corpora for file in corpus}
    rest = [file for file in dict.fromkeys(files) if file not in paired]
    known = [file for file in rest if format_of(file.name) or _ARCHIVE.search(file.name)]
    # Beside a pair of resource files, the other JSON files are those of other languages.
    known = [file for file in known if not (keyed and is_resource(file.name))]
    if corpora or known:
        # A .mo file beside its .po file would repeat the same pairs.
        compiled = {file.with_suffix(".mo") for file in known if file.suffix == ".po"}
        rest = [file for file in rest if file not in compiled]
        corpora += [[file] for file in known if file not in compiled]
    elif any(set(settings.languages) & set(file.parts[-2:-1]) for file in rest):
        raise bad_input(text, "this looks like a folder of documents; name it with --documents")
    else:
        corpora = [[file] for file in rest]
    if not corpora:
        raise bad_input(text, "found no corpus in it")
    chosen = sorted(_for_split(corpora, split, text) if is_folder else corpora)
    used = {file for corpus in chosen for file in corpus}
    return Gathered(chosen, sorted({*paired, *rest} - used))


def warn_of_left_out(files: Sequence[Path], split: str) -> None:
    """Warns that these files are not part of the split, if there are any."""
    if files:
        shown = ", ".join([*map(str, files[:4])] + ["..."] * (len(files) > 4))
        log.warning("not part of the %s set, by their names (%d): %s", split, len(files), shown)


def files_below(folder: Path, seen: set[Path] | None = None) -> Iterator[Path]:
    """Yields the files below a folder that are not hidden, in order.

    Links are followed, but no folder is visited twice.
    """
    seen = set() if seen is None else seen
    seen.add(folder.resolve())
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "~$")):
            continue
        if path.is_file():
            yield path
        elif not path.exists():
            log.warning("%s is a link to nothing, and is skipped", path)
        elif path.is_dir() and path.resolve() not in seen:
            yield from files_below(path, seen)


def _matches(pattern: str) -> list[Path]:
    if not re.search(r"[*?[]", pattern):
        return []
    return sorted(map(Path, glob.glob(pattern, recursive=True)))


def _sides(files: list[Path], settings: Languages) -> list[list[Path]]:
    """Returns the corpora that have a file for each language. Either file brings in the other."""
    corpora: dict[Path, list[Path]] = {}
    listings: dict[Path, dict[str, list[str]]] = {}
    for file in files if settings.source_lang != settings.target_lang else []:
        for stem in filter(None, (stem_of(file.name, code) for code in settings.languages)):
            if file.parent not in listings:
                listings[file.parent] = _by_first_word(os.listdir(file.parent))
            siblings = listings[file.parent][stem.partition(".")[0]]
            sources, references = (side_files(stem, code, siblings) for code in settings.languages)
            if not (sources and references):
                absent = settings.target_lang if sources else settings.source_lang
                raise bad_input(file, f"found no {stem}.{absent} to go with it")
            corpora[file.parent / stem] = [file.parent / name for name in [sources[0], *references]]
    return list(corpora.values())


def _by_first_word(names: list[str]) -> dict[str, list[str]]:
    """Groups names by what precedes their first dot, to find a corpus's files quickly."""
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(name.partition(".")[0], []).append(name)
    return groups


def _for_split(corpora: list[list[Path]], split: str, folder: str) -> list[list[Path]]:
    """Returns those of a folder's corpora that belong to a split.

    If the folder holds a training set beside a dev or a test set, their names decide. Otherwise all
    the corpora belong to the split.
    """

    def named(*splits: str) -> list[list[Path]]:
        return [each for each in corpora if any(is_for(s, each[0].name) for s in splits)]

    training = named("train")
    held_out = [corpus for corpus in named("dev", "test") if corpus not in training]
    if not (training and held_out):
        return corpora
    if split == "train":
        return [corpus for corpus in corpora if corpus not in held_out]
    if chosen := [corpus for corpus in named(split) if corpus in held_out]:
        return chosen
    raise bad_input(folder, f"it holds a training set, but no corpus that is named after {split}")

"""Finds the corpora in a folder, or among the files that match a pattern."""

import collections
import contextlib
import glob
import itertools
import os
import re
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from smtflow.lib.errors import SmtflowError, bad_input, listing
from smtflow.lib.formats.locales import serves
from smtflow.lib.formats.names import (
    format_of,
    is_folder_for,
    is_for,
    is_paperwork,
    side_files,
    stem_of,
)
from smtflow.lib.formats.resources.naming import is_resource, labelled, partners, with_translations
from smtflow.lib.formats.settings import ReadingSettings
from smtflow.lib.formats.tables.columns import named_columns
from smtflow.lib.formats.tables.delimited import HEADER_ROWS, read_table
from smtflow.lib.progress import log, silenced
from smtflow.lib.reading.settings import Languages

_ARCHIVE = re.compile(r"\.(zip|tgz|tar(\.\w+)?)$", re.IGNORECASE)
_CATALOGUES = ("po", "mo", "qt", "xliff")
# Within this many seconds, some file systems give two changes the same time.
_COARSEST_CLOCK = 2
_DECLARED = re.compile(
    r"""(?:"Language: *|(?:[ \n]language|target-language|trgLang)=["'])([\w@-]+)"""
)
_HEAD = 1 << 14
_SPLITS = ("train", "devtest", "dev", "test")


class LeftOut(NamedTuple):
    """A file that gives no pairs, and why."""

    name: str
    reason: str


class Gathered(NamedTuple):
    """The corpora that were found, and the files that belong to none of them."""

    # Each corpus is one file with both languages, or a source file and its references.
    corpora: list[list[Path]]
    left_out: list[LeftOut]


# Each answer of `gather` stands with the times at which its folders were last changed.
_ANSWERS: dict[object, tuple[Gathered, dict[str | Path, float]]] = {}


def names_many(text: str) -> bool:
    """Tells whether a name is a folder, or a pattern that matches something.

    An existing file is never a pattern, even if it has brackets in its name.
    """
    if text == "-":
        return False
    return os.path.isdir(text) or (not os.path.lexists(text) and bool(_matches(text)))


def gather(text: str, split: str, settings: Languages) -> Gathered:
    """Finds a split's corpora in a folder or by a pattern, in the order of their names.

    A run asks hundreds of times, so the answer for a folder is kept until a name in it changes.
    """
    question = text, os.path.realpath(text), split, ReadingSettings.pick(vars(settings))
    answer, times = _ANSWERS.get(question, (None, {}))
    if answer and times == _change_times(times):
        return answer
    started, seen = time.time(), set[str]()
    answer = _gathered(text, split, settings, seen)
    if os.path.isdir(text):
        # A resource file's translation may lie in a folder beside this one.
        times = _change_times([*seen, Path(text, ".."), *with_translations([Path(text)])])
        if max(times.values()) < started - _COARSEST_CLOCK:
            _ANSWERS[question] = answer, times
    return answer


def _change_times(folders: Iterable[str | Path]) -> dict[str | Path, float]:
    return {each: os.stat(each).st_mtime if os.path.exists(each) else 0 for each in folders}


def _gathered(text: str, split: str, settings: Languages, seen: set[str]) -> Gathered:
    """Does the work of `gather`, and adds the folders that it reads to `seen`."""
    is_folder = os.path.isdir(text)
    found = (
        files_below(p, seen) if p.is_dir() else [p]
        for p in ([Path(text)] if is_folder else _matches(text))
    )
    everything = list(dict.fromkeys(itertools.chain(*found)))
    files = [file for file in everything if not is_paperwork(file.name)]
    keyed = partners(files, settings.languages)
    corpora, halves = _sides(files, settings)
    corpora += keyed
    reasons = _in_other_languages(files, keyed, settings) | halves
    paired = {file for corpus in corpora for file in corpus}
    rest = [file for file in files if file not in paired and file not in reasons]
    known = [file for file in rest if format_of(file.name) or _ARCHIVE.search(file.name)]
    # Beside a pair of resource files, the other JSON files are resources or data too.
    known = [file for file in known if not (keyed and is_resource(file.name))]
    if keyed or any(format_of(file.name) in _CATALOGUES for file in known):
        tables = [file for file in known if format_of(file.name) == "csv"]
        data = {file for file in tables if not _names_its_columns(file, settings)}
        reasons |= dict.fromkeys(
            data, "a table beside a project's strings needs a header of languages"
        )
        known = [file for file in known if file not in data]
    for file, reason in halves.items():
        # Without its training set, a folder's dev and test sets would be trained on.
        if not (corpora or known) or is_for("train", file.name):
            raise bad_input(file, f"found {reason}")
    if corpora or known:
        compiled = {file.with_suffix(".mo") for file in known if file.suffix == ".po"}
        reasons |= dict.fromkeys(compiled & {*known}, "compiled from the .po file beside it")
        corpora += [[file] for file in known if file not in compiled]
    elif any(set(settings.languages) & set(file.parts[-2:-1]) for file in rest):
        raise bad_input(text, "this looks like a folder of documents; name it with --documents")
    else:
        corpora = [[file] for file in rest]
    chosen = sorted(_for_split(corpora, split, text) if is_folder else corpora)
    if not chosen:
        only = ", as devtest is never trained on" if corpora else ""
        raise bad_input(text, f"found no corpus in it for the {split} set{only}")
    used = {file for corpus in chosen for file in corpus}
    reasons |= {file: "named after another set" for corpus in corpora for file in corpus}
    unknown = f"no corpus of {' and '.join(settings.languages)}, going by the name"
    left_out = [
        LeftOut(str(file), reasons.get(file, unknown)) for file in everything if file not in used
    ]
    return Gathered(chosen, left_out)


def may_be_stray(files: Sequence[Path]) -> bool:
    """Tells whether a corpus that was gathered is of a kind that holds other data just as often."""
    return len(files) == 1 and format_of(files[0].name) not in (*_CATALOGUES, "tmx")


def by_reason(left_out: Iterable[LeftOut], most: int = 4) -> list[str]:
    """Returns a line for each reason, with the number of files and the names of the first few."""
    names = collections.defaultdict(list)
    for name, reason in left_out:
        names[reason].append(name)
    return [
        f"{listing(each, most)} ({len(each):,}): {reason}" if each[1:] else f"{each[0]}: {reason}"
        for reason, each in names.items()
    ]


def warn_of_left_out(left_out: Iterable[LeftOut], split: str) -> None:
    """Warns that these files are not part of the split, if there are any."""
    for line in by_reason(left_out):
        log.warning("left out of the %s set: %s", split, line)


def files_below(folder: Path, seen: set[str] | None = None) -> Iterator[Path]:
    """Yields the files below a folder that are not hidden, in order.

    Links are followed, but no folder is visited twice.
    """
    seen = set() if seen is None else seen
    seen.add(os.path.realpath(folder))
    for entry in sorted(os.scandir(folder), key=lambda each: each.name):
        if entry.name.startswith((".", "~$")):
            continue
        if entry.is_symlink() and not os.path.exists(entry):
            log.warning("%s is a link to nothing, and is skipped", entry.path)
        elif entry.is_file():
            yield folder / entry.name
        elif entry.is_dir() and os.path.realpath(entry) not in seen:
            yield from files_below(folder / entry.name, seen)


def _matches(pattern: str) -> list[Path]:
    if not re.search(r"[*?[]", pattern):
        return []
    return sorted(map(Path, glob.glob(pattern, recursive=True)))


def _sides(files: list[Path], settings: Languages) -> tuple[list[list[Path]], dict[Path, str]]:
    """Returns the corpora that have a file for each language. Either file brings in the other.

    It also returns the files whose other side is missing, each with what it lacks.
    """
    corpora: dict[Path, list[Path]] = {}
    halves: dict[Path, str] = {}
    listings: dict[Path, dict[str, list[str]]] = {}
    for file in files if settings.source_lang != settings.target_lang else []:
        for stem in filter(None, (stem_of(file.name, code) for code in settings.languages)):
            if file.parent not in listings:
                listings[file.parent] = _by_first_word(os.listdir(file.parent))
            siblings = listings[file.parent][stem.partition(".")[0]]
            sources, references = (side_files(stem, code, siblings) for code in settings.languages)
            if sources and references:
                corpora[file.parent / stem] = [file.parent / n for n in [sources[0], *references]]
            else:
                absent = settings.target_lang if sources else settings.source_lang
                halves[file] = f"no {stem}.{absent} to go with it"
    return list(corpora.values()), halves


def _in_other_languages(
    files: list[Path], keyed: list[list[Path]], settings: Languages
) -> dict[Path, str]:
    """Returns the files whose names show them to be other languages' versions of a wanted one."""
    names = {
        file: labelled(os.path.abspath(file))
        for file in files
        if is_resource(file.name) or format_of(file.name) in _CATALOGUES
    }
    labels = {label for label, _ in names.values() if label}
    ours = {label for label in labels if any(serves(code, label) for code in settings.languages)}
    wanted = {
        key for file, (label, key) in names.items() if label in ours and not is_resource(file.name)
    }
    wanted |= {labelled(os.path.abspath(pair[0]))[1] for pair in keyed}
    return {
        file: "in another language or variety"
        for file, (label, key) in names.items()
        if key in wanted
        if is_resource(file.name) or (label and label not in ours and not _declares(file, settings))
    }


def _names_its_columns(table: Path, settings: Languages) -> bool:
    with contextlib.suppress(SmtflowError), silenced():
        wanted, rows = ReadingSettings.pick(vars(settings)), read_table(table)
        return any(named_columns(cells, wanted) for _, cells in itertools.islice(rows, HEADER_ROWS))
    return False


def _declares(catalogue: Path, settings: Languages) -> bool:
    """Tells whether a catalogue's header names one of the languages, whatever its name suggests."""
    with open(catalogue, "rb") as file:
        found = _DECLARED.search(file.read(_HEAD).decode("latin-1"))
    return bool(found and any(serves(code, found[1]) for code in settings.languages))


def _by_first_word(names: list[str]) -> dict[str, list[str]]:
    """Groups names by what precedes their first dot, to find a corpus's files quickly."""
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(name.partition(".")[0], []).append(name)
    return groups


def _for_split(corpora: list[list[Path]], split: str, folder: str) -> list[list[Path]]:
    """Returns those of a folder's corpora that belong to a split.

    If the folder holds a training set beside a dev or a test set, their names decide, or else those
    of their own folders. Otherwise all the corpora belong to the split, but devtest never to train.
    """

    def split_of(file: Path) -> str:
        folders = reversed(file.parts[len(Path(folder).parts) : -1])
        by_folder = (each for name in folders for each in _SPLITS if is_folder_for(each, name))
        return next((each for each in _SPLITS if is_for(each, file.name)), next(by_folder, ""))

    splits = [split_of(corpus[0]) for corpus in corpora]
    if "train" not in splits or {*splits} <= {"train", ""}:
        wanted = {*splits} - ({"devtest"} if split == "train" else set())
    elif split == "train":
        wanted = {"train", ""}
    elif split in splits or (split == "test" and "devtest" in splits):
        wanted = {split if split in splits else "devtest"}
    else:
        raise bad_input(
            folder, f"it holds a training set, but no corpus that is named after {split}"
        )
    return [corpus for corpus, own in zip(corpora, splits, strict=True) if own in wanted]

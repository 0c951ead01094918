"""Translates a file or a whole folder, and copies the folder's other files."""

import collections
import contextlib
import filecmp
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from smtflow.lib.errors import SmtflowError, bad_input, explain, listing
from smtflow.lib.formats.locales import NotForTranslation, UnsuitableFile, serves
from smtflow.lib.formats.markup.anchors import Site, survey
from smtflow.lib.formats.registry import FORMATS, HTML, MARKDOWN, advice_on
from smtflow.lib.formats.resources.naming import is_resource, language_in_path
from smtflow.lib.progress import log
from smtflow.lib.translate.file_translation import FileTranslator, TranslatedFile, is_same
from smtflow.lib.translate.overwriting import guarded_output, is_someones_own

# These pictures, sounds, fonts and the like have no strings, so copying them needs no word.
_ASSETS = """avif bmp css eot gif ico jpeg jpg js less map mjs mp3 mp4 ogg otf png scss svg tif tiff
    ttf wasm wav webm webp woff woff2""".split()  # noqa: SIM905
_MOST_NAMED = 20


def translate_path(files: FileTranslator, source: Path, output: Path) -> list[TranslatedFile]:
    """Translates a file or a folder, and returns the counts for each file.

    A faulty file does not stop a folder's others: all faults are raised together at the end.
    """
    if not source.is_dir():
        return [files(source, output / _output_name(source) if output.is_dir() else output)]
    if output.exists() and not output.is_dir():
        raise SmtflowError(f"{source} is a folder, so {output} must be one too")
    if output.resolve() in source.resolve().parents:
        raise SmtflowError(f"{output} holds {source}; write to another folder")
    paths = list(_files(source, output))
    if not any(path.suffix.lower() in FORMATS for path in paths):
        _warn_of_unread(paths)
        raise bad_input(source, f"found no file that ends in {', '.join(FORMATS)}")
    wanted, site = _to_translate(paths, source, files.languages[0]), survey(_pages(files, paths))
    if not is_same(source, output):
        _warn_of_unread(paths)
    done, faults = [], []
    for path in paths:
        try:
            if result := _member(
                files, path, output / path.relative_to(source), path in wanted, site
            ):
                done.append(result)
        except (SmtflowError, OSError) as error:
            faults.append(explain(error) or str(error))
    if faults:
        raise SmtflowError(
            "\n".join([f"{len(faults)} of the files could not be translated:", *faults])
        )
    return done


def _to_translate(paths: list[Path], folder: Path, language: str) -> set[Path]:
    """Returns the files that surely hold text in the source language, and warns of the doubtful.

    Beside pages or catalogues, a JSON, YAML or text file is more likely to be data than messages,
    unless it is named after the language.
    """
    kinds = {path: kind for path in paths if (kind := FORMATS.get(path.suffix.lower()))}
    has_others = any(kind in (HTML, MARKDOWN) or kind.is_bilingual for kind in kinds.values())
    wanted, doubtful = set(), []
    for path, kind in kinds.items():
        named = language_in_path(path.relative_to(folder)) if is_resource(path.name) else ""
        if kind.may_be_data and has_others and not named:
            doubtful.append(path)
        elif not named or serves(language, named):
            wanted.add(path)
    if doubtful:
        message = "copied, as they may be data; give one by itself to translate it (%d): %s"
        log.warning(message, len(doubtful), listing(doubtful))
    return wanted


def _warn_of_unread(paths: list[Path]) -> None:
    """Names the files that may hold strings, but in a format that we do not read."""
    by_advice = collections.defaultdict(list)
    for path in paths:
        if path.suffix.lower() not in FORMATS and path.suffix[1:].lower() not in _ASSETS:
            by_advice[advice_on(path.name)].append(path)
    for advice, unread in by_advice.items():
        message = "not translated, as smtflow does not read the format (%d): %s; for each, %s"
        log.warning(message, len(unread), listing(unread, _MOST_NAMED), advice)


def _pages(files: FileTranslator, paths: list[Path]) -> Iterator[str]:
    """Yields the text of each Markdown page. One that cannot be read is reported in its turn."""
    for path in paths:
        with contextlib.suppress(SmtflowError, OSError):
            if FORMATS.get(path.suffix.lower()) is MARKDOWN:
                yield files.read(path).text


def _member(
    files: FileTranslator, path: Path, copy: Path, is_wanted: bool, site: Site
) -> TranslatedFile | None:
    """Translates one file of a folder, or else copies it and returns None."""
    is_in_place, name = is_same(path, copy), _output_name(path)
    # A template makes a catalogue only where there is none of that name.
    is_spare = name != path.name and (is_in_place or path.with_name(name).exists())
    if is_wanted and not is_spare:
        try:
            return files(path, copy.with_name(name), site)
        except NotForTranslation as error:
            log.info("%s, and is left out", error)
            return None
        except UnsuitableFile as error:
            log.warning("%s; it is left as it is", error)
    if is_in_place:
        return None
    if path.suffix[1:].lower() not in _ASSETS and is_someones_own(copy):
        # It may well be a person's translation of the file that we can only copy.
        if not filecmp.cmp(path, copy, shallow=False):
            log.warning("%s differs from %s, and is left as it is", copy, path)
    else:
        copy.parent.mkdir(parents=True, exist_ok=True)
        with open(path, "rb") as original, guarded_output(copy) as file:
            shutil.copyfileobj(original, file)
    return None


def _output_name(source: Path) -> str:
    return source.stem + ".po" if source.suffix.lower() == ".pot" else source.name


def _files(folder: Path, output: Path) -> Iterator[Path]:
    """Yields the files under a folder, except hidden ones and those in the output folder."""

    def fail(error: OSError) -> None:
        raise error

    for parent, folders, names in os.walk(folder, onerror=fail):
        shown = sorted(name for name in folders if not name.startswith("."))
        folders[:] = [name for name in shown if not is_same(Path(parent, name), output)]
        paths = (Path(parent, name) for name in sorted(names) if not name.startswith("."))
        yield from filter(Path.is_file, paths)

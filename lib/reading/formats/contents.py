"""Finding the corpus in a file, which may be an archive that holds other things too."""

import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from smtflow.lib.errors import bad_input
from smtflow.lib.reading.archives import Archive, listing, open_archive
from smtflow.lib.reading.formats.detection import read_rows
from smtflow.lib.reading.formats.names import format_of, side_files, stem_of
from smtflow.lib.reading.formats.sides import read_sides
from smtflow.lib.reading.settings import ReadingSettings
from smtflow.lib.reading.streams import file_stream

_SPLIT_WORDS = {
    "train": {"train", "training"},
    "dev": {"dev", "val", "valid", "validation"},
    "test": {"test"},
}
_PAPERWORK = re.compile(r"readme|licen[cs]e|copying|citation", re.IGNORECASE)


def file_rows(
    path: str | Path,
    settings: ReadingSettings,
    split: str = "train",
    member: str = "",
    name: str = "",
) -> Iterator[tuple[str, ...]]:
    """Of several corpora in an archive, takes `member`, or else the one named after the split."""
    archive = open_archive(path, name)
    if archive is None:
        if member:
            raise bad_input(name or path, f"this is not an archive, so it holds no {member}")
        return read_rows(file_stream(path, name), settings)
    streams = [archive.stream(each) for each in _choose(archive, settings, split, member)]
    if len(streams) == 1:
        return read_rows(streams[0], settings)
    return read_sides(streams[:2] if split == "train" else streams, settings.encoding)


def _choose(archive: Archive, settings: ReadingSettings, split: str, member: str) -> list[str]:
    members = archive.members()
    files = [name for name in members if not _PAPERWORK.match(PurePosixPath(name).name)]
    corpora: dict[str, list[str]] = {}
    for name in files:
        stem = stem_of(name, settings.source_lang)
        if stem and (references := side_files(stem, settings.target_lang, files)):
            corpora.setdefault(stem, [name, *references])
    if member:
        corpora = {name: [name] for name in members} | corpora
        chosen = [name for name in corpora if f"/{name}".endswith(f"/{member}")]
    else:
        corpora = corpora or {name: [name] for name in files if format_of(name) or len(files) == 1}
        chosen = [name for name in corpora if len(corpora) == 1 or _is_for(split, name)]
    if len(chosen) == 1:
        return corpora[chosen[0]]
    wanted = member or f"one corpus (NAME.{settings.source_lang} and NAME.{settings.target_lang})"
    cause = f"expected {wanted} among {listing(members)}; choose one with {archive.name}#NAME"
    raise bad_input(archive.name, cause)


def _is_for(split: str, name: str) -> bool:
    return bool(_SPLIT_WORDS[split] & set(re.findall("[a-z]+", PurePosixPath(name).name.lower())))

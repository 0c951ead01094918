"""Finding the corpus in a file, which may be an archive that holds other things too."""

from collections.abc import Iterator
from pathlib import Path

from smtflow.lib.errors import bad_input, listing
from smtflow.lib.formats.detection import is_office_file, read_rows
from smtflow.lib.formats.names import format_of, is_for, is_paperwork, side_files, stem_of
from smtflow.lib.formats.request import ReadRequest
from smtflow.lib.formats.settings import ReadingSettings
from smtflow.lib.formats.sides import read_sides
from smtflow.lib.reading.archives import Archive, open_archive
from smtflow.lib.reading.streams import file_stream, first_bytes


def file_rows(
    path: str | Path,
    request: ReadRequest,
    split: str = "train",
    member: str = "",
    name: str = "",
) -> Iterator[tuple[str, ...]]:
    """Reads each source with its references from a file, or from a corpus inside an archive.

    If an archive holds several corpora, `member` chooses one; without it, the corpus that is named
    after the split is read. Messages call the file `name`, if that is given.
    """
    archive = open_archive(path, name)
    if archive is None or is_office_file(first_bytes(file_stream(path).blocks)[0]):
        if member:
            raise bad_input(name or path, f"this is not an archive, so it holds no {member}")
        return read_rows(file_stream(path, name), request)
    settings = request.settings
    streams = [archive.stream(each) for each in _choose(archive, settings, split, member)]
    if len(streams) == 1:
        return read_rows(streams[0], request)
    return read_sides(streams[:2] if split == "train" else streams, settings.encoding)


def _choose(archive: Archive, settings: ReadingSettings, split: str, member: str) -> list[str]:
    """Returns the members that make up the wanted corpus: one file, or a file for each side."""
    members = archive.members()
    files = [name for name in members if not is_paperwork(name)]
    corpora: dict[str, list[str]] = {}
    for name in files:
        stem = stem_of(name, settings.source_lang)
        references = side_files(stem, settings.target_lang, files) if stem else []
        if stem and references and name not in references:
            corpora.setdefault(stem, [name, *references])
    if member:
        corpora = {name: [name] for name in members} | corpora
        chosen = [name for name in corpora if f"/{name}".endswith(f"/{member}")]
    else:
        corpora = corpora or {name: [name] for name in files if format_of(name) or len(files) == 1}
        chosen = [name for name in corpora if len(corpora) == 1 or is_for(split, name)]
    if len(chosen) == 1:
        return corpora[chosen[0]]
    wanted = member or f"one corpus (NAME.{settings.source_lang} and NAME.{settings.target_lang})"
    cause = f"expected {wanted} among {listing(members)}; choose one with {archive.name}#NAME"
    raise bad_input(archive.name, cause)

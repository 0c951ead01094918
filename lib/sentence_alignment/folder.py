"""Finds the pairs of documents in a folder.

Every run imports this module, so it imports nothing slow.
"""

import re
from pathlib import Path

from smtflow.lib.datasets.gathering import files_below
from smtflow.lib.errors import bad_input
from smtflow.lib.formats.names import stem_of
from smtflow.lib.sentence_alignment.settings import DocumentSettings


def document_files(settings: DocumentSettings) -> list[Path]:
    """Lists each source document followed by its translation, in the order of their names."""
    return [path for pair in document_pairs(settings) for path in pair]


def document_pairs(settings: DocumentSettings) -> list[tuple[Path, Path]]:
    """Returns each source document in the folder with its translation, sorted by name.

    NAME.fr goes with NAME.en, and fr/NAME with en/NAME, at any depth.
    """
    if not settings.documents:
        return []
    settings.require_two_languages()
    folder = Path(settings.documents).expanduser()
    if not folder.is_dir():
        raise bad_input(folder, "--documents needs a folder, and this is none")
    sides: dict[str, dict[str, Path]] = {code: {} for code in settings.languages}
    for path in files_below(folder):
        for code, found in sides.items():
            if name := _neutral_name(path.relative_to(folder).parts, code):
                found.setdefault(name, path)
    sources, targets = sides.values()
    for name in sorted(sources.keys() ^ targets.keys()):
        absent = settings.target_lang if name in sources else settings.source_lang
        raise bad_input((sources | targets)[name], f"found no {absent} document to go with it")
    if not sources:
        source, target = settings.languages
        cause = f"found no NAME.{source} with NAME.{target}, nor {source}/NAME with {target}/NAME"
        raise bad_input(folder, cause)
    return [(sources[name], targets[name]) for name in sorted(sources)]


def _neutral_name(parts: tuple[str, ...], language: str) -> str | None:
    """Returns a document's name without its language, or None if it is in another."""
    *folders, file = parts
    stem = stem_of(re.sub(r"(?i)\.(srt|vtt)$", "", file), language)
    if stem is None and language not in folders:
        return None
    return "/".join([*(name for name in folders if name != language), stem or file])

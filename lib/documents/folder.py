"""Finding the pairs of documents in a folder. Every run asks, so this imports nothing slow."""

from pathlib import Path

from smtflow.lib.documents.settings import DocumentSettings
from smtflow.lib.errors import bad_input
from smtflow.lib.reading.formats.names import stem_of


def document_files(settings: DocumentSettings) -> list[Path]:
    """Each source document followed by its translation, in the order of their names."""
    return [path for pair in document_pairs(settings) for path in pair]


def document_pairs(settings: DocumentSettings) -> list[tuple[Path, Path]]:
    """NAME.fr goes with NAME.en, and fr/NAME with en/NAME, at any depth."""
    if not settings.documents:
        return []
    folder = Path(settings.documents).expanduser()
    if not folder.is_dir():
        raise bad_input(folder, "--documents needs a folder, and this is none")
    sides: dict[str, dict[str, Path]] = {code: {} for code in settings.languages}
    for path in sorted(folder.rglob("*")):
        parts = path.relative_to(folder).parts
        if path.is_file() and not any(part.startswith(".") for part in parts):
            for code, found in sides.items():
                if name := _neutral_name(parts, code):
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
    """A document's name without its language, or None if it is not in that language."""
    *folders, file = parts
    stem = stem_of(file, language)
    if stem is None and language not in folders:
        return None
    return "/".join([*(name for name in folders if name != language), stem or file])

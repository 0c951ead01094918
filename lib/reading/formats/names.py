"""What the names of files say: their format, and which of them are the sides of one corpus."""

import re
from collections.abc import Iterable

_COMPRESSION = r"(?:\.(?:gz|bz2|xz|zst))?"
_TEXT = rf"(?:\.txt)?{_COMPRESSION}"
_FORMAT_OF_SUFFIX = {
    **{suffix: suffix for suffix in ("tsv", "csv", "jsonl", "tmx", "xliff", "po", "mo")},
    **dict.fromkeys(("json", "ndjson"), "jsonl"),
    **dict.fromkeys(("xlf", "sdlxliff", "mqxliff"), "xliff"),
    "tab": "tsv",
}


def format_of(name: str) -> str | None:
    suffix = re.search(rf"\.(\w+?){_COMPRESSION}$", name.lower())
    return _FORMAT_OF_SUFFIX.get(suffix[1]) if suffix else None


def stem_of(name: str, language: str) -> str | None:
    """`train` for train.fr, train.fr.txt or train.fr.gz."""
    side = re.fullmatch(rf"(.+)\.{re.escape(language)}{_TEXT}", name, re.IGNORECASE)
    return side[1] if side else None


def side_files(stem: str, language: str, names: Iterable[str]) -> list[str]:
    """stem.en, then stem.en.0, stem.en.1 and so on; a plain file hides its compressed copy."""
    pattern = re.compile(rf"{re.escape(stem)}\.(?i:{re.escape(language)}(?:\.(\d+))?{_TEXT})")
    found: dict[int, str] = {}
    for name in sorted(filter(pattern.fullmatch, names)):
        number = pattern.findall(name)[0]
        found.setdefault(int(number or -1), name)
    return [found[number] for number in sorted(found)]

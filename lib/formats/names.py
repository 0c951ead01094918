"""What the names of files say: their format, and which of them are the sides of one corpus."""

import re
from collections.abc import Iterable
from pathlib import PurePath

_COMPRESSION = r"(?:\.(?:gz|bz2|xz|zst))?"
_TEXT = rf"(?:\.txt)?{_COMPRESSION}"
_FORMAT_OF_SUFFIX = {
    **{suffix: suffix for suffix in ("tsv", "csv", "tmx", "po", "mo", "parquet")},
    **dict.fromkeys(("json", "jsonl", "ndjson"), "jsonl"),
    **dict.fromkeys(("xliff", "xlf", "sdlxliff", "mqxliff", "mxliff"), "xliff"),
    **dict.fromkeys(("xlsx", "xlsm"), "xlsx"),
    "tab": "tsv",
    "ts": "qt",
}

_SPLIT_WORDS = {
    "train": {"train", "training"},
    "dev": {"dev", "val", "valid", "validation", "devset", "newsdev"},
    "test": {"test", "tst", "testset", "newstest"},
    # FLORES calls its public test set so.
    "devtest": {"devtest"},
}
_PAPERWORK = re.compile(r"readme|licen[cs]e|copying|citation", re.IGNORECASE)


def format_of(name: str) -> str | None:
    """Returns the format that a file's suffix names, ignoring compression, or else None."""
    suffix = re.search(rf"\.(\w+?){_COMPRESSION}$", name.lower())
    return _FORMAT_OF_SUFFIX.get(suffix[1]) if suffix else None


def stem_of(name: str, language: str) -> str | None:
    """Returns a file's name without its language suffix, or None if it has no such suffix.

    >>> [stem_of(name, "fr") for name in ("train.fr", "train.fr.txt", "train.fr.gz", "train.en")]
    ['train', 'train', 'train', None]
    """
    side = re.fullmatch(rf"(.+)\.{_code(language)}{_TEXT}", name, re.IGNORECASE)
    return side[1] if side else None


def side_files(stem: str, language: str, names: Iterable[str]) -> list[str]:
    """Returns the names that hold a corpus's text in one language.

    The order is stem.en, then stem.en.0, stem.en.1 and so on. A compressed copy is left out if the
    plain file is there too.
    """
    pattern = re.compile(rf"{re.escape(stem)}\.(?i:{_code(language)}(?:\.(\d+))?{_TEXT})")
    found: dict[int, str] = {}
    for name in sorted(filter(pattern.fullmatch, names)):
        number = pattern.findall(name)[0]
        found.setdefault(int(number or -1), name)
    return [found[number] for number in sorted(found)]


def is_for(split: str, name: str) -> bool:
    """Tells whether a corpus is named after the split, as news.valid.tsv is after dev."""
    return bool(_SPLIT_WORDS[split] & _words(PurePath(name).name))


def is_folder_for(split: str, name: str) -> bool:
    """Tells whether a folder's whole name is that of the split, as speed-test is not."""
    return bool(words := _words(name)) and words <= _SPLIT_WORDS[split]


def _words(name: str) -> set[str]:
    return set(re.findall("[a-z]+", re.sub("dev[-_]test", "devtest", name.lower())))


def is_paperwork(name: str) -> bool:
    """Tells whether a file is a README, a licence or a citation, and so not part of a corpus."""
    return not format_of(name) and bool(_PAPERWORK.match(PurePath(name).name))


def _code(language: str) -> str:
    """Returns a pattern for both spellings of a language code, such as pt-BR and pt_BR."""
    return "[-_]".join(map(re.escape, re.split("[-_]", language)))

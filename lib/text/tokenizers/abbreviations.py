"""Decides whether a full stop belongs to the word before it."""

import functools
import importlib.util
import re
import runpy
from pathlib import Path

_BEFORE_NUMBERS = "#NUMERIC_ONLY#"
# A short capitalised word without a vowel is a title in any language: Dr, Bw, Св.
_TITLE = re.compile(
    "[B-DF-HJ-NP-TV-XZ][b-df-hj-np-tv-xz]{1,2}|[БВГДЖЗКЛМНПРСТФХ][бвгджзклмнпрстфх]"
)


def is_abbreviation(word: str, following: str, language: str) -> bool:
    """Tells whether the word keeps its full stop, given the token that follows the stop."""
    if (len(word) == 1 and word.isupper()) or _TITLE.fullmatch(word):
        return True
    always, before_numbers = _listed(language)
    return word in always or (word in before_numbers and following[0].isdecimal())


@functools.cache
def _listed(language: str) -> tuple[set[str], set[str]]:
    """Returns the words that are always abbreviations, and those that are so before a number.

    Moses lists the abbreviations of some forty languages. Other languages get those of English.
    """
    entries = [entry for entry in _entries(language) if not entry.isdecimal()]
    before_numbers = {entry.split()[0] for entry in entries if _BEFORE_NUMBERS in entry}
    return {entry for entry in entries if _BEFORE_NUMBERS not in entry}, before_numbers


def _entries(language: str) -> list[str]:
    """Returns the lines of Moses's list of non-breaking prefixes for the language.

    Importing sacremoses takes half a second, so only its data file is read where that works.
    """
    try:
        package = importlib.util.find_spec("sacremoses")
        file = Path(str(package and package.origin)).with_name("_data_nonbreaking_prefixes.py")
        lists = runpy.run_path(str(file))["NONBREAKING_PREFIXES"]
        text = lists.get(f"nonbreaking_prefix.{language}") or lists["nonbreaking_prefix.en"]
    except (OSError, KeyError):
        from sacremoses.corpus import NonbreakingPrefixes

        return list(NonbreakingPrefixes().words(language))
    return [line for line in map(str.strip, text.splitlines()) if line and line[0] != "#"]

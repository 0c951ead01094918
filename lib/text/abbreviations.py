"""Whether a full stop belongs to the word before it."""

import functools
import re

_BEFORE_NUMBERS = "#NUMERIC_ONLY#"
# A short capitalised word without a vowel is a title in any language: Dr, Bw, Св.
_TITLE = re.compile(
    "[B-DF-HJ-NP-TV-XZ][b-df-hj-np-tv-xz]{1,2}|[БВГДЖЗКЛМНПРСТФХ][бвгджзклмнпрстфх]"
)


def is_abbreviation(word: str, following: str, language: str) -> bool:
    if (len(word) == 1 and word.isupper()) or _TITLE.fullmatch(word):
        return True
    always, before_numbers = _listed(language)
    return word in always or (word in before_numbers and following[0].isdecimal())


@functools.cache
def _listed(language: str) -> tuple[set[str], set[str]]:
    """Moses lists the abbreviations of some forty languages. The others get those of English."""
    from sacremoses.corpus import NonbreakingPrefixes

    entries = [entry for entry in NonbreakingPrefixes().words(language) if not entry.isdecimal()]
    before_numbers = {entry.split()[0] for entry in entries if _BEFORE_NUMBERS in entry}
    return {entry for entry in entries if _BEFORE_NUMBERS not in entry}, before_numbers

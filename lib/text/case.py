"""Upper and lower case, where languages depart from Python's rules."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

# In these languages a noun keeps its capital wherever it stands.
CAPITAL_NOUNS = ("de", "gsw", "lb")
# In these languages i and ı are two letters, with the capitals İ and I.
_TURKIC = ("az", "crh", "gag", "tr")
_GREEK = re.compile("[\u0370-\u03ff\u1f00-\u1fff]")
# An accent on the first of two vowels keeps them apart, and in capitals a diaeresis takes over.
_PARTED_VOWELS = re.compile("(?<=[ΑΕΟΥ])\u0301(Ι)(?!\u0308)|(?<=[ΑΕΟ])\u0301(Υ)(?!\u0308)")
_GREEK_ACCENTS = re.compile("(?<=[Α-Ω\u0308\u0313\u0314])[\u0300\u0301\u0313\u0314\u0342]+")


def lower(text: str, language: str) -> str:
    """Returns the text in lower case, by the language's rules for the dotted and dotless i."""
    if language in _TURKIC:
        text = text.replace("I", "ı")
    # Python would leave a combining dot after the i.
    return text.replace("İ", "i").lower()


def upper(text: str, language: str) -> str:
    """Returns the text in upper case, by the language's rules.

    Greek drops its accents in upper case.

    >>> upper("izmir", "tr"), upper("οδός", "el")
    ('İZMİR', 'ΟΔΟΣ')
    """
    if language == "ka":
        return text  # Georgian has capitals only for display.
    text = text.replace("և", "եվ") if language == "hy" else text
    text = (text.replace("i", "İ") if language in _TURKIC else text).upper()
    if not _GREEK.search(text):
        return text
    parted = _PARTED_VOWELS.sub("\\1\\2\u0308", unicodedata.normalize("NFD", text))
    return unicodedata.normalize("NFC", _GREEK_ACCENTS.sub("", parted))


def capitalize(word: str, language: str) -> str:
    """Returns the word with a capital first letter (IJ in Dutch), and the rest unchanged."""
    letter = _first_letter(word)
    if language == "nl" and word.startswith("ij"):
        return "IJ" + word[2:]
    return word.replace(letter, "İ" if letter == "i" and language in _TURKIC else letter.title(), 1)


def starts_lower(word: str) -> bool:
    """Tells whether the word's first letter is one that a sentence would capitalise.

    It is never so in a script such as Georgian or Arabic, where no sentence starts with a capital.
    """
    letter = _first_letter(word)
    return letter != letter.title()


class CaseFolding(NamedTuple):
    """A mapping of the words of one vocabulary to lower case."""

    language: str
    # Capitals can hide a spelling: ΟΔΟΣ stands for οδός, and STRASSE for straße.
    hidden: dict[str, str]

    def fold(self, word: str) -> str:
        """Returns the word in lower case, with any spelling that its capitals hid restored."""
        return self.hidden.get(word) or lower(word, self.language)


def learn_folding(words: Sequence[str], language: str) -> CaseFolding:
    """Learns which upper-case words of a vocabulary stand for words with ß or Greek accents."""
    capitals = set(filter(str.isupper, words))
    special = (word for word in words if "ß" in word or (_GREEK.match(word) and not word.isupper()))
    spellings = {upper(word, language): lower(word, language) for word in special}
    return CaseFolding(language, {key: word for key, word in spellings.items() if key in capitals})


def _first_letter(word: str) -> str:
    return next(filter(str.isalpha, word), "")

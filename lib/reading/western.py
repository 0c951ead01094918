"""Whether bytes that are not UTF-8 can safely be taken for Windows-1252, which covers Latin-1.

Any bytes decode in that code page. But text in another one comes out with a mix of accents that no
Western European language has, with whole words of accented letters, or with signs inside words.
"""

import re
from collections import Counter

_ALPHABETS = (
    "àâæçéèêëîïôœùûüÿ",  # French
    "äöüßé",  # German
    "áéíñóúü",  # Spanish
    "áàâãçéêíóôõú",  # Portuguese
    "àèéìíòóùú",  # Italian
    "àçèéíïòóúü",  # Catalan
    "áéèëïóöü",  # Dutch
    "åäæéöø",  # Danish, Finnish, Norwegian, Swedish
)
_ACCENTED = re.compile("[ß-öø-ÿœšž]")
# Turkish and Romanian turn into the Icelandic letters far more often than Icelandic is meant.
_GARBLED = re.compile(r"[ß-öø-ÿ]{4}|[a-z][‚ƒ„†‡ˆ‰‹›˜¡-©¬¯±³µ¶¸¹¼-¿×÷]+[a-zß-ÿ]|[\0\ufffdðýþ]")


class WesternTest:
    """Weighs all the text so far, so that a paragraph of foreign names does not tip it."""

    def __init__(self) -> None:
        self._letters: Counter[str] = Counter()
        self._garbled = 0
        self._length = 0

    def passes(self, block: bytes) -> bool:
        text = block.decode("cp1252", "replace").lower()
        self._letters.update(_ACCENTED.findall(text))
        self._garbled += len(_GARBLED.findall(text))
        self._length += len(text)
        accented = self._letters.total()
        native = max(sum(self._letters[letter] for letter in each) for each in _ALPHABETS)
        # English has few accents, and nearly all of them are in foreign names.
        foreign_allowed = max(2, accented / 20, self._length / 500)
        return accented - native <= foreign_allowed and self._garbled <= self._length / 5000

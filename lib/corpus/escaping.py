"""Spells words safely in ARPA files and Moses's tables, as XML character references.

Only what those formats would misread is escaped, so ordinary words look as they do in the text.
"""

import re

_SPECIAL = re.compile(r"[|\s]|^<(?=/?s>$|unk>$)|^\[(?=.*\]$)|&(?=#\d+;)")
_REFERENCE = re.compile(r"&#(\d{1,5});")


def escape(word: str) -> str:
    return _SPECIAL.sub(lambda match: f"&#{ord(match[0])};", word)


def unescape(word: str) -> str:
    def character(match: re.Match[str]) -> str:
        code = int(match[1])
        return match[0] if 0xD800 <= code <= 0xDFFF else chr(code)

    return _REFERENCE.sub(character, word)

"""Spells words safely in ARPA files and Moses's tables, as XML character references.

Only what those formats would misread is escaped, so ordinary words look as they do in the text.
"""

import re

# These are the entity names that Moses's tokeniser writes, and those that its older versions wrote.
_NAMED = {"amp": "&", "apos": "'", "quot": '"', "lt": "<", "gt": ">"}
_NAMED |= {"bar": "|", "bra": "[", "ket": "]"}
_BODY = rf"(#\d{{1,5}}|{'|'.join(_NAMED)});"
_SPECIAL = re.compile(rf"[|\s]|^<(?=(?:/?s|unk|UNK)>$)|^\[(?=.*\]$)|&(?={_BODY})")
_REFERENCE = re.compile(f"&{_BODY}")


def escape(word: str) -> str:
    """Returns the word with character references for what ARPA or Moses's files would misread.

    >>> escape("a|b"), escape("<s>"), escape("R&D")
    ('a&#124;b', '&#60;s>', 'R&D')
    """
    return _SPECIAL.sub(lambda match: f"&#{ord(match[0])};", word)


def unescape(word: str) -> str:
    """Undoes `escape`, and the escaping of Moses's tokeniser."""

    def character(match: re.Match[str]) -> str:
        if match[1] in _NAMED:
            return _NAMED[match[1]]
        code = int(match[1][1:])
        return match[0] if 0xD800 <= code <= 0xDFFF else chr(code)

    return _REFERENCE.sub(character, word)

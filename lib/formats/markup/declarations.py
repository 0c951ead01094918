"""What HTML and XML say of their own encoding, which is UTF-8 once we have written them."""

import codecs
import re

from smtflow.lib.errors import SmtflowError
from smtflow.lib.reading.settings import Encoding

_META = re.compile(r"""(<meta\s[^<>]{0,200}?charset\s*=\s*["']?)([\w-]+)""", re.IGNORECASE)
_XML = re.compile(r"""\A(\s*<\?xml\s[^>]*encoding\s*=\s*["'])(?!utf-8)[^"']*""", re.IGNORECASE)


def page_encoding(page: bytes) -> str | None:
    """Browsers read Latin-1 as Windows-1252. Unicode needs no declaration to be recognised."""
    found = _META.search(page[:4096].decode("latin-1"))
    if not found or found[2].lower().startswith("utf"):
        return None
    try:
        encoding = Encoding(encoding=found[2]).encoding
    except SmtflowError:
        return None
    return "cp1252" if codecs.lookup(encoding).name in ("iso8859-1", "ascii") else encoding


def xml_in_utf8(text: str) -> str:
    return _XML.sub(r"\1UTF-8", text)


def page_in_utf8(text: str) -> str:
    """A page that declares nothing gets a declaration if it needs one."""
    text = xml_in_utf8(text)
    if declared := _META.search(text):
        return text if declared[2].lower() == "utf-8" else _META.sub(r"\1utf-8", text, 1)
    if text.isascii():
        return text
    return re.sub(r"(?i)<head(?:\s[^<>]*)?>", r'\g<0><meta charset="utf-8"/>', text, count=1)

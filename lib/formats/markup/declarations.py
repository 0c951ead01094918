"""Reads the encoding that HTML declares, and makes the HTML and XML that we write declare UTF-8."""

import codecs
import re

from smtflow.lib.errors import SmtflowError
from smtflow.lib.reading.settings import Encoding

_META = re.compile(r"""(<meta\s[^<>]{0,200}?charset\s*=\s*["']?)([\w-]+)""", re.IGNORECASE)
_XML = re.compile(r"""\A(\s*<\?xml\s[^>]*encoding\s*=\s*["'])(?!utf-8)[^"']*""", re.IGNORECASE)


def page_encoding(page: bytes) -> str | None:
    """Returns the encoding that a page's meta tag declares, or None if there is no usable one.

    Latin-1 is read as Windows-1252, as in browsers. A declaration of Unicode is ignored, because
    Unicode is recognised without it.
    """
    found = _META.search(page[:4096].decode("latin-1"))
    if not found or found[2].lower().startswith("utf"):
        return None
    try:
        encoding = Encoding(encoding=found[2]).encoding
    except SmtflowError:
        return None
    return "cp1252" if codecs.lookup(encoding).name in ("iso8859-1", "ascii") else encoding


def xml_in_utf8(text: str) -> str:
    """Returns the text with the encoding in its XML declaration, if any, changed to UTF-8."""
    return _XML.sub(r"\1UTF-8", text)


def page_in_utf8(text: str) -> str:
    """Returns the page with its declared encoding changed to UTF-8.

    A page without a declaration gets one in its head, unless the page is all ASCII.
    """
    text = xml_in_utf8(text)
    if declared := _META.search(text):
        return text if declared[2].lower() == "utf-8" else _META.sub(r"\1utf-8", text, 1)
    if text.isascii():
        return text
    return re.sub(r"(?i)<head(?:\s[^<>]*)?>", r'\g<0><meta charset="utf-8"/>', text, count=1)

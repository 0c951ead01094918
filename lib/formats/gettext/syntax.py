"""Parses the entries of .po and .mo files, by the grammar that GNU msgfmt accepts."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field

from smtflow.lib.errors import SmtflowError, bad_input

MO_SIGNATURES = {b"\xde\x12\x04\x95": "<", b"\x95\x04\x12\xde": ">"}

_TOKEN = re.compile(
    r'\s*(?:"(?P<string>(?:[^"\\]|\\.)*+)"|#(?P<comment>.*)'
    r"|(?P<keyword>domain|msgctxt|msgid_plural|msgid|msgstr)(?:\s*\[\s*(?P<form>\d{1,3})\s*\])?)"
)
_ESCAPE = re.compile(r"((?:\\[0-7]{1,3}|\\x[0-9a-fA-F]+)+)|\\(.)")
_ESCAPED = {'"': '"', "\\": "\\", "n": "\n", "r": "\r", "t": "\t", **dict.fromkeys("abfv", " ")}
# The keywords that may stand before each keyword.
_FOLLOWS = {
    "domain": ("", "domain", "msgstr"),
    "msgctxt": ("", "domain", "msgstr"),
    "msgid": ("", "domain", "msgstr", "msgctxt"),
    "msgid_plural": ("msgid",),
    "msgstr": ("msgid", "msgid_plural", "msgstr"),
}


@dataclass
class CatalogEntry:
    """One message of a catalogue, with its translations."""

    messages: list[str] = field(default_factory=list)  # The singular, and perhaps the plural.
    translations: list[str] = field(default_factory=list)  # One for each plural form.
    has_context: bool = False
    fuzzy: bool = False

    @property
    def is_header(self) -> bool:
        """Whether this is the entry with an empty msgid, which holds the catalogue's header."""
        return self.messages == [""] and not self.has_context


def header_field(header: str, name: str) -> str:
    """Returns the value of a field in a catalogue's header, or "" if the field is missing."""
    found = re.search(rf"^{name}:(.*)", header, re.MULTILINE | re.IGNORECASE)
    return found[1].strip() if found else ""


def po_entries(lines: Iterator[str], name: str) -> Iterator[CatalogEntry]:
    """Yields the entries of a .po file, with their escapes resolved.

    Obsolete entries are comments, and so are left out.
    """
    charset = "utf-8"
    for line, entry in _escaped_entries(lines, name):
        try:
            for texts in (entry.messages, entry.translations):
                texts[:] = [_unescaped(text, charset) for text in texts]
        except UnicodeError:
            raise _invalid(name, f"its escapes are not valid {charset}", line) from None
        if entry.is_header:
            charset = _charset(entry.translations[0])
        yield entry


def _escaped_entries(lines: Iterator[str], name: str) -> Iterator[tuple[int, CatalogEntry]]:
    """Yields each entry with its first line. The entry's strings still hold their escapes."""
    entry, start, fuzzy = CatalogEntry(), 0, False
    keyword, texts = "", [""]
    for line, token in _tokens(lines, name):
        if (comment := token["comment"]) is not None:
            if comment.startswith("~"):
                fuzzy = False
            elif comment.startswith((",", "!")):
                fuzzy |= "fuzzy" in re.split(r"[,\s]+", comment[1:])
        elif token["keyword"]:
            if keyword not in _FOLLOWS[token["keyword"]]:
                raise _invalid(name, f"{token['keyword']} is out of place", line)
            if token["keyword"] != "msgstr" and keyword in _FOLLOWS["msgctxt"]:
                if entry.translations:
                    yield start, entry
                entry, start, fuzzy = CatalogEntry(fuzzy=fuzzy), line, False
            keyword = token["keyword"]
            if keyword == "msgstr" and int(token["form"] or 0) != len(entry.translations):
                raise _invalid(name, "msgstr is out of place", line)
            entry.has_context |= keyword == "msgctxt"
            texts = entry.translations if keyword == "msgstr" else []
            texts = entry.messages if keyword.startswith("msgid") else texts
            texts.append("")
        elif keyword:
            # The line feed ends the string, so that a numeric escape cannot take a digit from the
            # next string.
            texts[-1] += token["string"] + "\n"
        else:
            raise _invalid(name, "a string has no keyword", line)
    if entry.translations:
        yield start, entry
    elif entry.messages or entry.has_context:
        raise _invalid(name, "the last entry has no msgstr", start)


def _tokens(lines: Iterator[str], name: str) -> Iterator[tuple[int, re.Match[str]]]:
    continued = ""
    for number, line in enumerate(lines, 1):
        line, position = continued + line.rstrip(" \t\r\f"), 0
        # A backslash at the end joins two lines, as in C.
        continued = line[:-1] if line.endswith("\\") and not line.startswith("#") else ""
        while not continued and position < len(line):
            if not (token := _TOKEN.match(line, position)):
                raise _invalid(name, f"unexpected {line[position:].strip()[:30]!r}", number)
            yield number, token
            position = token.end()


def _unescaped(strings: str, charset: str) -> str:
    """Joins strings that each end in a line feed, and resolves their escapes.

    Numeric escapes are bytes in the file's charset.
    """

    def meaning(match: re.Match[str]) -> str:
        if match[2]:
            return _ESCAPED.get(match[2], match[0])
        codes = match[1].split("\\")[1:]
        values = (int(code[1:], 16) if code[0] == "x" else int(code, 8) for code in codes)
        return bytes(value & 0xFF for value in values).decode("ascii", "surrogateescape")

    if "\\" not in strings:
        return strings.replace("\n", "")
    text = "".join(_ESCAPE.sub(meaning, string) for string in strings.split("\n"))
    return re.sub(
        "[\udc80-\udcff]+",
        lambda run: run[0].encode("ascii", "surrogateescape").decode(charset),
        text,
    )


def mo_entries(data: bytes, name: str) -> Iterator[CatalogEntry]:
    """Yields the entries of a compiled catalogue (.mo) of either byte order."""

    def string(table: int, number: int) -> bytes:
        length, start = struct.unpack_from(f"{order}2I", data, table + 8 * number)
        if start + length >= len(data):
            raise ValueError
        return data[start : start + length]

    charset = "utf-8"
    try:
        order = MO_SIGNATURES[data[:4]]
        count, originals, translations = struct.unpack_from(f"{order}3I", data, 8)
        for number in range(count):
            key, value = string(originals, number), string(translations, number)
            if not key:
                charset = _charset(value.decode("latin-1"))
            _, has_context, message = key.decode(charset).rpartition("\x04")
            # A translator's name in the header is often in another encoding.
            forms = value.decode(charset, "strict" if key else "replace").split("\0")
            yield CatalogEntry(message.split("\0"), forms, bool(has_context))
    except UnicodeError:
        raise _invalid(name, f"its text is not {charset}") from None
    except (KeyError, ValueError, struct.error):
        raise _invalid(name, "it is damaged or cut short") from None


def _charset(header: str) -> str:
    """Returns the charset that a header declares, or UTF-8 if it declares no valid one.

    A template has the word CHARSET where the name belongs.
    """
    name = header_field(header, "Content-Type").partition("charset=")[2]
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        return "utf-8"
    return name


def _invalid(name: str, cause: str, line: int | None = None) -> SmtflowError:
    return bad_input(name, f"not a valid gettext catalogue: {cause}", line)

"""Parses the entries of .po and .mo files, by the grammar that GNU msgfmt accepts."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field

from smtflow.lib.errors import SmtflowError, bad_input

MO_SIGNATURES = {b"\xde\x12\x04\x95": "<", b"\x95\x04\x12\xde": ">"}

# A backslash at the end of a line joins it to the next, as in C.
_TOKEN = re.compile(
    r'(?P<space>(?:\s|\\\n)*+)(?:"(?P<string>(?:[^"\\\n]|\\[\s\S])*+)"|(?P<comment>#.*)'
    r"|(?P<keyword>domain|msgctxt|msgid_plural|msgid|msgstr)(?:\s*\[\s*(?P<form>\d{1,3})\s*\])?"
    r"|(?P<other>.+)|\Z)"
)
_ESCAPE = re.compile(r"((?:\\[0-7]{1,3}|\\x[0-9a-fA-F]+)+)|\\(.)")
ESCAPED = dict(zip('abfnrtv"\\', '\a\b\f\n\r\t\v"\\', strict=True))
_CREDITS = ("translator-credits", "translator_credits")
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
    context: str | None = None
    # The rest is known only of a .po file. The offsets are those of the comments before the entry,
    # of its first keyword, of its first msgstr, of its end, and of each translation's end.
    comments: str = ""
    has_inner_comment: bool = False
    line: int = 0
    start: int = 0
    keys_start: int = 0
    strings_start: int = 0
    end: int = 0
    ends: list[int] = field(default_factory=list)

    @property
    def key(self) -> tuple[str | None, str]:
        """What tells the entry from all others of its catalogue."""
        return self.context, self.messages[0]

    @property
    def is_header(self) -> bool:
        """Whether this is the entry with an empty msgid, which holds the catalogue's header."""
        return self.messages == [""] and self.context is None

    @property
    def is_credits(self) -> bool:
        """Whether the translation is to name the translators, as GNOME and KDE have it."""
        return self.messages[0] in _CREDITS or (self.context or "").endswith(" OF TRANSLATORS")

    @property
    def own_comments(self) -> list[str]:
        """The lines of comment that belong to this entry."""
        lines = self.comments.split("\n")
        return [line.strip() for line in lines[first_own(lines) :] if line.lstrip()[:1] == "#"]

    @property
    def flags(self) -> list[str]:
        """The entry's flags, such as fuzzy and c-format."""
        lines = (line[2:] for line in self.own_comments if has_sign(line, ",!"))
        return [flag for line in lines for flag in re.findall(r"[^,\s]+", line)]

    @property
    def fuzzy(self) -> bool:
        """Whether the translation awaits review."""
        return "fuzzy" in self.comments and "fuzzy" in self.flags

    def memory_context(self, form: int) -> str:
        """Returns the context under which the translation memory keeps one form of this entry."""
        plural = f"{self.messages[0]}[{form}]" if len(self.messages) > 1 else ""
        return f"msgctxt {self.context or ''}{plural}"


def has_sign(comment: str, signs: str) -> bool:
    """Tells whether a comment is of one of these kinds, as "#: a.c" is of the kind ":"."""
    return comment.lstrip().startswith(tuple(f"#{sign}" for sign in signs))


def first_own(comments: list[str]) -> int:
    """Returns the index of the first comment line that belongs to the entry below.

    The comments up to the last line of an obsolete entry belong to that obsolete entry.
    """
    return max((n + 1 for n, line in enumerate(comments) if has_sign(line, "~")), default=0)


def header_field(header: str, name: str) -> str:
    """Returns the value of a field in a catalogue's header, or "" if the field is missing."""
    found = re.search(rf"^{name}:(.*)", header, re.MULTILINE | re.IGNORECASE)
    return found[1].strip() if found else ""


def po_entries(text: str, name: str) -> Iterator[CatalogEntry]:
    """Yields the entries of a .po file, with their escapes resolved.

    Obsolete entries are comments, and so are left out.
    """
    charset = "utf-8"
    for entry in _escaped_entries(text, name):
        try:
            for texts in (entry.messages, entry.translations):
                texts[:] = [_unescaped(each, charset) for each in texts]
            entry.context = entry.context and _unescaped(entry.context, charset)
        except UnicodeError:
            raise _invalid(name, f"its escapes are not valid {charset}", entry.line) from None
        if entry.is_header:
            charset = _charset(entry.translations[0])
        yield entry


def _escaped_entries(text: str, name: str) -> Iterator[CatalogEntry]:
    """Yields each entry. Its strings still hold their escapes."""
    entry, contexts, texts = CatalogEntry(), list[str](), [""]
    keyword, line, after_comment = "", 1, False
    for token in _TOKEN.finditer(text):
        line += token["space"].count("\n")
        if token["other"]:
            raise _invalid(name, f"unexpected {token['other'].strip()[:30]!r}", line)
        if token["keyword"]:
            if keyword not in _FOLLOWS[token["keyword"]]:
                raise _invalid(name, f"{token['keyword']} is out of place", line)
            if token["keyword"] != "msgstr" and keyword in _FOLLOWS["msgctxt"]:
                if entry.translations:
                    yield entry
                start = entry.start if keyword == "domain" else entry.end
                entry = CatalogEntry(line=line, start=start, keys_start=token.start("keyword"))
                entry.comments, contexts, after_comment = text[start : entry.keys_start], [], False
            keyword = token["keyword"]
            if keyword == "msgstr" and int(token["form"] or 0) != len(entry.translations):
                raise _invalid(name, "msgstr is out of place", line)
            if keyword == "msgstr" and not entry.translations:
                entry.strings_start = token.start("keyword")
            lists = {"msgstr": entry.translations, "msgctxt": contexts, "domain": []}
            (texts := lists.get(keyword, entry.messages)).append("")
        elif token["string"] is None:
            after_comment = True
            continue
        elif not keyword:
            raise _invalid(name, "a string has no keyword", line)
        else:
            # The line feed ends the string, so that a numeric escape cannot take a digit from the
            # next string.
            texts[-1] += token["string"].replace("\\\n", "") + "\n"
            line += token["string"].count("\n")
        entry.has_inner_comment |= after_comment
        entry.context, entry.end = contexts[0] if contexts else None, token.end()
        if keyword == "msgstr":
            entry.ends[len(entry.translations) - 1 :] = [entry.end]
    if entry.translations:
        yield entry
    elif entry.messages or contexts:
        raise _invalid(name, "the last entry has no msgstr", entry.line)


def _unescaped(strings: str, charset: str) -> str:
    """Joins strings that each end in a line feed, and resolves their escapes.

    Numeric escapes are bytes in the file's charset.
    """

    def meaning(match: re.Match[str]) -> str:
        if match[2]:
            return ESCAPED.get(match[2], match[0])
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
            context, has_context, message = key.decode(charset).rpartition("\x04")
            # A translator's name in the header is often in another encoding.
            forms = value.decode(charset, "strict" if key else "replace").split("\0")
            yield CatalogEntry(message.split("\0"), forms, context if has_context else None)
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

"""A file to translate as text with plain line feeds, and the way back to its bytes."""

import bisect
import codecs
import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from smtflow.lib.errors import bad_input
from smtflow.lib.formats.markup.declarations import page_encoding, xml_in_utf8
from smtflow.lib.formats.registry import GETTEXT, HTML, JAVA, Format
from smtflow.lib.formats.segments import LINE_END
from smtflow.lib.reading.decoding import MAX_WHOLE_BYTES, marked_encoding, text_and_encoding
from smtflow.lib.text.splicing import Edit, spliced

_NOT_ASCII = re.compile(r"[^\0-\x7f]")


class TextFile(NamedTuple):
    """A file's text with plain line feeds, and its outward form."""

    kind: Format
    name: str
    text: str
    data: bytes
    as_written: str  # the text with its own line ends
    line_end: str
    encoding: str
    mark: bytes  # its byte-order mark, if any

    def rewritten(self, text: str) -> bytes:
        """Returns the bytes of a new file like this one, in UTF-8 unless it is Java's Latin-1."""
        text = text.replace("\n", self.line_end)
        if self.kind is JAVA and self.encoding == "latin-1":
            return self.escaped(text).encode(self.encoding)
        # Gettext's tools refuse a byte-order mark.
        has_mark = self.mark and self.kind is not GETTEXT
        text = xml_in_utf8(text) if self.kind.fills_in else text
        return text.encode("utf-8-sig" if has_mark else "utf-8", "backslashreplace")

    def can_hold(self, text: str) -> bool:
        """Tells whether a text can be added to this file, by its encoding or else by escapes."""
        return bool(self.kind.escape) or self._encodes(text)

    def _encodes(self, text: str) -> bool:
        return text.encode(self.encoding, "ignore").decode(self.encoding) == text

    def escaped(self, text: str) -> str:
        """Returns a text with the format's escapes for the characters that the encoding lacks."""
        if not (escape := self.kind.escape) or self._encodes(text):
            return text
        return _NOT_ASCII.sub(lambda at: at[0] if self._encodes(at[0]) else escape(at[0]), text)

    def with_edits(self, edits: Iterable[Edit]) -> bytes:
        """Returns this file's bytes with edits of its `text`. No other byte changes."""
        if self.mark + self.as_written.encode(self.encoding, "replace") != self.data:
            raise bad_input(self.name, f"its {self.encoding} cannot be kept; save it as UTF-8")
        # Each of these line feeds of `text` stands for two characters of the file.
        pairs = [found.start() - n for n, found in enumerate(re.finditer("\r\n", self.as_written))]
        own = [
            (
                start + bisect.bisect_left(pairs, start),
                end + bisect.bisect_left(pairs, end),
                self.escaped(new).replace("\n", self.line_end),
            )
            for start, end, new in edits
        ]
        try:
            return self.mark + spliced(self.as_written, own).encode(self.encoding)
        except UnicodeEncodeError:
            cause = f"{self.encoding} cannot hold what its source adds; save it as UTF-8"
            raise bad_input(self.name, cause) from None


def decoded(data: bytes, name: str, encoding: str, kind: Format) -> TextFile:
    """Decodes the bytes of a file. `encoding` is the user's setting."""
    if len(data) > MAX_WHOLE_BYTES:
        raise bad_input(name, "a file to translate may hold at most 64 MB")
    text, encoding = text_and_encoding(
        data, name, (kind is HTML and page_encoding(data)) or encoding
    )
    marked = marked_encoding(data)
    # Java before version 9 reads only Latin-1.
    if kind is JAVA and not text.isascii() and text.encode("latin-1", "replace") == data:
        encoding = "latin-1"
    # A catalogue that declares ASCII gets the declaration of UTF-8 when it is filled in.
    if kind is GETTEXT and codecs.lookup(encoding).name == "ascii":
        encoding = "utf-8"
    ends = Counter(LINE_END.findall(text))
    line_end, mark = (
        max(ends, key=ends.__getitem__, default="\n"),
        "\ufeff".encode(marked) if marked else b"",
    )
    return TextFile(
        kind, name, LINE_END.sub("\n", text), data, text, line_end, marked or encoding, mark
    )

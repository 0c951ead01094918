"""Decodes bytes into text, and works out their encoding.

The encoding is, in order of authority: that of a byte-order mark; the one that an XML or gettext
file declares; UTF-8 if the bytes are valid UTF-8; the user's --encoding; a guess, which is
announced. Windows-1252 is guessed only while the result looks like a Western European language.
"""

import codecs
import itertools
import re
from collections import Counter
from collections.abc import Iterator

from smtflow.lib.errors import SmtflowError, bad_input
from smtflow.lib.progress import log
from smtflow.lib.reading.archives import looks_archived
from smtflow.lib.reading.settings import AUTO, Encoding
from smtflow.lib.reading.streams import ByteStream, decompressed, first_bytes

MAX_WHOLE_BYTES = 64_000_000
# A byte-order mark or a declaration of the encoding is looked for in this many bytes.
_HEAD = 1 << 14
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_DECLARATION = re.compile(
    rb"""(?:\A<\?xml[^>]*encoding\s*=\s*["']|\n"Content-Type: text/plain; charset=)([\w-]+)"""
)
# Accented letters and punctuation in UTF-8, which Windows-1252 text does not form by chance.
_TELLTALE_UTF8 = re.compile(rb"\xc3[\x80-\xbf]|\xe2\x80[\x80-\xbf]")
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
# These are signs of another encoding read as Windows-1252. They include the Icelandic letters,
# which come from misread Turkish or Romanian far more often than from Icelandic.
_GARBLED = re.compile(r"[ß-öø-ÿ]{4}|[a-z][‚ƒ„†‡ˆ‰‹›˜¡-©¬¯±³µ¶¸¹¼-¿×÷]+[a-zß-ÿ]|[\0\ufffdðýþ]")


class WesternTest:
    """A test of whether bytes, read as Windows-1252, look like a Western European language.

    It weighs all the text so far, so that one paragraph of foreign names does not fail it.
    """

    def __init__(self) -> None:
        self._letters: Counter[str] = Counter()
        self._garbled = 0
        self._length = 0

    def passes(self, block: bytes) -> bool:
        """Adds a block to the evidence, and tells whether the text still looks Western."""
        text = block.decode("cp1252", "replace").lower()
        self._letters.update(_ACCENTED.findall(text))
        self._garbled += len(_GARBLED.findall(text))
        self._length += len(text)
        accented = self._letters.total()
        native = max(sum(self._letters[letter] for letter in each) for each in _ALPHABETS)
        # English has few accents, and nearly all of them are in foreign names.
        foreign_allowed = max(2, accented / 20, self._length / 500)
        return accented - native <= foreign_allowed and self._garbled <= self._length / 5000


def decode(stream: ByteStream, encoding: str) -> Iterator[str]:
    """Yields the text of a stream, which may be compressed, in blocks that may end mid-line."""
    head, blocks = first_bytes(decompressed(stream).blocks)
    if looks_archived(head):
        raise bad_input(stream.name, "an archive can be read only from a file of its own")
    decoder = _Decoder(stream.name, head, Encoding(encoding=encoding).encoding)
    for block in itertools.chain(filter(None, blocks), [b""]):
        yield decoder.decode(block)


def whole_text(stream: ByteStream, encoding: str, keep_line_ends: bool = False) -> str:
    """Returns all the text of a file that must be held in memory, and refuses a large one."""
    blocks, size = [], 0
    for block in decode(stream, encoding):
        blocks.append(block)
        if (size := size + len(block.encode(errors="replace"))) > MAX_WHOLE_BYTES:
            raise bad_input(stream.name, "a file of this kind may hold at most 64 MB")
    return "".join(blocks) if keep_line_ends else re.sub("\r\n?", "\n", "".join(blocks))


def text_and_encoding(data: bytes, name: str, encoding: str) -> tuple[str, str]:
    """Decodes a whole file, and returns the encoding in which more text may be added to it."""
    if looks_archived(data[:_HEAD]):
        raise bad_input(name, "an archive can be read only from a file of its own")
    decoder = _Decoder(name, data[:_HEAD], Encoding(encoding=encoding).encoding)
    text = (decoder.decode(data) if data else "") + decoder.decode(b"")
    return text, (data.isascii() and _declared(data[:_HEAD])) or decoder.encoding


def marked_encoding(data: bytes) -> str:
    """Returns the encoding, with its byte order, whose mark the data starts with, or ""."""
    encodings = "utf-8", "utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"
    return next((each for each in encodings if data.startswith("\ufeff".encode(each))), "")


class _Decoder:
    """An incremental decoder that can change from UTF-8 to a fallback while all is ASCII."""

    def __init__(self, name: str, head: bytes, encoding: str) -> None:
        self._name = name
        self._line = 1
        self._western: WesternTest | None = None
        self._fallback = _declared(head) or encoding
        certain = _encoding_of_bom(head) or _unlike_ascii(self._fallback) or _wide(head, name)
        # ASCII reads the same in UTF-8 and in the code pages, so the choice can wait.
        self._undecided = not certain
        self._use(certain or "utf-8")

    def decode(self, block: bytes) -> str:
        """Returns the text of the next block. An empty block ends the text."""
        if self._western:
            self._check_guess(self._western, block)
        try:
            text = self._decoder.decode(block, final=not block)
        except UnicodeDecodeError as error:
            if not self._undecided or _is_mostly_utf8(error.object):
                raise self._invalid(error) from None
            return self._fall_back(error.object)
        except UnicodeError:
            cause = f"is not {self.encoding} with a byte-order mark; try {self.encoding}-le"
            raise bad_input(self._name, cause) from None
        self._undecided &= text.isascii()
        self._line += text.count("\n")
        return text

    def _use(self, encoding: str) -> None:
        self.encoding = encoding
        self._decoder = codecs.getincrementaldecoder(encoding)()

    def _fall_back(self, block: bytes) -> str:
        self._undecided = False
        if self._fallback != AUTO:
            self._use(self._fallback)
            return self.decode(block)
        self._use("windows-1252")
        self._western = WesternTest()
        text = self.decode(block)
        _announce(self._name, "Windows-1252 (Latin-1)")
        return text

    def _check_guess(self, western: WesternTest, block: bytes) -> None:
        if not western.passes(block):
            cause = (
                "the text is not UTF-8, and its encoding cannot be guessed safely; "
                f"name it with --encoding{_suggestion(block)}"
            )
            raise self._error(cause, re.split(rb"[\x80-\xff]", block, maxsplit=1)[0])
        if utf8 := _TELLTALE_UTF8.search(block):
            cause = "this is UTF-8, but other lines are not; save the whole file in one encoding"
            raise self._error(cause, block[: utf8.start()])

    def _invalid(self, error: UnicodeDecodeError) -> SmtflowError:
        cause = (
            f"byte 0x{error.object[error.start]:02X} is not valid {self.encoding}; "
            "the file is damaged, mixes encodings or needs another --encoding"
        )
        return self._error(cause, error.object[: error.start])

    def _error(self, cause: str, before: bytes) -> SmtflowError:
        return bad_input(self._name, cause, self._line + before.count(b"\n"))


def _encoding_of_bom(head: bytes) -> str | None:
    return next((encoding for bom, encoding in _BOMS.items() if head.startswith(bom)), None)


def _declared(head: bytes) -> str | None:
    """Returns the encoding that an XML or gettext file declares, or None.

    A declaration of Unicode is ignored, because editors leave it behind when they convert a file.
    """
    declaration = _DECLARATION.search(head)
    try:
        encoding = Encoding(encoding=declaration[1].decode()).encoding if declaration else None
    except SmtflowError:
        return None
    return None if encoding and encoding.lower().startswith("utf") else encoding


def _unlike_ascii(encoding: str) -> str | None:
    """Returns the encoding if it must be used from the start, and otherwise None.

    A one-byte code page can wait as a fallback, because its text cannot be mistaken for UTF-8.
    """
    if encoding == AUTO:
        return None
    text = bytes(range(256)).decode(encoding, "replace")
    one_byte = len(text) == 256 and text[:128].isascii() and text.count("\ufffd") < 64
    return None if one_byte else encoding


def _wide(head: bytes, name: str) -> str | None:
    """Detects UTF-16 without a byte-order mark, and returns its name, or else None.

    Such text has a zero byte in each space, digit and line end, always on the same side.
    """
    even, odd = head[::2].count(0), head[1::2].count(0)
    if 100 * (even + odd) <= len(head) or even + odd < min(2, head.count(b"\n") + 1):
        return None
    if 4 * min(even, odd) > max(even, odd):
        raise bad_input(name, "this is binary data, not text")
    encoding = "UTF-16-BE" if even > odd else "UTF-16-LE"
    _announce(name, encoding)
    return encoding


def _is_mostly_utf8(block: bytes) -> bool:
    text = block.decode(errors="replace")
    return len(text) - len(text.encode("ascii", "ignore")) >= 2 * text.count("\ufffd")


def _announce(name: str, encoding: str) -> None:
    log.warning("%s is not UTF-8: reading it as %s; --encoding overrides this", name, encoding)


def _suggestion(block: bytes) -> str:
    import charset_normalizer

    best = charset_normalizer.from_bytes(block).best()
    return f" (perhaps {best.encoding})" if best else ""

import bz2
import gzip
import lzma
import os
import random
import tracemalloc
import unicodedata

import pytest
import zstandard

from smtflow.lib.errors import SmtflowError
from smtflow.lib.reading.lines import read_lines, split_tokens, stream_lines
from smtflow.lib.reading.streams import ByteStream

LINES = ["Où est l'hôtel ?", "", "Le garçon a déjà mangé à Noël.", "fin"]
TEXT = "\n".join(LINES) + "\n"
COMPRESSORS = [gzip.compress, bz2.compress, lzma.compress, zstandard.compress]
FORMS = {
    **{name: TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-32", "latin-1")},
    **{name: TEXT.encode(name) for name in ("utf-16-le", "utf-16-be")},
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "no last newline": TEXT[:-1].encode(),
    "decomposed": unicodedata.normalize("NFD", TEXT).encode(),
    "joined with marks": b"".join(f"{line}\n".encode("utf-8-sig") for line in LINES),
    **{pack.__module__: pack(TEXT.encode()) for pack in COMPRESSORS},
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_lines(write, form):
    assert list(read_lines(write("a", FORMS[form]))) == LINES


@pytest.mark.parametrize("form", FORMS)
def test_blocks_may_end_anywhere(form):
    single_bytes = (bytes([byte]) for byte in FORMS[form])
    assert list(stream_lines(ByteStream("a", single_bytes), "auto")) == LINES


@pytest.mark.parametrize("inside", ["\u2028", "\u2029", "\x85", "\f", "\r", "\x1c"])
def test_only_a_line_feed_ends_a_line(write, inside):
    lines = [f"a{inside}b", "c"]
    assert list(read_lines(write("a", lines))) == lines


def test_tokens_are_split_on_ascii_whitespace_only():
    assert split_tokens(" 10\xa0000\ta\u2028b  c\x85d\x1ce\r") == [
        "10\xa0000",
        "a\u2028b",
        "c\x85d\x1ce",
    ]
    assert split_tokens(" a  b ") == ["a", "b"]


def test_a_pipe_gives_each_line_before_the_next_is_written():
    reading, writing = os.pipe()
    lines = read_lines(f"/dev/fd/{reading}")
    for line in ["a", "", "é"]:
        os.write(writing, f"{line}\n".encode())
        assert next(lines) == line
    os.close(writing)
    assert list(lines) == []
    os.close(reading)


def test_a_guess_is_announced_even_when_the_first_accent_comes_late(write, caplog):
    lines = ["plain"] * 30_000 + ["l’œuvre coûte 5 €"]
    assert list(read_lines(write("a", "\n".join(lines).encode("cp1252")))) == lines
    assert "Windows-1252" in caplog.text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Где находится гостиница?", "cp1251"),
        ("Zażółć gęślą jaźń, proszę pana.", "cp1250"),
        ("Příliš žluťoučký kůň úpěl ďábelské ódy.", "cp1250"),
        ("Pijamalı hasta yağız şoföre çabucak güvendi.", "cp1254"),
        ("Le garçon a déjà mangé à Noël.", "mac-roman"),
        ("ホテルはどこですか", "shift_jis"),
    ],
)
def test_an_unsafe_guess_is_refused_and_the_setting_mends_it(write, text, encoding):
    path = write("a", f"ok\n{text}\n".encode(encoding))
    with pytest.raises(SmtflowError, match=r"line 2: .*--encoding"):
        list(read_lines(path))
    assert list(read_lines(path, encoding)) == ["ok", text]


def test_real_text_in_code_pages(shared, write):
    def saved(name, encoding):
        text = (shared / "data" / name).read_text("utf-8")
        return write("a", text.encode(encoding, "ignore"))

    for name in ["europarl/europarl-v7.fr-en.en", "hansards/corpus.fr", "xlwa/en-es.es"]:
        path = saved(name, "cp1252")
        assert list(read_lines(path)) == path.read_text("cp1252").removesuffix("\n").split("\n")
    with pytest.raises(SmtflowError, match="cannot be guessed"):
        list(read_lines(saved("xlwa/en-hu.hu", "cp1250")))


def test_a_named_code_page_leaves_the_utf8_side_alone(write):
    assert list(read_lines(write("a", TEXT), "cp1251")) == LINES


@pytest.mark.parametrize("encodings", [("utf-8", "latin-1"), ("latin-1", "utf-8")])
def test_mixed_encodings_are_refused(write, encodings):
    path = write("a", b"".join("déjà été\n".encode(encoding) for encoding in encodings))
    with pytest.raises(SmtflowError, match=f"line {encodings.index('latin-1') + 1}: .*mixes"):
        list(read_lines(path))


def test_binary_data_is_refused(write):
    with pytest.raises(SmtflowError):
        list(read_lines(write("a", random.Random(1).randbytes(5000))))


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_compressed_files_joined_and_cut(write, compress):
    packed = compress(TEXT.encode())
    assert list(read_lines(write("a", packed * 2))) == LINES * 2
    with pytest.raises(SmtflowError, match="corrupt or cut short"):
        list(read_lines(write("a", packed[:-6])))


@pytest.mark.parametrize("compress", [gzip.compress, zstandard.compress])
def test_an_endless_line_is_refused_in_bounded_memory(write, compress):
    path = write("a", compress(b"ok\n") + compress(b"a" * 4_000_000) * 500)
    tracemalloc.start()
    with pytest.raises(SmtflowError, match=r"line 2: .*1 MB"):
        list(read_lines(path))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50_000_000

import json
import sys

import pytest
import zstandard

from smtflow.lib.datasets.pairs import read_pair_file, read_term_pairs
from smtflow.lib.errors import SmtflowError
from smtflow.lib.formats.settings import ReadingSettings
from smtflow.lib.reading import streams


def read(path, any_languages=False, **given):
    return list(read_pair_file(path, ReadingSettings(**given), any_languages))


@pytest.mark.parametrize(
    "header",
    ["text_en,text_fr", "English (US),French (Canada)", "Target (en),Source (fr)", "tgt,src"],
)
def test_decorated_headers(write, caplog, header):
    assert read(write("a.csv", [header, "cat,chat"])) == [("chat", "cat")] and not caplog.text


@pytest.mark.parametrize(
    ("lines", "warns"),
    [
        (["sentence1,sentence2", "le chat,the cat"], True),
        (["Vorlage,Fassung", *["le chat,the cat"] * 6], True),
        (["Blorp,English", "chat,cat"], True),
        (["chat,cat", "chien,dog"], False),
        (["en,within", "le chat,the cat"], False),
    ],
)
def test_a_doubtful_header_stays_with_a_warning(write, caplog, lines, warns):
    assert len(read(write("a.csv", lines))) == len(lines)
    assert ("--header yes" in caplog.text) == warns


def test_one_known_label_gives_the_direction(write):
    assert read(write("a.csv", ["English,Blorp", "cat,chat"]), header="yes") == [("chat", "cat")]


@pytest.mark.parametrize(
    ("lines", "pair", "source"),
    [
        (["English,French", "cat,chat"], ("chat", "cat"), "French"),
        (["id\ten\tru", "1\tcat\tкот"], ("cat", "кот"), "en"),
        (['{"en": "cat", "ru": "кот"}', '{"ru": "кот", "en": "cat"}'], ("cat", "кот"), "en"),
    ],
)
def test_without_named_languages_the_source_is_announced(write, caplog, lines, pair, source):
    assert set(read(write("a", lines), any_languages=True)) == {pair}
    assert len(caplog.messages) == 1 and f"{source!r} as the source" in caplog.text


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("block", [7, 1 << 16])
def test_a_json_array(write, pairs, monkeypatch, indent, block):
    monkeypatch.setattr(streams, "BLOCK", block)
    records = [{"en": en, "fr": fr} for fr, en in pairs]
    for name, value in [("a.json", records), ("a", records), ("a.json", pairs)]:
        assert read(write(name, json.dumps(value * 4, indent=indent))) == pairs * 4


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("", "cut short"),
        ('{"fr": "c"', "line 2: .*unexpected"),
        (',{"fr": }]', "line 2: this element"),
        (",5]", "line 2: expected a JSON object"),
        ("][", "line 2: .*unexpected"),
    ],
)
def test_a_broken_json_array(write, ending, message):
    with pytest.raises(SmtflowError, match=message):
        read(write("a.json", '[{"fr": "a", "en": "b"}\n' + ending))


def test_a_workbook(write, pairs, pack, caplog):
    book = pytest.importorskip("openpyxl").Workbook()
    sheet, path = book.create_sheet("Memory"), write("a.xlsx", b"")
    rows = [["Title"], ["id", "English", "French"], *([1, en, fr] for fr, en in pairs), []]
    for row in [*rows, [2, 1956, "en\u00a01956_x000D_\n!"], [3, "#N/A", "seul"]]:
        sheet.append(row)
    book.create_sheet("Notes", 0).append(["Exported on", "Monday"])
    more = book.create_sheet("More")
    for row in (["fr", "en"], ["plus", "more"]):
        more.append(row)
    book.save(path)
    expected = [*pairs, ("", ""), ("en\u00a01956 !", "1956"), ("seul", ""), ("plus", "more")]
    assert read(path) == expected and "but not 'Notes'" in caplog.text
    assert read(write("no suffix", path.read_bytes())) == expected
    assert read(write("a.zip", pack("zip", {"a.xlsx": path.read_bytes()}))) == expected
    with pytest.raises(SmtflowError, match=r"cut\.xlsx: not a valid Excel workbook"):
        read(write("cut.xlsx", path.read_bytes()[:-50]))


@pytest.mark.parametrize("nested", [False, True])
def test_parquet(write, pairs, nested):
    arrow, parquet = map(pytest.importorskip, ("pyarrow", "pyarrow.parquet"))
    records = [{"en": en, "fr": fr} for fr, en in [*pairs, ("seul", None)]]
    rows = [{"id": 1} | ({"translation": each} if nested else each) for each in records]
    parquet.write_table(arrow.Table.from_pylist(rows), path := write("a", b""))
    assert read(path) == [*pairs, ("seul", "")]
    with pytest.raises(SmtflowError, match="cannot tell which of"):
        read(path, source_lang="de")


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [("a.xlsx", "openpyxl", "excel"), ("a.parquet", "pyarrow", "parquet")],
)
def test_a_missing_extra_is_named(write, monkeypatch, name, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(SmtflowError, match=rf"smtflow\[{extra}\]"):
        read(write(name, "x"))


def test_zstandard_with_a_long_window(write):
    parameters = zstandard.ZstdCompressionParameters(window_log=28)
    packer = zstandard.ZstdCompressor(compression_params=parameters).compressobj()
    assert read(write("a.zst", packer.compress(b"a ||| b\n") + packer.flush())) == [("a", "b")]


@pytest.mark.parametrize(
    ("content", "given"),
    [
        ("fichier\tфайл\u00a0А\n".encode("cp1251"), {"encoding": "cp1251"}),
        ("source\ttarget\nfichier\tфайл\u00a0А\n", {}),
        ("id,ru,fr\n1,файл\u00a0А,fichier\n2,,seul\n", {}),
        ("\nfichier\tфайл\u00a0А\ta note\n", {}),
        ("fichier;файл\u00a0А\n", {}),
    ],
)
def test_glossaries_are_read_as_corpora(write, content, given):
    settings = ReadingSettings(target_lang="ru", **given)
    assert read_term_pairs(write("terms", content), vars(settings)) == [("fichier", "файл\u00a0А")]


@pytest.mark.parametrize(
    ("content", "message"), [("1,fichier,file\n", "--columns"), ("a\tb\nc\t\n", "line 2")]
)
def test_an_unclear_glossary_is_refused(write, content, message):
    with pytest.raises(SmtflowError, match=message):
        read_term_pairs(write("terms", content), {})

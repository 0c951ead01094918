"""Resource files: each is filled in, read back by another parser, and trained on by its keys."""

import json

import javaproperties
import pytest
from lxml import etree
from ruamel.yaml import YAML

from smtflow import SmtflowError
from smtflow.lib.datasets.origins import user_origins
from smtflow.lib.datasets.pairs import read_pair_file, read_two_files
from smtflow.lib.formats.settings import ReadingSettings
from tests.lib.translate.test_file_translation import files

ANDROID = r"""<resources xmlns:xliff="urn:oasis:names:tc:xliff:document:1.2">
    <string name="a">it\'s <b>bold</b> <xliff:g id="n">%d</xliff:g></string>
    <string name="key" translatable="false">key</string>
    <string name="same">@string/a</string>
    <plurals name="p"><item quantity="one">one cat</item>
        <item quantity="other">%d cats</item></plurals>
    <string-array name="l"><item>first</item><item>second</item></string-array>
</resources>
"""
QT = """<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE TS>
<TS version="2.1"><context><name>C</name>
<message><source>open %1</source><translation type="unfinished"/></message>
<message numerus="yes"><source>%n cats</source><translation type="unfinished"/></message>
</context></TS>
"""


@pytest.fixture
def fill(tmp_path):
    def run(name, source, existing=None, *arguments):
        (tmp_path / "ru").mkdir(exist_ok=True)
        (tmp_path / name).write_text(source, "utf-8")
        if existing is not None:
            (tmp_path / "ru" / name).write_text(existing, "utf-8")
        files(*arguments)(tmp_path / name, tmp_path / "ru" / name)
        written = (tmp_path / "ru" / name).read_text("utf-8")
        files(*arguments)(tmp_path / name, tmp_path / "ru" / name)
        assert (tmp_path / "ru" / name).read_text("utf-8") == written
        return written

    return run


def test_json_keeps_all_but_its_strings_and_gains_plural_forms(fill):
    source = {"@metadata": {"a": "b"}, "a.b": "x", "n": {"l": ["p", 3], "e": {}, "z": None}}
    source |= {"url": "https://a.b/c", "i_one": "%d cat", "i_other": "%d cats"}
    text = fill("a.json", json.dumps(source, indent="\t") + "\n")
    forms = {"i_one": "%d CAT", **dict.fromkeys(["i_other", "i_few", "i_many"], "%d CATS")}
    assert (
        json.loads(text) == source | {"a.b": "X", "n": {"l": ["P", 3], "e": {}, "z": None}} | forms
    )
    assert text.startswith('{\n\t"@metadata"')


def test_an_existing_target_gains_only_what_it_lacks(fill):
    source = '{"a": "one", "b": {"c": "two", "d": "three"}, "e": "four"}'
    text = fill("a.json", source, '{"own": "моё", "b": {"c": "два"}, "e": ""}')
    assert json.loads(text) == {
        "own": "моё",
        "b": {"c": "два", "d": "THREE"},
        "e": "FOUR",
        "a": "ONE",
    }


def test_a_string_that_fails_is_left_out_and_a_damaged_target_is_left_alone(fill, tmp_path):
    assert json.loads(fill("a.json", '{"a": "%d a", "b": "b"}', None, lambda _: "x")) == {"b": "x"}
    with pytest.raises(SmtflowError, match=r"ru/a.json, line 1: malformed JSON"):
        fill("a.json", '{"a": "a"}', '{"a": "моё",}')
    assert "моё" in (tmp_path / "ru/a.json").read_text()


def test_notes_for_translators_are_not_translated(fill):
    arb = {"@@locale": "en", "a": "the {n}", "@a": {"description": "note"}}
    text = fill("a.arb", json.dumps(arb), None, lambda line: line.replace("the ", "l'"))
    assert json.loads(text) == arb | {"@@locale": "ru", "a": "l’{n}"}
    text = fill("a.json", '{"a": {"message": "text", "description": "note"}}')
    assert json.loads(text) == {"a": {"message": "TEXT", "description": "note"}}


def test_yaml(fill):
    source = "# top\nen:\n  a: 'x' # why\n  b: &b\n    c: o\n  d: *b\n"
    source += "  n: 3\n  s: :key\n  t: |\n    l1\n    l2\n"
    text = fill("a.yml", source, None, lambda line: "no" if line == "o" else line.upper())
    assert "# top\nru:\n  a: 'X' # why" in text and 'c: "no"' in text
    wanted = {"a": "X", "b": {"c": "no"}, "d": {"c": "no"}, "n": 3, "s": ":key", "t": "L1\nL2\n"}
    assert YAML(typ="safe").load(text) == {"ru": wanted}
    assert (
        fill("b.yml", "en:\n  a: x\n  b: z\n", "ru:\n  a: моё # mine\n")
        == "ru:\n  a: моё # mine\n  b: Z\n"
    )


@pytest.mark.parametrize("existing", [None, "<resources>\n</resources>"])
def test_android(fill, existing):
    root = etree.fromstring(fill("strings.xml", ANDROID, existing))
    assert [*root.find("string[@name='a']").itertext()] == [r"IT\'S ", "BOLD", " ", "%d"]
    assert root.find("string[@name='key']") is None
    forms = {item.get("quantity"): item.text for item in root.find("plurals")}
    assert forms == dict.fromkeys(["one", "few", "many", "other"], "%d CATS")
    assert root.xpath("string-array/item/text()") == ["FIRST", "SECOND"]


def test_properties_and_strings(fill):
    source = "# note\na=can''t {0}\nb : it's\\\n  é\n"
    text = fill(
        "a.properties", source, "# mine\nb=\\u044f\n", lambda line: line.replace("can", "é")
    )
    assert text.isascii() and text.startswith("# mine\nb=\\u044f\n")
    assert javaproperties.loads(text) == {"b": "я", "a": "é''t {0}"}
    source = '/* one */\n"a" = "say \\"it\\"";\n\n/* two */\n"b" = "two";\n'
    assert (
        fill("a.strings", source, '"b" = "два";\n')
        == '"b" = "два";\n/* one */\n"a" = "SAY \\"IT\\"";\n'
    )


def test_qt(fill):
    existing = QT.replace(
        '<translation type="unfinished"/>', "<translation>моё %1</translation>", 1
    )
    existing = existing.replace(
        "</context>",
        "<message><source>gone</source><translation>нет</translation></message></context>",
    )
    root = etree.fromstring(
        fill("a.ts", QT, existing, lambda line: line.replace("cats", "CATS")).encode()
    )
    assert root.get("language") == "ru" and root.xpath("//numerusform/text()") == ["%n CATS"] * 3
    assert [each.get("type") for each in root.iter("translation")] == [
        None,
        "unfinished",
        None,
    ]
    assert root.findtext(".//translation") == "моё %1"


@pytest.mark.parametrize(
    ("source", "target", "form"),
    [
        ("en.json", "de.json", '{{"a": "{}", "{}": "z"}}'),
        ("en/app.yml", "de-DE/app.yml", "a: {}\n{}: z"),
        ("app_en.arb", "app_de.arb", '{{"a": "{}", "{}": "z"}}'),
        ("m.properties", "m_de.properties", "a={}\n{}=z"),
        ("en.lproj/L.strings", "de.lproj/L.strings", '"a" = "{}"; "{}" = "z";'),
        (
            "values/s.xml",
            "values-de/s.xml",
            '<resources><string name="a">{}</string><string name="{}">z</string></resources>',
        ),
    ],
)
def test_two_files_are_a_corpus_by_their_keys(tmp_path, source, target, form):
    other = target.replace("de", "fr")
    for name, texts in {source: ("door", "b"), target: ("Tür", "c"), other: ("porte", "b")}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(form.format(*texts), "utf-8")
    settings, paths = (
        ReadingSettings(source_lang="en", target_lang="de"),
        [tmp_path / source, tmp_path / target],
    )
    assert [*read_two_files(*paths)] == [*read_pair_file(tmp_path, settings)] == [("door", "Tür")]
    for named in (*paths, tmp_path):
        [origin] = user_origins(str(named), "train", settings).origins
        assert [file.path for file in origin.files] == paths


def test_a_finished_qt_file_is_a_corpus(tmp_path):
    text = QT.replace('<translation type="unfinished"/>', "<translation>%1 öffnen</translation>", 1)
    (tmp_path / "de.ts").write_text(text, "utf-8")
    settings = ReadingSettings(source_lang="en", target_lang="de")
    assert [*read_pair_file(tmp_path / "de.ts", settings)] == [("open %1", "%1 öffnen")]


def test_settings_stay_and_a_shorter_list_is_not_filled_by_position(fill):
    source = {"date": {"order": ["year"]}, "round_mode": "up", "menu": ["open", "close", "save"]}
    written = fill("a.json", json.dumps(source), '{"menu": ["mine", "too"]}')
    assert json.loads(written) == {**source, "menu": ["mine", "too"]}

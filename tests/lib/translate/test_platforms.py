"""What we write is right for its platform, as Qt's and Android's own tools judge where they can."""

import json
import os
import random
import re
import shutil
import subprocess

import pytest
import yaml
from lxml import etree

from smtflow import SmtflowError
from smtflow.lib.progress import collected_warnings
from tests.lib.translate.test_file_translation import PO, XLIFF_1, XLIFF_2, files, shout
from tests.lib.translate.test_only_adding import CASES

RESOURCES = CASES / "resources"
QT_TOOLS = os.pathsep.join(["/usr/lib/qt6/bin", os.environ.get("PATH", "")])


@pytest.fixture
def translated(tmp_path):
    def run(name, language="de", change=str, text=None):
        source, output = RESOURCES / name, tmp_path / language / name
        if text is not None:
            (source := tmp_path / name).write_text(text, "utf-8")
        files(change, ("en", language))(source, output)
        return output.read_text("utf-8") if output.is_file() else output

    return run


def careless(line):
    """Loses a line's edges and all that touches its placeholders, as a model may."""
    line = re.sub(r"[^\s{]*(\{\{\w+\}\})[^\s}]*", r"\1", line)
    return line.strip(" ,:.").replace("and", "und").replace("row", "Zeile")


def test_edges_and_what_touches_a_placeholder_stay(translated):
    assert yaml.safe_load(translated("edges.yml", change=careless))["de"] == {
        "support": {"array": {"words_connector": ", ", "last_word_connector": ", und "}},
        "either": ", or ",
    }
    assert [*json.loads(translated("glued.json", change=careless)).values()] == [
        "Time: {{n}}ms",
        "Speed: {{n}}/s",
        "Version v{{n}}",
        "-{{n}}",
        "{{count}}th Zeile",
    ]
    text = '{"a": "... and {{n}} and v{{n}}: ", "b": "and &amp;"}'
    assert translated("a.json", change=careless, text=text) == text.replace("and", "und")


@pytest.mark.parametrize(
    ("source", "own"),
    [("Name:", "Nom\u00a0:"), ("Go.", "去。"), ("Why?", "¿Por qué?"), ("Number", "Nr.")],
)
def test_a_languages_own_punctuation_is_no_loss(translated, source, own):
    assert (
        translated("a.json", change=lambda _: own, text=f'{{"a": "{source}"}}')
        == f'{{"a": "{own}"}}'
    )


@pytest.mark.parametrize(
    ("language", "cardinals", "ordinals", "one"),
    [
        ("de", "one other", "other", "One file"),
        ("fr", "one many other", "one other", "{{count}} files"),
        ("ru", "one few many other", "other", "{{count}} files"),
        ("it", "one many other", "many other", "One file"),
        ("ja", "other", "other", None),
    ],
)
def test_i18next_gets_the_cldrs_forms(translated, language, cardinals, ordinals, one):
    strings = json.loads(translated("plurals.json", language))
    assert [*strings] == [
        *(f"file_{form}" for form in cardinals.split()),
        *(f"place_ordinal_{form}" for form in ordinals.split()),
        "share",
    ]
    assert strings.get("file_one") == one and [*strings["share"]] == ["one", "other"]


def test_a_missing_form_is_made_from_a_persons_other(translated, tmp_path):
    (tmp_path / "ru").mkdir()
    (tmp_path / "ru/plurals.json").write_text('{"file_other": "{{count}} моих"}', "utf-8")
    assert json.loads(translated("plurals.json", "ru"))["file_few"] == "{{count}} моих"


@pytest.mark.parametrize(
    ("language", "source", "wanted"),
    [
        (
            "ru",
            "plural, one{a} other{{n} b}",
            "plural, one{{n} b} few{{n} b} many{{n} b} other{{n} b}",
        ),
        ("de", "plural, =1{a} other{# b}", "plural, =1{a} other{# b}"),
        ("fr", "plural, =0{z} one{a} other{# b}", "plural, =0{z} one{a} many{# b} other{# b}"),
        ("de", "selectordinal, one{# a} two{# c} other{# b}", "selectordinal, other{# b}"),
    ],
)
def test_icus_plurals_get_their_branches(translated, language, source, wanted):
    text = json.dumps({"a": f"{{n, {source}}}"})
    assert json.loads(translated("a.arb", language, text=text)) == {"a": f"{{n, {wanted}}}"}


def test_flutter_gets_no_doubled_apostrophe(translated):
    text = translated("plurals.arb", "fr", lambda line: line.replace("the {", "l'{"))
    assert "l’{name}" in text and "''" not in text


@pytest.mark.parametrize(
    ("language", "count"), [("fr", 2), ("tr", 1), ("ru", 3), ("ar", 6), ("lv", 3)]
)
@pytest.mark.parametrize("given", [0, 2])
def test_qt_gets_its_own_number_of_forms(translated, tmp_path, language, count, given):
    forms = "<numerusform></numerusform>" * given
    text = (RESOURCES / "plurals.ts").read_text().replace('"/>', f'">{forms}</translation>')
    assert translated("a.ts", language, text=text).count("<numerusform>%n files<") == count
    if lrelease := shutil.which("lrelease", path=QT_TOOLS):
        done = subprocess.run(
            [lrelease, tmp_path / language / "a.ts"], capture_output=True, text=True
        )
        assert "Generated 1 translation" in done.stdout and not done.stderr
        assert "plural" not in done.stdout


def test_qts_bytes_and_xliffs_codes_come_once(translated):
    assert '>OPEN THE FILE<byte value="xd"/>\nAND CLOSE THE WINDOW<' in translated(
        "byte.ts", change=shout
    )
    target = etree.fromstring(translated("code.xlf").encode()).find(".//{*}target")
    assert len(target.findall(".//{*}x")) == 1 and target[1].text == "Open the file."


ANDROID = r"""<string name="q">"  two  spaces "</string>
<string name="e">it\'s \"so\"\n\u0020 \@ \\</string>
<string name="s"> a <b>"b  c"</b> d </string>
<string name="c"><![CDATA[<a href="x">it\'s</a>]]></string>
<string name="at">\@home</string><string name="g">up <x:g id="n">%d</x:g> </string>
</resources>"""


@pytest.mark.skipif(not shutil.which("aapt2"), reason="needs Android's aapt2")
@pytest.mark.parametrize("existing", [False, True])
def test_aapt2_reads_the_same_strings_as_in_the_source(translated, tmp_path, existing):
    def values(text):
        (path := tmp_path / "res/values/strings.xml").parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
        subprocess.run(["aapt2", "compile", "-o", tmp_path, path], check=True)
        command = ["aapt2", "dump", "apc", tmp_path / "values_strings.arsc.flat"]
        dump = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        return set(re.sub(r" src=.*|entryCount=.*", "", dump).split("resource ")[1:])

    source = (RESOURCES / "strings.xml").read_text().replace("</resources>", ANDROID)
    source = source.replace(
        "<resources>", '<resources xmlns:x="urn:oasis:names:tc:xliff:document:1.2">'
    )
    wanted = values(source)
    if existing:
        (tmp_path / "de").mkdir()
        (tmp_path / "de/a.xml").write_text("<resources/>")
        wanted = {each for each in wanted if not re.search("attribute|nothing|private", each)}
    assert len(wanted) > 9 and {*map(str.strip, values(translated("a.xml", text=source)))} == {
        *map(str.strip, wanted)
    }


def test_androids_references_and_untranslatable_files_are_left_alone(translated):
    root = etree.fromstring(translated("strings.xml", change=shout).encode())
    assert root.xpath("string/text()")[1:4] == ["?colorPrimary", "@null", "@*android:string/ok"]
    assert root.xpath("//item/text()") == ["CLOSE THE WINDOW"] * 2
    assert not translated("values").exists()


def test_a_file_that_we_do_not_read_is_named_and_never_replaces_a_persons(translated):
    with collected_warnings() as warnings:
        theirs = translated("en.lproj") / "Localizable.stringsdict"
    assert "Localizable.stringsdict" in warnings[0] and "Xcode" in warnings[0]
    theirs.write_text("mein")
    translated("en.lproj")
    assert theirs.read_text() == "mein"
    with pytest.raises(SmtflowError, match="export it as XLIFF"):
        translated("a.docx", text="")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("aliases.yml", None, "line 6: its aliases repeat more than the limit"),
        ("a.yml", "a: &a\n  b: *a\n", "line 2: malformed YAML"),
        ("a.yml", "a: " + "[" * 5000, "nested more than 100 deep"),
        ("a.json", '{"a":\n NaN}', "line 2: malformed JSON: NaN"),
        ("a.json", '{"a":' * 200 + "1" + "}" * 200, "nested more than 100 deep"),
        ("a.xml", "<resources>" + "<b>" * 5000, "nested more than 100 deep"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_refusals(translated, name, text, message):
    with pytest.raises(SmtflowError, match=message):
        translated(name, text=text)


def test_values_that_no_library_can_construct_are_kept(translated):
    assert translated("date.yml", change=shout) == "a: OPEN\nd: 2023-02-30\n"
    text = '{"a": 1e400, "b": ' + "9" * 5000 + ', "c": "\\ud800 x"}'
    assert translated("a.json", change=shout, text=text) == text


def test_no_damaged_file_gives_a_traceback(tmp_path):
    samples = [
        (path.suffix, path.read_text("utf-8"))
        for path in sorted(CASES.glob("[er]*/**/*.*"))
        if path.is_file()
    ]
    samples += [
        (".po", PO),
        (".xlf", XLIFF_1),
        (".xlf", XLIFF_2),
        (".properties", "a=b\\\n c\nd:\\u00e4 e"),
    ]
    chance = random.Random(0)
    for _ in range(int(os.environ.get("FUZZ", 1000))):
        suffix, text = chance.choice(samples)
        for name in ("en", "out"):
            cuts = sorted(chance.randrange(len(text)) for _ in range(2))
            piece = chance.choice(
                ["", text[cuts[0] : cuts[1]], *"&*!?:-|>[{'\"\\#\n", "<<", "\\ud800"]
            )
            damaged = text[: cuts[1]] + piece + text[cuts[1] + chance.choice([0, 1, 9]) :]
            (tmp_path / f"{name}{suffix}").write_text(chance.choice([damaged, text, ""]), "utf-8")
        try:
            files(languages=("en", "de"))(tmp_path / f"en{suffix}", tmp_path / f"out{suffix}")
        except SmtflowError as error:
            assert str(tmp_path) in str(error)


def test_arrows_and_dashes_stay_and_older_i18next_gets_numbered_forms(translated):
    text = '{"a": "« Back", "b": "Next »", "c": "- Pick -"}'
    quoting = str.maketrans("«»-", '""–')
    assert translated("a.json", change=lambda line: line.translate(quoting), text=text) == text
    text = '{"n": "{{count}} cat", "n_plural": "{{count}} cats"}'
    assert [*json.loads(translated("b.json", "ru", text=text))] == ["n_0", "n_1", "n_2"]

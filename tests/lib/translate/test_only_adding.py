"""Filling in an existing file only adds to it. Each result is read by the format's own library."""

import json
import random
import re
import shutil
from pathlib import Path

import javaproperties
import polib
import pytest
import yaml
from lxml import etree

from smtflow import SmtflowError
from smtflow.lib.formats.only_adding import only_adds
from smtflow.lib.formats.resources.json_store import JsonStore
from smtflow.lib.progress import collected_warnings
from tests.lib.translate.test_file_translation import files

CASES = Path(__file__).parents[2] / "fixtures/cases"
GERMAN = ("en", "de")


def is_within(old, new):
    """Tells whether all the bytes of `old` stand in `new`, in order."""
    rest = iter(new)
    return all(byte in rest for byte in old)


@pytest.fixture
def fill(tmp_path):
    def run(suffix, source, existing, change=str.upper, languages=GERMAN):
        paths = tmp_path / f"en{suffix}", tmp_path / f"out{suffix}"
        for path, content in zip(paths, (source, existing), strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        [run.done] = files(change, languages)(*paths)
        written = paths[1].read_bytes()
        files(change, languages)(*paths)
        assert paths[1].read_bytes() == written
        return written if isinstance(existing, bytes) else written.decode()

    return run


@pytest.mark.parametrize(
    ("case", "old", "new"),
    [
        ("blank-json", '""', '"S"'),
        ("blank-yaml", '" "\n', '" "\n  a: OPEN\n'),
        ("not-strings", "null", '"HELP"'),
        ("description", '"}}', '"},"ok":"SAVE"}'),
        ("numbers-json", '"v"', '"b":"CLOSE","v"'),
        ("numbers-yaml", "True\n", "True\n  a: OPEN\n"),
        ("merge", "*b\n", "*b\n    e: SAVE\n"),
        ("header", "Eins\n", "Eins\n  b: CLOSE\n"),
        ("only-comment", "here\n", "here\nde:\n  a: OPEN\n"),
        ("nav", "Startseite\n", "Startseite\nfooter:\n  help: HELP\n"),
        (
            "android",
            r"(TODO -->)(.*\n.*</string-array>)",
            r'\1SAVE\2\n<string name="d">PRINT</string>',
        ),
        (
            "qt-duplicate",
            "(Zwei.*\n)",
            r"\1<message><source>Save</source>NOTE>SAVE</translation></message>\n",
        ),
        (
            "qt-comment",
            '(unfinished">)(.*\n)',
            r"\1CLOSE\2<message><source>Save</source>NOTE>SAVE</translation></message>\n",
        ),
    ],
)
def test_the_cases(fill, case, old, new):
    existing, source = (
        path.read_text("utf-8") for path in sorted((CASES / "existing" / case).iterdir())
    )
    suffix = next((CASES / "existing" / case).iterdir()).suffix
    note = "<translatorcomment>smtflow: machine translation</translatorcomment>"
    note += '<translation type="unfinished"'
    old = old if "(" in old else re.escape(old)
    assert fill(suffix, source, existing) == re.sub(old, new.replace("NOTE", note), existing)


def test_an_alias_follows_its_anchor_and_finished_qt_messages_stay(tmp_path, fill):
    files(languages=GERMAN)(CASES / "existing/anchor/en.yml", tmp_path / "de.yml")
    assert (tmp_path / "de.yml").read_text() == "de:\n  save: &s SAVE\n  button: *s\n"
    source = (CASES / "existing/anchor/en.yml").read_text()
    assert fill(".yml", source, "de:\n  save: Sichern\n").endswith("Sichern\n  button: SAVE\n")
    path = Path(shutil.copy(original := CASES / "existing/qt-in-place/en.ts", tmp_path))
    files(languages=GERMAN)(path, path)
    assert path.read_bytes() == original.read_bytes()


TEXTS = [
    "open it",
    "it's <b> & co",
    'say "hi": now',
    "é # not a comment",
    "no",
    "a, b [c]",
    "x\\y z",
]


def tree(chance, depth=0):
    """Nested groups of strings. Keys are unique, so that a value can be found by its key alone."""
    return {
        f"k{chance.getrandbits(40)}": (
            tree(chance, depth + 1) if depth < 2 and chance.random() < 0.3 else chance.choice(TEXTS)
        )
        for _ in range(chance.randint(1, 5))
    }


class Raw(str):
    """A value that is written as it stands."""


def thinned(chance, source, oddities):
    """A person's translation, which lacks some keys and has values that are no strings."""
    return {
        key: thinned(chance, value, oddities)
        if isinstance(value, dict)
        else Raw(chance.choice(oddities))
        if chance.random() < 0.3
        else f"mein {value}"
        for key, value in chance.sample(list(source.items()), len(source))
        if chance.random() < 0.6
    }


def flat(values):
    return {
        leaf: value
        for key, member in values.items()
        for leaf, value in (flat(member) if isinstance(member, dict) else {key: member}).items()
    }


def space(chance):
    return chance.choice(["", " ", "  ", "\t", "\n", "\n\n   "])


def as_json(chance, value):
    if not isinstance(value, dict):
        return (
            value
            if isinstance(value, Raw)
            else json.dumps(value, ensure_ascii=chance.random() < 0.5)
        )
    parts = ([f'"{key}"', ":", as_json(chance, each), ""] for key, each in value.items())
    members = ("".join(space(chance) + part for part in each) for each in parts)
    return "{" + ",".join(members) + space(chance) + "}"


def as_flow(chance, value):
    if not isinstance(value, dict):
        return as_json(chance, value)
    return "{ " + " ,".join(f"{key}: {as_flow(chance, each)}" for key, each in value.items()) + "}"


def as_yaml(chance, values, indent=""):
    lines = []
    for key, value in values.items():
        lines += chance.choice([[], [], [""], [f"{indent}# note"], ["# far left"]])
        comment, head = (
            chance.choice(["", "", "   # why"]),
            f"{indent}{key}{chance.choice(['', ' '])}:",
        )
        if isinstance(value, dict) and value and chance.random() < 0.8:
            lines += [head + comment, as_yaml(chance, value, indent + " " * chance.randint(1, 4))]
        elif isinstance(value, dict):
            lines.append(f"{head} {as_flow(chance, value)}{comment}")
        elif isinstance(value, Raw) or chance.random() < 0.4:
            lines.append(f"{head}  {as_json(chance, value)}{comment}")
        elif chance.random() < 0.5:
            lines.append(head + " '" + value.replace("'", "''") + "'" + comment)
        else:
            lines += [f"{head} {chance.choice(['|-', '>-'])}{comment}", f"{indent}   {value}"]
    return "\n".join(lines)


def as_properties(chance, values):
    return "\n".join(
        chance.choice(["", "# note\n", "\n! note\n", "  "])
        + key
        + chance.choice(["=", " = ", ":", " ", "=\\\n    "])
        + value.replace("\\", "\\\\")
        for key, value in flat(values).items()
    )


def as_apple(chance, values):
    return "".join(
        chance.choice(["", "/* note */\n", "\n// note\n"])
        + f'"{key}"{space(chance)}={space(chance)}"{value.replace(chr(34), chr(92) + chr(34))}";'
        + chance.choice(["\n", " ", " // why\n", " /* why */\n"])
        for key, value in flat(values).items()
    )


def read_apple(text):
    entries = re.findall(r'"(k\d+)"\s*=\s*"((?:[^"\\]|\\.)*)";', text)
    assert len(entries) == len(dict(entries))
    return {key: value.replace('\\"', '"') for key, value in entries}


def escaped(text):
    return text if isinstance(text, Raw) else text.replace("&", "&#38;").replace("<", "&lt;")


def as_xml(chance, opening, entries, closing):
    noise = (space(chance) + chance.choice(["", "", "<!-- a > b -->", "<?pi x?>"]) for _ in entries)
    body = "".join(map(str.__add__, noise, entries))
    return (
        f"<?xml version='1.0'?>\n<!-- top -->{opening}{body}{space(chance)}{closing}\n<!-- end -->"
    )


def as_android(chance, values):
    entries = [
        f"<string  name='{key}' >"
        + (text if isinstance(text, Raw) else re.sub(r"""['"\\]""", r"\\\g<0>", escaped(text)))
        + "</string >"
        for key, text in flat(values).items()
    ]
    return as_xml(chance, "<resources>", [*entries, '<bool name="b">true</bool>'], "</resources>")


def read_android(text):
    strings = etree.fromstring(text.encode()).findall("string")
    assert len(strings) == len({each.get("name") for each in strings})
    return {each.get("name"): re.sub(r"\\(.)", r"\1", each.xpath("string()")) for each in strings}


def as_qt(chance, values, sources=None):
    entries = [
        f"<message id='{key}'><source>{escaped((sources or flat(values))[key])}</source>"
        + (f"<translation >{escaped(text)}</translation><extra-a>b</extra-a>" if sources else "")
        + "</message>"
        for key, text in flat(values).items()
    ]
    return as_xml(chance, "<TS language='de'><context><name>C</name>", entries, "</context></TS>")


def as_xliff(chance, values, sources=None):
    entries = [
        f"<trans-unit id='{key}' ><source>{escaped((sources or flat(values))[key])}</source>"
        + (f"{space(chance)}<target>{escaped(text)}</target><note>mine</note>" if sources else "")
        + "</trans-unit>"
        for key, text in flat(values).items()
    ]
    opening = "<xliff version='1.2'><file source-language='en' target-language='de'><body>"
    return as_xml(chance, opening, entries, "</body></file></xliff>")


def read_units(text):
    found = etree.fromstring(text.encode()).xpath("//translation | //target")
    assert len(found) == len({each.getparent().get("id") for each in found})
    return {each.getparent().get("id"): each.xpath("string()") for each in found}


def as_gettext(chance, values, sources=None):
    def quoted(text):
        return chance.choice([" ", '  ""\n']) + json.dumps(text, ensure_ascii=False)

    entries = [
        chance.choice(["", "\n# mine\n#: a.c:1\n", "\n\n#,  no-wrap\n"])
        + f'msgctxt "{key}"\nmsgid{quoted((sources or flat(values))[key])}\n'
        + f"msgstr{quoted(text if sources else '')}\n"
        for key, text in flat(values).items()
    ]
    header = 'msgid ""\nmsgstr "Language: de\\n"\n"Content-Type: text/plain; charset=UTF-8\\n"\n'
    return "\n".join([header, *entries, '#~ msgid "gone"\n#~ msgstr "weg"\n'])


def read_gettext(text):
    return {each.msgctxt: each.msgstr for each in polib.pofile(text) if not each.obsolete}


NUMBERS = ["1.10", "1E3", "false", '" "', "[1, 2]", "12345678901234567890.5"]
FORMATS = {
    ".json": (as_json, json.loads, [*NUMBERS, "1e400", r'"a\/b"']),
    ".arb": (as_json, json.loads, NUMBERS),
    ".yml": (
        as_yaml,
        lambda text: yaml.safe_load(text) or {},
        [*NUMBERS, "+0049", "Yes", "2023-02-03"],
    ),
    ".properties": (as_properties, javaproperties.loads, ["1.10", "true"]),
    ".strings": (as_apple, read_apple, [" ", "1.10"]),
    ".xml": (
        as_android,
        read_android,
        ["@string/a", "@null", "<![CDATA[<b>]]>", " ", "a<!-- b -->c"],
    ),
    ".ts": (as_qt, read_units, ['a<byte value="x9"/>', "<!-- c -->a", " "]),
    ".xlf": (as_xliff, read_units, ["<![CDATA[<b>]]>", "a<x id='1'/>"]),
    ".po": (as_gettext, read_gettext, [" "]),
}


@pytest.mark.parametrize("suffix", FORMATS)
def test_any_file_keeps_its_bytes_and_values_and_gains_the_rest(fill, suffix):
    write, read, oddities = FORMATS[suffix]
    for seed in range(40):
        chance = random.Random(seed)
        source = tree(chance)
        own = {"sources": flat(source)} if suffix in (".ts", ".xlf", ".po") else {}
        text = write(chance, thinned(chance, source, oddities), **own) + chance.choice(["", "\n"])
        if not text.strip():
            continue
        ends = chance.choice([["\n"], ["\r\n"], ["\n", "\r\n"]])
        encoding = chance.choice(["utf-8", "utf-8-sig", "utf-16"])
        old = re.sub("\n", lambda _: chance.choice(ends), text).encode(encoding)  # noqa: B023
        new = fill(suffix, write(chance, source), old)
        wanted = {key: value.upper() for key, value in flat(source).items()} | flat(read(text))
        assert is_within(old, new), seed
        assert flat(read(new.decode(encoding).replace("\r\n", "\n"))) == wanted, seed


@pytest.mark.parametrize(
    ("existing", "wanted"),
    [
        ("a:\ng: ~ # c\n", "a: X\ng:  # c\n  b: Z\n"),
        ("a: '' # c\ng: {}", 'a: X # c\ng: {\n  "b": "Z"\n}'),
        ("{a: , g: {c: 1}}", '{a: "X" , g: {c: 1, "b": "Z"}}'),
        ("g: {b: |}\n".replace("|", "null"), 'g: {b: "Z"}\na: X\n'),
        ("a: |+\n  x\n\n", "a: |+\n  x\n\ng:\n  b: Z\n"),
        ("a: 'mein'\n...\n", "a: 'mein'\ng:\n  b: 'Z'\n...\n"),
    ],
)
def test_the_gaps_of_yaml(fill, existing, wanted):
    assert fill(".yml", "a: x\ng:\n  b: z\n", existing) == wanted


@pytest.mark.parametrize(
    ("suffix", "source", "existing"),
    [
        (".json", '{"g": {"a": "x"}}', '{"g": 7}'),
        (".json", '{"g": ["x", "z"]}', '{"g": ["mein"]}'),
        (".yml", "g:\n  a: x\n", "h: &h\n  b: mein\ng: *h\n"),
        (".yml", "b: x\n", "a: |\n  no line feed"),
        (".po", 'msgid "я"\nmsgstr ""', None),
    ],
)
def test_what_cannot_be_added_safely_is_left_and_counted(fill, suffix, source, existing):
    header = 'msgid ""\nmsgstr "Language: de\\n"\n"Content-Type: text/plain; charset=latin1\\n"\n'
    if existing is None:
        source, existing = 'msgid "a"\nmsgstr ""', f'{header}msgid "a"\nmsgstr ""'
    assert fill(suffix, source, existing, lambda _: "я") == existing
    assert (fill.done.translated, fill.done.untranslated) == (0, 1)


def test_a_code_page_is_kept_and_gets_escapes(fill):
    head = '<?xml version="1.0" encoding="ISO-8859-1"?><resources><string name="a">ä</string>'
    source = '<resources><string name="b">x</string></resources>'
    written = fill(".xml", source, f"{head}</resources>".encode("latin-1"), lambda _: "öя")
    assert written.decode("latin-1") == f'{head}<string name="b">ö&#1103;</string></resources>'
    assert fill(".properties", "b=x", b"a=\xe4\n", lambda _: "öя") == b"a=\xe4\nb=\xf6\\u044f\n"


def test_a_rails_file_of_another_language_is_refused(fill):
    with pytest.raises(SmtflowError, match="its target language is fr"):
        fill(".yml", "en:\n  a: x\n", "fr:\n  b: z\n")


def test_the_check_does_not_trust_the_format(fill, tmp_path, monkeypatch):
    def dumping(store, group, after, entries):
        return [(0, len(store.text), '{"a": "mein", "b": "Z"}')]

    monkeypatch.setattr(JsonStore, "added", dumping)
    assert fill(".json", '{"b": "z"}', '{"a":  "mein"}') == '{"a":  "mein"}'
    assert not only_adds("<source>a</source><target>b</target>", [(26, 27, "c")])
    assert only_adds("<source>a</source><target>a</target>", [(26, 27, "c")])


@pytest.mark.parametrize("existing", [None, '{"c": "drei"}'])
def test_an_edit_that_is_saved_meanwhile_is_kept(tmp_path, existing):
    (tmp_path / "en.json").write_text('{"a": "one", "b": "two", "c": "three"}')
    output, asked = tmp_path / "de.json", []
    if existing:
        output.write_text(existing)

    def save_meanwhile(line):
        asked.append(line)
        output.write_text('{"a": "eins", "c": "drei!"}')
        return line.upper()

    with collected_warnings() as warnings:
        files(save_meanwhile)(tmp_path / "en.json", output)
    assert output.read_text() == '{"a": "eins", "b": "TWO", "c": "drei!"}'
    assert "was edited during the translation" in warnings[0] and len(asked) == len(set(asked))


def test_a_page_that_is_saved_meanwhile_is_kept_beside_its_replacement(tmp_path):
    (tmp_path / "en.md").write_text("one")
    files()(tmp_path / "en.md", output := tmp_path / "de.md")
    files(lambda _: str(output.write_text("mein")))(tmp_path / "en.md", output)
    assert (tmp_path / ".de.md.~1~").read_text() == "mein"


@pytest.mark.parametrize(
    ("suffix", "source", "existing", "wanted"),
    [
        (
            ".json",
            '{"en": {"a": "x", "b": "z"}}',
            '{"de": {"a": "m"}}',
            '{"de": {"a": "m", "b": "Z"}}',
        ),
        (".json", '{"en": {"a": "x"}}', "", '{"de": {"a": "X"}}'),
        (".json", '{"locale": "en", "a": "x"}', "", '{"locale": "de", "a": "X"}'),
        (".yml", ":en:\n  :a: x\n", "", ":de:\n  :a: X\n"),
        (".json", '{"g": {"b": "x"}}', '{"g.b": "mein"}', '{"g.b": "mein"}'),
        (
            ".json",
            '{"a": {"message": "x $N$", "placeholders": {"n": 1}}}',
            '{"a": {"message": ""}}',
            '{"a": {"message": "X $N$", "placeholders": {"n": 1}}}',
        ),
    ],
)
def test_keys_that_programs_read_in_their_own_way(fill, suffix, source, existing, wanted):
    assert fill(suffix, source, existing) == wanted

import csv
import gzip
import io
import json
from xml.sax.saxutils import escape

import polib
import pytest

from smtflow.lib.datasets.pairs import read_pair_file
from smtflow.lib.errors import SmtflowError
from smtflow.lib.formats.settings import ReadingSettings
from smtflow.lib.formats.tables.delimited import read_table


def read(path, **given):
    return list(read_pair_file(path, ReadingSettings(**given)))


def table(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def tmx(pairs, prolog='<!DOCTYPE tmx SYSTEM "tmx14.dtd">'):
    units = "".join(
        f'<tu><tuv xml:lang="EN-GB"><seg>{en}</seg></tuv><tuv xml:lang="de"><seg>x</seg></tuv>'
        f'<tuv xml:lang="fr-FR"><note>n</note><seg>{fr}</seg></tuv></tu>'
        for fr, en in pairs
    )
    return f'<?xml version="1.0"?>{prolog}<tmx><header/><body>{units}</body></tmx>'


def xliff1(pairs):
    units = "".join(
        f"<trans-unit><source>{en}</source><target>{fr}</target>"
        "<alt-trans><target>autre</target></alt-trans></trans-unit>"
        for fr, en in pairs
    )
    return (
        '<xliff xmlns="urn:oasis:names:tc:xliff:document:1.2">'
        f'<file source-language="en-US" target-language="fr"><body>{units}'
        "<trans-unit><source>untranslated</source></trans-unit></body></file></xliff>"
    )


def xliff2(pairs):
    units = "".join(
        f"<unit><segment><source>{fr}</source><target><pc>{en}</pc><ph/></target></segment></unit>"
        for fr, en in pairs
    )
    return f'<xliff version="2.0" srcLang="fr" trgLang="en"><file>{units}</file></xliff>'


def catalog(pairs):
    entries = polib.POFile()
    entries.metadata = {"Language": "fr_FR", "Content-Type": "text/plain; charset=UTF-8"}
    entries.extend(polib.POEntry(msgid=en, msgstr=fr) for fr, en in pairs)
    return entries


def escaped(pairs):
    return [tuple(map(escape, pair)) for pair in pairs]


def json_lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def sides(stem, pairs):
    source, target = ("\n".join(side) for side in zip(*pairs, strict=True))
    return {f"{stem}.fr": source, f"{stem}.en": target}


FORMS = {
    "bars.txt": lambda pairs: "".join(f"{fr} ||| {en}\n" for fr, en in pairs),
    "plain.tsv": lambda pairs: "".join(f"{fr}\t{en}\n" for fr, en in pairs),
    "quoted.tsv": lambda pairs: table(pairs, delimiter="\t"),
    "header.csv": lambda pairs: table([("id", "English", "fr_FR"), *((1, e, f) for f, e in pairs)]),
    "semicolons.csv": lambda pairs: table([("Source", "Target"), *pairs], delimiter=";"),
    "flat.jsonl": lambda pairs: json_lines({"en": en, "id": 1, "fr": fr} for fr, en in pairs),
    "nested.jsonl": lambda pairs: json_lines({"translation": {"en": e, "fr": f}} for f, e in pairs),
    "memory.tmx": lambda pairs: tmx(escaped(pairs)),
    "one.xlf": lambda pairs: xliff1(escaped(pairs)),
    "two.xliff": lambda pairs: xliff2(escaped(pairs)),
    "messages.po": lambda pairs: str(catalog(pairs)),
}


@pytest.mark.parametrize("name", FORMS)
def test_every_format_gives_the_same_pairs(write, pack, pairs, name):
    text = FORMS[name](pairs)
    assert read(write(name, text)) == pairs
    assert read(write(f"{name}.gz", gzip.compress(text.encode("utf-16")))) == pairs
    assert read(write("a.zip", pack("zip", {f"in/{name}": text, "README": "hello"}))) == pairs
    assert read(write("a.tgz", pack("tgz", {name: text}))) == pairs
    assert read(write("no suffix", text.encode("cp1252"))) == pairs


def test_standard_input(monkeypatch, pairs):
    data = gzip.compress(FORMS["bars.txt"](pairs).encode())
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert read("-") == pairs


def test_blank_lines_and_empty_sides_keep_their_place(write):
    expected = [("a", ""), ("", ""), ("", "b")]
    assert read(write("a", "a |||\n\n||| b\n")) == expected
    assert read(write("a.tsv", "a\t\n\n\tb\n")) == expected


def test_columns_by_number_and_by_name(write, pairs):
    rows = [(n, en, fr) for n, (fr, en) in enumerate(pairs)]
    assert read(write("a.csv", table(rows)), columns="3,2") == pairs
    named = write("a.csv", table([("n", "out", "in"), *rows]))
    assert read(named, columns="in,out") == pairs
    assert read(named, columns="3,2", header="yes") == pairs


def test_quotation_marks_in_a_plain_tsv_are_text(write):
    pairs = [('"Bonjour', '"Hello'), ('toi."', 'you."'), ('"Oui"', '"Yes"')]
    assert read(write("a.tsv", ["\t".join(pair) for pair in pairs])) == pairs


def test_a_cell_of_several_lines_becomes_one(write):
    path = write("a.csv", 'a,"b\r\nc"\n\nd,e\n')
    assert list(read_table(path)) == [(1, ["a", "b c"]), (4, ["d", "e"])]


def test_inline_codes_are_dropped_and_their_text_is_kept(write):
    marked = 'un <bpt i="1">&lt;b&gt;</bpt>gros<ept i="1">&lt;/b&gt;</ept>\n  <hi>chat</hi>'
    assert read(write("a.tmx", tmx([(marked, "a cat")]))) == [("un gros chat", "a cat")]


def test_xml_in_its_declared_encoding_on_one_long_line(write):
    pairs = [("Žluťoučký kůň", "a yellow horse")] * 8000
    text = tmx(pairs).replace('"1.0"', '"1.0" encoding="ISO-8859-2"')
    assert read(write("a.tmx", text.encode("iso-8859-2"))) == pairs


@pytest.mark.parametrize("suffix", ["po", "mo"])
def test_gettext_plurals_and_unfinished_entries(write, suffix):
    entries = catalog([("un\u2028chat", "a cat"), ("", "untranslated")])
    entries.append(polib.POEntry(msgid="guess", msgstr="peut-être", flags=["fuzzy"]))
    forms = {0: "œuf", 1: "œufs"}
    entries.append(polib.POEntry(msgid="egg", msgid_plural="eggs", msgstr_plural=forms))
    text = str(entries).replace('""\n"un\u2028"\n"chat"', '"un\u2028chat"')
    path = write(f"a.{suffix}", text if suffix == "po" else entries.to_binary())
    expected = [("un\u2028chat", "a cat"), ("œuf", "egg"), ("œufs", "eggs")]
    assert read(path) == expected
    assert read(path, source_lang="en", target_lang="fr") == [pair[::-1] for pair in expected]


@pytest.mark.parametrize("kind", ["zip", "tgz"])
def test_archives_are_read_in_place(write, pairs, split_rows, tmp_path, pack, kind):
    path = write(
        "a", pack(kind, sides("../train", pairs) | sides("x/test", pairs[:2]) | {"._a.fr": ""})
    )
    assert read(path) == pairs
    assert split_rows("test", test=path) == pairs[:2]
    assert split_rows("dev", dev=f"{path}#test") == pairs[:2]
    assert not list(tmp_path.rglob("*.fr"))
    with pytest.raises(SmtflowError, match="choose one with"):
        split_rows("dev", dev=path)


@pytest.mark.parametrize("kind", ["zip", "tgz"])
def test_a_damaged_archive_is_refused(write, pairs, pack, kind):
    data = pack(kind, sides("train", pairs))
    for damaged in (data[:-10], data[:60] + bytes(20) + data[80:]):
        with pytest.raises(SmtflowError, match="corrupt"):
            read(write("a", damaged))


LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
MISTAKES = {
    "one-sided.txt": ("a ||| b\nc\n", r"line 2: expected `source \|\|\| target`"),
    "three-sided.txt": ("a ||| b ||| c\n", "line 1"),
    "wide.tsv": ("1\ta\tb\n", "--columns"),
    "ragged.csv": ("a,b\nc,d\ne,f,g\n", "line 3: expected 2 columns, found 3"),
    "open.csv": ('a,b\nc,"d\ne,f\n', "line 2: a quoted cell"),
    "languages.csv": ("de,it\na,b\n", "line 1: .*--source-lang"),
    "broken.jsonl": ('{"fr": "a", "en": "b"}\n{"fr"\n', "line 2: expected one JSON object"),
    "half.jsonl": ('{"fr": "\\ud83d", "en": "b"}\n', "surrogate"),
    "bomb.tmx": (tmx([("&e9;", "b")], f'<!DOCTYPE tmx [<!ENTITY e0 "ha">{LAUGHS}]>'), "entities"),
    "outside.tmx": (tmx([("&e;", "b")], '<!DOCTYPE tmx [<!ENTITY e SYSTEM "a.txt">]>'), "entities"),
    "long.tmx": (tmx([("a" * 1_200_000, "b")]), "1 MB"),
    "deep.tmx": (tmx([("<hi>" * 5000, "b")]), "nested"),
    "cut.tmx": (tmx([("a", "b")])[:-9], "malformed XML"),
    "italian.tmx": (tmx([("a", "b")]).replace("fr-FR", "it"), "languages found: EN-GB, de, it"),
    "broken.po": ('msgid "a"\nmsgstr "b"\nwhat\n', "line 3: not a valid gettext"),
    "cut.mo": (catalog([("un chat", "a cat")]).to_binary()[:-4], "not a valid gettext"),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_named(write, name):
    content, message = MISTAKES[name]
    with pytest.raises(SmtflowError, match=f"{name}.*{message}"):
        read(write(name, content))

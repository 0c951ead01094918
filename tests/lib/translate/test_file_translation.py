"""Each format with translators whose results are known, read back by a parser of its own."""

import functools
import gettext
import re
import shutil
import subprocess

import lxml.html
import polib
import pytest
from lxml import etree
from markdown_it import MarkdownIt

from smtflow import SmtflowError, Translation
from smtflow.lib.progress import collected_warnings
from smtflow.lib.text.protection.directives import keeps_placeholders
from smtflow.lib.translate.file_translation import FileTranslator
from smtflow.lib.translate.folder_translation import translate_path
from smtflow.lib.translate.segment_translation import SegmentTranslator

PO = r"""# A translator's header.
msgid ""
msgstr ""
"Language: \n"
"Content-Type: text/plain; charset=CHARSET\n"
"Plural-Forms: nplurals=INTEGER; plural=EXPRESSION;\n"

#: a.c:1
msgid   "older"
msgstr "старше"

#, fuzzy
msgid "guess"
msgstr "догадка"

#, python-format
#~ msgid "gone"
#~ msgstr "ушёл"

# Mine.
#. For you.
#: a.c:2
#, c-format
#| msgid "open"
msgctxt "menu"
msgid "open \"%s\"\a\033 at %d\n"
"  now\n"
msgstr ""

#, c-format
msgid "%d file"
msgid_plural "%d files"
msgstr[0] ""
msgstr[1] ""

#, c-format
msgid "one cat"
msgid_plural "%d cats"
msgstr[0] ""
msgstr[1] ""
"""
XLIFF_1 = """<?xml version="1.0" encoding="UTF-8"?>
<xliff version="1.2" xmlns="urn:oasis:names:tc:xliff:document:1.2">
 <file source-language="en-US" datatype="html" original="a"><body>
  <!-- kept -->
  <trans-unit id="new">
   <source>a <g id="1">b &amp; <x id="2"/></g> <bpt id="3">&lt;i></bpt>c<ept id="3">&lt;/i></ept> \
<mrk mtype="protected">name</mrk> {0} &lt;1></source>
   <note>mine</note>
  </trans-unit>
  <trans-unit id="old"><source>old</source><target>старый</target></trans-unit>
  <trans-unit id="copy"><source>copy</source><target state="new">copy</target></trans-unit>
  <group translate="no"><trans-unit id="no"><source>no</source></trans-unit></group>
  <trans-unit id="cut"><source>a. b.</source><seg-source><mrk mtype="seg" mid="1">a.</mrk> \
<mrk mtype="seg" mid="2">b.</mrk></seg-source></trans-unit>
  <trans-unit id="half"><source>a. b.</source><seg-source><mrk mtype="seg" mid="1">a.</mrk> \
<mrk mtype="seg" mid="2">b.</mrk></seg-source><target><mrk mtype="seg" mid="1">я.</mrk> \
<mrk mtype="seg" mid="2"/></target></trans-unit>
 </body></file>
</xliff>
"""
XLIFF_2 = """<xliff xmlns="urn:oasis:names:tc:xliff:document:2.0" version="2.0" srcLang="en">
<file id="f"><unit id="u"><originalData><data id="d">x</data></originalData>
<segment><source>a <pc id="1">b<ph id="2" dataRef="d"/></pc> <sc id="3"/>c<ec startRef="3"/>\
</source></segment>
<segment state="final"><source>old</source><target>старый</target></segment>
</unit></file></xliff>
"""
HTML = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>a &amp; b</title>
<meta name="description" content="about"><script>if (a < b) say("<p>hi")</script></head>
<body><nav><a href='x?a=1&amp;b=2'>home</a> <a href=y title="more">next</a></nav>
<p class=x>use <b>the <code>a &lt; b</code>
  test</b><!-- note -->, not &lt;b&gt;<br>or <img alt="a cat" src="c.png"> {0}
<ul><li translate="no">brand <i>name</i><li>item</ul><pre>as  is</pre></body></html>
"""
MARKDOWN = """---
title: front
---

# a heading {#id}

> - [ ] some *new* and
>   `co de` [text](http://a.b/c_(d) "tip") ![cat](c.png)\\
>   next [label] \\* &copy; <http://a.b>

| left | a \\| b |
| --- | --: |
| `x\\|y` | left |

```c
int code;
```

    indented

<p align="center">some html</p>

[label]: http://a.b
"""
SRT = """1
00:00:01,000 --> 00:00:02,000
{\\an8}<font color="red">one long</font> line
that goes on

2
00:00:03,000 --> 00:00:04,000 X1:1
- yes?
- <i>no</i>
"""


def shout(line):
    """Capitals for all but what a translator would protect."""
    kept = r"(<code>\d+</code>|%\w|&\w+;|<b>)"
    return "".join(p if n % 2 else p.upper() for n, p in enumerate(re.split(kept, line)))


def files(change=shout, languages=("en", "ru"), **fields):
    segments = SegmentTranslator(
        lambda lines: [Translation(change(each), **fields) for each in lines]
    )
    return functools.partial(translate_path, FileTranslator(segments, languages))


@pytest.fixture
def convert(tmp_path):
    def run(name, content, *arguments, afresh=True, **options):
        source, output = tmp_path / name, tmp_path / "out" / name
        source.write_bytes(content if isinstance(content, bytes) else content.encode())
        if afresh:
            output.unlink(missing_ok=True)
        files(*arguments, **options)(source, output)
        return output.read_bytes().decode()

    return run


def test_a_catalogue_gains_what_it_lacks_and_keeps_the_rest(convert):
    text = convert("a.po", PO, confidence=0.5)
    assert PO[PO.index("#: a.c:1") : PO.index("# Mine")] in text
    assert (
        "# Mine.\n# smtflow: machine translation, confidence 0.50\n#. For you.\n#: a.c:2\n"
        '#, fuzzy, c-format\n#| msgid "open"\n'
    ) in text
    assert 'msgstr ""\n"OPEN \\"%s\\"\\a\\033 AT %d\\n"\n"  NOW\\n"\n' in text
    catalogue = polib.pofile(text)
    assert catalogue.metadata["Language"] == "ru"
    assert [*catalogue.find("%d file").msgstr_plural.values()] == ["%d FILE", *["%d FILES"] * 2]
    assert convert("a.po", text) == text


@pytest.mark.skipif(not shutil.which("msgfmt"), reason="needs gettext's msgfmt")
@pytest.mark.parametrize(
    ("language", "one"),
    [("ru", "%d CATS"), ("de", "ONE CAT"), ("ar", "ONE CAT"), ("ja", "%d CATS")],
)
def test_gettext_accepts_every_plural_form(convert, tmp_path, language, one):
    convert("a.po", PO, languages=("en", language))
    command = ["msgfmt", "--check", "--use-fuzzy", "-o", tmp_path / "a.mo", tmp_path / "out/a.po"]
    subprocess.run(command, check=True)
    with open(tmp_path / "a.mo", "rb") as file:
        say = gettext.GNUTranslations(file).ngettext
    assert [say("one cat", "", n) for n in (1, 2, 5, 21, 100)] == [one, *["%d CATS"] * 4]


def test_the_translator_is_not_trusted_with_separators(convert):
    text = convert("a.po", r'msgid "a\vb\fc" msgstr ""', lambda line: " ".join(line.split()))
    assert r'msgstr "a\vb\fc"' in text


def test_an_entry_that_loses_a_placeholder_stays_untranslated(convert):
    with collected_warnings() as warnings:
        catalogue = polib.pofile(convert("a.po", PO, lambda line: line.replace("%d files", "many")))
    entry = catalogue.find("%d file")
    assert not entry.fuzzy and not any(entry.msgstr_plural.values())
    line = PO.split("\n").index('msgid "%d file"') + 1
    assert len(warnings) == 1 and f"a.po, line {line}: left untranslated" in warnings[0]


@pytest.mark.parametrize(
    ("flag", "source", "good", "bad"),
    [
        ("c-format", "%s of %d", "%s de %d", "%d de %s"),
        ("c-format", "%1$s %2$d", "%2$d %1$s", "%2$d %1$s 5%"),
        ("c-format", "%<PRIu64> b", "%<PRIu64> o", "%<PRIu32> o"),
        ("python-format", "%(a)s %(b)d", "%(b)d %(a)s", "%(a)d %(b)s"),
        ("python-brace-format", "{a} {:d} {}", "{:d} {} {a}", "{a} {} {:d}"),
        ("java-format", "the {0}", "le {0}", "l'objet {0}"),
        ("qt-format", "%1 %2", "%2 %1", "%1"),
        ("sh-format", "$a ${b}", "${b} $a", "$as ${b}"),
        ("", "50% done {n}", "{n} 50 % fait", "50 % fait"),
        ("", "{n, plural, other {cats}}", "{n, plural, other {chats}}", "{n, plural, other {a}"),
    ],
)
def test_placeholders_are_checked_by_their_flag(flag, source, good, bad):
    assert keeps_placeholders(source, good, [flag])
    assert not keeps_placeholders(source, bad, [flag])


def inside(element):
    return re.sub(r"^<[^>]*>|</\w+>$", "", etree.tostring(element, encoding=str, with_tail=False))


def test_xliff_1(convert):
    text = convert("a.xlf", XLIFF_1, match="exact")
    root = etree.fromstring(text.encode())
    targets = {target.getparent().get("id"): target for target in root.iter("{*}target")}
    assert {name: inside(target) for name, target in targets.items()} == {
        "new": 'A <g id="1">B &amp; <x id="2"/></g> <bpt id="3">&lt;i&gt;</bpt>C'
        '<ept id="3">&lt;/i&gt;</ept> <mrk mtype="protected">name</mrk> {0} &lt;1&gt;',
        "old": "старый",
        "copy": "COPY",
        "cut": '<mrk mtype="seg" mid="1">A.</mrk> <mrk mtype="seg" mid="2">B.</mrk>',
        "half": '<mrk mtype="seg" mid="1">я.</mrk> <mrk mtype="seg" mid="2">B.</mrk>',
    }
    assert targets["new"].get("state") == "needs-review-translation" and not targets["old"].attrib
    assert [note.text for note in targets["new"].itersiblings()] == ["memory match", "mine"]
    assert root[0].get("target-language") == "ru" and "<!-- kept -->" in text
    assert convert("a.xlf", text) == text


def test_xliff_2(convert):
    root = etree.fromstring(convert("a.xlf", XLIFF_2))
    notes, _, new, old = root[0][0]
    assert inside(new[1]) == (
        'A <pc id="1">B<ph id="2" dataRef="d"/></pc> <sc id="3"/>C<ec startRef="3"/>'
    )
    assert (new.get("subState"), old.get("state")) == ("smtflow:needs-review", "final")
    assert (root.get("trgLang"), notes[0].text) == ("ru", "segment 1: machine translation")


def test_html(convert):
    assert convert("a.html", HTML, languages=("en", "ar")) == (
        """<!DOCTYPE html>
<html lang="ar" dir="rtl"><head><meta charset="utf-8"><title>A &amp; B</title>
<meta name="description" content="ABOUT"><script>if (a < b) say("<p>hi")</script></head>
<body><nav><a href='x?a=1&amp;b=2'>HOME</a> <a href=y title="MORE">NEXT</a></nav>
<p class=x>USE <b>THE <code>a &lt; b</code> TEST</b><!-- note -->, NOT &lt;b&gt;<br>OR \
<img alt="A CAT" src="c.png"> {0}
<ul><li translate="no">brand <i>name</i><li>ITEM</ul><pre>as  is</pre></body></html>
"""
    )


def test_a_tag_that_is_never_closed_takes_the_rest(convert):
    with collected_warnings() as warnings:
        assert convert("a.html", "<p>a\n<a <a b") == "<p>A\n<a <a b"
    assert len(warnings) == 1 and "line 2: left untranslated" in warnings[0]


def test_a_page_declares_its_new_encoding(convert):
    page = '<?xml version="1.0" encoding="{}"?><head>{}</head><p>{}</p>'
    wanted = page.format("UTF-8", '<meta charset="utf-8"/>', "É")
    assert convert("a.xhtml", page.format("latin1", "", "é").encode("latin1")) == wanted


def test_a_translation_stays_text_in_html(convert):
    page = lxml.html.fromstring(convert("a.html", '<p title="a">b</p>', lambda _: '"><i>&lt;'))
    assert page.text == page.get("title") == '"><i>&lt;'


@pytest.mark.parametrize("broken", ["a b c", "a </0>b<0> <1>c</1>", "a <0>b <1></0>c</1>", " "])
def test_broken_markup_is_not_written(convert, broken):
    page = "<p>a <b>b</b> <i>c</i></p>"
    assert convert("a.html", page, lambda _: broken) == page
    assert convert("a.html", page, lambda _: "<1>c</1> <0>b</0>") == "<p><i>c</i> <b>b</b></p>"


def test_markdown(convert):
    wanted = MARKDOWN
    for old, new in {
        "title: front": "title: FRONT",
        "a heading": "A HEADING",
        "some *new* and\n>   ": "SOME *NEW* AND ",
        "[text]": "[TEXT]",
        "[cat]": "[CAT]",
        "next [label]": "NEXT [LABEL][label]",
        "left": "LEFT",
        "a \\| b": "A \\| B",
        "some html": "SOME HTML",
    }.items():
        wanted = wanted.replace(old, new)
    assert convert("a.md", MARKDOWN) == wanted


@pytest.mark.parametrize(
    ("translation", "html"),
    [
        ("中<0>文</0>字", "中<em>文</em>字"),
        ("1. <0>a</0>", "1. <em>a</em>"),
        ("[<0>a</0>](b)", None),
    ],
)
def test_a_translation_keeps_its_meaning_in_markdown(convert, translation, html):
    text = convert("a.md", "a _b_ c", lambda _: translation)
    assert MarkdownIt().render(text) == f"<p>{html or 'a <em>b</em> c'}</p>\n"


def test_subtitles(convert):
    wanted = re.sub("one long|line|that goes on|yes|no", lambda word: word[0].upper(), SRT)
    assert convert("a.srt", SRT) == wanted


def test_a_translator_that_changes_nothing_gives_equivalent_files(convert):
    def same(name, text):
        return convert(name, text, str, ("en", "en"))

    def page(text):
        return etree.tostring(lxml.html.fromstring(text)).split()

    def entries(text):
        return [(e.msgctxt, e.msgid, e.msgid_plural, e.occurrences) for e in polib.pofile(text)]

    render = MarkdownIt().enable("table").render
    assert page(same("a.html", HTML)) == page(HTML)
    assert page(render(same("a.md", MARKDOWN))) == page(render(MARKDOWN))
    assert same("a.srt", SRT) == SRT
    assert entries(same("a.po", PO)) == entries(PO)
    for text in (XLIFF_1, XLIFF_2):
        root = etree.fromstring(same("a.xlf", text).encode())
        target = next(root.iter("{*}target"))
        assert inside(target) == inside(target.getprevious())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_from_windows(convert, encoding):
    for name, text in {"a.srt": SRT, "a.md": MARKDOWN, "a.xlf": XLIFF_1, "a.po": PO}.items():
        wanted = "\ufeff" * (name != "a.po") + convert(name, text).replace("\n", "\r\n")
        assert convert(name, text.replace("\n", "\r\n").encode(encoding)) == wanted


@pytest.mark.parametrize(
    ("name", "text", "declared"),
    [("a.po", PO, "CHARSET"), ("a.xlf", XLIFF_1, "UTF-8"), ("a.html", HTML + "да", "utf-8")],
    ids=["po", "xliff", "html"],
)
def test_a_code_page_becomes_utf8(convert, name, text, declared):
    assert convert(name, text.replace(declared, "koi8-r").encode("koi8-r")) == convert(name, text)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.po", 'msgid "a"\nmsgstr "b\n', "a.po, line 2: not a valid gettext"),
        ("a.po", 'msgid "a"\n# b\nmsgstr ""\n', "a comment stands inside"),
        ("a.po", PO.replace("Language: ", "Language: de"), "is de, but the model's is ru"),
        ("a.po", PO.replace("INTEGER", "2"), "needs a valid Plural-Forms"),
        ("a.xlf", "<xliff>\n<a></xliff>", "a.xlf, line 2: malformed XML"),
        ("a.xlf", '<!DOCTYPE xliff [<!ENTITY a "b">]><xliff/>', "declares entities"),
        ("a.xlf", XLIFF_2.replace('"en"', '"fr"'), "source language is fr"),
        ("a.srt", "hello", "not SubRip"),
        ("a.docx", "hello", "must end in .po"),
    ],
    ids=lambda value: value[:12],
)
def test_a_faulty_file_leaves_the_output_as_it_was(convert, tmp_path, name, text, message):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / name).write_text("before")
    with pytest.raises(SmtflowError, match=message):
        convert(name, text, afresh=False)
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["before"]


def test_an_interruption_leaves_a_catalogue_as_it_was(tmp_path):
    def interrupt(line):
        raise KeyboardInterrupt

    (path := tmp_path / "a.po").write_text(PO, "utf-8")
    with pytest.raises(KeyboardInterrupt):
        files(interrupt)(path, path)
    assert [each.read_text("utf-8") for each in tmp_path.iterdir()] == [PO]


def test_a_folder(tmp_path):
    german = PO.replace("Language: ", "Language: de")
    (tmp_path / "sub").mkdir()
    given = {"a.pot": PO, "de.po": german, "bad.srt": "x", "sub/b.md": "b", "sub/c.css": "c"}
    for name, text in given.items():
        (tmp_path / name).write_text(text, "utf-8")
    for _ in range(2):
        with pytest.raises(SmtflowError, match=r"1 of the files.*\n.*bad.srt"):
            files()(tmp_path, tmp_path / "out")
    made = {path.name: path.read_text("utf-8") for path in (tmp_path / "out").rglob("*.*")}
    assert "%d FILES" in made.pop("a.po")
    assert made == {"de.po": german, "b.md": "B", "c.css": "c"}
    with pytest.raises(SmtflowError, match="would replace the original"):
        files()(tmp_path / "sub/b.md", tmp_path / "sub")


def test_a_real_catalogue_is_kept_when_full_and_filled_when_emptied(convert, shared):
    text = (shared / "data/pydocs-es/po/venv.po").read_text("utf-8")
    assert convert("a.po", text, languages=("en", "es")) == text
    emptied = polib.pofile(text)
    for entry in emptied:
        entry.msgstr = ""
    filled = polib.pofile(convert("a.po", str(emptied), str, ("en", "es"))).fuzzy_entries()
    wanted = [(each.msgid, each.occurrences) for each in emptied if not each.obsolete]
    assert wanted and [(each.msgstr, each.occurrences) for each in filled] == wanted

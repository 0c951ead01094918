"""Pages and templates as sites have them, judged by the sites' own parsers."""

import re
from pathlib import Path

import markdown
import pytest

from smtflow.lib.progress import collected_warnings
from tests.lib.translate.test_file_translation import convert, files  # noqa: F401

FIXTURES = Path(__file__).parents[2] / "fixtures"
EXTENSIONS = ["admonition", "attr_list", "def_list", "footnotes", "md_in_html", "toc", "abbr"]
EXTENSIONS += [f"pymdownx.{name}" for name in ("arithmatex", "details", "emoji", "keys", "tabbed")]
# Of each case, this text must stay as it is, and this must be translated.
CASES = {
    "sites/blocks.md": (
        ['??? warning "', "???+ note\n", "!!! tip\n    DO", '=== "'],
        ["Read this first", "First option", "Do not delete"],
    ),
    "sites/components.md": (
        [
            "import Table from '@theme/Table';\nexport const name = 'First page';",
            ":::info ",
            '<Table title="List of files" rows={items.slice(2)} />',
        ],
        ["Read this first", "Do not delete"],
    ),
    "sites/deep.md": (
        ["                  - "],
        ["Open the file", "Close the file", "Save the file"],
    ),
    "sites/definitions.md": (
        [
            "</div>\n  [manual]: https://example.org/manual\n  [guide]:",
            "\n  [one]: https://example.org/one\n  [two]",
        ],
        ["Some text", "Text."],
    ),
    "sites/icons.md": (
        [":white_check_mark:", ":material-check: ", "- [ ] :bug: "],
        ["Good work", "Fix the error"],
    ),
    "sites/notation.md": (
        [
            "$a + b$",
            r"$O(n \log n)$",
            ".\n{ .note }",
            "{: .note #first }",
            " {#first-step}",
            "++ctrl+arrow-right++",
            "*[HTML]: Hyper Text",
            r"\(a + time\)",
            "$$\ntime = a + b\n$$",
            "\\[\ntime = a",
            '--8<-- "files/first page.md"',
            "[[First page]]",
            "[[First page|",
            "[^note]: ",
        ],
        ["The value", "First step", "the page", "The second part", "First school"],
    ),
    "sites/references.md": (
        ["[`cacheDir`][]", "][preview]", "[`cacheDir`]: https"],
        ["Set the", "A note for"],
    ),
    "sites/shortcodes.md": (
        [
            "python >}}\nname = open(file)\nreturn name\n{{<",
            '{{< figure\n  src="a.png"',
            "python %}\nname = open(file)\n",
            "{{% notice note %}}\n",
        ],
        ["Do not delete"],
    ),
    "sites/anchors.md": (
        ["(#save-the-file)", '<a id="save-the-file"></a>'],
        ["Open a file", "How to open"],
    ),
    "files/template.html": (
        [
            "{% if count > 0 and size < 5 %}",
            'lang="{{ LANGUAGE_CODE }}"',
            '"{% translate "Remove the file" %}"',
            "{% blocktranslate %}Open the file{%",
            "{{ a && b }}",
            "<?php echo $a->name; ?>",
        ],
        ["Save the file", "are open", "is open"],
    ),
    "files/page.html": (
        ['<option value="First line">FIRST LINE', "Die Datei ist leer", ">Name <"],
        ["Open the new file"],
    ),
    "files/marker.xlf": (
        ['USE <sm id="m" translate="no"/>the first file<em startRef="m"/> TO'],
        [],
    ),
    "files/xcode.xliff": (['target-language="ru"', ">OPEN THE FILE</target>"], []),
}


def tags(text):
    html = markdown.markdown(re.sub(r"(?s)\A---.*?---", "", text), extensions=EXTENSIONS)
    return re.findall(r"<(\w+)", re.sub(r'<a id="[^"]*"></a>', "", html))


@pytest.mark.parametrize("case", CASES)
def test_syntax_stays_and_prose_is_translated(convert, case):  # noqa: F811
    source, (kept, translated) = (FIXTURES / case).read_text("utf-8"), CASES[case]
    with collected_warnings() as warnings:
        text = convert(Path(case).name, source)
    assert [each for each in kept if each not in text] == [] == warnings
    assert [each for each in translated if each.upper() not in text or each in text] == []
    assert not case.endswith(".md") or tags(text) == tags(source)


@pytest.mark.parametrize(
    ("name", "source", "wanted"),
    [
        (
            "a.mdx",
            "<Tabs>\n    <Tab a={1}>\n        some {x} text\n    </Tab>\n</Tabs>",
            ["some", "text"],
        ),
        ("a.md", "<Tabs>\n\n    some text\n\n</Tabs>\n\n    code", ["some text"]),
        (
            "a.md",
            "```{note} my title\n:class: wide\nsome text\n```\n\n```\ncode\n```",
            ["my title", "some text"],
        ),
        ("a.md", "::: tip my title\nsome text\n:::\n\n::: pkg.module", ["my title", "some text"]),
        ("a.md", "> [!NOTE]\n> some text", ["some text"]),
        ("a.md", "<!-- term -->\n\n:   some text\n\n    more text", ["some text", "more text"]),
        (
            "a.md",
            "<ul>\n      <li>one</li>\n      <li>two</li>\n</ul>\n<pre>\n\nas is\n</pre>",
            ["one", "two"],
        ),
        ("a.md", '+++\ntitle = "one"\nslug = "two"\n[a]\ntitle = "three"\n+++\n', ["one"]),
        (
            "a.md",
            "| one | `a|b` |\n| - | - |\n| two | three | four |",
            ["one", "two", "three", "four"],
        ),
        (
            "a.html",
            "{% block bodyclass %}wide{% endblock %}<p>{% if a %}text{% endif %}</p>",
            ["text"],
        ),
        (
            "a.vtt",
            "WEBVTT\n\nNOTE mine\n\nfirst\n00:01.000 --> 00:02.000\n"
            "<v Ann>some <c.x>text</c>\n\nNOTE too\n",
            ["some", "text"],
        ),
        ("a.txt", "one\n\n  two\n", ["one", "two"]),
    ],
)
def test_only_the_prose_changes(convert, name, source, wanted):  # noqa: F811
    assert convert(name, source) == re.sub("|".join(wanted), lambda found: found[0].upper(), source)


@pytest.mark.parametrize(
    "source",
    [
        "@@@ some new syntax\n\ntext",
        "{{< chart >}}\nx = y\n{{< /chart >}}\n\ntext",
        "    This is a sentence, though it is indented.\n\ntext",
        "> " * 130 + "too deep\n\ntext",
        "---\ntitle: [\n---\n\ntext",
    ],
)
def test_what_is_not_understood_stays_and_is_counted(tmp_path, source):
    (tmp_path / "a.md").write_text(source)
    [done] = files()(tmp_path / "a.md", tmp_path / "b.md")
    assert (done.translated, done.untranslated) == (1, 1)
    assert done.path.read_text() == source.removesuffix("text") + "TEXT"


def test_a_translation_that_changes_the_structure_is_found_by_parsing_again(tmp_path):
    (tmp_path / "a.md").write_text("one\n\ntwo\n\nthree\n")
    change = {"one": "un", "two": "!!! note", "three": "trois"}.get
    with collected_warnings() as warnings:
        [done] = files(change)(tmp_path / "a.md", tmp_path / "b.md")
    assert done.path.read_text() == "un\n\ntwo\n\ntrois\n" and done.untranslated == 1
    assert "line 3: left untranslated, as the translation would change" in warnings[0]


@pytest.mark.parametrize("evidence", ["", "\n\n[a](b){ .button }"])
def test_links_to_headings_work_across_a_folder(tmp_path, evidence):
    (tmp_path / "en").mkdir()
    (tmp_path / "en/a.md").write_text("[a](b.md#save-the-file_1) [b](b.md#use-x-y)" + evidence)
    (tmp_path / "en/b.md").write_text("# Save the file\n\n# Save the file\n\n## Use `x` - *y*\n")
    (tmp_path / "en/mkdocs.yml").write_text("theme: material\n")
    files(lambda line: "第" + line[::-1] if "<" not in line else "第 " + line)(
        tmp_path / "en", tmp_path / "zh"
    )
    html = markdown.markdown((tmp_path / "zh/b.md").read_text(), extensions=EXTENSIONS)
    assert html.count("第") == 3 and 'id="save-the-file_1"' in html and 'id="use-x-y"' in html
    assert (tmp_path / "zh/mkdocs.yml").read_text() == "theme: material\n"


def test_subtitles_are_no_wider_than_their_source(convert):  # noqa: F811
    source = "1\n00:00:01,000 --> 00:00:02,000\n" + "word " * 7 + "end\n"
    for change in (lambda line: f"{line} {line}", lambda _: "字" * 30):
        lines = convert("a.srt", source, change).splitlines()[2:]
        assert len(lines) == 2 and all(len(line.encode("gbk")) <= 38 for line in lines)


@pytest.mark.parametrize(
    ("opening", "closing"),
    [
        ("@for (item of items; track item.id) {", "}"),
        ("@let name = user.name;", "} @else if (open) {"),
        ("<#if (user.age > 3)>", "</#if>"),
        ("#if($open)", "#set($name = 'the file')"),
    ],
)
def test_the_statements_of_more_template_languages_stay(convert, opening, closing):  # noqa: F811
    written = convert("a.html", f"<div>\n{opening}\nOpen the file\n{closing}\n</div>", str.upper)
    assert written == f"<div>\n{opening}\nOPEN THE FILE\n{closing}\n</div>"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.md", "<table>\n\n    <td><p>Set it to false to hide the post.</p></td>\n\n</table>\n"),
        ("a.mdx", "<FileTree>\n\n- components\n\n</FileTree>\n"),
    ],
)
def test_what_may_not_be_prose_is_left_and_counted(convert, name, text):  # noqa: F811
    with collected_warnings() as warnings:
        assert convert(name, text, str.upper) == text
    assert warnings

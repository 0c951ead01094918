"""Notation is told from prose by its shape, and the training text can outvote that."""

import pytest

from smtflow.lib.text.protection.quoting import ICU, JAVA, dialect_of, unquoted
from smtflow.lib.text.protection.shapes import count_votes
from smtflow.lib.text.protection.spans import SpanFinder
from smtflow.lib.text.tags import is_tag
from tests.helpers import lines_of

NOTATIONS = """%FOLDER %AVERAGE_VALUE %count% %site :attribute $t(file) #name# §name§ @@name@@
    !name ^1 $4
    «name» [name] <<name>> ((name)) #{name} $name$ ~name~ |name| =name= +name+ {$name} [%name%]
    £name£ [Root.GetName] $NAME|Y$ ¤n¤ %%name%% ?name ::name:: [[+name]] [_1] [quant,_1,file] $[a]
    %<name>s [site:name] [X14X] %0:s {a}_{b} Y-m-d dd/mm/yyyy m² H₂O x="y" isn&#8217;t""".split()  # noqa: SIM905


def spans(line, language="en", votes=None):
    return [line[start:end] for start, end, _ in SpanFinder(language, votes=votes)(line)]


@pytest.mark.parametrize(
    "notation", [*NOTATIONS, "[% a b %]", "{{ a|b:'c d' }}", '$t(a, {"b": 1})']
)
def test_a_notation_is_one_span_without_the_punctuation_around_it(notation):
    assert spans(f'Use {notation} here, or "{notation}", or {notation}.') == [notation] * 3


@pytest.mark.parametrize(
    ("line", "wanted"),
    [
        ("Open the %1$sselected file%2$s, now", ["%1$s", "%2$s"]),
        ("%sLearn more%s or %sclick here%s", ["%s"] * 4),
        ("Use [X4X]the default value[X24X] here", ["[X4X]", "[X24X]"]),
        ("See {link}the page{/link}.", ["{link}", "{/link}"]),
        ("See [[Special:Log|the log]] or [$1 a bug].", ["[[Special:Log|", "]]", "[$1", "]"]),
    ],
)
def test_placeholders_that_hug_words_are_a_pair(line, wanted):
    assert spans(line) == wanted
    kinds = [kind for *_, kind in SpanFinder("en")(line)]
    assert kinds == ["link opens", "link closes"] * (len(wanted) // 2)


@pytest.mark.parametrize(
    ("line", "wanted"),
    [
        ("{0,choice,0#no files|1<{0} files} in {1}", ["{0,choice,0#", "|1<", "{0}", "}", "{1}"]),
        ("{{PLURAL:$1|a day|$1 days}} left", ["{{PLURAL:$1|", "|", "$1", "}}"]),
        ("{0} No files|[1,*] Some files", ["{0}", "|[1,*]"]),
        ("F j, Y", ["F j, Y"]),
        ("MMM d, yyyy 'at' h:mm a", ["MMM d, yyyy 'at' h:mm a"]),
        ("Images;;All files", [";;"]),
        ("(1)[one file];(2-7)[a few files];", ["(1)[", "];", "(2-7)[", "];"]),
        ("Open ^[%lld file](inflect: true) now", ["^[", "%lld", "](inflect: true)"]),
        ("\x1b[32mOpen the file\x1b[0m", ["\x1b[32m", "\x1b[0m"]),
        ("Try `help help' or `man -k %s'.", ["`help help'", "`man -k %s'"]),
        ("Use -%s to [I]nstall && close", ["-%s", "[I]nstall", "&&"]),
    ],
)
def test_branches_are_prose_and_a_date_format_is_not(line, wanted):
    assert spans(line) == wanted


@pytest.mark.parametrize(
    ("language", "line"),
    [
        ("en", 'Note: it costs $50 (really!), "yes?" [None] [so he says] rock&roll, +20%, ~5 km.'),
        ("fr", "Il dit : «bonjour» à 13:10, y a-t-il 50% ?"),
        ("fi", "EU:n jäsen"),
        ("de", "Liebe Lehrer:innen, 100%ig."),
        ("zh", "他说:“中国报道新增14%。”"),
        ("ar", "قائلًا:إنه 30%الشيء"),
    ],
)
def test_prose_stays_prose(language, line):
    assert spans(line, language) == []


def test_nearly_all_news_is_prose_in_every_script(shared):
    for path in sorted((shared / "data/ntrex").iterdir()):
        finder, lines = SpanFinder(path.suffix[1:3]), lines_of(path)
        doubtful = sum(run.is_notation for line in lines for run in finder.doubtful_runs(line))
        assert doubtful < 0.025 * len(lines), path.name


def test_the_translators_outvote_the_shape_in_both_directions():
    seen = [("[none]", True, False)] * 2 + [("[once]", True, False)]
    seen += [(f"[{letter}name]", False, True) for letter in "ABCDEFGHIJ"]
    line = "[none] [once] [other] [Unseen]"
    assert spans(line) == ["[none]", "[once]", "[other]"]
    assert spans(line, votes=count_votes(seen)) == ["[once]", "[other]", "[Unseen]"]


@pytest.mark.parametrize(
    ("text", "dialect", "plain", "translation", "quoted"),
    [
        ("Can''t open ''{0}''", JAVA, "Can't open '{0}'", "l'objet '{0}'", "l''objet ''{0}''"),
        ("It''s '{' {0}", JAVA, "It's {quoted0} {0}", "c'est {quoted0} {0}", "c''est '{' {0}"),
        ("{n, number} of {a}", ICU, "{n, number} of {a}", "c'est d'{a}", "c'est d''{a}"),
        ("the {name}", "", "the {name}", "c'est l'{name}", "c'est l’{name}"),
        ("''{{SITENAME}}''", "", "''{{SITENAME}}''", "''{{SITENAME}}''", "''{{SITENAME}}''"),
    ],
)
def test_message_format_quoting(text, dialect, plain, translation, quoted):
    message = unquoted(text, dialect_of(text))
    assert (message.dialect, message.text, message.quoted(translation)) == (dialect, plain, quoted)


@pytest.mark.parametrize(
    "tag", ['<a title="a > b">', "<0>", '<a [x]="y" (z)=w>', "<x-y/>", "<é>", "<A b={c > d}>"]
)
def test_every_reader_knows_the_same_tags(tag):
    from smtflow.lib.formats.markup.html_tokens import html_tokens
    from smtflow.lib.projection.inline_tags import read_markup
    from smtflow.lib.text.tokenizers.moses import MosesTokenizer

    line = f"x {tag} y" + ("" if tag.endswith("/>") else f"</{tag[1:].split()[0].rstrip('>')}>")
    assert is_tag(tag) and spans(line)[0] == tag == MosesTokenizer("en")(line).texts[1]
    assert list(html_tokens(line))[1].raw == tag == read_markup(line).spans[0].label

import shutil
import subprocess

import pytest

from smtflow.lib.datasets.pairs import read_pair_file
from smtflow.lib.errors import SmtflowError
from smtflow.lib.formats.settings import ReadingSettings

AWKWARD = r"""msgid ""
msgstr "Content-Type: text/plain; charset=UTF-8\n"
"Plural-Forms: nplurals=INTEGER; plural=EXPRESSION;\n"

#,c-format
msgid "a %s" msgstr "un %s"  # A comment.
#,fuzzy,c-format
#| msgid "older"
msgid "b"
msgstr "peut-être"

#, fuzzy
#~ msgid "gone"
#~ msgstr "parti"
  msgid"coffee"
  msgstr"caf\303" "\251 \x41" "1\t\"\\n"

msgid "egg"
msgid_plural "eggs"
msgstr [ 0 ] "œuf"
msgstr[1] "œu\
fs"
msgctxt "menu"
msgid "file"
msgstr "fichier\302\240!"
"""
AWKWARD_PAIRS = [
    ("a %s", "un %s"),
    ("coffee", 'café A1\t"\\n'),
    ("egg", "œuf"),
    ("eggs", "œufs"),
    ("file", "fichier\u00a0!"),
]
ENGLISH = ["Open the door", "Close the door and the window"]
FRENCH = ["Ouvrez la porte", "Fermez la porte et la fenêtre"]


def read(path, source="en", target="fr"):
    return list(read_pair_file(path, ReadingSettings(source_lang=source, target_lang=target)))


def catalog(language, messages, translations):
    entries = zip(["", *messages], [f"Language: {language}\\n", *translations], strict=True)
    return [f'msgid "{message}"\nmsgstr "{translation}"' for message, translation in entries]


def test_all_of_the_grammar(write):
    assert read(write("a.po", AWKWARD)) == AWKWARD_PAIRS


@pytest.mark.skipif(not shutil.which("msgfmt"), reason="needs GNU gettext")
@pytest.mark.parametrize("order", ["little", "big"])
def test_msgfmt_reads_the_same(write, order):
    source = write("a.po", AWKWARD)
    compiled = source.with_suffix(".mo")
    subprocess.run(["msgfmt", f"--endianness={order}", "-o", compiled, source], check=True)
    assert read(compiled) == AWKWARD_PAIRS


def test_escapes_are_bytes_in_the_declared_charset(write):
    header = 'msgid ""\nmsgstr ""\n"Content-Type: text/plain; charset=KOI8-R\\n"\n'
    text = header + 'msgid "yes"\nmsgstr "д\\301"\n'
    assert read(write("a.po", text.encode("koi8-r")), target="ru") == [("yes", "да")]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ('msgid "a"\nmsgid "b"\nmsgstr "c"', 2),
        ('msgid "a"\nmsgstr "b"\nmsgstr "c"', 3),
        ('msgid "a"\nmsgstr "b"\nmsgid "c"', 3),
        ('msgid "a"\nmsgstr "b', 2),
        ('msgid "a"\nmsgstr "\\303"', 1),
    ],
)
def test_a_broken_catalogue_is_refused(write, text, line):
    with pytest.raises(SmtflowError, match=f"line {line}: not a valid gettext"):
        read(write("a.po", text))


def test_a_stale_header_is_overruled_or_named(write, caplog):
    pairs = list(zip(ENGLISH, FRENCH, strict=True))
    assert read(write("true.po", catalog("en", FRENCH, ENGLISH))) == pairs and not caplog.text
    assert read(write("stale.po", catalog("en_US", ENGLISH, FRENCH))) == pairs
    read(write("short.po", catalog("en_US", ["water"], ["eau"])))
    assert ['"Language: ' in message for message in caplog.messages] == [True] * 2
    with pytest.raises(SmtflowError, match="translates English into fr, and holds no de"):
        read(write("third.po", catalog("fr", ENGLISH, FRENCH)), source="de")

"""Software strings through really trained models: nothing breaks, and nothing approved is lost."""

import json
import random
import re
import shutil
import subprocess
from collections import Counter
from pathlib import Path

import polib
import pytest
from lxml import etree

from smtflow import SmtflowError, Translator
from smtflow.lib.progress import collected_warnings
from smtflow.lib.translate.opening import open_model
from smtflow.lib.translate.postprocessing import Postprocessor
from smtflow.lib.translate.system import System
from tests.helpers import computed_by, lines_of, toy_pairs, write_lines
from tests.smtflow.test_serve import post, serving

FIXTURES = Path(__file__).parents[1] / "fixtures"
CASES = FIXTURES / "strings"
QUICK = {"neural_epochs": 0, "tune_rounds": 0, "word_classes": 8}


@pytest.fixture(scope="module")
def french(tmp_path_factory):
    """A model from English into French, trained on the built-in software strings."""
    folder = tmp_path_factory.mktemp("french")
    computed_by({"workdir": str(folder)}, source_lang="en", target_lang="fr")
    return folder / "runs/default/model"


def invented_notation(chance):
    sigil, name = (
        chance.choice("%$#@:!^=§¤~|"),
        chance.choice(["name", "fichier", "CHAT", "file_2"]),
    )
    brackets = chance.choice(["{}", "[]", "()", "<>"])
    shapes = [f"{sigil}{name}{sigil}", f"{{{sigil}{name}}}"]
    # Between doubled tildes stands prose that is struck out.
    shapes += [f"{sigil * 2}{name}{sigil * 2}"] * (sigil != "~")
    shapes += [f"{brackets[0] * 2}{name}{brackets[1] * 2}", f"${brackets[0]}{name}{brackets[1]}"]
    return chance.choice(shapes + [sigil + name] * (sigil not in "~|"))


def composed_line(chance, prose):
    """Returns a line, the notations and numbers in it, and its pairs."""
    words = prose.rstrip(" .").split()
    pairs = chance.sample(
        [("<b>", "</b>"), ("%1$s", "%2$s"), ("[X1X]", "[X9X]"), ("<0>", "</0>"), ("[", "](a.md)")],
        2,
    )
    inner = sorted(chance.choices(range(len(words)), k=2))
    outer = chance.randint(0, inner[0]), chance.randint(inner[1], len(words) - 1)
    for (opening, closing), (first, last) in zip(pairs, (inner, outer), strict=True):
        words[first] = opening + words[first]
        words[last] += closing
    kept = [invented_notation(chance) for _ in range(2)] + [
        str(chance.choice([3, 47, 2019, 65536]))
    ]
    for each in kept:
        words.insert(chance.randint(0, len(words)), each)
    return " ".join(words) + chance.choice(["", ".", " ?"]), kept, pairs


@pytest.mark.parametrize("trained", ["with tags", "without tags", "format1", "format2"])
def test_invented_notations_numbers_and_pairs_come_through(trained, demo_model, model):
    models = {"with tags": demo_model, "without tags": model}
    translator = Translator.load(models.get(trained, FIXTURES / trained / "nightly/accepted"))
    chance, faults = random.Random(7), 0
    proses = [line for line, _, _ in toy_pairs(150, seed=8)]
    if trained == "with tags":
        proses = [
            "Impossible de supprimer le fichier sélectionné",
            "Afficher les cellules du notebook",
            "Vous avez des modifications non enregistrées",
        ] * 50
    for prose in proses:
        line, kept, pairs = composed_line(chance, prose)
        [found] = translator.nbest(line, 1)
        faults += bool(found.fault)
        assert found.text == line if found.fault else found.text != line
        assert not re.search("[⟦⟧‿⟪⟫]", found.text)
        assert all(found.text.count(each) == line.count(each) for each in kept), (line, found.text)
        for opening, closing in pairs:
            enclosed = re.escape(opening) + r".*[a-zA-Z].*" + re.escape(closing)
            assert re.search(enclosed, found.text), (line, found.text)
        tags = re.findall(r"</?[b0]>", found.text)
        assert not re.search(r"<(.)><(?!/)(.)></\1>", "".join(tags)), (line, found.text)
    assert faults <= 3


def test_the_cases_keep_their_notation(french, tmp_path):
    translator = Translator.load(french)
    with collected_warnings() as warnings:
        translator.translate_file(CASES / "notation.pot", tmp_path / "a.po")
    *entries, enclosing, date, credits = polib.pofile(tmp_path / "a.po")
    for entry in entries:
        notation = re.findall(r"[%:$#]\w[\w(]*[%#)]?", entry.msgid)
        assert all(each in entry.msgstr for each in notation) and entry.msgstr != entry.msgid
    assert re.search(r"%1\$s\w.*\w%2\$s", enclosing.msgstr) and date.msgstr == date.msgid
    assert not credits.msgstr and len(warnings) == 1 and "translators' own names" in warnings[0]

    translator.translate_file(CASES / "angular.xlf", tmp_path / "a.xlf")
    for target in etree.parse(tmp_path / "a.xlf").iter("{*}target"):
        opening, closing = target
        assert opening.get("id").startswith("START") and closing.get("id").startswith("CLOSE")
        assert opening.tail == opening.tail.strip() != ""

    words = translator.translate(lines_of(CASES / "words.txt"))
    assert words[0].replace("_", "") not in ("Preview", "") and "isn" not in words[3]
    assert words[4].endswith(" m²") and "80,443" in words[6] and "(1,200)" in words[6]


@pytest.mark.skipif(not shutil.which("msgfmt"), reason="needs gettext's msgfmt")
def test_javas_messages_are_quoted_and_their_branches_translated(french, tmp_path):
    Translator.load(french).translate_file(CASES / "java.pot", tmp_path / "fr.po")
    subprocess.run(
        ["msgfmt", "--check-format", "--use-fuzzy", "-o", "-", tmp_path / "fr.po"],
        check=True,
        capture_output=True,
    )
    negation, plain, choice, pascal = (entry.msgstr for entry in polib.pofile(tmp_path / "fr.po"))
    assert (
        "{0}" in negation
        and "''t" not in negation
        and not re.search("(?<!')'(?!')", negation + plain)
    )
    assert re.search(r"\{0,choice,0#.*fichier.*\|1#.*fichier.*\|1<.*\{0\}.*\}", choice)
    assert "%0:s" in pascal and "%1:d" in pascal


def test_a_glossarys_term_takes_the_sentences_capital_but_a_name_does_not(french):
    translator = Translator.load(french, glossary={"save": "sauver", "npm": "npm"})
    assert translator.translate("Save as").startswith("Sauver ")
    assert translator.translate("Npm").startswith("npm")


def test_no_phrase_drops_a_content_word(demo_model):
    assert "file" in Translator.load(demo_model).translate("Vous avez <b>3</b> fichiers.").lower()


def damaging(monkeypatch, change):
    write = Postprocessor.__call__
    monkeypatch.setattr(
        Postprocessor,
        "__call__",
        lambda *given: (done := write(*given))._replace(text=change(done.text)),
    )


def test_a_damaged_translation_is_repaired_between_its_notation(model, monkeypatch):
    damaging(monkeypatch, lambda text: text.replace(":nom", ": nom"))
    [found] = Translator.load(model).nbest("le chat voit :nom et 12 le chien", 1)
    assert found.text == "the cat sees :nom et 12 the dog" and not found.fault


def test_what_cannot_be_repaired_is_left_and_reported_everywhere(
    model, monkeypatch, smtflow, tmp_path
):
    damaging(monkeypatch, lambda text: text.replace("dog", "⟦dog"))
    cause = "the translation holds an internal token"
    [found] = Translator.load(model).nbest("le chien", 1)
    assert (found.text, found.fault, found.confidence) == ("le chien", cause, 0)
    done = smtflow("translate", "--model", model, input="le chat\nle chien\n")
    assert (
        done.stdout == "the cat\nle chien\n"
        and f"line 2: left untranslated, as {cause}" in done.stderr
    )
    with serving(model) as url:
        reply = post(url, q="le chat\nle chien").json()
    assert (reply["translatedText"], reply["untranslated"], reply["faults"]) == (
        "the cat\nle chien",
        1,
        [cause],
    )
    write_lines(tmp_path / "a.md", ["le chien"])
    assert (
        Translator.load(model).translate_file(tmp_path / "a.md", tmp_path / "b.md")[0].untranslated
        == 1
    )


APPROVED = {
    (None, "le chat dort\ncar il est noir"): "being black,\nthe cat sleeps",
    ("verb", "ouvert"): "opened",
    ("state", "ouvert"): "open",
    (None, "le nom : "): "the name:",
    (None, "Voir <b>%s</b> dans %s et %s"): "In short, see <b>%s</b> in %s and %s",
    (None, "oui"): "yes and then a great many words that cannot all translate one",
}


@pytest.fixture(scope="module")
def remembering(tmp_path_factory):
    """A folder with a catalogue and an XLIFF file, and a model that was trained on them."""
    folder = tmp_path_factory.mktemp("remembering")
    (folder / "data").mkdir()
    catalogue = polib.POFile()
    catalogue.metadata = {"Language": "en", "Plural-Forms": "nplurals=2; plural=(n != 1);"}
    pairs = {(None, french): english for french, english, _ in toy_pairs(300)} | APPROVED
    catalogue.extend(polib.POEntry(msgctxt=a, msgid=b, msgstr=c) for (a, b), c in pairs.items())
    forms = {0: "a single cat", 1: "%d cats"}
    catalogue.append(
        polib.POEntry(
            msgid="%d chat", msgid_plural="%d chats", msgstr_plural=forms, flags=["c-format"]
        )
    )
    catalogue.save(folder / "data/en.po")
    (folder / "data/en.xlf").write_text(
        '<xliff version="1.2"><file source-language="fr" target-language="en"><body>'
        '<trans-unit id="1">'
        '<source>un <g id="1">cheval</g> pour <x id="2"/></source>'
        '<target>for <x id="2"/>, one <g id="1">steed</g></target>'
        "</trans-unit></body></file></xliff>"
    )
    computed_by({"train": str(folder / "data"), "workdir": str(folder), **QUICK})
    return folder


def test_a_catalogue_that_was_trained_on_comes_back_whole(remembering, tmp_path):
    approved, emptied = (polib.pofile(remembering / "data/en.po") for _ in "ab")
    for entry in emptied:
        entry.msgstr, entry.msgstr_plural = "", dict.fromkeys(entry.msgstr_plural, "")
    emptied.save(tmp_path / "en.po")
    translator = Translator.load(remembering / "runs/default/model")
    translator.translate_file(tmp_path / "en.po", tmp_path / "en.po")
    pairs = zip(approved, polib.pofile(tmp_path / "en.po"), strict=True)
    # Training rejects the last of them as no translation, for its length.
    assert [
        a.msgid for a, b in pairs if (a.msgstr, a.msgstr_plural) != (b.msgstr, b.msgstr_plural)
    ] == ["oui"]


def test_the_memory_knows_codes_line_breaks_and_other_spellings(remembering, tmp_path):
    translator = Translator.load(remembering / "runs/default/model")
    text = re.sub("<target>.*</target>", "", (remembering / "data/en.xlf").read_text())
    (tmp_path / "a.xlf").write_text(text.replace('"1"', '"7"'))
    translator.translate_file(tmp_path / "a.xlf", tmp_path / "a.xlf")
    assert '>for <x id="2"/>, one <g id="7">steed</g></target>' in (tmp_path / "a.xlf").read_text()
    assert translator.translate("le chat dort\ncar il est noir") == "being black,\nthe cat sleeps"
    assert translator.translate("le chat dort car il est noir") == "being black, the cat sleeps"
    assert (
        translator.translate("Voir [X5X][X8X][X10X] dans [X20X] et %(b)s")
        == "In short, see [X5X][X8X][X10X] in [X20X] and %(b)s"
    )


def test_users_get_the_held_out_pairs_and_scores_do_not(remembering):
    run = remembering / "runs/default"
    sources = [french for french, _, _ in toy_pairs(300)]
    assert all(each.match for [each] in Translator.load(run / "model").nbest(sources, 1))
    scored = System(open_model(run / "model", {}, for_scoring=True)).translate(sources)
    assert 10 < Counter(each.match for [each] in scored)[""] < 100
    assert not json.loads((run / "metrics.json").read_text())["matches"]["exact"]


def test_a_users_own_test_set_never_enters_the_memory(toy):
    write_lines(toy["test"] + ".fr", ["le zèbre"])
    write_lines(toy["test"] + ".en", ["the zebra"])
    computed_by(toy, dev="", translation_memory=True, **QUICK)
    folder = Path(toy["workdir"], "runs/default/model")
    assert (folder / "held-out-memory.msgpack").exists()
    assert not Translator.load(folder).nbest("le zèbre", 1)[0].match


TEMPLATE = 'msgid ""\nmsgstr ""\n\n#: new.c:1\n' + "\n".join(
    f'msgid "{text}"\nmsgstr ""\n' for text in ("le chat", "le chien", "un homme")
)
EXISTING = """msgid ""
msgstr "Language: en\\nLast-Translator: mine\\n"

# My note.
#: old.c:9
msgid "le chat"
msgstr "Puss"

msgid "un cheval"
msgstr "a steed"

#~ msgid "un homme"
#~ msgstr "a chap"
"""


def test_an_existing_catalogue_keeps_all_that_a_person_wrote(model, tmp_path):
    (tmp_path / "a.pot").write_text(TEMPLATE)
    (output := tmp_path / "en.po").write_text(EXISTING)
    for wanted in (1, 0):
        assert (
            Translator.load(model).translate_file(tmp_path / "a.pot", output)[0].translated
            == wanted
        )
        catalogue = polib.pofile(output)
        assert [(e.msgstr, e.fuzzy, bool(e.obsolete)) for e in catalogue] == [
            ("Puss", False, False),
            ("the dog", True, False),
            ("a steed", False, False),
            ("a chap", False, False),
        ]
    assert (catalogue[0].tcomment, catalogue[0].occurrences) == ("My note.", [("old.c", "9")])
    assert catalogue.metadata["Last-Translator"] == "mine"
    output.write_text(other := EXISTING.replace("Language: en", "Language: sw"))
    with pytest.raises(SmtflowError, match="its target language is sw"):
        Translator.load(model).translate_file(tmp_path / "a.pot", output)
    assert output.read_text() == other


def test_an_existing_xliff_keeps_all_that_a_person_wrote(model, tmp_path):
    def xliff(*units):
        body = "".join(
            f'<trans-unit id="{n}"><source>{a}</source>{b}</trans-unit>' for n, a, b in units
        )
        return f'<xliff version="1.2"><file source-language="fr"><body>{body}</body></file></xliff>'

    (tmp_path / "a.xlf").write_text(xliff((1, "le chat", ""), (2, "le chien", "")))
    old = [(1, "le chat", "Puss"), (2, "un chien", "Rover"), (3, "un cheval", "Dobbin")]
    (tmp_path / "b.xlf").write_text(xliff(*((n, a, f"<target>{b}</target>") for n, a, b in old)))
    for _ in range(2):
        with collected_warnings() as warnings:
            [done] = Translator.load(model).translate_file(tmp_path / "a.xlf", tmp_path / "b.xlf")
        root = etree.parse(tmp_path / "b.xlf")
        assert root.xpath("//target/text()") == ["Puss", "Rover", "Dobbin"]
        assert done.untranslated == 1 and "has another source for it" in warnings[-1]


def test_an_edited_page_is_kept_when_it_is_replaced_and_our_own_is_not(model, tmp_path):
    translator, output = Translator.load(model), tmp_path / "en.md"
    for line in ("le chat", "le chien"):
        translator.translate_file(write_lines(tmp_path / "fr.md", [line]), output)
    assert not list(tmp_path.glob(".*"))
    output.write_text("my own words")
    with collected_warnings() as warnings:
        translator.translate_file(tmp_path / "fr.md", output)
    assert (tmp_path / ".en.md.~1~").read_text() == "my own words" and ".en.md.~1~" in warnings[0]

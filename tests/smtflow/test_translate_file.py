import json

import polib

from smtflow import Translator
from smtflow.lib import progress
from tests.helpers import computed_by, lines_of

CATALOGUE = '#, c-format\nmsgid "Le chat noir voit %s"\nmsgstr ""\n'


def test_the_command_fills_in_a_catalogue_in_place(smtflow, model, tmp_path):
    (path := tmp_path / "en.po").write_text(CATALOGUE)
    result = smtflow("translate-file", "--model", model, path, path)
    [entry] = polib.pofile(path)
    assert entry.fuzzy and entry.msgstr == "The black cat sees %s"
    assert not result.stdout and "1 translated (0 from memory), 0 left" in result.stderr


def test_markup_follows_its_words_from_python(model, tmp_path):
    (tmp_path / "a.html").write_text("<p>Le chat <b>noir</b> voit <code>le chien</code></p>")
    (tmp_path / "a.md").write_text("# Le chat [noir](a.html) voit `le chien`\n")
    done = Translator.load(model).translate_file(tmp_path, tmp_path / "en")
    assert [file.path.read_text() for file in done] == [
        "<p>The <b>black</b> cat sees <code>le chien</code></p>",
        "# The [black](a.html) cat sees `le chien`\n",
    ]


def test_translate_shows_confidence_and_matches(smtflow, toy):
    computed_by(toy, translation_memory=True)
    text = f"{lines_of(toy['train'] + '.fr')[0]}\n\nle chat\n"
    command = "translate", "--model", toy["workdir"] + "/runs/default/model"
    first, empty, last = smtflow(*command, "--confidence", input=text).stdout.splitlines()
    objects = [*map(json.loads, smtflow(*command, "--json", input=text).stdout.splitlines())]
    assert not empty
    for line, whole, match in ((first, objects[0], "exact"), (last, objects[2], "")):
        assert line.split("\t") == [whole["text"], f"{whole['confidence']:.3f}", match]


def test_translate_reports_its_progress_through_a_file(smtflow, finished, model):
    heard = []
    with progress.watching(lambda *report: heard.append(report)):
        smtflow("translate", "--model", model, finished["test"] + ".fr")
    assert heard[-2:] == [("lines", 39, 40), ("lines", 40, 40)]

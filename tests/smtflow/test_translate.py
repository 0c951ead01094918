import json
import shutil
import subprocess
import threading
from pathlib import Path

import pytest

from smtflow import SmtflowError, Translator
from tests.helpers import computed_by, lines_of, program, toy_pairs, write_lines


@pytest.fixture(scope="module")
def translator(model):
    return Translator.load(model)


def test_a_copied_model_gives_the_pipelines_translations(smtflow, finished, model, tmp_path):
    copy = shutil.copytree(model, tmp_path / "é model")
    wanted = (model.parent / "translations.txt").read_text()
    assert smtflow("translate", "--model", copy, finished["test"] + ".fr").stdout == wanted
    assert (
        Translator.load(copy).translate(lines_of(finished["test"] + ".fr")) == wanted.splitlines()
    )


@pytest.mark.parametrize(
    "piece",
    [
        *(
            "1,234.5",
            "10:30",
            "https://a.org/x?y=1&z=é",
            "jo.x@mail.org",
            "%s",
            "%1",
            "%(n)d",
            "{name}",
        ),
        *('<img src="a b.png"/>', "|||", "<s>", "</s>", "<unk>", "&", "&amp;", "Zorglub"),
    ],
)
def test_text_that_must_come_through(translator, piece):
    assert (
        translator.translate(f"Le chat voit {piece} un chien.") == f"The cat sees {piece} a dog ."
    )


def test_tags_keep_their_words_and_empty_lines_stay(translator):
    text = "Le <b>chat noir</b> voit un <i>chien</i>.\n\n \nle chat"
    assert translator.translate(text) == "The <b>black cat</b> sees a <i>dog</i> .\n\n \nthe cat"


def test_unknown_inflections_and_compounds(translator, model):
    assert translator.translate("le chiens voit un chevalblanc") == "the dog sees a white horse"
    assert "chiens" in Translator.load(model, split_unknown=False).translate("le chiens")


def test_glossary(smtflow, model, tmp_path):
    terms = write_lines(tmp_path / "terms.tsv", ["chat\ttomcat", "", "Chien noir\tHound (of X.Y.)"])
    result = smtflow(
        "translate", "--model", model, "--glossary", terms, input="Le chat voit un chien noir.\n"
    )
    assert result.stdout == "The tomcat sees a Hound (of X.Y.) .\n"
    assert Translator.load(model, {"chat": "iCat"}).translate("Chat") == "iCat"
    write_lines(terms, ["chat\ttomcat", "chien"])
    assert (
        "terms.tsv, line 2"
        in smtflow("translate", "--model", model, "--glossary", terms, check=False).stderr
    )


def test_nbest_and_links(smtflow, model, translator):
    command, text = ("translate", "--model", model, "--nbest", 5), "le chat noir\n\n|||\n"
    rows = [
        line.split(" ||| ") for line in smtflow(*command, "--links", input=text).stdout.splitlines()
    ]
    assert rows[0][:2] == ["0", "the black cat"] and rows[0][4] == "0-0 1-2 2-1"
    assert {len(row) for row in rows} == {7} and [row[0] for row in rows[-2:]] == ["1", "2"]
    for line in smtflow(*command, "--json", input=text).stdout.splitlines():
        entry = json.loads(line)
        total = sum(translator.weights[name] * value for name, value in entry["features"].items())
        assert entry["score"] == pytest.approx(total, abs=1e-4)


def test_a_line_of_2000_words(translator):
    french, english, _ = zip(*toy_pairs(280, seed=7), strict=True)
    assert translator.translate(" ".join(french)) == " ".join(english)


def test_answers_line_by_line(model):
    command = [program("smtflow"), "translate", "--model", model]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:
        watchdog = threading.Timer(120, process.kill)
        watchdog.start()
        for line, wanted in (("le chat", "the cat"), ("", ""), ("un chien", "a dog")):
            print(line, file=process.stdin, flush=True)
            assert process.stdout.readline() == wanted + "\n"
        watchdog.cancel()


def test_a_damaged_model_is_refused_by_name(model, tmp_path):
    copy = shutil.copytree(model, tmp_path / "model", copy_function=shutil.copyfile)
    for path in copy.iterdir():
        whole = path.read_bytes()
        path.write_bytes(whole[:200] + bytes([whole[200] ^ 1]) + whole[201:])
        with pytest.raises(SmtflowError, match=f"{path.name} is damaged"):
            Translator.load(copy)
        path.write_bytes(whole)


def test_an_exported_language_model_serves_again(smtflow, toy, model, tmp_path):
    smtflow("export", "--model", model, "--output", tmp_path / "out")
    assert any(
        line.startswith("chat noir ||| black cat ||| ")
        for line in lines_of(tmp_path / "out/phrase-table")
    )
    assert len(lines_of(tmp_path / "out/phrase-table")) == len(
        lines_of(tmp_path / "out/reordering-table")
    )
    computed_by(toy, lm_arpa=tmp_path / "out/lm.arpa")
    ours, imported = (
        Translator.load(path).nbest("le zzz noir", 1)[0]
        for path in (model, Path(toy["workdir"], "runs/default/model"))
    )
    assert imported.features["word_lm"] == pytest.approx(ours.features["word_lm"], abs=1e-4)


def test_an_unknown_word_is_read_as_its_nearest_relative_but_a_name_is_not(translator):
    assert translator.translate("le chat cherchait Chevalier") == "the cat seeks Chevalier"

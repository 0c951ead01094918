"""Corrections through the API, the commands and the server, with really trained models."""

import math
import random
import shutil
import subprocess
import threading
from collections import Counter
from pathlib import Path

import polib
import pytest
import requests

from smtflow import SmtflowError, Translator
from smtflow.lib.datasets.pairs import read_pair_file
from smtflow.lib.formats.settings import ReadingSettings
from smtflow.lib.lm import cache_model
from smtflow.lib.phrases.extraction import EMPTY_PHRASE
from smtflow.lib.progress import collected_warnings
from smtflow.lib.structures.hashing import mix
from smtflow.lib.translate.corrections.phrase_index import NUMBER, PAIR, TARGET, slot_of
from smtflow.lib.translate.corrections.teaching import teach
from smtflow.lib.translate.opening import open_model
from smtflow.lib.translate.system import System
from tests.helpers import free_port, is_listening, program, toy_pairs, wait_for, write_lines
from tests.smtflow.test_serve import browser, post, serving  # noqa: F401

FIXTURES = Path(__file__).parents[1] / "fixtures"
FIX = "le chat voit un chien .", "the tomcat sees a dog ."
OTHER = "un homme suit le chat ."


@pytest.mark.parametrize("release", ["", "format1", "format2"])
def test_a_term_that_is_fixed_once_is_used_and_the_latest_fix_wins(model, release):
    translator = Translator.load(FIXTURES / release / "nightly/accepted" if release else model)
    assert "the cat" in translator.translate(OTHER)
    translator.learn(*FIX)
    assert translator.translate(FIX[0]) == FIX[1] and "tomcat" in translator.translate(OTHER)
    translator.learn("le chat aime un cheval .", "the feline likes a horse .")
    assert "feline" in translator.translate(OTHER)
    translator.learn("le chat aime un cheval .", "the cat likes a horse .")
    assert "feline" not in translator.translate(OTHER)


@pytest.mark.parametrize("decoder", ["stack", "astar"])
def test_new_words_in_any_script_are_learnt_and_scores_add_up(model, decoder):
    fixes = [("le zèbre voit un chien .", "the зебра sees a dog .")]
    translator = Translator.load(model, corrections=fixes, decoder=decoder)
    best = translator.nbest("un homme suit le zèbre .", 3)[0]
    assert best.text == "a man follows the зебра ." and (4, 4) in best.links
    weighted = sum(translator.weights[name] * value for name, value in best.features.items())
    assert best.score == pytest.approx(weighted, abs=0.01)


def test_a_correction_comes_before_the_memory_and_adapts_its_placeables(demo_model):
    translator = Translator.load(demo_model)
    source = next(
        each
        for each in ("Ouvrir", "Fermer", "Annuler", "Oui")
        if translator.nbest(each, 1)[0].match
    )
    translator.learn(source, "Mine")
    translator.learn("Supprimer %s et 3 autres", "Delete just %s plus 3 more")
    translator.learn("Ouvrir le fichier\nFermer le fichier", "Open it\nShut it")
    assert translator.translate([source, "Supprimer %s et 7 autres", "Fermer le fichier"]) == [
        "Mine",
        "Delete just %s plus 7 more",
        "Shut it",
    ]


@pytest.mark.parametrize(
    "pair",
    [("le chat", " "), ("", "cat"), ("le chat %s", "the cat"), ("<b>chat</b>", "<b></b>cat")],
)
def test_a_broken_correction_is_refused(model, pair):
    with pytest.raises(SmtflowError, match="the correction is refused, as"):
        Translator.load(model).learn(*pair)


@pytest.mark.parametrize(
    "target",
    ["lovely weather today , indeed .", "I do bananas", "no", FIX[0], "the tomcat sees " * 60],
)
def test_a_doubtful_correction_changes_no_other_sentence(model, target):
    translator, others = Translator.load(model), [each for each, _, _ in toy_pairs(60, seed=4)]
    source = FIX[0] if target != "no" else "le chat noir voit un chien blanc ."
    others = [each for each in others if each != source]
    before = translator.translate(others)
    with collected_warnings() as warnings:
        translator.learn(source, target)
    assert translator.translate(source) == target.strip() and len(warnings) == 1
    assert translator.translate(others) == before


def test_the_commands_read_any_corpus_and_write_nothing_into_the_model(smtflow, model, tmp_path):
    stamps = {path: path.stat().st_mtime_ns for path in model.iterdir()}
    write_lines(tmp_path / "a.tsv", ["fr\ten", "\t".join(FIX), "le chat %s\tthe cat"])
    write_lines(tmp_path / "b.fr", [FIX[0]])
    write_lines(tmp_path / "b.en", [FIX[1]])
    text = write_lines(tmp_path / "in.txt", [OTHER])
    for name in ("b", "a.tsv"):
        done = smtflow("translate", "--model", model, "--corrections", tmp_path / name, text)
        assert "tomcat" in done.stdout
    flags = "--model", model, "--corrections", tmp_path / "b"
    smtflow("translate-file", *flags, text, tmp_path / "out.txt")
    assert "tomcat" in (tmp_path / "out.txt").read_text()
    assert stamps == {path: path.stat().st_mtime_ns for path in model.iterdir()}


def test_a_catalogue_teaches_its_own_gaps_and_no_other_file(model, tmp_path):
    catalogue = polib.POFile()
    catalogue.metadata = {"Language": "en"}
    catalogue.append(
        polib.POEntry(msgid="le zèbre voit un chien .", msgstr="the zebra sees a dog .")
    )
    catalogue.append(polib.POEntry(msgid="un homme suit le zèbre ."))
    catalogue.save(tmp_path / "a.po")
    translator = Translator.load(model)
    for learn, name in ((True, "b.po"), (False, "c.po")):
        translator.translate_file(tmp_path / "a.po", tmp_path / name, learn=learn)
        assert ("zebra" in polib.pofile(tmp_path / name)[1].msgstr) == learn
    (tmp_path / "fr.json").write_text(
        '{"a": "le zèbre voit un chien .", "b": "le zèbre suit un chat ."}'
    )
    (tmp_path / "en.json").write_text('{"a": "the zebra sees a dog ."}')
    translator.translate_file(tmp_path / "fr.json", tmp_path / "en.json")
    assert (tmp_path / "en.json").read_text().count("zebra") == 2


def test_the_cache_model_is_a_distribution_and_can_forget():
    chance, words = random.Random(0), range(-1, 6)
    sentences = [chance.choices(range(5), k=chance.randint(1, 6)) for _ in range(800)]
    grown, direct = cache_model.CacheModel(0.28), cache_model.CacheModel(0.28)
    for each in sentences:
        grown.add([each])
    for each in sentences[400:]:
        grown.forget(each)
    direct.add(sentences[:400])
    states = [cache_model.BEGIN] * 2
    for word in chance.choices(range(6), k=50):
        found = [
            [cache_model.interpolated(each.table, state, w, -math.log(len(words))) for w in words]
            for each, state in zip((grown, direct), states, strict=True)
        ]
        scores = [[score for score, _ in each] for each in found]
        assert sum(map(math.exp, scores[0])) == pytest.approx(1)
        assert scores[0] == pytest.approx(scores[1])
        states = [each[word + 1][1] for each in found]


def test_a_small_cache_cannot_outweigh_the_source():
    cache = cache_model.CacheModel(0.28)
    cache.add([[1, 2]])
    assert -20 < cache_model.interpolated(cache.table, cache_model.BEGIN, 1, -20.0)[0] < -19.9


def suggest(url, q, s, **more):
    fields = {"q": q, "s": s, "source": "fr", "target": "en", **more}
    return requests.post(f"{url}/suggest", json=fields, timeout=60)


def translated(url, text=OTHER):
    return post(url, q=text).json()["translatedText"]


@pytest.mark.parametrize(
    ("name", "content"),
    [("a.tsv", None), ("a.csv", None), ("a.jsonl", None), ("a.tsv", "en\tfr\nyes\toui")],
)
def test_suggestions_are_stored_in_a_file_that_training_reads(model, tmp_path, name, content):
    pairs = [('"le chat", dit-il', '"the cat", he said'), FIX]
    if content:
        (tmp_path / name).write_text(content)
    with serving(model, corrections=[tmp_path / name]) as url:
        assert all(suggest(url, *pair).json()["success"] for pair in pairs)
        assert "tomcat" in translated(url)
        assert "placeholders" in suggest(url, "le chat %s", "the cat").json()["error"]
        assert "tab" in suggest(url, "le\tchat", "the\tcat").json()["error"]
        assert suggest(url, "le chat", "the cat", target="de").status_code == 400
    assert list(read_pair_file(tmp_path / name, ReadingSettings()))[-2:] == pairs


def test_edits_are_taken_up_and_corrections_outlive_a_swap(model, tmp_path):
    served, file = shutil.copytree(model, tmp_path / "model"), tmp_path / "fixes.tsv"

    def digest():
        return requests.get(f"{url}/health").json()["models"][0]["digest"]

    with serving(served, corrections=[file]) as url:
        suggest(url, *FIX)
        file.write_text(file.read_text().replace("tomcat", "feline"))
        wait_for(lambda: "feline" in translated(url), 30)
        before = digest()
        shutil.rmtree(served)
        shutil.copytree(FIXTURES / "format2/nightly/accepted", served)
        wait_for(lambda: digest() != before, 30)
        assert translated(url, FIX[0]) == "the feline sees a dog ."


def test_who_may_suggest(model, tmp_path, monkeypatch):
    files = [tmp_path / "fixes.tsv"]
    with serving(model) as url:
        assert suggest(url, *FIX).status_code == 403
    monkeypatch.setattr("ipaddress.IPv4Address.is_loopback", False)
    with serving(model, corrections=files) as url:
        assert suggest(url, *FIX).status_code == 403
    with serving(model, corrections=files, key="k", max_characters=30) as url:
        replies = [suggest(url, *FIX, api_key=key) for key in ("x", "k")]
        replies.append(suggest(url, "chat", "cat " * 10, api_key="k"))
        assert [each.status_code for each in replies] == [403, 200, 400]


def test_a_search_may_keep_reading_the_index_that_it_took_while_pairs_are_learnt(model):
    system, taken = System(open_model(model, {})), []
    for source, target, _ in toy_pairs(40):
        teach(system, source, target)
        taken.append(system.corrections._index.arrays)
    for index in taken:
        # These are the latest occurrences of the phrases of one word.
        latest = [
            index.table[slot_of(index.table, mix(EMPTY_PHRASE, word)), 1]
            for word in system.corrections._index.arrays.words[:, NUMBER].astype(int)
        ]
        assert 0 < max(latest) < len(index.occurrences)
        rows = index.occurrences[latest]
        assert rows[:, PAIR].max() < len(index.times) and rows[:, TARGET].max() < len(index.words)


def test_a_kill_loses_no_suggestion_that_was_acknowledged(model, tmp_path):
    port, file, acknowledged = free_port(), tmp_path / "fixes.tsv", []
    flags = ["--model", model, "--corrections", file, "--port", str(port)]

    def keep_suggesting(seed):
        try:
            for source, target, _ in toy_pairs(10_000, seed):
                if suggest(f"http://127.0.0.1:{port}", source, target).ok:
                    acknowledged.append((source, target))
        except requests.RequestException:
            return

    clients = [threading.Thread(target=keep_suggesting, args=(seed,)) for seed in range(3)]
    with subprocess.Popen([program("smtflow"), "serve", *flags]) as server:
        try:
            wait_for(lambda: is_listening(port))
            for each in clients:
                each.start()
            wait_for(lambda: len(acknowledged) > 100)
        finally:
            server.kill()
    for each in clients:
        each.join()
    assert Counter(acknowledged) <= Counter(read_pair_file(file, ReadingSettings()))


def test_the_page_teaches(model, tmp_path, browser):  # noqa: F811
    from selenium.webdriver import Keys

    def find(name):
        return browser.find_element("id", name)

    with serving(model, corrections=[tmp_path / "fixes.tsv"]) as url:
        browser.get(url)
        wait_for(lambda: find("teach").is_displayed(), 30)
        find("input").send_keys(FIX[0])
        wait_for(lambda: find("translation").text == "the cat sees a dog .", 30)
        find("translation").send_keys(Keys.CONTROL, "a", Keys.NULL, FIX[1])
        find("teach").click()
        wait_for(lambda: find("teach").text == "Learnt", 30)
        assert find("translation").text == FIX[1] and "tomcat" in translated(url)

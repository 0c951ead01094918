"""Teaching a server as a translator would: through /suggest, on its page, and in a spreadsheet."""

import csv
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests

from smtflow import Translator
from smtflow.lib.datasets.pairs import read_pair_file
from smtflow.lib.formats.settings import ReadingSettings
from smtflow.lib.serving import server as server_module
from smtflow.lib.serving import suggestions
from smtflow.lib.translate.system import System
from tests.helpers import toy_pairs, wait_for, write_lines
from tests.smtflow.test_corrections import FIX, OTHER, suggest, translated
from tests.smtflow.test_serve import browser, post, serving  # noqa: F401

LINES = ["Le chat voit un chien.", "Un homme suit le cheval.", "Le chien aime un oiseau."]


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.setattr(server_module, "_SECONDS_BETWEEN_LOOKS", 0.01)
    return tmp_path / "fixes.csv"


def stored(file):
    return list(read_pair_file(file, ReadingSettings()))


def health(url):
    return requests.get(f"{url}/health", timeout=60).json()["models"][0]


@pytest.mark.parametrize("name", ["a.tsv", "a.csv", "a.jsonl"])
@pytest.mark.parametrize("fixed", ["The cat sees a dog, and\nso on.", "One.\nTwo.\nThree."])
def test_a_letter_comes_back_in_fewer_lines_also_after_a_restart(model, tmp_path, name, fixed):
    letter = "{}\r\n\r\n{}\r\n{}".format(*LINES)
    with serving(model, corrections=[tmp_path / name]) as url:
        assert suggest(url, letter, fixed).ok and translated(url, letter) == fixed
        assert "as one line" in suggest(url, LINES[0], fixed).json()["error"]
    with serving(model, corrections=[tmp_path / name]) as url:
        assert translated(url, letter) == fixed


def test_a_correction_that_the_glossary_would_overrule_is_refused(model, file, tmp_path):
    glossary = str(write_lines(tmp_path / "terms.tsv", ["chat\ttiger"]))
    with serving(model, corrections=[file], glossary=glossary) as url:
        assert "glossary" in suggest(url, *FIX).json()["error"]


@pytest.mark.parametrize("between", ["\n", " "])
def test_only_what_was_edited_is_stored_and_it_is_found_in_a_paragraph(model, file, between):
    text, theirs = between.join(LINES), "A colleague follows the horse."
    with serving(model, corrections=[file]) as url:
        shown = translated(url, text)
        suggest(url, LINES[1], theirs)
        suggest(url, text, shown.replace("bird", "sparrow"), shown=shown)
        assert [source for source, _ in stored(file)] == LINES[1:]
        found = translated(url, text)
        assert theirs + between in found and "sparrow" in found
        suggest(url, text, found.replace("sees", "spots"))
        assert [source for source, _ in stored(file)] == [*LINES[1:], LINES[0]]


def test_a_restart_learns_just_what_was_learnt_before(model):
    pairs = [(a, b.replace("cat", "puss").replace("red", "a pink")) for a, b, _ in toy_pairs(40, 7)]
    pairs += [(source, target.replace("dog", "hound")) for source, target in pairs[::3]]
    live, others = Translator.load(model), [each for each, _, _ in toy_pairs(50, 8)]
    for pair in pairs:
        live.learn(*pair)
    assert live.nbest(others, 1) == Translator.load(model, corrections=pairs).nbest(others, 1)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("fr\ten\r\nété, oui\tsummer, yes\r\n", "utf-16"),
        ("fr;en\r\nété, oui;summer, yes", "utf-8-sig"),
        ("id;en;note;fr\n1;summer, yes;;été, oui\n", "utf-8"),
        ("fr;en\r\nété, oui;summer, yes\r\n", "cp1252"),
    ],
)
def test_rows_are_added_in_the_form_that_a_spreadsheet_saved(model, file, text, encoding):
    pair = "le chat, déçu", "the cat, sad"
    with serving(model, corrections=[file]) as url:
        suggest(url, *FIX)
        file.write_bytes(saved := text.encode(encoding))
        assert suggest(url, *pair).ok
        reply = suggest(url, "le chien", "the 犬")
        assert reply.ok or (encoding == "cp1252" and "save the file as UTF-8" in reply.text)
    assert file.read_bytes().startswith(saved) and pair[0] in file.read_bytes().decode(encoding)
    assert stored(file)[:2] == [("été, oui", "summer, yes"), pair]


def test_columns_that_were_swapped_without_a_header_are_refused(model, file):
    with serving(model, corrections=[file]) as url:
        suggest(url, *FIX)
        file.write_text(f"{FIX[1]},{FIX[0]}\n")
        assert "swapped" in wait_for(lambda: health(url)["error"])
        assert "swapped" in suggest(url, "le chien", "the dog").text and "tomcat" in translated(url)


def test_suggestions_outlive_an_old_copy_that_is_saved_over_them(model, file):
    with serving(model, corrections=[file]) as url:
        suggest(url, "le chien", "the hound")
        old = file.read_bytes()
        suggest(url, *FIX)
        file.write_bytes(old)
        assert "fixes.removed.csv" in wait_for(lambda: health(url)["warning"])
        [_, row] = file.with_name("fixes.removed.csv").read_bytes().splitlines()
        file.write_bytes(old + row)
        wait_for(lambda: not health(url)["warning"])
        assert translated(url, FIX[0]) == FIX[1]


@pytest.mark.parametrize("repeats", [False, True])
def test_lines_that_no_longer_correspond_are_stored_whole(model, file, repeats):
    text = "\n".join([LINES[0]] * 2 if repeats else LINES)
    with serving(model, corrections=[file]) as url:
        first, second, *rest = translated(url, text).split("\n")
        fixed = "\n".join([first if repeats else f"{first} {second}", *rest, "So long."])
        suggest(url, text, fixed)
        assert len(stored(file)) == 1 and translated(url, text) == fixed


def test_what_looks_like_a_formula_stays_text_and_comes_back(model, file):
    pairs = [(f"{sign}le chat", f"{sign}a cat") for sign in ("=", "+", "- ", "@", "'=", "'-f' ")]
    with serving(model, corrections=[file]) as url:
        assert all(suggest(url, *pair).ok for pair in pairs)
    cells = [cell for row in csv.reader(file.read_text().splitlines()[1:]) for cell in row]
    assert {cell[0] for cell in cells} == {"'"} and stored(file) == pairs


def test_the_server_answers_and_takes_suggestions_while_it_learns_again(model, file, monkeypatch):
    begun, released, teach_all = threading.Event(), threading.Event(), suggestions.teach_all

    def held(*given):
        begun.set()
        released.wait(60)
        teach_all(*given)

    with serving(model, corrections=[file], threads=1) as url, ThreadPoolExecutor() as pool:
        suggest(url, *FIX)
        monkeypatch.setattr(suggestions, "teach_all", held)
        (draft := file.with_name("draft")).write_text(file.read_text().replace("tomcat", "feline"))
        draft.replace(file)
        assert begun.wait(60)
        try:
            assert pool.submit(suggest, url, "le chien", "the hound").result(30).ok
            assert "tomcat" in translated(url, OTHER)
        finally:
            released.set()
        wait_for(lambda: "feline" in translated(url, FIX[0]))
        assert translated(url, "le chien") == "the hound"


class Page:
    def __init__(self, driver, url):
        self.driver = driver
        driver.get(url)
        wait_for(lambda: self["teach"].is_displayed(), 30)

    def __getitem__(self, name):
        return self.driver.find_element("id", name)

    def wait(self, name, text):
        wait_for(lambda: text in self[name].text and not self["busy"].text, 30)

    def replace(self, name, text):
        from selenium.webdriver import Keys

        self[name].send_keys(Keys.CONTROL, "a", Keys.NULL, text)


@pytest.fixture
def page(model, file, browser):  # noqa: F811
    with serving(model, corrections=[file], max_characters=200) as url:
        yield Page(browser, url)


def test_the_page_joins_wrapped_lines_and_teaches_a_letter_in_fewer_lines(page, file):
    page.replace("input", "Un homme suit le chat\nnoir .\n\nLe chien")
    page.wait("translation", "the black cat .\n\nThe dog")
    page.replace("translation", "A man follows the black cat .\nThe dog")
    page["teach"].click()
    page.wait("teach", "Learnt")
    assert page["translation"].text == "A man follows the black cat .\nThe dog"


def test_an_edit_outlives_typing_and_a_reload_and_is_taught_once_for_its_own_source(page, file):
    from selenium.webdriver import ActionChains

    page.replace("input", FIX[0])
    page.wait("translation", "the cat sees a dog .")
    page.replace("translation", FIX[1])
    page.replace("input", OTHER)
    page.wait("notice", FIX[0])
    page.driver.refresh()
    page.wait("translation", FIX[1])
    assert page["input"].get_property("value") == OTHER
    ActionChains(page.driver).double_click(page["teach"]).perform()
    page.wait("translation", "a man follows the tomcat .")
    assert stored(file) == [FIX]


def test_the_old_translation_cannot_be_edited_while_a_new_one_is_on_its_way(page, monkeypatch):
    released, translate = threading.Event(), System.translate
    page.replace("input", "le chat")
    page.wait("translation", "the cat")
    monkeypatch.setattr(System, "translate", lambda *all: released.wait(60) and translate(*all))
    page["input"].send_keys(" noir")
    is_editable, said = page["translation"].get_property("isContentEditable"), page["busy"].text
    released.set()
    assert (is_editable, said) == (False, "Translating…")
    page.wait("translation", "the black cat")


def test_the_page_marks_the_doubtful_sentence_and_shows_errors_by_their_controls(page, monkeypatch):
    monkeypatch.setattr(
        "smtflow.lib.translate.confidence.Confidence.estimate",
        lambda _, evidence: 0.9 - evidence["any_unknown"] / 2,
    )
    page.replace("input", f"{LINES[0]} Le chien voit un zèbre. {LINES[2]}")
    page.wait("status", "(1 of 3)")
    [marked] = page.driver.find_elements("css selector", ".doubtful")
    assert "zèbre" in marked.text and "cat" not in marked.text and "bird" not in marked.text
    assert "Unknown, and so copied: zèbre" in page["status"].text
    page.replace("translation", "%s")
    page["teach"].click()
    page.wait("teach-error", "The correction is refused")
    page["discard"].click()
    page.replace("input", "chat " * 41)
    page.wait("error", "The text is too long: the server takes 200 characters")


def test_a_short_word_is_a_term_unless_it_is_common(demo_model):
    translator = Translator.load(demo_model)
    translator.learn("Ouvrir le fichier", "Open the log")
    assert "log" in translator.translate("Renommer le fichier actuel")

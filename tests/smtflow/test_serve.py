"""A real server on loopback, with LibreTranslate's client and a browser."""

import contextlib
import os
import shutil
import signal
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.error import HTTPError

import pytest
import requests
from libretranslatepy import LibreTranslateAPI

from smtflow import Translator
from smtflow.lib.evaluate.nightly.accepted_models import AcceptedModels
from smtflow.lib.progress import collected_warnings
from smtflow.lib.serving import server as server_module
from smtflow.lib.serving.server import TranslationServer
from smtflow.lib.translate.system import System
from tests.helpers import computed_by, program, toy_pairs, wait_for, write_lines

ASK = {"q": "le chat noir", "source": "fr", "target": "en"}
TO_HEBREW = str.maketrans("abcdefghijklmnopqrstuvwxyz", "אבגדהוזחטיכלמנסעפצקרשתךםןף")


@contextlib.contextmanager
def serving(*models, key=None, corrections=(), **settings):
    server = TranslationServer(models, {"port": 0, **settings}, key, corrections)
    thread = threading.Thread(target=server.run)
    thread.start()
    try:
        yield server.url
    finally:
        server.stop()
        thread.join()


def post(url, headers=None, **changes):
    return requests.post(f"{url}/translate", json={**ASK, **changes}, headers=headers, timeout=60)


@pytest.fixture(scope="module")
def hebrew(tmp_path_factory):
    """A model from English into French that is spelt in Hebrew letters."""
    folder = tmp_path_factory.mktemp("hebrew")
    french, english, _ = zip(*toy_pairs(200), strict=True)
    write_lines(folder / "train.en", english)
    write_lines(folder / "train.he", [line.translate(TO_HEBREW) for line in french])
    paths = {"train": str(folder / "train"), "workdir": str(folder)}
    computed_by(paths, source_lang="en", target_lang="he", neural_epochs=0, tune_rounds=0)
    return folder / "runs/default/model"


@pytest.fixture(scope="module")
def url(model, hebrew):
    with serving(model, hebrew, max_characters=2000) as url:
        yield url


def test_libretranslates_client(url):
    client = LibreTranslateAPI(url)
    assert client.translate("Le chat noir\r\n\n é猫", "fr", "en") == "The black cat\r\n\n é猫"
    assert client.translate("the cat", "auto", "he-IL") == "le chat".translate(TO_HEBREW)
    assert [(each["code"], each["name"], each["targets"]) for each in client.languages()] == [
        ("fr", "French", ["en"]),
        ("en", "English", ["he"]),
        ("he", "Hebrew", []),
    ]
    assert client.detect("Le chat voit Zorglub")[0] == {"confidence": 75, "language": "fr"}
    assert client.detect("the black cat")[0]["language"] == "en"
    health = requests.get(f"{url}/health").json()
    assert health["status"] == "ok"
    assert [each["languages"] for each in health["models"]] == [["fr", "en"], ["en", "he"]]


def test_a_list_with_alternatives_is_what_python_gives(url, model):
    texts = ["chat noir chien noir", "un chien"]
    reply = post(url, q=texts, source="auto", alternatives=2).json()
    lists = Translator.load(model).nbest(texts, 3)
    assert reply["translatedText"] == [each[0].text for each in lists]
    assert reply["confidence"] == [each[0].confidence for each in lists]
    assert reply["alternatives"] == [[other.text for other in each[1:]] for each in lists]
    assert reply["alternatives"][0]
    assert reply["detectedLanguage"] == [{"confidence": 100, "language": "fr"}] * 2


def test_html_and_every_kind_of_form(url):
    fields = {**ASK, "q": '<p id="chat">le chat <b>noir</b> é猫</p>', "format": "html"}
    unescaped = "&".join(map("=".join, fields.items())).encode()
    parts = {name: (None, value) for name, value in fields.items()}
    for how in ({"data": fields}, {"data": unescaped}, {"files": parts}, {"params": fields}):
        reply = requests.post(f"{url}/translate", **how).json()
        assert reply["translatedText"] == '<p id="chat">the <b>black</b> cat é猫</p>'


@pytest.mark.parametrize(
    ("changes", "status", "error"),
    [
        ({"q": ""}, 400, "Invalid request: missing q parameter"),
        ({"q": ["a", 1]}, 400, "list of strings"),
        ({"q": "\ud800"}, 400, "surrogate"),
        ({"q": "a" * 2001}, 400, "request (2001) exceeds text limit (2000)"),
        ({"q": "a" * 125_000}, 413, "exceeds the limit"),
        ({"source": ["fr"]}, 400, "short string"),
        ({"target": "de"}, 400, "de is not supported"),
        ({"target": "he"}, 400, "Hebrew (he) is not available as a target language from French"),
        ({"format": "pdf"}, 400, "pdf format is not supported"),
        ({"alternatives": "x"}, 400, "not a number"),
        ({"alternatives": 11}, 400, "<= 10"),
    ],
)
def test_refusals(url, changes, status, error):
    reply = post(url, **changes)
    assert reply.status_code == status and error in reply.json()["error"]


def test_other_origins_need_leave(url, model):
    assert post(url, {"Origin": url}).ok
    for headers in ({"Origin": "https://a.test"}, {"Origin": "null"}, {"Host": "a.test"}):
        assert post(url, headers).status_code == 403
    with serving(model, allow_origin=("https://a.test",)) as open_url:
        reply = post(open_url, {"Origin": "https://a.test"})
        assert reply.ok and reply.headers["Access-Control-Allow-Origin"] == "https://a.test"
        assert post(open_url, {"Origin": "https://b.test"}).status_code == 403


def test_long_requests_fill_their_own_queue_only(model, monkeypatch):
    begun, released, translate = threading.Event(), threading.Event(), System.translate

    def held(system, texts, wanted=1):
        if len(texts[0]) > 1000:
            begun.set()
            released.wait(60)
        return translate(system, [texts[0][:100]], wanted)

    monkeypatch.setattr(System, "translate", held)
    with serving(model, threads=1, max_queue=1) as url, ThreadPoolExecutor() as pool:
        long = pool.submit(post, url, q="chat " * 300)
        assert begun.wait(60)
        short, surplus, was_done = post(url), post(url, q="chat " * 300), long.done()
        released.set()
        assert (short.status_code, surplus.status_code, was_done) == (200, 429, False)
        assert long.result().ok and post(url, q="chat " * 300).ok


def test_a_newly_accepted_model_is_taken_up(model, toy, tmp_path, monkeypatch):
    def offer(name, origin):
        models.add(name, lambda: shutil.copytree(origin, tmp_path / "draft"))
        models.offer(name)

    monkeypatch.setattr(server_module, "_SECONDS_BETWEEN_LOOKS", 0.01)
    write_lines(glossary := Path(toy["workdir"], "terms.tsv"), ["chat\ttiger"])
    computed_by(toy, glossary=str(glossary))
    models = AcceptedModels(tmp_path / "series")
    offer("first", model)
    with serving(models.accepted) as url, collected_warnings() as warnings:
        shutil.copytree(model, tmp_path / "damaged", copy_function=shutil.copyfile)
        (tmp_path / "damaged/lm.msgpack").write_bytes(b"")
        offer("second", tmp_path / "damaged")
        wait_for(lambda: warnings)
        assert post(url).json()["translatedText"] == "the black cat"
        offer("third", Path(toy["workdir"], "runs/default/model"))
        # A request that failed would have no such field.
        wait_for(lambda: "tiger" in post(url).json()["translatedText"])


def test_the_command_requires_its_key_and_logs_no_text(model):
    command = [program("smtflow"), "serve", "--model", model, "--port", "0"]
    environment = {**os.environ, "SMTFLOW_API_KEY": "clé"}
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as process:
        try:
            url = next(line for line in process.stderr if "serving on" in line).split()[-1]
            assert url.startswith("http://127.0.0.1:")
            for key, status in ((None, 400), ("cle", 403)):
                with pytest.raises(HTTPError) as refusal:
                    LibreTranslateAPI(url, key).translate("chat", "fr", "en")
                assert refusal.value.code == status
            assert LibreTranslateAPI(url, "clé").translate("le chat", "fr", "en") == "the cat"
            assert requests.post(f"{url}/translate", params={**ASK, "api_key": "clé"}).ok
        finally:
            process.send_signal(signal.SIGTERM)
        assert process.stderr.read() == ""


def test_mistakes_at_the_start(smtflow, model, url, tmp_path):
    copy = shutil.copytree(model, tmp_path / "copy")
    for more, message in (
        (["--model", copy], "both translate fr to en"),
        (["--port", url.rpartition(":")[2]], "cannot listen on 127.0.0.1"),
        (["--api-key", ""], "the API key is empty"),
        (["--allow-origin", "a.test"], "--allow-origin must look like"),
    ):
        result = smtflow("serve", "--model", model, *more, check=False)
        assert result.exit_code == 1 and message in result.stderr


@pytest.fixture
def browser(tmp_path, monkeypatch):
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("needs chromium and chromedriver")
    from selenium import webdriver

    monkeypatch.setenv("SE_OFFLINE", "true")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in ("--headless", "--no-sandbox", "--disable-dev-shm-usage"):
        options.add_argument(flag)
    # The browser's own services must not reach out.
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    options.add_argument(f"--user-data-dir={tmp_path}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


def test_the_page(url, browser):
    from selenium.webdriver import ActionChains, Keys

    def find(selector):
        return browser.find_elements("css selector", selector)

    def enter(text, wanted):
        find("#input")[0].clear()
        find("#input")[0].send_keys(text)
        wait_for(lambda: find("#translation")[0].text == wanted, 30)

    browser.get(url)
    wait_for(lambda: find("option"), 30)
    markup = "<img src=x onerror=alert(1)>"
    enter(
        f"𝒳 le chat noir {markup}", post(url, q=f"𝒳 le chat noir {markup}").json()["translatedText"]
    )
    assert "<img" in find("#translation")[0].text and not find("img") and find("#alternatives li")
    [word] = [each for each in find("#translation span") if each.text == "black"]
    ActionChains(browser, duration=0).move_to_element(word).perform()
    assert [each.text for each in find(".linked")] == ["noir", "black"]

    assert find("#alternatives mark") and "confidence: " in find("#status")[0].text
    find("#copy")[0].click()
    wait_for(lambda: find("#copy")[0].text == "Copied", 30)
    ActionChains(browser).click(find("#input")[0]).perform()
    find("#input")[0].send_keys(Keys.CONTROL, "a", "v")
    assert "black" in find("#input")[0].get_property("value")

    find("option")[1].click()
    enter("Zorglub sees the cat", "Zorglub " + "voit le chat".translate(TO_HEBREW))
    places = [each.location["x"] for each in find("#translation span")]
    assert len(places) == 4 and places == sorted(places, reverse=True)
    assert not browser.get_log("browser")

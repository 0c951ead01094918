"""What clients ask of a server beyond text, and a server that is left alone."""

import shutil
import socket
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import psutil
import pytest
import requests

from smtflow.lib.serving import connections, served_models
from smtflow.lib.serving import server as server_module
from smtflow.lib.serving.language_codes import codes_of, is_served_by
from smtflow.lib.serving.served_models import ServedModels
from smtflow.lib.translate.system import System
from tests.helpers import program, wait_for
from tests.smtflow.test_serve import post, serving


@pytest.fixture
def copy(model, tmp_path, monkeypatch):
    monkeypatch.setattr(server_module, "_SECONDS_BETWEEN_LOOKS", 0.01)
    return shutil.copytree(model, tmp_path / "model", copy_function=shutil.copyfile)


def health(url):
    return requests.get(f"{url}/health", timeout=60)


@pytest.mark.parametrize(
    ("ours", "others", "not_served"),
    [
        ("fr-FR", ["fr"], "fr-CA"),
        ("zh-CN", ["zh", "zh-Hans"], "zt"),
        ("zh-TW", ["zh-Hant", "zt"], "zh"),
        ("pt-BR", ["pt", "pb"], "pt-PT"),
        ("nb", ["no"], "nn"),
        ("no", ["nb"], "nn"),
        ("fil", ["tl"], "fi"),
    ],
)
def test_a_model_is_found_under_the_codes_that_clients_use(ours, others, not_served):
    assert codes_of(ours) == [ours, *others] and not is_served_by(ours, not_served)


def test_text_in_the_target_language_comes_back_unchanged(model):
    with serving(model) as url:
        reply = post(url, q=["the man sees a cat", "le chat"], source="auto").json()
        assert reply["translatedText"] == ["the man sees a cat", "the cat"]
        assert [each["language"] for each in reply["detectedLanguage"]] == ["en", "fr"]
        assert post(url, source="auto", target="fr").json()["translatedText"] == "le chat noir"
        assert post(url, q="the cat", source="auto", target="fr").status_code == 400


def test_a_file_is_translated_and_fetched(model):
    def upload(name, data, **more):
        fields = {"source": "fr", "target": "en", "api_key": "k", **more}
        return requests.post(f"{url}/translate_file", fields, files={"file": (name, data)})

    with serving(model, key="k") as url:
        reply = upload("../é a.html", "<p>le chat</p><b").json()
        fetched = requests.get(reply["translatedFileUrl"])
        assert fetched.text == "<p>the cat</p><b" and reply["untranslated"] == 1
        assert fetched.headers["Content-Disposition"].startswith("attachment")
        refused = [
            upload("a.docx", "a"),
            upload("a.json", "{"),
            upload("a.txt", "a" * 1_000_001),
            upload("a.txt", "a", api_key="x"),
        ]
        assert [each.status_code for each in refused] == [400, 400, 413, 403]
        assert requests.get(f"{url}/download_file/a.html").status_code == 404


@pytest.mark.parametrize(
    ("headers", "start"),
    [
        ({"Host": "a.test"}, "https://a.test/download_file/"),
        ({"Forwarded": 'for=a;proto=https;host="b.test:8"'}, "https://b.test:8/download_file/"),
        (
            {
                "X-Forwarded-Proto": "https",
                "X-Forwarded-Host": "b.test",
                "X-Forwarded-Prefix": "/mt",
            },
            "https://b.test/mt/download_file/",
        ),
        (
            {"Host": "a.test", "X-Forwarded-Proto": "HTTPS", "X-Forwarded-Port": "8443"},
            "https://a.test:8443/download_file/",
        ),
    ],
)
def test_a_files_link_is_the_proxys(model, headers, start):
    with serving(model, allow_origin=("https://a.test",)) as url:
        fields, files = {"source": "fr", "target": "en"}, {"file": ("a.txt", "le chat")}
        reply = requests.post(f"{url}/translate_file", fields, files=files, headers=headers)
        assert reply.json()["translatedFileUrl"].startswith(start)


def test_a_frontend_learns_its_first_languages(model):
    with serving(model) as url:
        settings = requests.get(f"{url}/frontend/settings").json()
    assert settings["language"]["source"] == {"code": "fr", "name": "French"}
    assert settings["language"]["target"]["code"] == "en" and settings["frontendTimeout"] > 0


def test_a_busy_server_survives_a_copy_over_its_model(copy, demo_model):
    command = [program("smtflow"), "serve", "--model", copy, "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            url = next(line for line in process.stderr if "serving on" in line).split()[-1]
            for part in copy.iterdir():
                part.write_bytes(b"")
                assert post(url).json()["translatedText"] == "the black cat"
            assert "model.json" in wait_for(lambda: health(url).json()["models"][0]["error"])
            assert health(url).json()["status"] == "degraded"
            assert str(copy.parent) not in health(url).text
            subprocess.run(["cp", "-f", *demo_model.iterdir(), copy], check=True)
            wait_for(lambda: "file" in post(url, q="le fichier").json()["translatedText"])
            assert health(url).json()["status"] == "ok"
        finally:
            process.terminate()


def test_a_model_that_did_not_open_is_tried_again(copy, monkeypatch):
    def refuse(*given, **options):
        raise OSError(24, "Too many open files")

    monkeypatch.setattr(served_models, "_FIRST_PAUSE", 0.01)
    with monkeypatch.context() as patch:
        patch.setattr(served_models, "open_model", refuse)
        with serving(copy, wait_for_models=True) as url:
            assert (health(url).status_code, post(url).status_code) == (503, 503)
            assert "Too many open files" in health(url).json()["models"][0]["error"]
            patch.undo()
            wait_for(lambda: health(url).ok)
            assert post(url).ok


def test_swaps_under_load_leave_memory_and_descriptors_flat(copy, monkeypatch):
    swaps, done, process = [], threading.Event(), psutil.Process()
    open_model = ServedModels._open
    monkeypatch.setattr(ServedModels, "_open", lambda *given: swaps.append(open_model(*given)))

    def load():
        while not done.is_set():
            assert post(url).json()["translatedText"] == "the black cat"

    def after(count):
        while (seen := len(swaps)) < count:
            (copy / "model.json").touch()
            wait_for(lambda: len(swaps) > seen)
        copies = sum("/dev/zero" in each.path for each in process.memory_maps(grouped=False))
        return process.num_fds(), copies

    with serving(copy) as url, ThreadPoolExecutor() as pool:
        clients = [pool.submit(load) for _ in range(2)]
        try:
            early, late = after(3), after(20)
        finally:
            done.set()
        assert [each.result() for each in clients] == [None, None]
    parts = len(list(copy.iterdir()))
    assert late[0] <= early[0] + 4 and 0 < late[1] <= early[1] + 2 * parts


@pytest.mark.parametrize(
    "sent",
    [b"", b"POST /translate HTTP/1.1\r\nHo", b"GET /health HTTP/1.1\r\nHost: localhost\r\n\r\nGET"],
)
def test_an_idle_or_half_sent_connection_is_closed(model, sent, monkeypatch):
    monkeypatch.setattr(connections, "SECONDS_TO_ASK", 0.2)
    with (
        serving(model) as url,
        socket.create_connection(("127.0.0.1", urlsplit(url).port), 30) as client,
    ):
        client.sendall(sent)
        assert client.makefile("rb").read().count(b"200 OK") == sent.count(b"\r\n\r\n")


def test_queued_work_is_dropped_when_its_client_has_gone(model, monkeypatch):
    asked, released, translate = [], threading.Event(), System.translate

    def held(system, texts, wanted=1):
        asked.extend(texts)
        released.wait(60)
        return translate(system, texts, wanted)

    with serving(model, threads=1, max_queue=2) as url, ThreadPoolExecutor() as pool:
        monkeypatch.setattr(System, "translate", held)
        first = pool.submit(post, url, q="le chat")
        wait_for(lambda: asked)
        with pytest.raises(requests.Timeout):
            requests.post(
                f"{url}/translate", json={"q": "gone", "source": "fr", "target": "en"}, timeout=0.5
            )
        # The server sees the first connection close before it answers on another.
        assert health(url).ok and health(url).ok
        released.set()
        assert first.result().ok and post(url, q="le chien").ok
    assert asked == ["le chat", "le chien"]

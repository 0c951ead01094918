"""Weblate as a client of the server.

The real one runs on request: set WEBLATE_PYTHON to the Python of an environment that has Weblate,
and install PostgreSQL and Redis. The requests that it made are replayed always.
"""

import contextlib
import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
import requests

from tests.helpers import free_port, is_listening, wait_for
from tests.smtflow.test_serve import serving

FIXTURES = Path(__file__).parents[1] / "fixtures/weblate"
SETTINGS = """
import os, weblate
os.environ["WEBLATE_SITE_DOMAIN"] = "localhost"
example = open(os.path.join(os.path.dirname(weblate.__file__), "settings_example.py")).read()
exec(example.replace('BASE_DIR, "data"', {data!r}).replace("redis://127.0.0.1:6379", {redis!r}))
DATA_DIR, CACHE_DIR, SITE_DOMAIN, SECRET_KEY = {data!r}, {data!r} + "/cache", "localhost", "secret"
DATABASES["default"].update(NAME="postgres", USER="postgres", HOST="127.0.0.1", PORT={postgres})
CELERY_TASK_ALWAYS_EAGER, CELERY_BROKER_URL, CELERY_RESULT_BACKEND = True, "memory://", None
EMAIL_BACKEND, LOGGING_CONFIG = "django.core.mail.backends.dummy.EmailBackend", None
ENABLE_AVATARS = False
"""


@contextlib.contextmanager
def running(command, port, **options):
    with subprocess.Popen([*map(str, command)], stdout=subprocess.DEVNULL, **options) as process:
        try:
            wait_for(lambda: is_listening(port))
            yield
        finally:
            process.terminate()


@contextlib.contextmanager
def postgres(port):
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
    with tempfile.TemporaryDirectory() as folder:
        # PostgreSQL refuses to run as root.
        options = {"user": "postgres", "cwd": folder} if os.geteuid() == 0 else {}
        if options:
            shutil.chown(folder, "postgres")
        create = [
            programs / "initdb",
            "-U",
            "postgres",
            "-A",
            "trust",
            "-E",
            "UTF8",
            f"{folder}/data",
        ]
        subprocess.run(create, check=True, capture_output=True, **options)
        flags = "-D", f"{folder}/data", "-h", "127.0.0.1", "-p", port, "-k", folder, "-F"
        with running([programs / "postgres", *flags], port, **options):
            yield


@pytest.mark.skipif("WEBLATE_PYTHON" not in os.environ, reason="set WEBLATE_PYTHON to run Weblate")
def test_weblate_saves_the_service_and_translates_a_component(demo_model, tmp_path):
    database, cache = free_port(), free_port()
    values = {
        "data": str(tmp_path / "data"),
        "redis": f"redis://127.0.0.1:{cache}",
        "postgres": database,
    }
    (tmp_path / "test_settings.py").write_text(SETTINGS.format(**values))
    environment = {**os.environ, "PYTHONPATH": tmp_path, "DJANGO_SETTINGS_MODULE": "test_settings"}
    redis = [
        "redis-server",
        "--bind",
        "127.0.0.1",
        "--port",
        cache,
        "--save",
        "",
        "--dir",
        tmp_path,
    ]
    with postgres(database), running(redis, cache), serving(demo_model) as url:
        script = Path(__file__).with_name("weblate_session.py")
        command = [os.environ["WEBLATE_PYTHON"], "-P", script, url, FIXTURES / "en.po"]
        done = subprocess.run(
            command, env=environment, capture_output=True, text=True, cwd=tmp_path
        )
    assert done.returncode == 0, done.stderr
    (tmp_path / "session.json").write_text(done.stdout.splitlines()[-1], "utf-8")
    session = json.loads(done.stdout.splitlines()[-1])
    # Weblate's own checks look at placeholders, tags and line breaks.
    assert [unit["failing"] for unit in session["units"]] == [[]] * 6
    assert all(
        "file" in unit["target"].lower() for unit in session["units"] if "fichier" in unit["source"]
    )
    assert session["requests"] == json.loads((FIXTURES / "requests.json").read_text("utf-8"))


def test_weblates_requests_are_answered(demo_model):
    with serving(demo_model) as url:
        for request in json.loads((FIXTURES / "requests.json").read_text("utf-8")):
            reply = requests.request(request["method"], url + request["path"], json=request["json"])
            assert reply.status_code == 200
            if request["path"] == "/languages":
                assert {"fr", "en"} <= {each["code"] for each in reply.json()}
            if request["method"] == "GET":
                continue
            for text, translation in zip(
                request["json"]["q"], reply.json()["translatedText"], strict=True
            ):
                kept = (
                    sorted(re.findall(r"\[X\d+X\]|</?b>|\n", each)) for each in (text, translation)
                )
                assert next(kept) == next(kept) and (translation != text or text == "test")
        for q in (["other"], ["test", "test"]):
            reply = requests.post(f"{url}/translate", json={"q": q, "source": "en", "target": "de"})
            assert reply.status_code == 400

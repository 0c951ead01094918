import email.utils
import gzip
import hashlib
import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
from sacrebleu.dataset import DATASETS, FakeSGMLDataset

from smtflow.lib import progress
from smtflow.lib.datasets import origins, splits
from smtflow.lib.datasets.downloads import fetching, opus
from smtflow.lib.datasets.downloads.fetching import download
from smtflow.lib.datasets.downloads.remote import Remote
from smtflow.lib.datasets.settings import CorpusSettings
from smtflow.lib.errors import SmtflowError

BODY = b"".join(b"phrase %d ||| sentence %d\n" % (n, n) for n in range(10_000))
CHECKSUM = f"sha256={hashlib.sha256(BODY).hexdigest()}"


class Handler(BaseHTTPRequestHandler):
    """Serves `server.files`, after working through `server.faults`, one to a request."""

    def do_GET(self):
        self.server.requests.append(self.headers)
        fault = self.server.faults.pop(0) if self.server.faults else None
        body = self.server.files.get(self.path, self.server.files.get(self.path.partition("?")[0]))
        if isinstance(fault, dict):
            return self.answer(503, b"", fault)
        if fault == "redirect":
            return self.answer(302, b"", {"Location": self.path + "?moved"})
        if fault == "page":
            return self.answer(200, b"\n<!DOCTYPE html><html>Sign in</html>")
        if isinstance(fault, int) or body is None:
            return self.answer(fault or 404, b"")
        headers = {"ETag": f'"{hashlib.md5(body).hexdigest()}"'}
        if self.server.coding:
            headers["Content-Encoding"] = "gzip"
            body = gzip.compress(body, mtime=0) if self.server.coding == "real" else body
        if self.headers["If-None-Match"] == headers["ETag"]:
            return self.answer(304, b"")
        if self.headers["If-Range"] == headers["ETag"] and fault != "ignore range":
            start = int(self.headers["Range"][len("bytes=") : -1])
            headers["Content-Range"] = f"bytes {start}-{len(body) - 1}/{len(body)}"
            return self.answer(206, body[start:], headers, fault == "truncate")
        return self.answer(200, body, headers, fault == "truncate")

    def answer(self, status, body, headers=None, truncate=False):
        self.server.statuses.append(status)
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers or {})}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if truncate else body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("SMTFLOW_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(fetching, "BACK_OFF", (0, 0))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files = {"/a.txt": BODY}
        server.coding = None
        server.faults, server.requests, server.statuses = [], [], []
        server.url = f"http://127.0.0.1:{server.server_port}"
        for module, constant in [(origins, "EUROPARL"), (opus, "OPUS_FILES"), (opus, "OPUS_API")]:
            monkeypatch.setattr(module, constant, f"{server.url}/{constant}")
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.fixture
def remote(server):
    return Remote(f"{server.url}/a.txt")


@pytest.mark.parametrize(
    ("faults", "statuses"),
    [
        (["redirect"], [302, 200]),
        ([503, 503], [503, 503, 200]),
        (["truncate"] * 4, [200, 206, 206, 206, 206]),
        (["truncate", "ignore range"], [200, 200]),
        (["truncate", 416], [200, 416, 200]),
    ],
)
def test_passing_faults_are_overcome(server, remote, faults, statuses):
    server.faults, reports = faults, []
    with progress.watching(lambda *report: reports.append(report)):
        download(remote)
    assert remote.path.read_bytes() == BODY and server.statuses == statuses
    assert reports[-1][1:] == (len(BODY), len(BODY))


@pytest.mark.parametrize(
    ("faults", "message"), [([404], "404"), ([503] * 3, "503"), (["page"], "web page")]
)
def test_lasting_faults_are_named(server, remote, faults, message):
    server.faults = faults
    with pytest.raises(SmtflowError, match=message):
        download(remote)
    assert not remote.path.exists()


@pytest.mark.parametrize(("body", "status"), [(BODY, 206), (BODY[::-1], 200)], ids=["same", "new"])
def test_a_later_run_resumes_unless_the_file_changed(server, remote, body, status):
    server.faults = ["truncate", 404]
    with pytest.raises(SmtflowError):
        download(remote)
    server.files["/a.txt"] = body
    download(remote)
    assert remote.path.read_bytes() == body and server.statuses[-1] == status


def test_checksums(server, split_rows):
    assert len(split_rows("test", test=f"{server.url}/a.txt#{CHECKSUM}")) == 10_000
    with pytest.raises(SmtflowError, match="checksum"):
        split_rows("test", test=f"{server.url}/a.txt#sha256={'0' * 64}")


def test_offline_the_message_says_which_file_to_put_where(server):
    remote = Remote(f"{server.url}/a.txt", CHECKSUM)
    server.shutdown()
    server.server_close()
    with pytest.raises(SmtflowError, match="cannot be reached") as error:
        download(remote)
    assert remote.url in str(error.value) and str(error.value).endswith(str(remote.path))
    remote.path.write_bytes(b"something else")
    with pytest.raises(SmtflowError, match="expected the content"):
        download(remote)
    remote.path.write_bytes(BODY)
    download(remote)
    assert remote.is_ready


def test_simultaneous_runs_download_once(server, remote):
    with ThreadPoolExecutor() as pool:
        list(pool.map(download, [remote] * 3))
    assert server.statuses == [200]


def test_refreshing_asks_whether_the_file_changed(server, remote, split_rows, caplog):
    for refresh in (False, False, True):
        split_rows("test", refresh=refresh, test=remote.url)
    assert server.statuses == [200, 304]
    server.files["/a.txt"] = b"un ||| one\n"
    assert split_rows("test", refresh=True, test=remote.url) == [("un", "one")]
    server.faults = [503] * 3
    assert split_rows("test", refresh=True, test=remote.url) == [("un", "one")]
    assert "earlier download" in caplog.text


@pytest.mark.parametrize("name", ["test", "test.fr"])
def test_a_url_names_both_sides(server, split_rows, name):
    server.files = {"/test.fr": b"un\n", "/test.en": b"one\n"}
    assert split_rows("test", test=f"{server.url}/{name}") == [("un", "one")]


@pytest.mark.parametrize("name", ["europarl", "opus:Books/v1", "opus:Books"])
def test_named_corpora(server, split_rows, pack, name):
    books = "/OPUS_FILES/OPUS-Books/v1/moses/de-en.txt.zip"
    moses = {"Books.de-en.de": "eins", "Books.de-en.en": "one", "Books.de-en.ids": "1"}
    europarl = {"europarl-v7.de-en.en": "one\n", "europarl-v7.de-en.de": "eins\n"}
    server.files = {
        "/EUROPARL/de-en.tgz": pack("tgz", europarl),
        "/OPUS_API": json.dumps({"corpora": [{"url": server.url + books}]}).encode(),
        books: pack("zip", moses),
    }
    rows = split_rows("train", corpus=name, source_lang="de", dev="given", test="given")
    assert rows == [("eins", "one")]


def test_multi30k_brings_its_own_dev_and_test(server, split_rows, monkeypatch):
    stems = {"train": "train", "dev": "val", "test": "test_2016_flickr"}
    monkeypatch.setattr(origins, "MULTI30K", server.url)
    for name in (f"{stem}.{code}" for stem in stems.values() for code in ("fr", "en")):
        data = server.files[f"/{name}.gz"] = gzip.compress(name.encode())
        monkeypatch.setitem(
            origins._MULTI30K_SHA256, f"{name}.gz", hashlib.sha256(data).hexdigest()
        )
    for split, stem in stems.items():
        assert split_rows(split, corpus="multi30k") == [(f"{stem}.fr", f"{stem}.en")]


def test_sacrebleu_test_sets(server, split_rows, monkeypatch, pack):
    def sgml(text):
        return f'<doc docid="d" genre="news" origlang="fr">\n<seg id="1">{text}</seg>\n</doc>\n'

    data = server.files["/t.tgz"] = pack("tgz", {"./t/a.sgm": sgml("un"), "./t/b.sgm": sgml("one")})
    dataset = FakeSGMLDataset(
        "tiny",
        data=[f"{server.url}/t.tgz"],
        md5=[hashlib.md5(data).hexdigest()],
        langpairs={"fr-en": ["t/a.sgm", "t/b.sgm"]},
    )
    monkeypatch.setitem(DATASETS, "tiny", dataset)
    assert split_rows("test", test="sacrebleu:tiny") == [("un", "one")]
    with pytest.raises(SmtflowError, match="only fr-en"):
        split_rows("test", test="sacrebleu:tiny", source_lang="de")
    with pytest.raises(SmtflowError, match="did you mean tiny"):
        split_rows("test", test="sacrebleu:tinny")


@pytest.mark.parametrize("name", ["opus:Books/v1", "opus:Books"])
@pytest.mark.parametrize("pair", ["en-pt_BR", "en-pt_br", "pt_BR-en"])
def test_opus_in_any_spelling_and_order(server, split_rows, pack, name, pair):
    source, target = pair.split("-")
    books = f"/OPUS_FILES/OPUS-Books/v1/moses/{pair}.txt.zip"
    query = f"corpus=Books&source={source}&target={target}&preprocessing=moses&version=latest"
    sides = {f"Books.{pair}.{code}": "one" if code == "en" else "um" for code in (source, target)}
    server.files = {
        "/OPUS_API": b'{"corpora": []}',
        f"/OPUS_API?{query}": json.dumps({"corpora": [{"url": server.url + books}]}).encode(),
        books: pack("zip", sides),
    }
    rows = split_rows("train", corpus=name, source_lang="pt-BR", hold_out=False)
    assert rows == [("um", "one")]


@pytest.mark.parametrize(
    ("name", "listed", "address"),
    [
        ("opus:Books/v1", [], "/OPUS-Books/v1/moses/en-fr.txt.zip"),
        ("opus:Books", [], "/OPUS_API?corpus=Books&source=en&target=fr&"),
        ("opus:Books", ["/gone.txt.zip"], "/gone.txt.zip"),
    ],
)
def test_an_opus_error_names_the_corpus_and_an_address(server, split_rows, name, listed, address):
    corpora = [{"url": server.url + path} for path in listed]
    server.files = {"/OPUS_API": json.dumps({"corpora": corpora}).encode()}
    with pytest.raises(SmtflowError) as error:
        split_rows("train", corpus=name)
    assert f"{name} from {server.url}" in str(error.value) and address in str(error.value)


@pytest.mark.parametrize("checked", [False, True])
@pytest.mark.parametrize(
    ("name", "coding"), [("a.txt", "real"), ("a.gz", "real"), ("a.gz", "label")]
)
def test_an_unasked_content_encoding(server, name, coding, checked):
    body = server.files[f"/{name}"] = gzip.compress(BODY) if name == "a.gz" else BODY
    server.coding, server.faults = coding, ["truncate"]
    remote = Remote(f"{server.url}/{name}", f"sha256={hashlib.sha256(body).hexdigest()}" * checked)
    download(remote)
    assert remote.path.read_bytes() == body and server.statuses == [200, 206]


def test_retry_after_as_seconds_or_a_date(server, remote, monkeypatch):
    now, waits = time.time() // 1, []
    monkeypatch.setattr(fetching, "time", SimpleNamespace(time=lambda: now, sleep=waits.append))
    moments = ["7", email.utils.formatdate(now + 30, usegmt=True)]
    server.faults = [{"Retry-After": moment} for moment in moments]
    download(remote)
    assert waits == [7, 30]


def test_an_earlier_download_is_announced_once(remote, split_rows, caplog):
    caplog.set_level("INFO", progress.log.name)
    download(remote)
    for split in ("train", "dev"):
        split_rows(split, train=remote.url)
    assert caplog.text.count("using the earlier download of") == 1
    assert "a.txt (downloaded on 2" in splits.describe("train", CorpusSettings(train=remote.url))

"""Downloads that resume, retry, and take their final name only when they are whole.

Beside a file lie its lock, its unfinished `.part`, and for each the server's validators (ETag and
Last-Modified), which tell later whether it is still the same file.
"""

import hashlib
import os
import re
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock
import requests
import urllib3

from smtflow.lib import progress
from smtflow.lib.errors import SmtflowError, bad_input
from smtflow.lib.reading.downloads.remote import OPUS_API, Remote, beside
from smtflow.lib.reading.streams import BLOCK
from smtflow.lib.store.files import read_json, write_json

# Seconds to wait before each further try. Tries that bring new bytes do not count.
BACK_OFF = (0.5, 1.0, 2.0, 4.0)
_LONGEST_WAIT = 60
_TIMEOUTS = (10, 60)
_PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504)
_CONDITIONS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}
_WEB_PAGE = re.compile(rb"\W*(\?xml[^>]*>\W*)?(doctype\s+html|html|head|body)\b[^<]*>", re.I)


class _Failure(Exception):
    pass


class _PassingFailure(_Failure):
    def __init__(self, cause: str, wait: float = 0) -> None:
        super().__init__(cause)
        self.wait = wait


def download(remote: Remote, refresh: bool = False) -> None:
    """With `refresh`, a copy that is already there is replaced if the server has a newer one."""
    path = remote.path
    with filelock.FileLock(beside(path, "lock")):
        if path.exists() and not remote.is_ready:
            if not _has_checksum(path, remote.checksum):
                cause = f"expected the content of {remote.name}, with {remote.checksum}"
                raise bad_input(path, f"{cause}; delete this file or replace it")
            write_json(beside(path, "json"), {})
        if path.exists() and (remote.checksum or not refresh):
            return
        try:
            _Transfer(remote).run()
        except _Failure as failure:
            problem = f"cannot download {remote.name}: {failure}"
            if not path.exists():
                advice = f"To go on without it, fetch that file elsewhere and save it as {path}"
                raise SmtflowError(f"{problem}. {advice}") from None
            if not isinstance(failure, _PassingFailure):
                raise SmtflowError(problem) from None
            progress.log.warning("%s; using the copy from an earlier download", problem)


def _has_checksum(path: Path, checksum: str) -> bool:
    algorithm, _, expected = checksum.partition("=")
    with open(path, "rb") as file:
        return hashlib.file_digest(file, algorithm).hexdigest() == expected


class _Transfer:
    def __init__(self, remote: Remote) -> None:
        self._remote = remote
        self._path = remote.path
        self._part = beside(self._path, "part")

    def run(self) -> None:
        if not self._remote.checksum and not self._validators(self._part):
            # Nothing would show that an earlier run's bytes belong to the same file.
            self._part.unlink(missing_ok=True)
        waits, furthest = iter(BACK_OFF), self._size()
        while True:
            try:
                return self._try()
            except _PassingFailure as failure:
                if self._size() > furthest:
                    waits, furthest = iter(BACK_OFF), self._size()
                if (wait := next(waits, None)) is None:
                    raise
                progress.report(f"retrying {self._remote.name}: {failure}")
                time.sleep(min(max(wait, failure.wait), _LONGEST_WAIT))

    def _try(self) -> None:
        try:
            with _get(self._address(), self._headers()) as response:
                if response.status_code == 304 and self._path.exists():
                    return
                start = self._start_of(response)
                self._receive(response, start)
        except requests.exceptions.SSLError:
            raise _Failure("the server's certificate could not be verified") from None
        except (requests.ConnectionError, requests.Timeout):
            raise _PassingFailure("the server cannot be reached") from None
        except requests.RequestException as error:
            raise _Failure(f"the request failed ({type(error).__name__})") from None
        except urllib3.exceptions.HTTPError:
            raise _PassingFailure("the connection broke off") from None
        self._finish(resumed=start > 0)

    def _address(self) -> str:
        if not self._remote.url.startswith(OPUS_API):
            return self._remote.url
        with _get(self._remote.url, {}) as response:
            _require_success(response)
            try:
                urls = [corpus["url"] for corpus in response.json()["corpora"]]
                return next(url for url in urls if url.endswith(".txt.zip"))
            except (ValueError, LookupError, TypeError, StopIteration):
                raise _Failure("OPUS lists no such corpus for these languages") from None

    def _headers(self) -> dict[str, str]:
        if not self._size():
            known = self._validators(self._path) if self._path.exists() else {}
            return {_CONDITIONS[name]: value for name, value in known.items()}
        headers = {"Range": f"bytes={self._size()}-"}
        # A weak ETag cannot vouch for a range of bytes.
        if strong := [v for v in self._validators(self._part).values() if not v.startswith("W/")]:
            headers["If-Range"] = strong[0]
        return headers

    def _start_of(self, response: Any) -> int:
        """Where in the file the answer begins: a server may ignore the range."""
        resumes = response.headers.get("Content-Range", "").startswith(f"bytes {self._size()}-")
        if response.status_code == 416 or (response.status_code == 206 and not resumes):
            self._part.unlink(missing_ok=True)
            raise _PassingFailure("the server could not resume")
        _require_success(response)
        return self._size() if response.status_code == 206 else 0

    def _receive(self, response: Any, start: int) -> None:
        length = response.headers.get("Content-Length", "")
        total = start + int(length) if length.isdecimal() else None
        activity = f"downloading {self._remote.name}"
        with open(self._part, "ab" if start else "wb") as file:
            if not start:
                found = {n: response.headers[n] for n in _CONDITIONS if n in response.headers}
                write_json(beside(self._part, "json"), found)
            # As sent: a server may label a .gz file as a compressed transfer.
            blocks: Iterator[bytes] = response.raw.stream(BLOCK, decode_content=False)
            for block in blocks:
                file.write(block)
                progress.report(activity, file.tell(), total)
            file.flush()
            os.fsync(file.fileno())
        if total is not None and self._size() < total:
            raise _PassingFailure("the connection broke off")

    def _finish(self, resumed: bool) -> None:
        with open(self._part, "rb") as file:
            is_page = _WEB_PAGE.match(file.read(1024))
        checksum = self._remote.checksum
        if is_page or (checksum and not _has_checksum(self._part, checksum)):
            self._part.unlink()
            if is_page:
                raise _Failure("the server sent a web page instead of the file")
            cause = f"its content does not have the checksum {checksum}"
            raise _PassingFailure(cause) if resumed else _Failure(cause)
        os.replace(self._part, self._path)
        os.replace(beside(self._part, "json"), beside(self._path, "json"))

    def _size(self) -> int:
        return self._part.stat().st_size if self._part.exists() else 0

    def _validators(self, path: Path) -> dict[str, str]:
        return read_json(beside(path, "json")) or {}


def _get(url: str, headers: dict[str, str]) -> Any:
    headers = {"Accept-Encoding": "identity", "User-Agent": "smtflow", **headers}
    return requests.get(url, headers=headers, stream=True, timeout=_TIMEOUTS)


def _require_success(response: Any) -> None:
    cause = f"the server answered {response.status_code} {response.reason}"
    if response.status_code in _PASSING_STATUSES:
        wait = response.headers.get("Retry-After", "")
        raise _PassingFailure(cause, int(wait) if wait.isdecimal() else 0)
    if response.status_code not in (200, 206):
        raise _Failure(cause)

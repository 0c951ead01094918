"""Downloads that resume, retry, and take their final name only when they are whole.

Beside a file lie its lock, its unfinished `.part`, and for each the server's validators (ETag and
Last-Modified), which tell later whether it is still the same file.
"""

import contextlib
import email.utils
import gzip
import hashlib
import os
import re
import shutil
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock
import requests
import urllib3

from smtflow.lib import progress
from smtflow.lib.datasets.downloads.remote import Remote, beside
from smtflow.lib.errors import SmtflowError, bad_input
from smtflow.lib.reading.streams import BLOCK
from smtflow.lib.store.files import read_json, write_json

# Seconds to wait before each further try. Tries that bring new bytes do not count.
BACK_OFF = (0.5, 1.0, 2.0, 4.0)
_LONGEST_WAIT = 60
_TIMEOUTS = (10, 60)
_PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504)
_CONDITIONS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}
_CODING = "Content-Encoding"
_GZIP_SIGNATURE = b"\x1f\x8b"
_WEB_PAGE = re.compile(rb"\W*(\?xml[^>]*>\W*)?(doctype\s+html|html|head|body)\b[^<]*>", re.I)


class _Failure(Exception):
    pass


class _NotFound(_Failure):
    pass


class _PassingFailure(_Failure):
    """A temporary failure, after which the download is tried again in at least `wait` seconds."""

    def __init__(self, cause: str, wait: float = 0) -> None:
        super().__init__(cause)
        self.wait = wait


def download(remote: Remote, refresh: bool = False) -> None:
    """Downloads a file into the cache, unless it is already there.

    With `refresh`, a cached copy without a checksum is replaced if the server has a newer one.
    """
    path = remote.path
    with filelock.FileLock(beside(path, "lock")):
        if path.exists() and not remote.is_ready:
            if not _has_checksum(path, remote.checksum):
                cause = f"expected the content of {remote.name}, with {remote.checksum}"
                raise bad_input(path, f"{cause}; delete this file or replace it")
            write_json(beside(path, "json"), {})
        if path.exists() and (remote.checksum or not refresh):
            return
        transfer = _Transfer(remote)
        try:
            transfer.run()
        except _Failure as failure:
            where = f" from {transfer.address}" if remote.title else ""
            problem = f"cannot download {remote.name}{where}: {failure}"
            if not path.exists():
                file = "the .txt.zip file that it lists" if transfer.at_index else "that file"
                advice = f"To go on without it, fetch {file} elsewhere and save it as {path}"
                raise SmtflowError(f"{problem}. {advice}") from None
            if not isinstance(failure, _PassingFailure):
                raise SmtflowError(problem) from None
            progress.log.warning("%s; using the copy from an earlier download", problem)


def _has_checksum(path: Path, checksum: str) -> bool:
    algorithm, _, expected = checksum.partition("=")
    with open(path, "rb") as file:
        return hashlib.file_digest(file, algorithm).hexdigest() == expected


class _Transfer:
    """The download of one file, with its retries and its alternative addresses."""

    def __init__(self, remote: Remote) -> None:
        self._remote = remote
        self._path = remote.path
        self._part = beside(self._path, "part")
        # The address to show if the transfer fails.
        self.address = remote.url

    @property
    def at_index(self) -> bool:
        """Whether the current address is a query to OPUS's index, and not the file itself."""
        return self._remote.is_index and self.address in self._addresses

    @property
    def _addresses(self) -> list[str]:
        return [self._remote.url, *self._remote.alternatives]

    def run(self) -> None:
        """Downloads the file, and waits longer after each temporary failure before retrying."""
        if not self._remote.checksum and not self._validators(self._part):
            # Nothing would show that an earlier run's bytes belong to the same file.
            self._part.unlink(missing_ok=True)
        waits, furthest = iter(BACK_OFF), self._size()
        while True:
            try:
                return self._try_each_address()
            except _PassingFailure as failure:
                if self._size() > furthest:
                    waits, furthest = iter(BACK_OFF), self._size()
                if (wait := next(waits, None)) is None:
                    raise
                progress.report(f"retrying {self._remote.name}: {failure}")
                time.sleep(min(max(wait, failure.wait), _LONGEST_WAIT))

    def _try_each_address(self) -> None:
        failures = []
        for address in self._addresses:
            self.address = address
            try:
                return self._try()
            except _NotFound as failure:
                failures.append((self.address, failure))
        self.address, first = failures[0]
        also = ", also with the languages in the other order" * (len(failures) > 1)
        raise _Failure(f"{first}{also}")

    def _try(self) -> None:
        try:
            if self._remote.is_index:
                self.address = _listed_address(self.address)
            with _get(self.address, self._headers()) as response:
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
        """Returns the offset at which the response begins, as a server may ignore the range."""
        resumes = response.headers.get("Content-Range", "").startswith(f"bytes {self._size()}-")
        resumes &= response.headers.get(_CODING) == self._headers_of(self._part).get(_CODING)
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
                names = [name for name in (*_CONDITIONS, _CODING) if name in response.headers]
                found = {name: response.headers[name] for name in names}
                write_json(beside(self._part, "json"), found)
            # The bytes are kept as sent, because a server may label a .gz file as a compressed
            # transfer.
            blocks: Iterator[bytes] = response.raw.stream(BLOCK, decode_content=False)
            for block in blocks:
                file.write(block)
                progress.report(activity, file.tell(), total)
            file.flush()
            os.fsync(file.fileno())
        if total is not None and self._size() < total:
            raise _PassingFailure("the connection broke off")

    def _finish(self, resumed: bool) -> None:
        if self._has_transfer_coding():
            self._undo_gzip()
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

    def _has_transfer_coding(self) -> bool:
        """Tells whether the server compressed the file on the way, though we asked it not to."""
        if "gzip" not in self._headers_of(self._part).get(_CODING, "").lower():
            return False
        if self._remote.checksum and _has_checksum(self._part, self._remote.checksum):
            return False
        with contextlib.suppress(OSError, EOFError, zlib.error), gzip.open(self._part) as file:
            # Some servers put the label on a file that was compressed all along.
            is_twice = file.read(2) == _GZIP_SIGNATURE
            return is_twice or not self._path.name.endswith((".gz", ".tgz"))
        return False

    def _undo_gzip(self) -> None:
        plain = beside(self._part, "plain")
        try:
            with gzip.open(self._part) as packed, open(plain, "wb") as file:
                shutil.copyfileobj(packed, file)
                file.flush()
                os.fsync(file.fileno())
            os.replace(plain, self._part)
        except (gzip.BadGzipFile, EOFError, zlib.error):
            self._part.unlink()
            raise _PassingFailure("the compressed transfer was damaged") from None
        finally:
            plain.unlink(missing_ok=True)

    def _size(self) -> int:
        return self._part.stat().st_size if self._part.exists() else 0

    def _validators(self, path: Path) -> dict[str, str]:
        return {n: value for n, value in self._headers_of(path).items() if n in _CONDITIONS}

    def _headers_of(self, path: Path) -> dict[str, str]:
        return read_json(beside(path, "json")) or {}


def _listed_address(query: str) -> str:
    """Asks OPUS's index for the address of a corpus's zip file."""
    with _get(query, {}) as response:
        _require_success(response)
        try:
            urls = [corpus["url"] for corpus in response.json()["corpora"]]
            return next(url for url in urls if url.endswith(".txt.zip"))
        except (ValueError, LookupError, TypeError, StopIteration):
            raise _NotFound("OPUS lists no such corpus for these languages") from None


def _get(url: str, headers: dict[str, str]) -> Any:
    headers = {"Accept-Encoding": "identity", "User-Agent": "smtflow", **headers}
    return requests.get(url, headers=headers, stream=True, timeout=_TIMEOUTS)


def _require_success(response: Any) -> None:
    cause = f"the server answered {response.status_code} {response.reason}"
    if response.status_code in _PASSING_STATUSES:
        raise _PassingFailure(cause, _seconds_until(response.headers.get("Retry-After", "")))
    if response.status_code == 404:
        raise _NotFound(cause)
    if response.status_code not in (200, 206):
        raise _Failure(cause)


def _seconds_until(moment: str) -> float:
    """Returns the seconds to wait for a Retry-After header, which is a number or a date."""
    if moment.strip().isdecimal():
        return float(moment)
    date = email.utils.parsedate_tz(moment)
    with contextlib.suppress(ValueError, OverflowError):
        return email.utils.mktime_tz(date) - time.time() if date else 0
    return 0

"""The server on loopback: throughput, latency and memory, for sentences of 20 words.

python -m benchmarks.serving [--requests 10000] [--model an English-Spanish model]
"""

import argparse
import contextlib
import http.client
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Thread

import numpy as np
import psutil

from benchmarks.measuring import DATA, ours, row, table, workflow

CORPUS = DATA / "pydocs-es"
WORDS = 20
WARM_UP = 200


def sentences() -> list[str]:
    """The first words of each test line that has enough."""
    lines = map(str.split, (CORPUS / "test.en").read_text("utf-8").splitlines())
    return [" ".join(words[:WORDS]) for words in lines if len(words) >= WORDS]


@contextlib.contextmanager
def server(model: Path) -> Iterator[tuple[int, psutil.Process]]:
    """Yields its port and its process. The memory is off, so that every sentence is decoded."""
    flags = ["--model", str(model), "--port", "0", "--translation-memory", "false"]
    command = [ours("smtflow"), "serve", *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr
        try:
            for line in process.stderr:
                if line.startswith("serving on"):
                    break
                print(line, end="", file=sys.stderr)
            else:
                sys.exit("the server did not start")
            # A full pipe would stop the server.
            Thread(target=sys.stderr.writelines, args=[process.stderr], daemon=True).start()
            yield int(line.rpartition(":")[2]), psutil.Process(process.pid)
        finally:
            process.terminate()
            process.wait()


def client(port: int, texts: list[str]) -> list[float]:
    """The seconds that each successful request took, one after another on one connection."""
    seconds = []
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as link:
        for text in texts:
            body = json.dumps({"q": text, "source": "en", "target": "es"}).encode()
            started = time.perf_counter()
            try:
                link.request("POST", "/translate", body, {"Content-Type": "application/json"})
                reply = link.getresponse()
                if json.load(reply).get("translatedText") and reply.status == 200:
                    seconds.append(time.perf_counter() - started)
            except (OSError, ValueError, http.client.HTTPException):
                break
    return seconds


def load(port: int, texts: list[str], clients: int, requests: int) -> list[float]:
    shares = [[texts[n % len(texts)] for n in range(k, requests, clients)] for k in range(clients)]
    with ThreadPoolExecutor(clients) as pool:
        return [each for share in pool.map(client, [port] * clients, shares) for each in share]


def main(model: Path, requests: int) -> None:
    texts = sentences()
    latencies = ["Median, ms", "99th percentile, ms"]
    table(
        ["Clients", "Requests", "Errors", "A second", *latencies, "MiB halfway", "MiB at the end"]
    )
    with server(model) as (port, process):
        for clients in (1, 16):
            load(port, texts, clients, min(WARM_UP, requests))
            started, seconds, memory = time.perf_counter(), [], []
            for count in (requests // 2, requests - requests // 2):
                seconds += load(port, texts, clients, count)
                memory.append(process.memory_info().rss / 2**20)
            rate = len(seconds) / (time.perf_counter() - started)
            milliseconds = 1000 * np.percentile(seconds, [50, 99])
            row(clients, requests, requests - len(seconds), rate, *milliseconds, *memory)


def trained(workdir: Path) -> Path:
    data = {"train": CORPUS / "train", "dev": CORPUS / "val", "test": CORPUS / "test"}
    workflow("FullPipeline", workdir, source_lang="en", target_lang="es", **data)
    return workdir / "runs/default/model"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=10_000)
    parser.add_argument("--model", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(arguments.model or trained(Path(scratch)), arguments.requests)

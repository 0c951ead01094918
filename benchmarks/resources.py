"""The pipeline on synthetic text under little memory, and on a Dask cluster on this machine.

python -m benchmarks.resources FOLDER 250000
"""

import contextlib
import resource
import shutil
import socket
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import ours, row, table, workflow
from benchmarks.scale import data_sets, warm_up
from smtflow.lib.store.cache import Store
from smtflow.lib.store.framing import verify

_WORKERS = 2
_STAGES = ("BuildLanguageModel", "TrainModel1", "ExtractPhrases", "Decode")


@contextlib.contextmanager
def cluster() -> Iterator[str]:
    """The address of a scheduler with its workers, on loopback."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = server.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    loopback = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    worker = "worker", address, "--nthreads", "1", "--no-nanny", "--memory-limit", "0"
    with contextlib.ExitStack() as stack:
        for words in [("scheduler", "--port", str(port)), *[worker] * _WORKERS]:
            process = subprocess.Popen([ours("dask"), *words, *loopback], stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)
        yield address


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _digests(workdir: Path) -> dict[str, str]:
    return {path.name: verify(path) for path in workdir.glob("store/*.msgpack")}


def main(folder: Path, pairs: int) -> None:
    data, workdir = data_sets(folder, pairs), folder / "work-resources"
    table(["Synthetic", "Seconds", "CPU seconds", "Peak MiB", *_STAGES, "Same checkpoints"])
    results: list[dict[str, str]] = []

    def compare(label: str, **settings: object) -> None:
        """CPU time and memory are those of the pipeline's own process, without Dask's."""
        shutil.rmtree(workdir, ignore_errors=True)
        before = _children_seconds()
        cost = workflow("FullPipeline", workdir, **data, **settings)
        cpu = _children_seconds() - before
        peaks = {e["label"]: round(e["peak_mb"]) for e in Store(workdir).events().values()}
        results.append(_digests(workdir))
        same = results[-1] == results[0] if len(results) > 1 else ""
        row(label, cost.seconds, cpu, round(cost.peak_mib), *map(peaks.get, _STAGES), same)

    compare("Defaults")
    compare("`--memory 64`", memory=64)
    with cluster() as address:
        compare(f"Dask, {_WORKERS} workers", dask_scheduler=address)


if __name__ == "__main__":
    warm_up(Path(sys.argv[1]))
    main(Path(sys.argv[1]), int(sys.argv[2]))

"""The pipeline on synthetic text under little memory, and on a Dask cluster on this machine.

python -m benchmarks.resources FOLDER 50000

The pipeline, the scheduler and each worker get a network namespace of their own, as if they were
separate hosts. That needs root and iproute2.
"""

import contextlib
import os
import resource
import shutil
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


def _ip(*words: str) -> None:
    subprocess.run(["ip", *" ".join(words).split()], check=True)


@contextlib.contextmanager
def hosts(count: int) -> Iterator[dict[str, list[str]]]:
    """Yields the address of each of some joined namespaces, with the command that enters it."""
    names = [f"smtflow-{os.getpid()}-{number}" for number in range(count)]
    addresses = [f"192.0.2.{number + 1}" for number in range(count)]
    with contextlib.ExitStack() as stack:
        for number, (name, address) in enumerate(zip(names, addresses, strict=True)):
            _ip("netns add", name)
            stack.callback(_ip, "netns delete", name)
            if number:
                _ip(f"-n {name} link add net type veth peer name to{number} netns {names[0]}")
                _ip(f"-n {names[0]} link set to{number} master net up")
            else:
                _ip(f"-n {name} link add net type bridge")
            for step in (f"address add {address}/24 dev net", "link set net up", "link set lo up"):
                _ip("-n", name, step)
        yield {at: ["ip", "netns", "exec", name] for at, name in zip(addresses, names, strict=True)}


@contextlib.contextmanager
def cluster() -> Iterator[tuple[str, list[str]]]:
    """Yields the address of a scheduler with its workers, and the command that enters a client."""
    with hosts(_WORKERS + 2) as entries, contextlib.ExitStack() as stack:
        client, *others = entries
        address = f"tcp://{others[0]}:8786"
        worker = "worker", address, "--nthreads", "1", "--no-nanny", "--memory-limit", "0"
        for host, words in zip(others, [("scheduler",), *[worker] * _WORKERS], strict=True):
            flags = "--host", host, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
            command = [*entries[host], ours("dask"), *words, *flags]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
        yield address, entries[client]


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _digests(workdir: Path) -> dict[str, str]:
    return {path.name: verify(path) for path in workdir.glob("store/*.msgpack")}


def main(folder: Path, pairs: int) -> None:
    data, workdir = data_sets(folder, pairs), folder / "work-resources"
    table(["Synthetic", "Seconds", "CPU seconds", "Peak MiB", *_STAGES, "Same checkpoints"])
    results: list[dict[str, str]] = []

    def compare(label: str, *wrapper: str, **settings: object) -> float:
        """CPU time and memory are those of the pipeline's own process, without Dask's."""
        shutil.rmtree(workdir, ignore_errors=True)
        before = _children_seconds()
        cost = workflow("FullPipeline", workdir, *wrapper, **data, **settings)
        cpu = _children_seconds() - before
        peaks = {e["label"]: round(e["peak_mb"]) for e in Store(workdir).events().values()}
        results.append(_digests(workdir))
        same = results[-1] == results[0] if len(results) > 1 else ""
        row(label, cost.seconds, cpu, round(cost.peak_mib), *map(peaks.get, _STAGES), same)
        return cpu

    compare("Defaults")
    compare("`--memory 64`", memory=64)
    before = _children_seconds()
    with cluster() as (address, client):
        own = compare(f"Dask, {_WORKERS} workers", *client, dask_scheduler=address)
    share = own / (_children_seconds() - before)
    print(f"\nThe pipeline's own process had {share:.0%} of the CPU time.")


if __name__ == "__main__":
    warm_up(Path(sys.argv[1]))
    main(Path(sys.argv[1]), int(sys.argv[2]))

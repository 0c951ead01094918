"""The pipeline on Europarl: with threads, in little memory, and on a Dask cluster here.

    EUROPARL=... python -m benchmarks.resources FOLDER PAIRS [threads] [memory] [dask]

The pipeline, the scheduler and each worker get a network namespace of their own, as if they were
separate hosts. That needs root and iproute2.
"""

import contextlib
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import psutil

from benchmarks.measuring import (
    cpu_seconds,
    first_of_europarl,
    gib_written,
    ours,
    row,
    table,
    warm_up,
    workflow,
)
from smtflow.lib.store.framing import verify

_WORKERS = 2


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
def cluster() -> Iterator[tuple[str, list[str], int]]:
    """Yields a scheduler's address, the command that enters a client, and the scheduler's pid."""
    with hosts(_WORKERS + 2) as entries, contextlib.ExitStack() as stack:
        client, *others = entries
        address = f"tcp://{others[0]}:8786"
        worker = "worker", address, "--nthreads", "1", "--no-nanny", "--memory-limit", "0"
        processes = []
        for host, words in zip(others, [("scheduler",), *[worker] * _WORKERS], strict=True):
            flags = "--host", host, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
            command = [*entries[host], ours("dask"), *words, *flags]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            processes.append(process.pid)
        yield address, entries[client], processes[0]


def _mib_carried(client: list[str]) -> float:
    """Returns what has gone in and out of a host's network so far."""
    counters = (f"/sys/class/net/net/statistics/{way}_bytes" for way in ("rx", "tx"))
    return sum(map(int, subprocess.check_output([*client, "cat", *counters]).split())) / 2**20


def _digests(workdir: Path) -> dict[str, str]:
    return {path.name: verify(path) for path in workdir.glob("store/*.msgpack")}


def main(folder: Path, pairs: int, parts: list[str]) -> None:
    corpus, workdir = first_of_europarl(pairs, folder), folder / "work-resources"
    # The checkpoints are compared with these, which `threads` or `benchmarks.scale` leaves.
    reference = folder / f"work-{pairs}"
    table(["Run", "Seconds", "CPU seconds", "Peak MiB", "GiB written", "Same checkpoints"])

    def compare(label: str, workdir: Path, *wrapper: str, **settings: object) -> None:
        """All figures are those of the pipeline's own process, without Dask's."""
        shutil.rmtree(workdir, ignore_errors=True)
        cpu, written = cpu_seconds(), gib_written()
        cost = workflow("FullPipeline", workdir, *wrapper, **corpus, **settings)
        same = _digests(workdir).items() <= _digests(reference).items()
        costs = cost.seconds, cpu_seconds() - cpu, round(cost.peak_mib), gib_written() - written
        row(label, *costs, "" if workdir == reference else same)

    warm_up(folder)
    if "threads" in parts:
        compare("Two threads", reference, threads=_WORKERS)
    if "memory" in parts:
        compare("`--memory 64`", workdir, memory=64)
    if "dask" in parts:
        with cluster() as (address, client, scheduler):
            compare(f"Dask, {_WORKERS} workers", workdir, *client, dask_scheduler=address)
            print(f"\nThe pipeline's network carried {_mib_carried(client):.0f} MiB.")
            print(f"The scheduler took {sum(psutil.Process(scheduler).cpu_times()[:2]):.1f} CPU s.")
            cpu, written = cpu_seconds(), gib_written()
        cpu, written = cpu_seconds() - cpu, gib_written() - written
        print(f"With the workers it took {cpu:.0f} CPU s, and wrote {written:.1f} GiB.")


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(parents=True, exist_ok=True)
    main(Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3:] or ["threads", "memory", "dask"])

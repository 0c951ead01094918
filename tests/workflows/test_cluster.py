import contextlib
import operator
import os
import shutil
import socket
import subprocess
import threading
import time

import numpy as np
import pytest

from smtflow.lib.runtime.cluster import connect
from smtflow.lib.runtime.parcels import Parcel
from smtflow.lib.store.checkpoint import Checkpoint, save
from tests.helpers import (
    computed_by,
    free_port,
    is_listening,
    luigi,
    program,
    start_luigi,
    stored_bytes,
    wait_for,
    wait_until_resumable,
    write_toy,
)


class Dask:
    """A scheduler and its workers on loopback, which stand in another folder than the pipeline."""

    def __init__(self, stack, folder):
        self._stack, port = stack, free_port()
        self._environment = {**os.environ, "DASK_TEMPORARY_DIRECTORY": str(folder)}
        self.address = f"tcp://127.0.0.1:{port}"
        self.scheduler = self._start("scheduler", "--port", str(port))
        wait_for(lambda: is_listening(port))

    def worker(self):
        return self._start("worker", self.address, "--nthreads", "1", "--no-nanny")

    def _start(self, *arguments):
        loopback = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        command = [program("dask"), *arguments, *loopback]
        process = subprocess.Popen(command, cwd="/", env=self._environment)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process


@pytest.fixture
def dask(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        yield Dask(stack, tmp_path_factory.mktemp("dask"))


@contextlib.contextmanager
def slow_relay(address, most_bytes, latency=0.0):
    """Relays a scheduler's connections slowly, and hangs up once it has carried too much."""
    carried = []

    def pump(source, sink):
        with contextlib.suppress(OSError), source:
            while (data := source.recv(1 << 16)) and sum(carried) < most_bytes:
                carried.append(len(data))
                time.sleep(latency + len(data) / 2e6)
                sink.sendall(data)
            sink.shutdown(socket.SHUT_RDWR)

    def serve():
        with contextlib.suppress(OSError):
            while True:
                near = server.accept()[0]
                far = socket.create_connection(("127.0.0.1", int(address.rpartition(":")[2])))
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=pump, args=ends, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        yield f"tcp://127.0.0.1:{server.getsockname()[1]}"
        server.shutdown(socket.SHUT_RDWR)


def test_a_result_that_is_slow_to_arrive_is_fetched_once(dask, tmp_path, monkeypatch):
    monkeypatch.setattr("smtflow.lib.runtime.cluster._SECONDS_BETWEEN_LOOKS", 0.1)
    dask.worker()
    block = np.random.default_rng(0).bytes(1000)
    with slow_relay(dask.address, 1_900_000) as address, connect(address, tmp_path) as cluster:
        assert list(cluster.map(operator.mul, block, [1000])) == [block * 1000]
        with pytest.raises(TypeError):
            list(cluster.map(operator.mul, block, ["text"]))


def test_large_arrays_stay_off_the_network_and_leave_no_file(dask, tmp_path):
    dask.worker()
    shared, items = np.arange(1 << 18), [np.full(1 << 18, n) for n in range(30)]
    with slow_relay(dask.address, 500_000) as address, connect(address, tmp_path) as cluster:
        for n, result in enumerate(cluster.map(operator.add, shared, items)):
            result -= n  # The receiver owns a result, and may change it.
            assert np.array_equal(result, shared)
    assert n == 29 and not any(tmp_path.iterdir())


def test_a_busy_scheduler_is_waited_for(dask, tmp_path, monkeypatch):
    monkeypatch.setattr("smtflow.lib.runtime.cluster._CONNECT_SECONDS", 0.15)
    dask.worker()
    with (
        slow_relay(dask.address, 1e9, latency=0.1) as address,
        connect(address, tmp_path) as cluster,
    ):
        assert list(cluster.map(operator.mul, 6, [7])) == [42]


def start_until_hmm(task, settings):
    pipeline = start_luigi(task, settings)
    wait_until_resumable(pipeline, settings, "TrainHMM")
    return pipeline


def assert_killing_the_scheduler_is_explained(dask, pipeline):
    dask.scheduler.kill()
    errors = pipeline.communicate(timeout=100)[1]
    assert pipeline.returncode == 1 and "Traceback" not in errors, errors
    assert f"error: lost the Dask scheduler at {dask.address}" in errors, errors


def test_a_cluster_that_loses_a_worker_gives_the_local_bytes(toy, dask, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_toy(toy["train"], 9000, noise=0.1)
    toy |= {"hmm_iterations": 12, "neural_epochs": 1}
    local = {**toy, "workdir": "local"}
    computed_by(local)
    remote = {**toy, "workdir": "remote", "dask_scheduler": dask.address}
    workers = dask.worker(), dask.worker()
    pipeline = start_until_hmm("FullPipeline", remote)
    workers[0].kill()
    errors = pipeline.communicate(timeout=250)[1]
    assert pipeline.returncode == 0, errors
    assert stored_bytes(remote) == stored_bytes(local)


def test_losing_every_worker_and_then_the_scheduler(toy, dask):
    worker = dask.worker()
    settings = {**toy, "hmm_iterations": 1000, "dask_scheduler": dask.address}
    pipeline = start_until_hmm("TrainHMM", settings)
    worker.kill()
    assert "warning: no Dask worker is left; waiting for a new one\n" in pipeline.stderr
    assert_killing_the_scheduler_is_explained(dask, pipeline)


def test_losing_the_scheduler_during_work(toy, dask):
    dask.worker()
    settings = {**toy, "hmm_iterations": 1000, "dask_scheduler": dask.address}
    assert_killing_the_scheduler_is_explained(dask, start_until_hmm("TrainHMM", settings))


def test_a_parcel_refers_to_stored_arrays_and_carries_no_data(tmp_path):
    numbers = np.arange(100_000).reshape(-1, 4)
    for name in ("kept", "replaced"):
        save(tmp_path / name, "test", numbers)
    kept, replaced = (Checkpoint(tmp_path / name).value(-1) for name in ("kept", "replaced"))
    save(tmp_path / "replaced", "test", -numbers)
    arrays = [kept[3:], kept[:, 1], replaced[:1000], numbers[:1000]]
    parcel = Parcel.pack(arrays, tmp_path)
    assert len(parcel.outline) < 1000
    assert len(Checkpoint(parcel.path).value(-1)) == 3
    for sent, received in zip(arrays, parcel.unpack(), strict=True):
        assert np.array_equal(sent, received)


def test_an_unreachable_scheduler(toy):
    address = f"tcp://127.0.0.1:{free_port()}"
    done = luigi("FullPipeline", {**toy, "lm_order": 2, "dask_scheduler": address}, check=False)
    assert done.returncode == 1
    assert done.stderr == f"error: no Dask scheduler answers at {address}\n"


def test_an_update_on_a_cluster_gives_the_same_bytes(dask, toy, tmp_path, monkeypatch):
    for module in ("lib.update.base", "tasks.stages.update.trainer"):
        monkeypatch.setattr(f"smtflow.{module}.FEWEST_PAIRS", 100)
    other = {**toy, "workdir": str(shutil.copytree(toy["workdir"], tmp_path / "other"))}
    write_toy(toy["train"], 320)
    dask.worker()
    assert "BuildTop" in computed_by(other, update=True, dask_scheduler=dask.address)
    computed_by(toy, update=True)
    assert stored_bytes(other) == stored_bytes(toy)

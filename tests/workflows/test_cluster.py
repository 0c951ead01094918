import contextlib
import subprocess
from pathlib import Path

import numpy as np

from lib.cluster import _Parcel, _unpack
from lib.store.checkpoint import Checkpoint, save
from tests.helpers import (
    computed_by,
    free_port,
    is_listening,
    luigi,
    program,
    start_luigi,
    stored_bytes,
    wait_for,
    write_toy,
)


def test_a_cluster_that_loses_a_worker_gives_the_local_bytes(toy, tmp_path):
    write_toy(toy["train"], 9000, noise=0.1)
    toy |= {"hmm_iterations": 12, "neural_epochs": 1}
    local = {**toy, "workdir": str(tmp_path / "local")}
    computed_by(local)
    port = free_port()
    remote = {
        **toy,
        "workdir": str(tmp_path / "remote"),
        "dask_scheduler": f"tcp://127.0.0.1:{port}",
    }
    with contextlib.ExitStack() as stack:

        def dask(*arguments):
            loopback = [
                "--host",
                "127.0.0.1",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
            ]
            command = [program("dask"), *arguments, *loopback]
            process = stack.enter_context(
                subprocess.Popen(command, cwd="/", stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        dask("scheduler", "--port", str(port))
        wait_for(lambda: is_listening(port))
        workers = [
            dask("worker", remote["dask_scheduler"], "--nthreads", "1", "--no-nanny")
            for _ in range(2)
        ]
        pipeline = start_luigi("FullPipeline", remote)
        wait_for(lambda: any(Path(remote["workdir"]).glob("scratch/TrainHMM-*.resume")))
        workers[0].kill()
        errors = pipeline.communicate(timeout=250)[1]
    assert pipeline.returncode == 0, errors
    assert stored_bytes(remote) == stored_bytes(local)


def test_a_parcel_refers_to_stored_arrays_and_carries_no_data(tmp_path):
    numbers = np.arange(100_000).reshape(-1, 4)
    for name in ("kept", "replaced"):
        save(tmp_path / name, "test", numbers)
    kept, replaced = (Checkpoint(tmp_path / name).value(-1) for name in ("kept", "replaced"))
    save(tmp_path / "replaced", "test", -numbers)
    arrays = [kept[3:], kept[:, 1], replaced[:1000], numbers[:1000]]
    parcel = _Parcel.pack(arrays, tmp_path)
    assert len(parcel.outline) < 1000
    assert len(Checkpoint(parcel.arrays).value(-1)) == 3
    for sent, received in zip(arrays, _unpack(parcel.outline, str(parcel.arrays)), strict=True):
        assert np.array_equal(sent, received)


def test_an_unreachable_scheduler(toy):
    address = f"tcp://127.0.0.1:{free_port()}"
    done = luigi("FullPipeline", {**toy, "lm_order": 2, "dask_scheduler": address}, check=False)
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1] == f"error: no Dask scheduler answers at {address}"

import errno
import os
import resource
import shutil
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

from smtflow import Translator
from tests.helpers import (
    computed_by,
    events,
    luigi,
    run,
    start_luigi,
    stored_bytes,
    wait_for,
    wait_until_resumable,
    write_toy,
)
from workflows import NightlyEvaluation


def leftovers(settings):
    workdir = Path(settings["workdir"])
    return [*workdir.glob("scratch/*"), *workdir.rglob("*.tmp"), *workdir.glob("locks/active-*")]


@pytest.mark.parametrize(
    ("stage", "slow", "death"),
    [
        ("TrainHMM", {"hmm_iterations": 300}, signal.SIGKILL),
        ("Tune", {"tune_rounds": 15}, signal.SIGINT),
    ],
)
def test_a_killed_stage_resumes_to_the_same_bytes(toy, tmp_path, stage, slow, death):
    calm = {**toy, **slow, "workdir": shutil.copytree(toy["workdir"], tmp_path / "calm")}
    computed_by(calm)
    process = start_luigi("FullPipeline", toy | slow)
    wait_until_resumable(process, toy, stage)
    os.killpg(process.pid, death)
    assert "Traceback" not in process.communicate(timeout=30)[1]
    assert process.returncode in (-signal.SIGKILL, 130)
    assert "resuming" in luigi("FullPipeline", toy | slow).stderr
    assert stored_bytes(toy) == stored_bytes(calm)
    assert not leftovers(toy)


def test_repeated_deaths_with_two_workers(toy, tmp_path):
    hounded = {**toy, "workdir": str(tmp_path / "hounded")}
    for stages, death in ((2, signal.SIGKILL), (7, signal.SIGINT), (13, signal.SIGKILL)):
        process = start_luigi("FullPipeline", hounded, "--workers", "2")
        wait_for(lambda stages=stages: len(events(hounded)) >= stages)
        os.killpg(process.pid, death)
        assert "Traceback" not in process.communicate(timeout=30)[1]
    luigi("FullPipeline", hounded)
    assert stored_bytes(hounded) == stored_bytes(toy)
    assert not leftovers(hounded)


@pytest.mark.parametrize("death", [signal.SIGTERM, signal.SIGKILL])
def test_the_workers_end_with_the_main_process(toy, death):
    process = start_luigi("TrainHMM", {**toy, "hmm_iterations": 10**6}, "--workers", "2")
    wait_until_resumable(process, toy, "TrainHMM")
    workers = psutil.Process(process.pid).children()
    process.send_signal(death)
    try:
        # The pipes stay open for as long as any worker lives.
        process.communicate(timeout=30)
    except subprocess.TimeoutExpired:
        os.killpg(process.pid, signal.SIGKILL)
        raise
    assert workers and process.returncode == -death


def test_two_pipelines_compute_each_shared_stage_once(toy, tmp_path):
    both = {**toy, "workdir": str(tmp_path / "both")}
    processes = [start_luigi("FullPipeline", both) for _ in range(2)]
    wait_for(lambda: events(both))
    run("smtflow", "gc", "--workdir", both["workdir"])
    for process in processes:
        assert process.communicate(timeout=200)[0].startswith("BLEU")
    assert len(events(both)) == len(events(toy))
    assert stored_bytes(both) == stored_bytes(toy)


def test_writes_that_fail_leave_earlier_results_whole(toy):
    """The kernel refuses to let any file grow, as it does when a disk is full."""
    before = stored_bytes(toy)
    write_toy(toy["train"], 3000)

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    done = luigi("FullPipeline", toy, check=False, preexec_fn=limit)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert toy["workdir"] in done.stderr and "File too large" in done.stderr
    assert stored_bytes(toy) == before and not leftovers(toy)


def test_a_workdir_that_cannot_be_made(toy):
    done = luigi("FullPipeline", {**toy, "workdir": toy["train"] + ".fr/work"}, check=False)
    assert done.returncode == 1
    assert "train.fr/work" in done.stderr and len(done.stderr.splitlines()) == 1


def test_nothing_is_written_into_the_installation_and_no_cache_is_needed(toy, tmp_path):
    root = Path(__file__).parents[2]
    environment = {
        **os.environ,
        "SMTFLOW_CACHE": toy["train"] + ".fr/cache",
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    environment.pop("NUMBA_CACHE_DIR", None)
    done = luigi("BuildLanguageModel", {**toy, "lm_order": 2}, env=environment, cwd=tmp_path)
    assert "compiling" in done.stderr and done.stderr.count("set SMTFLOW_CACHE") == 1
    assert not [*(root / "lib").rglob("*.nb[ic]")]


def test_a_full_disk(toy, tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=64k", "tmpfs", disk]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("cannot mount a small file system here")
    try:
        done = luigi("FullPipeline", {**toy, "workdir": disk}, check=False)
    finally:
        subprocess.run(["umount", disk], check=True)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "No space left on device" in done.stderr and str(disk) in done.stderr


def test_damaged_kernels_are_a_cache_miss_and_a_read_only_cache_is_used(tmp_path):
    """The script calls one small kernel, and can pretend that the cache is read-only."""
    (script := tmp_path / "script.py").write_text("""
import os, sys
if sys.argv[1:]:
    os.access = lambda *_: False
from smtflow.lib.jit import dispatch, kernel
build = dispatch.Kernel._build
dispatch.Kernel._build = lambda *given: print("compiled") or build(*given)
@kernel
def before(number):
    return number - 1
print(before(99999))
""")
    environment = {**os.environ, "SMTFLOW_CACHE": str(tmp_path / "cache")}
    environment.pop("NUMBA_CACHE_DIR", None)

    def compiles(*flags):
        done = run("python", script, *flags, env=environment)
        assert done.stdout.endswith("99998\n") and not (flags and done.stderr)
        return "compiled" in done.stdout

    assert compiles()
    for pattern, damage in [
        ("*.nbi", lambda data: data[: len(data) // 2]),
        ("*.nbc", lambda data: data[:500] + bytes(500) + data[1000:]),
        ("*", lambda data: b""),
    ]:
        for path in filter(Path.is_file, (tmp_path / "cache").rglob(pattern)):
            path.write_bytes(damage(path.read_bytes()))
        assert compiles()
    assert not compiles("read-only")


def test_folders_that_are_links_to_another_volume(toy, tmp_path, monkeypatch):
    workdir, rename = Path(toy["workdir"]), os.replace

    def within_a_volume(old, new):
        if tmp_path in Path(new).parents:
            folders = (Path(each).parent.resolve().relative_to(tmp_path) for each in (old, new))
            if len({each.parts[0] for each in folders}) > 1:
                raise OSError(errno.EXDEV, "Invalid cross-device link")
        rename(old, new)

    (workdir / "nightly").mkdir()
    for name in ("runs", "nightly", "store", "pieces"):
        (workdir / name).symlink_to((workdir / name).rename(tmp_path / name))
    monkeypatch.setattr(os, "replace", within_a_volume)
    monkeypatch.setattr("smtflow.lib.store.files._exchange", lambda *_: False)
    write_toy(toy["train"], 200)
    computed_by(toy)
    computed_by(toy, NightlyEvaluation)
    for model in ("runs/default/model", "nightly/default/accepted"):
        assert Translator.load(tmp_path / model).translate("le chat noir .") == "the black cat ."

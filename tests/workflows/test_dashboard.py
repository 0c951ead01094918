import subprocess
from collections import Counter
from pathlib import Path

import pytest
from luigi.rpc import RemoteScheduler

from smtflow.tasks.stages.models.build_language_model import BuildLanguageModel
from tests.helpers import (
    events,
    flags,
    free_port,
    is_listening,
    lines_of,
    luigi,
    program,
    run,
    start_luigi,
    wait_for,
    write_lines,
)
from tests.workflows.test_nightly import history


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    port, state = free_port(), tmp_path_factory.mktemp("luigid") / "state"
    command = [
        program("luigid"),
        "--address",
        "127.0.0.1",
        "--port",
        str(port),
        "--state-path",
        state,
    ]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as daemon:
        wait_for(lambda: is_listening(port))
        yield f"http://127.0.0.1:{port}"
        daemon.kill()


def finish(*processes):
    for process in processes:
        output, errors = process.communicate(timeout=200)
        assert process.returncode == 0 and output.startswith("BLEU"), errors


def test_two_workers_share_a_pipeline_beside_another_experiment(toy, tmp_path, url):
    toy |= {"workdir": str(tmp_path / "new"), "scheduler_url": url}
    other = {**toy, "lm_order": 2, "name": "bigram"}
    finish(*(start_luigi("FullPipeline", each) for each in (toy, toy, other)))
    computed = Counter(event["stage"] for event in events(toy))
    assert (computed["TrainHMM"], computed["BuildLanguageModel"], computed["Decode"]) == (1, 2, 2)
    tasks = RemoteScheduler(url).task_list("DONE", "").values()
    assert "BuildLanguageModel(lm_order=2, name=bigram)" in [task["display_name"] for task in tasks]


def test_a_stage_remembered_as_done_reruns_and_reports(toy, url):
    toy |= {"scheduler_url": url, "hmm_iterations": 200}
    luigi("TrainHMM", toy)
    write_lines(toy["train"] + ".en", ["something else", *lines_of(toy["train"] + ".en")[1:]])
    luigi("TrainHMM", toy)
    assert [event["stage"] for event in events(toy)].count("TrainHMM") == 3
    tasks = RemoteScheduler(url).task_list("DONE", "").values()
    [task] = [task for task in tasks if task["display_name"] == "TrainHMM(hmm_iterations=200)"]
    assert "hmm iteration" in task["status_message"] and "perplexity" in task["status_message"]


def test_a_failure_shows_its_cause_and_can_be_mended_at_once(toy, url):
    toy["scheduler_url"], lines = url, lines_of(toy["test"] + ".en")
    write_lines(toy["test"] + ".en", lines[1:])
    assert luigi("FullPipeline", toy, check=False).returncode == 1
    scheduler = RemoteScheduler(url)
    [task_id] = scheduler.task_list("FAILED", "")
    assert "test.en" in scheduler.fetch_error(task_id)["error"]
    write_lines(toy["test"] + ".en", ["mended", *lines[1:]])
    assert luigi("FullPipeline", toy).stdout.startswith("BLEU")


def test_a_run_that_waits_for_another_worker_says_so(toy, url):
    toy["lm_order"] = 4
    scheduler, task_id = RemoteScheduler(url), BuildLanguageModel(**toy).task_id
    scheduler.add_worker("other", {"host": "elsewhere", "pid": 7})
    scheduler.add_task(worker="other", task_id=task_id)
    assert scheduler.get_work(worker="other")["task_id"] == task_id
    process = start_luigi("BuildLanguageModel", toy, "--scheduler-url", url)
    line = process.stderr.readline()
    scheduler.add_task(worker="other", task_id=task_id, status="FAILED")
    process.communicate(timeout=200)
    assert line.startswith("waiting for BuildLanguageModel(lm_order=4), which process 7 on elsewh")
    assert process.returncode == 0 and events(toy)[-1]["stage"] == "BuildLanguageModel"


def test_a_scheduler_that_is_not_there(toy):
    done = luigi(
        "FullPipeline", {**toy, "scheduler_url": f"http://127.0.0.1:{free_port()}"}, check=False
    )
    assert done.returncode == 1 and "luigid" in done.stderr and "Traceback" not in done.stderr


def test_the_pause_switch_holds(toy, url):
    scheduler, before = RemoteScheduler(url), events(toy)
    scheduler.pause()
    try:
        done = luigi("NightlyEvaluation", {**toy, "lm_order": 2, "scheduler_url": url}, check=False)
    finally:
        scheduler.unpause()
    assert done.returncode == 1 and "paused" in done.stderr and events(toy) == before
    assert "paused" in history(toy)[-1]["error"]


@pytest.mark.parametrize("task", ["NightlyEvaluation", "FullPipeline", "BuildLanguageModel"])
def test_a_missing_file_shows_with_a_command_that_reruns_it(toy, url, task):
    source = Path(toy["train"] + ".fr")
    hidden = source.rename(source.with_name("hidden"))
    assert luigi(task, {**toy, "scheduler_url": url}, check=False).returncode == 1
    scheduler = RemoteScheduler(url)
    failures = map(scheduler.fetch_error, scheduler.task_list("FAILED", ""))
    [failure] = [each for each in failures if each["taskParams"]["workdir"] == toy["workdir"]]
    assert failure["taskFamily"] == task and toy["train"] in failure["error"]
    hidden.rename(source)
    assert failure["taskParams"]["scheduler_url"] == url
    run("luigi", "--module", failure["taskModule"], task, *flags(failure["taskParams"]))

"""The Luigi worker that runs our tasks, when they are the ones that the user named."""

import contextlib
import importlib
import logging
import signal
from collections.abc import Iterator
from typing import Any

import luigi
from luigi import interface

from smtflow.lib import progress
from smtflow.lib.errors import explain
from smtflow.lib.runtime.console import show_messages
from smtflow.lib.runtime.processes import serve_parent
from smtflow.tasks.configuration.configured import Configured


class _Worker(luigi.worker.Worker):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._awaited: set[str] = set()
        # This says why work was left undone on purpose, and is empty otherwise.
        self.stopped_because = ""

    def _keep_alive(self, response: Any) -> bool:
        """Waits while another worker computes a stage that this one needs."""
        # Luigi gives 0 in place of the list once the worker has been told to stop.
        running = response.running_tasks or []
        others = [each for each in running if each["task_id"] in self._scheduled_tasks]
        if not others or not self.run_succeeded:
            self.stopped_because = ""
            if self._stop_requesting_work:
                self.stopped_because = "this worker was told to stop, so stages are left undone"
            elif response.n_pending_tasks and self._scheduler.is_paused()["paused"]:
                self.stopped_because = "the scheduler is paused, so stages are left undone"
            return super()._keep_alive(response)
        for each in others:
            if each["task_id"] not in self._awaited:
                self._awaited.add(each["task_id"])
                progress.log.info(
                    "waiting for %s, which process %s on %s is running; "
                    "if that was killed, the scheduler notices within two minutes",
                    self._scheduled_tasks[each["task_id"]],
                    each.get("pid", "?"),
                    each.get("host", "?"),
                )
        return True

    def _email_task_failure(self, task: Any, explanation: str) -> None:
        """Logs why a task failed. Luigi calls this in the main process, once for each failure."""
        if explanation and not str(explanation).startswith("Runtime error:"):
            progress.log.error("%s", explanation)
        super()._email_task_failure(task, explanation)

    def _run_task(self, task_id: str) -> None:
        """Starts a task. From its very start, a worker process leaves Ctrl-C to the main one."""
        if self.worker_processes == 1:
            return super()._run_task(task_id)
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            return super()._run_task(task_id)
        finally:
            signal.signal(signal.SIGINT, handler)


class WorkerFactory(interface._WorkerSchedulerFactory):
    """Gives Luigi our worker, and a connection to the scheduler that fails quickly."""

    def create_remote_scheduler(self, url: str) -> Any:
        """Connects to luigid, and raises an error at once if it does not answer.

        Luigi itself would retry for a minute, and then print a traceback.
        """
        probe = super().create_remote_scheduler(url)
        probe._rpc_retry_attempts, probe._rpc_log_retries = 1, False
        probe.is_paused()
        return super().create_remote_scheduler(url)

    def create_worker(
        self, scheduler: Any, worker_processes: int, assistant: bool = False
    ) -> _Worker:
        """Returns our worker, which polls often and runs each task within `task_context`."""
        return _Worker(
            scheduler=scheduler,
            worker_processes=worker_processes,
            assistant=assistant,
            # A stage rebuilds an input that has gone stale since it was scheduled.
            check_unfulfilled_deps=False,
            wait_jitter=0.0,
            wait_interval=0.2,
            task_process_context=f"{__name__}.{task_context.__name__}",
        )


@contextlib.contextmanager
def task_context(process: Any) -> Iterator[None]:
    """Sets up messages and logging around each task, and enters the user's own hook, if any.

    This is done for each task because a spawned process inherits nothing from the main one.
    """
    if process.use_multiprocessing:
        serve_parent()
        show_messages()
    with contextlib.ExitStack() as stack:
        stack.enter_context(luigi_log_filter(_needs_traceback))
        if users_own := luigi.worker.worker().task_process_context:
            module, _, name = users_own.rpartition(".")
            stack.enter_context(getattr(importlib.import_module(module), name)(process))
        yield


def _needs_traceback(record: logging.LogRecord) -> bool:
    """Whether to keep a record of Luigi's log.

    A user's mistake in one of our tasks is dropped, as the main process reports it in a sentence.
    """
    error = record.exc_info[1] if record.exc_info else None
    is_ours = any(isinstance(argument, Configured) for argument in record.args or ())
    return not (is_ours and error and explain(error))


@contextlib.contextmanager
def luigi_log_filter(keep: Any) -> Iterator[None]:
    """Drops, within the block, the records of Luigi's log for which `keep` returns false."""
    logger = logging.getLogger("luigi-interface")
    logger.addFilter(keep)
    try:
        yield
    finally:
        logger.removeFilter(keep)

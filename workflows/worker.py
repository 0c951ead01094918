"""The Luigi worker that runs our tasks, when they are the ones that the user named."""

import contextlib
import importlib
import json
import logging
import os
import signal
import socket
from collections.abc import Iterator
from typing import Any

import luigi
from luigi.parameter import ParameterVisibility

from smtflow.lib import progress
from smtflow.lib.errors import SmtflowError, explain
from smtflow.lib.runtime.console import show_messages
from smtflow.lib.runtime.processes import serve_parent
from smtflow.lib.store.digests import value_digest
from smtflow.tasks.configuration import luigi_internals
from smtflow.tasks.configuration.configured import Configured
from smtflow.tasks.scheduled import Scheduled


class _Worker(luigi_internals.Worker):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._awaited: set[luigi.Task] = set()
        # This says why work was left undone on purpose, and is empty otherwise.
        self.stopped_because = ""

    def waits_for(self, running: list[tuple[luigi.Task, dict[str, Any]]]) -> bool:
        for task, process in running if self.run_succeeded else ():
            if task not in self._awaited:
                self._awaited.add(task)
                progress.log.info(
                    "waiting for %s, which process %s on %s is running; "
                    "if that was killed, the scheduler notices within two minutes",
                    task,
                    process.get("pid", "?"),
                    process.get("host", "?"),
                )
        return bool(running) and self.run_succeeded

    def on_stop(self, is_told: bool, is_paused: bool) -> None:
        cause = "this worker was told to stop" if is_told else "the scheduler is paused"
        self.stopped_because = f"{cause}, so stages are left undone" if is_told or is_paused else ""

    def on_failure(self, explanation: str) -> None:
        if explanation and not str(explanation).startswith("Runtime error:"):
            progress.log.error("%s", explanation)

    @contextlib.contextmanager
    def starting_task(self) -> Iterator[None]:
        """From its very start, a worker process leaves Ctrl-C to the main one."""
        with contextlib.ExitStack() as stack:
            if self.worker_processes > 1:
                handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
                stack.callback(signal.signal, signal.SIGINT, handler)
            yield


class WorkerFactory(luigi_internals.WorkerSchedulerFactory):
    """Gives Luigi our worker, and a connection to the scheduler that fails quickly."""

    def create_remote_scheduler(self, url: str) -> Any:
        """Connects to luigid, and raises an error at once if it does not answer.

        Luigi itself would retry for a minute, and then print a traceback.
        """
        luigi_internals.without_retries(super().create_remote_scheduler(url)).is_paused()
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


def show_as_failed(task: Scheduled, error: Exception, scheduler: Any) -> None:
    """Tells the scheduler of a task that has failed before any worker could schedule it."""
    try:
        task_id = task.task_id
    except SmtflowError:
        # A stage's id depends on its files, and one of them may be what is missing.
        task_id = f"{task.task_family}_{value_digest(task.to_str_params())[:12]}"
    scheduler.add_task(
        worker=f"{socket.gethostname()}-{os.getpid()}",
        task_id=task_id,
        status=luigi.task_status.FAILED,
        runnable=False,
        expl=json.dumps(explain(error) or f"{type(error).__name__}: {error}"),
        family=task.task_family,
        module=task.task_module,
        params=task.to_str_params(),
        param_visibilities=dict.fromkeys(
            task.hidden_parameters(), ParameterVisibility.HIDDEN.value
        ),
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

"""Changes Luigi's habits, for a process that imports `workflows`. docs/architecture.md lists them.

Luigi has no hook for most of these, so its functions are wrapped; pyproject.toml pins its version.
"""

import argparse
import contextlib
import logging
import multiprocessing
import signal
import sys
from collections.abc import Iterator
from typing import Any

import luigi
from luigi import interface, retcodes, rpc
from luigi.cmdline_parser import CmdlineParser
from luigi.task_register import Register

from smtflow.lib import progress
from smtflow.lib.console import quit_interrupted, show_messages
from smtflow.lib.errors import explain
from smtflow.tasks.configured import Configured

_FAILED = 1
_SCHEDULER_SETTINGS = ("scheduler_host", "scheduler_port", "scheduler_url")

_luigi_run = interface._run
_luigi_schedule = interface._schedule_and_run
_luigi_parser = CmdlineParser._build_parser


class _Worker(luigi.worker.Worker):
    def _keep_alive(self, response: Any) -> bool:
        """Waits while another worker computes a stage that this one needs."""
        others = any(task["task_id"] in self._scheduled_tasks for task in response.running_tasks)
        return (others and self.run_succeeded) or super()._keep_alive(response)

    def _email_task_failure(self, task: Any, explanation: str) -> None:
        """Runs in the main process, which says each failure once."""
        if explanation and not explanation.startswith("Runtime error:"):
            progress.log.error("%s", explanation)
        super()._email_task_failure(task, explanation)

    def _run_task(self, task_id: str) -> None:
        """Forked workers leave Ctrl-C to the main process."""
        if self.worker_processes == 1:
            return super()._run_task(task_id)
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            return super()._run_task(task_id)
        finally:
            signal.signal(signal.SIGINT, handler)


class _Factory(interface._WorkerSchedulerFactory):
    def create_remote_scheduler(self, url: str) -> Any:
        """Asks once at first: Luigi would retry for a minute, and then print a traceback."""
        probe = super().create_remote_scheduler(url)
        probe._rpc_retry_attempts, probe._rpc_log_retries = 1, False
        probe.is_paused()
        return super().create_remote_scheduler(url)

    def create_worker(
        self, scheduler: Any, worker_processes: int, assistant: bool = False
    ) -> _Worker:
        return _Worker(
            scheduler=scheduler,
            worker_processes=worker_processes,
            assistant=assistant,
            # A stage rebuilds an input that has gone stale since it was scheduled.
            check_unfulfilled_deps=False,
            wait_jitter=0.0,
            wait_interval=0.2,
        )


def _names_scheduler(overrides: dict[str, Any]) -> bool:
    parser, config = CmdlineParser.get_instance(), luigi.configuration.get_config()
    keys = (
        {key.replace("-", "_").removeprefix("default_") for key in config.options("core")}
        if config.has_section("core")
        else set()
    )
    return any(
        name in overrides or name in keys or (parser and getattr(parser.known_args, f"core_{name}"))
        for name in _SCHEDULER_SETTINGS
    )


def _schedule(
    tasks: Any, worker_scheduler_factory: Any = None, override_defaults: Any = None
) -> Any:
    tasks, overrides = list(tasks), dict(override_defaults or {})
    ours = [task for task in tasks if isinstance(task, Configured)]
    if not ours:
        return _luigi_schedule(tasks, worker_scheduler_factory, override_defaults)
    show_messages()
    # The store's own locks let the same command run twice at once.
    overrides["no_lock"] = True
    if not _names_scheduler(overrides):
        overrides["local_scheduler"] = True
    with contextlib.ExitStack() as stack:
        for task in ours:
            task.prepare()
            stack.enter_context(task.store.in_use())
        result = _luigi_schedule(tasks, worker_scheduler_factory or _Factory(), overrides)
        if CmdlineParser.get_instance() and result.scheduling_succeeded:
            _conclude(ours[0])
        return result


def _conclude(task: Configured) -> None:
    if not task.complete():
        # An input changed meanwhile, or another worker failed on a stage.
        task.run()
    sys.exit(task.conclude())


@contextlib.contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        for child in multiprocessing.active_children():
            child.kill()
        quit_interrupted()
    except rpc.RPCError:
        sys.exit("error: the scheduler does not answer; is luigid running?")
    except Exception as error:
        if (message := explain(error)) is None:
            raise
        sys.exit(f"error: {message}")


def _run(*arguments: Any, **options: Any) -> Any:
    with _plain_errors():
        return _luigi_run(*arguments, **options)


def _build_parser(root_task: str | None = None, help_all: bool = False) -> Any:
    """Offers the settings once, not again under every task's name, which is slow and misleading."""
    tasks = [task for task in Register._reg if issubclass(task, Configured)]
    for task in tasks:
        task._visible_in_registry = task.__name__ == root_task
    try:
        parser = _luigi_parser(root_task, help_all)
    finally:
        for task in tasks:
            task._visible_in_registry = True
    for action in parser._actions:
        if root_task and "".join(action.option_strings).startswith(f"--{root_task}-"):
            action.help = argparse.SUPPRESS
    parser.usage = "luigi --module workflows TASK [--SETTING VALUE ...]"
    return parser


def _is_bug(record: logging.LogRecord) -> bool:
    return not (record.exc_info and record.exc_info[1] and explain(record.exc_info[1]))


def adopt() -> None:
    interface._run = _run
    interface._schedule_and_run = _schedule
    CmdlineParser._build_parser = staticmethod(_build_parser)
    interface.core.log_level._default = "WARNING"
    logging.getLogger("luigi-interface").addFilter(_is_bug)
    for name in ("missing_data", "task_failed", "already_running", "scheduling_error", "not_run"):
        getattr(retcodes.retcode, name)._default = _FAILED

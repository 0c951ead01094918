"""The only module that uses Luigi's private names, which is why Luigi's minor version is pinned.

Each class or function here gives some of them a public face. A test fails if one of them goes.
"""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import luigi
from luigi import interface
from luigi.cmdline_parser import CmdlineParser
from luigi.parameter import ParameterVisibility
from luigi.task_register import Register

WorkerSchedulerFactory: Any = interface._WorkerSchedulerFactory
schedule_and_run = interface._schedule_and_run
build_parser = CmdlineParser._build_parser
exit_with_help = CmdlineParser._possibly_exit_with_help
_hidden: set[type] = set()


def replace(
    schedule: Callable[..., Any], parser: Callable[..., Any], help: Callable[..., None]
) -> None:
    """Has Luigi call these in place of `schedule_and_run`, `build_parser` and `exit_with_help`."""
    interface._schedule_and_run = schedule
    CmdlineParser._build_parser = staticmethod(parser)
    CmdlineParser._possibly_exit_with_help = staticmethod(help)


class Registered(Register):
    """The metaclass of our tasks, which caches no instances and gives way in a clash of names."""

    # Luigi would return a cached instance, whose knowledge of the files may be out of date.
    __call__ = type.__call__

    @property
    def has_own_name(cls) -> bool:
        """Whether Luigi finds this task by its name. Somebody else's task of that name keeps it."""
        return cls not in _hidden and not any(
            other.__name__ == cls.__name__
            and not isinstance(other, Registered)
            and other.task_family == cls.task_family
            for other in Register._reg
        )

    _visible_in_registry = has_own_name


def our_tasks() -> dict[str, Any]:
    """Returns those of our task classes that Luigi finds by name, keyed by that name."""
    tasks = Register._get_reg().items()
    return {name: task for name, task in tasks if isinstance(task, Registered)}


@contextlib.contextmanager
def hidden(tasks: Iterable[type]) -> Iterator[None]:
    """Hides task classes from Luigi's register within the block."""
    _hidden.update(tasks)
    try:
        yield
    finally:
        _hidden.clear()


def config_sections() -> dict[str, dict[str, Any]]:
    """Returns each section's own keys, without those of [DEFAULT], from an INI or a TOML file."""
    config = luigi.configuration.get_config()
    return config.data if hasattr(config, "data") else config._sections


def without_retries(scheduler: Any) -> Any:
    """Makes a connection to luigid fail at its first attempt, and returns it."""
    scheduler._rpc_retry_attempts, scheduler._rpc_log_retries = 1, False
    return scheduler


class Task(luigi.Task, metaclass=Registered):
    """A task that may keep parameters off the dashboard."""

    def hidden_parameters(self) -> Iterable[str]:
        """Returns the names of the parameters that the dashboard must not show."""
        return ()

    def _get_param_visibilities(self) -> dict[str, int]:
        return dict.fromkeys(self.hidden_parameters(), ParameterVisibility.HIDDEN.value)


class FlagParameter(luigi.Parameter):
    """A parameter that adds options of its own to those that Luigi gives argparse."""

    def argument_options(self, name: str) -> dict[str, Any]:
        """Returns the further options for the flag of this parameter."""
        return {}

    def _parser_kwargs(self, name: str, task_name: str | None = None) -> dict[str, Any]:
        return {**super()._parser_kwargs(name, task_name), **self.argument_options(name)}


class Worker(luigi.worker.Worker):
    """A worker with hooks for waiting, for a failed task, and for the start of a task."""

    def waits_for(self, running: list[tuple[luigi.Task, dict[str, Any]]]) -> bool:
        """Tells whether to wait for these tasks of ours, which other workers are running."""
        raise NotImplementedError

    def on_stop(self, is_told: bool, is_paused: bool) -> None:
        """Is told why the worker may now stop: by a signal, or as the scheduler is paused."""

    def on_failure(self, explanation: str) -> None:
        """Is told why a task failed: in the main process, and once for each failure."""

    def starting_task(self) -> contextlib.AbstractContextManager[object]:
        """Returns the context within which each task is started."""
        return contextlib.nullcontext()

    def _keep_alive(self, response: Any) -> bool:
        # Luigi gives 0 in place of the list once the worker has been told to stop.
        tasks, running = self._scheduled_tasks, response.running_tasks or []
        if self.waits_for([(tasks[e["task_id"]], e) for e in running if e["task_id"] in tasks]):
            return True
        is_paused = bool(response.n_pending_tasks) and self._scheduler.is_paused()["paused"]
        self.on_stop(self._stop_requesting_work, is_paused)
        return super()._keep_alive(response)

    def _email_task_failure(self, task: Any, explanation: str) -> None:
        self.on_failure(explanation)
        super()._email_task_failure(task, explanation)

    def _run_task(self, task_id: str) -> None:
        with self.starting_task():
            super()._run_task(task_id)

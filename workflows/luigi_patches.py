"""Patches Luigi to act differently when the task that the user named is ours, and only then.

docs/architecture.md lists the changes. Luigi has no hook for them, so four of its functions are
wrapped; pyproject.toml pins its version.
"""

import contextlib
import functools
import logging
import multiprocessing
import sys
from collections.abc import Iterator
from typing import Any

import luigi
from luigi import retcodes, rpc
from luigi.cmdline_parser import CmdlineParser
from luigi.task_register import Register

from smtflow.lib import progress
from smtflow.lib.errors import explain
from smtflow.lib.runtime.console import quit_interrupted, show_messages
from smtflow.lib.runtime.process_memory import collect_sparingly
from smtflow.tasks.configuration import luigi_internals
from smtflow.tasks.configuration.luigi_internals import hidden, our_tasks
from smtflow.tasks.scheduled import Scheduled
from smtflow.tasks.warm_up import warming_up
from smtflow.workflows import command_line
from smtflow.workflows.worker import WorkerFactory, luigi_log_filter, show_as_failed

_FAILED = 1
_NO_SCHEDULER = "the scheduler does not answer; is luigid running?"
# The key of [retcode] for each way in which a run can end without its result.
_RETCODES = {
    luigi.LuigiStatusCode.SCHEDULING_FAILED: "scheduling_error",
    luigi.LuigiStatusCode.NOT_RUN: "not_run",
    luigi.LuigiStatusCode.MISSING_EXT: "missing_data",
}

_luigi_task = CmdlineParser.get_task_obj


def _is_set(section: str, *names: str) -> bool:
    """Whether a flag or luigi.cfg gives any of these settings of Luigi's."""
    command, config = CmdlineParser.get_instance(), luigi.configuration.get_config()
    return any(
        config.has_option(section, name)
        or config.has_option(section, f"default_{name}")
        or (command and getattr(command.known_args, f"{section}_{name}", None))
        for name in names
    )


@contextlib.contextmanager
def _plain_errors() -> Iterator[None]:
    """Ends the process without a traceback on Ctrl-C, a user's mistake or an absent scheduler."""
    try:
        yield
    except KeyboardInterrupt:
        for child in multiprocessing.active_children():
            child.kill()
        quit_interrupted()
    except rpc.RPCError:
        sys.exit(f"error: {_NO_SCHEDULER}")
    except Exception as error:
        if (message := explain(error)) is None:
            raise
        sys.exit(f"error: {message}")


def _schedule(
    tasks: Any, worker_scheduler_factory: Any = None, override_defaults: Any = None
) -> Any:
    """Schedules and runs tasks as Luigi does, but ours with our own worker and defaults."""
    tasks, overrides = list(tasks), dict(override_defaults or {})
    if not tasks or not all(isinstance(task, Scheduled) for task in tasks):
        return luigi_internals.schedule_and_run(tasks, worker_scheduler_factory, override_defaults)

    def is_chosen(*names: str) -> bool:
        return bool(overrides.keys() & names) or _is_set("core", *names)

    show_messages()
    # The store's own locks let the same command run twice at once.
    overrides["no_lock"] = True
    if not is_chosen("scheduler_host", "scheduler_port", "scheduler_url"):
        overrides["local_scheduler"] = True
    is_command = CmdlineParser.get_instance() is not None
    with contextlib.ExitStack() as stack:
        if is_command:
            collect_sparingly()
            stack.enter_context(_plain_errors())
        if not is_chosen("log_level", "logging_conf_file", "no_configure_logging"):
            stack.enter_context(luigi_log_filter(_is_worth_showing))
        factory = worker_scheduler_factory or WorkerFactory()
        for task in tasks:
            task.family.scheduler_url = _scheduler_url(overrides)
            _prepare(task, factory)
            stack.enter_context(task.store.in_use())
        try:
            steps = [step for task in tasks for step in task.first_steps()]
            result: Any = steps and luigi_internals.schedule_and_run(steps, factory, overrides)
            if not steps or result.scheduling_succeeded:
                for task in tasks:
                    task.announce()
                if is_command:
                    stack.enter_context(warming_up(tasks[0]))
                result = luigi_internals.schedule_and_run(tasks, factory, overrides)
        except rpc.RPCError:
            for task in tasks:
                task.record_failure(_NO_SCHEDULER)
            raise
        if is_command:
            sys.exit(_conclude(tasks[0], result))
        return result


def _scheduler_url(overrides: dict[str, Any]) -> str:
    """Returns the address of the run's luigid, or "" if it schedules in-process."""
    core = luigi.interface.core(**overrides)
    if core.local_scheduler:
        return ""
    return core.scheduler_url or f"http://{core.scheduler_host}:{core.scheduler_port}/"


def _prepare(task: Scheduled, factory: Any) -> None:
    """Makes the task's early checks, and shows it as failed on the dashboard if one fails."""
    try:
        if task.family.is_supplied:
            task.prepare()
    except Exception as error:
        if url := task.family.scheduler_url:
            with contextlib.suppress(rpc.RPCError):
                show_as_failed(task, error, factory.create_remote_scheduler(url))
        raise


def _is_worth_showing(record: logging.LogRecord) -> bool:
    """Whether to show a record of Luigi's log. A scheduler's retries lose their tracebacks."""
    if record.module == "rpc":
        record.exc_info = None
    return record.levelno >= logging.WARNING


def _conclude(task: Scheduled, result: Any) -> int:
    """Finishes the task that the user named, and returns the command's exit code."""
    if not result.scheduling_succeeded:
        return _exit_code(_RETCODES.get(result.status, "task_failed"))
    if not task.complete():
        if reason := result.worker.stopped_because:
            progress.log.error("%s", reason)
            task.record_failure(reason)
            return _exit_code("not_run")
        # An input changed meanwhile, or another worker failed on a stage.
        task.run()
    return task.conclude()


def _exit_code(retcode: str) -> int:
    return getattr(retcodes.retcode(), retcode) if _is_set("retcode", retcode) else _FAILED


def _parser(root_task: str | None = None, help_all: bool = False) -> Any:
    """Builds Luigi's argument parser, with our settings offered only once.

    To offer them again under every stage's name would be slow and misleading. Under somebody else's
    task, the workflows keep their prefixed flags, such as --FullPipeline-lm-order.
    """
    tasks = our_tasks()
    is_theirs = root_task is not None and root_task not in tasks
    with hidden(
        task
        for name, task in tasks.items()
        if name != root_task and not (is_theirs and task.is_workflow)
    ):
        return luigi_internals.build_parser(root_task, help_all)


def _help_or_refuse(parser: Any, arguments: Any) -> None:
    """Prints our help if it is asked for, and refuses a task that does not exist.

    Luigi calls this once it has loaded the module, before it looks at the task and its flags.
    """
    name, module = arguments.root_task, arguments.core_module
    if task := our_tasks().get(name):
        parser.error = functools.partial(command_line.refuse_flags, task)
        if arguments.core_help:
            print(command_line.settings_help(module, task))
            sys.exit()
    elif (
        sys.modules.get(module) is sys.modules["smtflow.workflows"]
        and name not in Register.task_names()
        and not arguments.core_help_all
    ):
        if name or not arguments.core_help:
            command_line.refuse_task(name)
        print(command_line.task_list(module))
        sys.exit()
    luigi_internals.exit_with_help(parser, arguments)


def _named_task(command: Any) -> Any:
    """Builds the task that the command line names.

    Our tasks also receive empty flags, which Luigi would drop, so that those override luigi.cfg.
    """
    task = our_tasks().get(command.known_args.root_task)
    if task is None:
        return _luigi_task(command)
    show_messages()
    with _plain_errors():
        return task(**{name: getattr(command.known_args, name) for name, _ in task.get_params()})


def install() -> None:
    """Replaces four of Luigi's functions by the wrappers in this module."""
    luigi_internals.replace(_schedule, _parser, _help_or_refuse)
    CmdlineParser.get_task_obj = _named_task

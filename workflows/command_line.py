"""The help and the errors of the luigi command, when it names one of our tasks."""

import argparse
import difflib
import inspect
import sys
from collections.abc import Iterable
from typing import Any, NoReturn

from smtflow.lib.settings import flag
from smtflow.tasks.configuration.luigi_internals import our_tasks
from smtflow.tasks.configuration.settings_help import by_heading
from smtflow.tasks.stage import Stage

_USAGE_EXIT_CODE = 2
_LUIGIS_FLAGS = """Luigi's own flags include --workers N, to run stages side by side, and
--scheduler-url URL, to use the dashboard. --help-all lists them all."""


def _usage(module: str, task: str = "TASK") -> str:
    return f"luigi --module {module or 'workflows'} {task} [--SETTING VALUE ...]"


def _runnable() -> dict[str, Any]:
    """Returns the tasks that a user can run, by name: all of ours but the base classes."""
    tasks = our_tasks()
    bases = {
        base
        for task in tasks.values()
        if task.__module__.startswith("smtflow.")
        for base in task.__bases__
    }
    return {name: task for name, task in tasks.items() if task not in bases}


def _summary(task: type) -> str:
    return (inspect.getdoc(task) or "").partition("\n")[0]


def task_list(module: str) -> str:
    """Returns the help that lists the workflows and the stages, each with its summary."""
    lines = [f"usage: {_usage(module)}"]
    for heading, are_stages in (("Workflows", False), ("Single stages", True)):
        lines += ["", f"{heading}:"]
        for name, task in sorted(_runnable().items()):
            if issubclass(task, Stage) == are_stages:
                lines.append(f"  {name:<20}{_summary(task)}")
    return "\n".join([*lines, "", "TASK --help lists a task's settings."])


def settings_help(module: str, task: Any) -> str:
    """Returns a task's help, with its settings under headings and the everyday ones first."""
    parser = argparse.ArgumentParser(
        usage=_usage(module, task.task_family),
        description=_summary(task),
        epilog=f"{_LUIGIS_FLAGS} --help without a task lists the tasks.",
        add_help=False,
    )
    parameters = dict(task.get_params())
    for heading, names in by_heading(parameters).items():
        group = parser.add_argument_group(heading)
        for name in names:
            options = parameters[name].argument_options(name)
            group.add_argument(flag(name), help=parameters[name].description, **options)
    return parser.format_help().rstrip()


def _refuse(problem: str) -> NoReturn:
    print(f"error: {problem}", file=sys.stderr)
    sys.exit(_USAGE_EXIT_CODE)


def _hint(word: str, known: Iterable[str]) -> str:
    """Suggests the known name that is nearest to a misspelt one, or else points to --help."""
    by_lower = {each.lower(): each for each in known}
    near = difflib.get_close_matches(word.lower(), by_lower, 1)
    return f"did you mean {by_lower[near[0]]}?" if near else "--help lists them"


def refuse_task(name: str | None) -> NoReturn:
    """Exits with a one-line error, because the task's name is missing or unknown."""
    if not name:
        _refuse("name a task, such as FullPipeline; --help lists them")
    _refuse(f"there is no task called {name}; {_hint(name, _runnable())}")


def refuse_flags(task: Any, complaint: str) -> NoReturn:
    """Exits with argparse's complaint in one line, and suggests a flag for an unknown one.

    It takes the place of `ArgumentParser.error`.
    """
    words = complaint.removeprefix("unrecognized arguments: ")
    if words == complaint or not words.startswith("-"):
        _refuse(complaint)
    word = words.split()[0].partition("=")[0]
    known = [*(flag(name) for name, _ in task.get_params()), "--workers", "--scheduler-url"]
    _refuse(f"{task.task_family} has no flag {word}; {_hint(word, known)}")

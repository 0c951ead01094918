"""Other people's tasks in the place of files, as in `FullPipeline(train=ExportCorpus())`."""

import os
from collections.abc import Mapping
from typing import Any

import luigi

from smtflow.lib.errors import SmtflowError
from smtflow.lib.reading.settings import Languages
from smtflow.lib.settings import flag
from smtflow.tasks.configuration.settings import SETTINGS


def with_outputs(given: Mapping[str, Any]) -> tuple[dict[str, Any], list[luigi.Task]]:
    """Returns the settings with each task replaced by the names of its files, and those tasks."""
    values, producers = dict(given), []
    for name, value in given.items():
        items = value if isinstance(value, list | tuple) else [value]
        tasks = [item for item in items if isinstance(item, luigi.Task)]
        if not tasks or name not in SETTINGS:
            continue
        if not SETTINGS[name].path:
            raise SmtflowError(f"{flag(name)} names no file, so a task cannot produce it")
        producers += tasks
        names = [
            each
            for item in items
            for each in (_names(item, given) if isinstance(item, luigi.Task) else [item])
        ]
        takes_several = isinstance(SETTINGS[name].default, tuple)
        if len(names) > 1 and not takes_several:
            raise SmtflowError(f"{flag(name)} takes one file or corpus, not {names}")
        values[name] = names if takes_several else names[0]
    return values, producers


def _names(task: luigi.Task, given: Mapping[str, Any]) -> list[str]:
    """Returns the names of a task's output files, as a setting would give them.

    The two sides of a corpus, such as train.fr and train.en, are named by their prefix.
    """
    targets = luigi.task.flatten(task.output())
    if not targets or not all(isinstance(target, luigi.LocalTarget) for target in targets):
        raise SmtflowError(f"{task.task_family}: its output() must be local files")
    paths, languages = [os.fspath(target.path) for target in targets], Languages.pick(given)
    names = {path: path for path in paths}
    for path in paths:
        prefix = path.removesuffix(f".{languages.source_lang}")
        if prefix != path and (other := f"{prefix}.{languages.target_lang}") in names:
            names[path] = names[other] = prefix
    return list(dict.fromkeys(names.values()))

"""Reads settings from luigi.cfg: [smtflow] for every task, [Task] for a task and what it runs."""

import configparser
import difflib
import functools
import os
from typing import Any

import luigi
from luigi.configuration.cfg_parser import EnvironmentInterpolation
from luigi.task_register import Register

from smtflow.lib import progress
from smtflow.lib.errors import SmtflowError
from smtflow.lib.settings import checked
from smtflow.tasks.configuration.luigi_internals import config_sections, our_tasks
from smtflow.tasks.configuration.settings import GROUPS, SETTINGS

SECTION = "smtflow"
_SIMILARITY = 0.8


def _name(key: str) -> str:
    return key.replace("-", "_")


def _value(section: str, key: str, written: Any) -> Any:
    config = luigi.configuration.get_config()
    if hasattr(config, "data"):
        return written
    try:
        return configparser.ConfigParser.get(config, section, key)
    except configparser.InterpolationSyntaxError:
        # A lone %, as in a URL, stands for itself.
        return EnvironmentInterpolation().before_get(config, section, key, written, {})


def _read(section: str, written: dict[str, Any]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    try:
        for key, text in written.items():
            if _name(key) in values:
                raise SmtflowError(f"[{section}] sets {_name(key)} twice")
            values[_name(key)] = _value(section, key, text)
        return checked(values, GROUPS)
    except (SmtflowError, configparser.Error) as error:
        raise SmtflowError(f"luigi.cfg: {error}") from None


def section_settings(section: str) -> dict[str, Any]:
    """Returns the checked settings of one section of luigi.cfg, or none if it is missing."""
    written = config_sections().get(section)
    return _read(section, written) if written else {}


def shared_settings(task: str) -> dict[str, Any]:
    """Returns the settings of [smtflow], laid over those of [DEFAULT].

    Keys of [DEFAULT] that name no setting belong to other people's tasks, and are ignored.
    [DEFAULT] counts only if the file has a section for smtflow or for the task.
    """
    defaults = luigi.configuration.get_config().defaults()
    ours = {key: text for key, text in defaults.items() if _name(key) in SETTINGS}
    if ours and not config_sections().keys() & {SECTION, task}:
        _warn_of_unused(", ".join(ours))
        return {}
    return {**_read(configparser.DEFAULTSECT, ours), **section_settings(SECTION)}


@functools.cache
def _warn_of_unused(keys: str) -> None:
    progress.log.warning(
        "luigi.cfg: [DEFAULT] %s does not reach smtflow without a [%s] section", keys, SECTION
    )


def refuse_unreadable_file() -> None:
    """Refuses a configuration file that cannot be read, which Luigi would pass over in silence."""
    named = os.environ.get("LUIGI_CONFIG_PATH")
    for path in filter(None, [named, "luigi.cfg" if os.path.lexists("luigi.cfg") else None]):
        try:
            with open(path, "rb"):
                pass
        except OSError as error:
            raise SmtflowError(f"cannot read the settings in {path}: {error.strerror}") from None


def refuse_misspelt_sections() -> None:
    """Refuses an unknown section that holds our settings under nearly one of our names."""
    names = {name.lower(): name for name in (SECTION, *our_tasks())}
    for section, written in config_sections().items():
        if section in (SECTION, *Register.task_names()) or not any(
            _name(key) in SETTINGS for key in written
        ):
            continue
        for near in difflib.get_close_matches(section.lower(), names, 1, _SIMILARITY):
            raise SmtflowError(
                f"luigi.cfg: nothing reads [{section}]; did you mean [{names[near]}]?"
            )


def refuse_twins(stages: list[tuple[str, str, dict[str, Any]]]) -> None:
    """Refuses a run in which the sections give one stage two sets of settings.

    Each stage comes as its section's name, its label and its given settings. One stage's section
    must not change what other stages read too, such as the vocabulary.
    """
    seen: dict[str, dict[str, Any]] = {}
    for _, label, given in stages:
        if (twin := seen.setdefault(label, given)) is not given:
            names = {name for name, _ in given.items() ^ twin.items()}
            culprits = {
                f"[{section}] {name}"
                for section, *_ in stages
                for name in names.intersection(section_settings(section))
            }
            raise SmtflowError(
                f"luigi.cfg: {', '.join(sorted(culprits))} would give this run two different "
                f"{label} stages; move it to [smtflow]"
            )

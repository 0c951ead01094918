"""Command-line options made from groups of settings, and the options --workdir and --model."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import click

from smtflow.commands.common.grouped_help import SettingOption
from smtflow.lib.settings import Settings, checked, declared, flag

Command: TypeAlias = Callable[..., None]


def settings_options(*groups: type[Settings], **own_defaults: str) -> Callable[[Command], Command]:
    """Returns a decorator that gives a command an option for each setting of the groups.

    The command receives the values that the user gave as one dictionary, `given`. If it applies
    a default of its own to a setting, `own_defaults` gives the words for that in the help.
    """
    settings = declared(*groups)

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def collect(**options: Any) -> None:
            texts = {name: "\n".join(options.pop(name)) for name in settings}
            command(**options, given=checked({n: t for n, t in texts.items() if t}, groups))

        for name, declaration in reversed(settings.items()):
            kind = type(declaration.default)
            option: dict[str, Any] = {
                "setting": declaration,
                "own_default": own_defaults.get(name, ""),
                "multiple": True,
            }
            if kind is bool:
                option |= {"is_flag": False, "flag_value": "true"}
            if kind is not tuple:
                option["callback"] = lambda context, parameter, values: values[-1:]
            click.option(flag(name), name, cls=SettingOption, **option)(collect)
        return collect

    return decorate


def _resolve(context: click.Context, parameter: click.Parameter, value: str | None) -> Path:
    """Returns the workdir that FullPipeline would use, given this value of --workdir."""
    from smtflow.workflows import FullPipeline

    return (FullPipeline(workdir=value) if value else FullPipeline()).store.workdir


workdir_option = click.option(
    "--workdir",
    callback=_resolve,
    metavar="FOLDER",
    help="The folder of the cache and the results. Default: as in luigi.cfg, or work.",
)
model_option = click.option(
    "--model",
    required=True,
    type=click.Path(path_type=Path),
    metavar="FOLDER",
    help="A trained model, such as work/runs/default/model.",
)
corrections_option = click.option(
    "--corrections",
    default="",
    metavar="FILE",
    help="Corrected pairs to learn from at once, in any format of a corpus; the latest wins.",
)

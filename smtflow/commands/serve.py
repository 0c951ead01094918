"""`smtflow serve`, which translates over HTTP."""

import importlib.util
import os
from pathlib import Path
from typing import Any

import click

from smtflow.commands.common.flags import settings_options
from smtflow.commands.common.grouped_help import GroupedCommand
from smtflow.lib.errors import SmtflowError
from smtflow.lib.search.settings import DecodeSettings
from smtflow.lib.serving.settings import ServerSettings
from smtflow.lib.settings import Quality, Resources

_KEY_VARIABLE = "SMTFLOW_API_KEY"


@click.command("serve", cls=GroupedCommand)
@click.option(
    "--model",
    "models",
    required=True,
    multiple=True,
    type=click.Path(path_type=Path),
    metavar="FOLDER",
    help="A trained model; give one for each pair of languages.",
)
@click.option(
    "--api-key",
    metavar="KEY",
    help=f"Require this key. {_KEY_VARIABLE} does the same, unseen by the machine's other users.",
)
@click.option(
    "--corrections",
    multiple=True,
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Corrections to learn from, to which /suggest adds; give one for each --model.",
)
@settings_options(ServerSettings, Quality, DecodeSettings, Resources)
def command(
    models: tuple[Path, ...],
    api_key: str | None,
    corrections: tuple[Path, ...],
    given: dict[str, Any],
) -> None:
    """Serve models over HTTP, with LibreTranslate's API.

    The server has a page to try the models. It reloads a model whose folder changes, such as a
    nightly series' accepted model.
    """
    if not all(map(importlib.util.find_spec, ("starlette", "uvicorn", "python_multipart"))):
        raise SmtflowError("this command needs the extra serve: pip install 'smtflow[serve]'")
    key = os.environ.get(_KEY_VARIABLE) if api_key is None else api_key
    if key == "":
        raise SmtflowError("the API key is empty, and would keep nobody out")
    from smtflow.lib.serving.server import TranslationServer

    TranslationServer(models, given, key, corrections).run()

"""`smtflow translate-file`, which translates the text within a structured file."""

from pathlib import Path
from typing import Any

import click

from smtflow.commands.common.flags import model_option, settings_options
from smtflow.commands.common.grouped_help import GroupedCommand
from smtflow.lib.runtime.console import Monitor
from smtflow.lib.search.settings import DecodeSettings
from smtflow.lib.settings import Quality, Resources


@click.command("translate-file", cls=GroupedCommand)
@click.argument("source", metavar="IN", type=click.Path(path_type=Path))
@click.argument("output", metavar="OUT", type=click.Path(path_type=Path))
@model_option
@settings_options(Quality, DecodeSettings, Resources)
def command(source: Path, output: Path, model: Path, given: dict[str, Any]) -> None:
    """Translate message catalogues, web pages or subtitles.

    IN is a file or a folder of files, and OUT is where to write the translation. Gettext (.po,
    .pot) and XLIFF (.xlf, .xliff) get the translations that they lack, marked for review; for
    these, OUT may be IN. HTML, Markdown and SubRip (.srt) are translated whole.
    """
    from smtflow.translator import Translator

    # This reports a mistyped file name before the model is loaded.
    source.stat()
    translator = Translator.load(model, **given)
    with Monitor("translating").running():
        translator.translate_file(source, output)

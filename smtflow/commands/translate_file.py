"""`smtflow translate-file`, which translates the text within a structured file."""

from pathlib import Path
from typing import Any

import click

from smtflow.commands.common.flags import settings_options
from smtflow.lib.runtime.console import Monitor
from smtflow.lib.search.settings import DecodeSettings
from smtflow.lib.settings import Quality, Resources


@click.command("translate-file")
@click.argument("source", metavar="IN", type=click.Path(path_type=Path))
@click.argument("output", metavar="OUT", type=click.Path(path_type=Path))
@click.option("--model", required=True, type=click.Path(path_type=Path), help="A model folder.")
@settings_options(Quality, DecodeSettings, Resources)
def command(source: Path, output: Path, model: Path, given: dict[str, Any]) -> None:
    """Translate a catalogue, a page or subtitles, or a folder of them.

    Gettext (.po, .pot) and XLIFF (.xlf, .xliff) get the translations that they lack, marked for
    review; for these, OUT may be IN. HTML, Markdown and SubRip (.srt) are translated whole.
    """
    from smtflow.translator import Translator

    # This reports a mistyped file name before the model is loaded.
    source.stat()
    translator = Translator.load(model, **given)
    with Monitor("translating").running():
        translator.translate_file(source, output)

"""`smtflow translate-file`, which translates the text within a structured file."""

from pathlib import Path
from typing import Any

import click

from smtflow.commands.common.flags import corrections_option, model_option, settings_options
from smtflow.commands.common.grouped_help import GroupedCommand
from smtflow.lib.runtime.console import Monitor
from smtflow.lib.search.settings import DecodeSettings
from smtflow.lib.settings import Quality, Resources


@click.command("translate-file", cls=GroupedCommand)
@click.argument("source", metavar="IN", type=click.Path(path_type=Path))
@click.argument("output", metavar="OUT", type=click.Path(path_type=Path))
@model_option
@corrections_option
@click.option(
    "--no-learn",
    is_flag=True,
    help="Do not learn from the finished entries of the file that is filled in.",
)
@settings_options(Quality, DecodeSettings, Resources)
def command(
    source: Path, output: Path, model: Path, corrections: str, no_learn: bool, given: dict[str, Any]
) -> None:
    """Translate catalogues, resource files, pages or subtitles.

    IN is a file or a folder of files, and OUT is where to write the translation. Gettext (.po,
    .pot), XLIFF (.xlf, .xliff, .sdlxliff) and Qt (.ts) get the translations that they lack, marked
    for review; for these, OUT may be IN. Resource files (.json, .arb, .yml, .yaml, Android's .xml,
    .properties, .strings) get the keys that OUT lacks. An existing OUT of these kinds is only
    added to.

    HTML, Markdown, MDX, subtitles (.srt, .vtt) and text (.txt) are translated whole. If they
    replace a file that smtflow did not write, or that was edited, a hidden backup is kept.
    """
    from smtflow.translator import Translator

    # This reports a mistyped file name before the model is loaded.
    source.stat()
    translator = Translator.load(model, corrections=corrections, **given)
    with Monitor("translating").running():
        translator.translate_file(source, output, learn=not no_learn)

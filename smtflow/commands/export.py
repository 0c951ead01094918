"""`smtflow export`, which writes a model's language model and phrase table for Moses."""

from pathlib import Path

import click

from smtflow.commands.common.flags import model_option
from smtflow.commands.common.grouped_help import GroupedCommand
from smtflow.lib.errors import SmtflowError


@click.command("export", cls=GroupedCommand)
@model_option
@click.option(
    "--output",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="The folder to write into.",
)
def command(model: Path, output: Path) -> None:
    """Write a model's tables in the text formats of Moses.

    The files are lm.arpa, phrase-table and reordering-table.
    """
    from smtflow.lib.corpus.text_model import read_text_model
    from smtflow.lib.lm.arpa import arpa_lines
    from smtflow.lib.lm.format1 import read_language_model
    from smtflow.lib.phrases.format1 import read_phrase_table
    from smtflow.lib.phrases.listing import moses_lines
    from smtflow.lib.store.checkpoint import Checkpoint
    from smtflow.lib.store.files import atomic_file
    from smtflow.lib.store.model_folder import BACKGROUND_PHRASES, TOP, read_model
    from smtflow.lib.translate.layering import warn_of_base_alone

    parts = read_model(model)[0]
    if BACKGROUND_PHRASES in parts:
        raise SmtflowError(
            f"{model} has a background, and these formats hold one layer only: export a model "
            "that was trained without --background, or with all the corpora in --train"
        )
    if TOP in parts:
        warn_of_base_alone("the export")
    output.mkdir(parents=True, exist_ok=True)
    lm = read_language_model(Checkpoint(parts["lm"], verified=True))
    text_model = read_text_model(Checkpoint(parts["wording"], verified=True))
    vocabularies = text_model.source_vocabulary, text_model.target_vocabulary
    ngram_lines = arpa_lines(lm.ngrams, lm.vocabulary or text_model.target_vocabulary)
    with atomic_file(output / "lm.arpa") as file:
        file.writelines(f"{line}\n".encode() for line in ngram_lines)
    print(output / "lm.arpa")
    if "phrases" in parts:
        table = read_phrase_table(Checkpoint(parts["phrases"], verified=True))
        paths = output / "phrase-table", output / "reordering-table"
        with atomic_file(paths[0]) as phrases, atomic_file(paths[1]) as reordering:
            for phrase_line, reordering_line in moses_lines(table, *vocabularies):
                phrases.write(f"{phrase_line}\n".encode())
                reordering.write(f"{reordering_line}\n".encode())
        print(*paths, sep="\n")

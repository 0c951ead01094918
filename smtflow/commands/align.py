"""`smtflow align`, which trains or loads a word aligner and prints its links."""

import itertools
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from smtflow.commands.common.bitext import Bitext, bitext_options
from smtflow.commands.common.flags import settings_options
from smtflow.commands.common.grouped_help import GroupedCommand
from smtflow.commands.common.saved_aligner import (
    encoder_progress,
    load_option,
    loaded,
    prepare_saving,
    save_option,
)
from smtflow.commands.common.streaming import LARGEST_BATCH, ready_batches
from smtflow.lib import progress
from smtflow.lib.align.inputs.sampling import copied
from smtflow.lib.evaluate.settings import TRAINING_GROUPS
from smtflow.lib.formats.settings import ReadingSettings
from smtflow.lib.reading.outputs import require_apart
from smtflow.lib.reading.settings import Encoding
from smtflow.lib.runtime.console import Monitor
from smtflow.lib.runtime.process_memory import return_large_blocks
from smtflow.lib.settings import Resources
from smtflow.lib.structures.batching import batches

if TYPE_CHECKING:
    from smtflow.commands.common.link_output import LinkPrinter
    from smtflow.lib.align.inputs.splitting import Splitters
    from smtflow.lib.align.linking import Linker


_OUTPUT_FLAGS = (
    *("--format", "--probabilities", "--scores"),
    *("--onto-spaces", "--source-tokens", "--target-tokens"),
)


@click.command("align", cls=GroupedCommand, headings={"Output": _OUTPUT_FLAGS})
@bitext_options
@click.option(
    "--format",
    "output",
    type=click.Choice(["links", "jsonl", "opustrainer"]),
    default="links",
    show_default=True,
    help="jsonl has the tokens and each link's character offsets. opustrainer is "
    "`source<TAB>target<TAB>links`, with links between white-space tokens.",
)
@click.option("--onto-spaces", is_flag=True, help="Link the tokens between white space.")
@click.option("--source-tokens", metavar="FILE", help="Link these tokens, such as sub-word pieces.")
@click.option("--target-tokens", metavar="FILE", help="Like --source-tokens, for the target.")
@click.option("--probabilities", is_flag=True, help="Print each link as 3-4:0.981.")
@click.option("--scores", is_flag=True, help="Add a tab and the pair's score, from 0 to 1.")
@save_option
@load_option
@settings_options(*TRAINING_GROUPS, ReadingSettings, Resources)
def command(
    source: str | None,
    target: str | None,
    both: str | None,
    output: str,
    onto_spaces: bool,
    source_tokens: str | None,
    target_tokens: str | None,
    probabilities: bool,
    scores: bool,
    save: Path | None,
    load: Path | None,
    given: dict[str, Any],
) -> None:
    """Link the words of each sentence pair.

    It trains on the text itself, unless --load names a saved aligner. It prints a line of links for
    each pair, such as `0-0 1-2`: the source position and the target position, from 0. The text must
    be tokenised, or else add --tokenize.
    """
    from smtflow.commands.common.link_output import LinkPrinter
    from smtflow.lib.align.inputs.splitting import splitters_for

    if output == "opustrainer" and (probabilities or scores):
        raise click.UsageError("--format opustrainer has no place for probabilities or scores")
    files = source_tokens, target_tokens
    require_apart(files, save)
    encoding = Encoding.pick(given).encoding
    printer = LinkPrinter(output, probabilities, scores, onto_spaces, files, encoding)
    bitext = Bitext(source, target, both, given, [save], promptly=bool(load))
    if load:
        linker = loaded(load, given, save=save)
        splitters = splitters_for(given, linker.languages)
        _stream(linker, ready_batches(bitext.lines(splitters)), splitters, printer, given)
    else:
        prepare_saving(save, given)
        _train_and_print(bitext, printer, save, given)


def _train_and_print(
    bitext: Bitext, printer: "LinkPrinter", save: Path | None, given: dict[str, Any]
) -> None:
    from smtflow.aligner_training import Trainer
    from smtflow.lib.align.bins import NothingToTrainOn
    from smtflow.lib.align.corpus_linking import link_corpus
    from smtflow.lib.align.standalone import save_linker
    from smtflow.lib.runtime.environment import local_runtime

    return_large_blocks()
    sampled = bool(given.get("sample"))
    with local_runtime(Resources.pick(given)) as runtime:
        trainer = Trainer(given, runtime)
        splitters = trainer.splitters
        lines, again = bitext.twice(splitters, sampled or printer.needs_text)
        try:
            with Monitor("align").running():
                corpus = trainer.store_lines(lines)
                linker = trainer.train(corpus)
        except NothingToTrainOn as error:
            if save or sampled or printer.needs_text:
                raise
            progress.log.warning("%s", error)
            sys.stdout.write(("\t0.0000\n" if printer.scores else "\n") * corpus.value(-1)["pairs"])
            return
        if save:
            save_linker(linker, save)
        if sampled:
            _stream(linker, batches(again, LARGEST_BATCH), splitters, printer, given)
        else:
            with encoder_progress("align", linker):
                printer.print(link_corpus(corpus, linker, runtime), again, splitters)


def _stream(
    linker: "Linker",
    groups: Iterator[list[tuple[str, str]]],
    splitters: "Splitters",
    printer: "LinkPrinter",
    given: dict[str, Any],
) -> None:
    """Aligns batches of lines with a trained aligner, and prints each batch when it is done."""
    from smtflow.lib.align.standalone import link_text

    groups, texts = copied(groups) if printer.needs_text else (groups, iter(()))
    tokens = (list(map(splitters.split, group)) for group in groups)
    with encoder_progress("align", linker):
        printer.print(
            link_text(linker, tokens, given), itertools.chain.from_iterable(texts), splitters
        )

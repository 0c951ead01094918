"""smtflow align"""

import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from smtflow.commands.bitext import bitext_options, token_pairs
from smtflow.commands.flags import settings_options
from smtflow.commands.streaming import ready_batches
from smtflow.lib import progress
from smtflow.lib.align.settings import ALIGNER_GROUPS, LinkSettings
from smtflow.lib.console import Monitor
from smtflow.lib.errors import bad_input
from smtflow.lib.reading.outputs import require_apart
from smtflow.lib.reading.settings import ReadingSettings
from smtflow.lib.settings import Resources, declared, flag

if TYPE_CHECKING:
    from smtflow.lib.align.linking import ScoredLinks

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command("align")
@bitext_options
@click.option("--probabilities", is_flag=True, help="Print each link as 3-4:0.981.")
@click.option("--scores", is_flag=True, help="Add a tab and the pair's score, from 0 to 1.")
@click.option("--save", type=_FILE, help="Save the trained model to this file.")
@click.option("--load", type=_FILE, help="Align with a saved model, without training.")
@settings_options(*ALIGNER_GROUPS, ReadingSettings, Resources)
def command(
    source: str | None,
    target: str | None,
    both: str | None,
    probabilities: bool,
    scores: bool,
    save: Path | None,
    load: Path | None,
    given: dict[str, Any],
) -> None:
    """Print the word links of each pair, as source-target from 0."""
    from smtflow.lib.align.bins import NothingToTrainOn
    from smtflow.lib.align.linking import link_corpus
    from smtflow.lib.align.standalone import (
        link_text,
        load_linker,
        save_linker,
        store_pairs,
        train_linker,
    )
    from smtflow.lib.runtime import local_runtime

    pairs = token_pairs(source, target, both, given, save, promptly=bool(load))
    if load:
        require_apart([load])
        training = declared(*ALIGNER_GROUPS).keys() - declared(LinkSettings).keys()
        if clashes := sorted(training & given.keys()) + ["save"] * bool(save):
            raise click.UsageError(f"{flag(clashes[0])} is for training, which --load skips")
        _print(link_text(load_linker(load), ready_batches(pairs), given), probabilities, scores)
        return
    if save and not os.access(save.parent, os.W_OK):
        raise bad_input(save, "its folder is missing or cannot be written to")
    with local_runtime(Resources.pick(given)) as runtime:
        try:
            with Monitor("align").running():
                corpus = store_pairs(pairs, runtime)
                linker = train_linker(corpus, given, runtime)
        except NothingToTrainOn as error:
            if save:
                raise
            progress.log.warning("%s", error)
            sys.stdout.write(("\t0.0000\n" if scores else "\n") * corpus.value(-1)["pairs"])
            return
        if save:
            save_linker(linker, save)
        _print(link_corpus(corpus, *linker, runtime), probabilities, scores)


def _print(results: Iterable["ScoredLinks"], probabilities: bool, scores: bool) -> None:
    from smtflow.lib.align.pharaoh import link_lines

    for found in results:
        lines = link_lines(found.links, found.probabilities if probabilities else None)
        if scores:
            lines = list(map("{}\t{:.4f}".format, lines, found.scores.tolist()))
        sys.stdout.write("\n".join(lines) + "\n")
        sys.stdout.flush()

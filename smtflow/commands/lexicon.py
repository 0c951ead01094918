"""`smtflow lexicon`, which prints an aligner's translation probabilities as a dictionary."""

from pathlib import Path
from typing import Any

import click

from smtflow.commands.common.bitext import Bitext, bitext_options
from smtflow.commands.common.flags import settings_options
from smtflow.commands.common.grouped_help import GroupedCommand
from smtflow.commands.common.saved_aligner import load_option
from smtflow.lib.align.settings import ALIGNER_GROUPS, DictionarySettings, RawText, Sampling
from smtflow.lib.formats.settings import ReadingSettings
from smtflow.lib.formats.tables.writing import inert, tsv_line
from smtflow.lib.progress import log
from smtflow.lib.reading.outputs import require_apart
from smtflow.lib.runtime.console import Monitor
from smtflow.lib.settings import Resources, declared, flag


@click.command("lexicon", cls=GroupedCommand)
@load_option
@bitext_options
@click.option(
    "--format",
    "output",
    type=click.Choice(["tsv", "marian"]),
    default="tsv",
    show_default=True,
    help="marian is Marian's lexical shortlist: `target source probability`.",
)
@click.option(
    "--threshold",
    type=click.FloatRange(0, 1),
    metavar="NUMBER",
    help="The least geometric mean of a pair's two probabilities; default 0.1. "
    "For marian, the least t(target | source); default 0.001.",
)
@settings_options(
    *ALIGNER_GROUPS, RawText, Sampling, DictionarySettings, ReadingSettings, Resources
)
def command(
    load: Path | None,
    source: str | None,
    target: str | None,
    both: str | None,
    output: str,
    threshold: float | None,
    given: dict[str, Any],
) -> None:
    """Print a bilingual dictionary.

    The dictionary comes from a saved aligner (--load) or from parallel text. It is printed as TSV,
    whose columns are source, target, t(target | source) and t(source | target).
    """
    from smtflow.aligner_training import Trainer
    from smtflow.lib.align.models.bilingual_dictionary import dictionary, shortlist
    from smtflow.lib.align.standalone import load_linker
    from smtflow.lib.runtime.environment import local_runtime

    require_apart([load, given.get("dictionary")])
    if load:
        files = {"source": source, "target": target, "input": both}
        idle = given.keys() - declared(Resources).keys() | {name for name in files if files[name]}
        if idle:
            flags = ", ".join(map(flag, sorted(idle)))
            log.warning("--load skips training, so these are ignored: %s", flags)
        linker = load_linker(load)
    else:
        bitext = Bitext(source, target, both, given)
        with local_runtime(Resources.pick(given)) as runtime, Monitor("lexicon").running():
            trainer = Trainer(given, runtime)
            corpus = trainer.store_lines(bitext.lines(trainer.splitters))
            linker = trainer.train(corpus)
    limit = {} if threshold is None else {"threshold": threshold}
    if output == "marian":
        for row in shortlist(linker.model, **limit):
            print("{} {} {:.7f}".format(*row))
        return
    for entry in dictionary(linker.model, **limit):
        numbers = f"{entry.forward:.4g}", f"{entry.reverse:.4g}"
        print(tsv_line([inert(entry.source), inert(entry.target), *numbers]))

"""smtflow lexicon"""

from pathlib import Path
from typing import Any

import click

from smtflow.commands.bitext import bitext_options, token_pairs
from smtflow.commands.flags import settings_options
from smtflow.commands.tsv import tsv_line
from smtflow.lib.align.settings import ALIGNER_GROUPS
from smtflow.lib.console import Monitor
from smtflow.lib.reading.outputs import require_apart
from smtflow.lib.reading.settings import ReadingSettings
from smtflow.lib.settings import Resources


@click.command("lexicon")
@click.option(
    "--load", type=click.Path(path_type=Path), help="A model from `smtflow align --save`."
)
@bitext_options
@click.option(
    "--threshold",
    type=click.FloatRange(0, 1),
    default=0.1,
    show_default=True,
    help="The least geometric mean of a pair's two probabilities.",
)
@settings_options(*ALIGNER_GROUPS, ReadingSettings, Resources)
def command(
    load: Path | None,
    source: str | None,
    target: str | None,
    both: str | None,
    threshold: float,
    given: dict[str, Any],
) -> None:
    """Print a bilingual dictionary as TSV, from a saved aligner or from parallel text.

    The columns are source, target, t(target | source) and t(source | target).
    """
    from smtflow.lib.align.dictionary import dictionary
    from smtflow.lib.align.standalone import load_linker, store_pairs, train_linker
    from smtflow.lib.report.pages import inert
    from smtflow.lib.runtime import local_runtime

    if load:
        require_apart([load])
        linker = load_linker(load)
    else:
        with local_runtime(Resources.pick(given)) as runtime, Monitor("lexicon").running():
            corpus = store_pairs(token_pairs(source, target, both, given), runtime)
            linker = train_linker(corpus, given, runtime)
    for entry in dictionary(linker.model, threshold):
        numbers = f"{entry.forward:.4g}", f"{entry.reverse:.4g}"
        print(tsv_line([inert(entry.source), inert(entry.target), *numbers]))

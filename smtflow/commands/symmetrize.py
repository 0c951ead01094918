"""`smtflow symmetrize`, which combines the links of the two alignment directions."""

import itertools
from typing import Any

import click

from smtflow.commands.common.flags import settings_options
from smtflow.commands.common.grouped_help import GroupedCommand
from smtflow.lib.align.settings import HEURISTICS
from smtflow.lib.errors import SmtflowError
from smtflow.lib.progress import log
from smtflow.lib.reading.outputs import require_apart
from smtflow.lib.reading.settings import Encoding


@click.command("symmetrize", cls=GroupedCommand)
@click.argument("forward")
@click.argument("reverse")
@click.option(
    "--symmetrize",
    "heuristic",
    type=click.Choice(HEURISTICS),
    default="grow-diag-final-and",
    show_default=True,
    help="The heuristic that combines the two directions.",
)
@settings_options(Encoding)
def command(forward: str, reverse: str, heuristic: str, given: dict[str, Any]) -> None:
    """Combine the links of the two alignment directions.

    FORWARD and REVERSE are link files, both written source-target. GIZA++'s A3 files are taken as
    it writes them, each in its own direction.
    """
    from smtflow.lib.align.links.link_arrays import build_links
    from smtflow.lib.align.links.pharaoh import link_lines, open_links
    from smtflow.lib.align.links.symmetrize import symmetrize
    from smtflow.lib.corpus.encoded import CHUNK_PAIRS
    from smtflow.lib.datasets.pairs import require_separate
    from smtflow.lib.structures.batching import batches

    require_separate(forward, reverse)
    require_apart([forward, reverse])
    first, second = (open_links(path, Encoding.pick(given).encoding) for path in (forward, reverse))
    backwards = second.links
    if second.giza_target not in (None, first.giza_target):
        log.info("%s: turning GIZA++'s reverse links into source-target order", reverse)
        backwards = ({(j, i) for i, j in links} for links in second.links)
    counts = [0, 0]
    for batch in batches(itertools.zip_longest(first.links, backwards), CHUNK_PAIRS):
        sides = [
            [links for links in side if links is not None] for side in zip(*batch, strict=True)
        ]
        counts = [count + len(side) for count, side in zip(counts, sides, strict=True)]
        if counts[0] == counts[1]:
            print(
                "\n".join(
                    link_lines(symmetrize(build_links(sides[0]), build_links(sides[1]), heuristic))
                )
            )
    if counts[0] != counts[1]:
        raise SmtflowError(f"{forward} has {counts[0]} lines, but {reverse} has {counts[1]}")

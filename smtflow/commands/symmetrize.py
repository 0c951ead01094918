"""smtflow symmetrize"""

import itertools

import click

from smtflow.lib.align.settings import HEURISTICS
from smtflow.lib.errors import SmtflowError


@click.command("symmetrize")
@click.argument("forward")
@click.argument("reverse")
@click.option(
    "--symmetrize",
    "heuristic",
    type=click.Choice(HEURISTICS),
    default="grow-diag-final-and",
    show_default=True,
    help="How to combine them.",
)
def command(forward: str, reverse: str, heuristic: str) -> None:
    """Combine the link files of two directions, both written source-target."""
    from smtflow.lib.align.links import build_links
    from smtflow.lib.align.pharaoh import link_lines, read_links
    from smtflow.lib.align.symmetrize import symmetrize
    from smtflow.lib.batching import batches
    from smtflow.lib.corpus.encoded import CHUNK_PAIRS

    counts = [0, 0]
    for batch in batches(
        itertools.zip_longest(read_links(forward), read_links(reverse)), CHUNK_PAIRS
    ):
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

"""`smtflow show`, which draws one sentence pair's links as a grid, in text or SVG."""

import itertools
from collections.abc import Iterable
from typing import Any, TypeVar

import click

from smtflow.commands.common.bitext import Bitext, bitext_options
from smtflow.commands.common.flags import settings_options
from smtflow.commands.common.grouped_help import GroupedCommand
from smtflow.lib.align.settings import RawText
from smtflow.lib.errors import bad_input
from smtflow.lib.evaluate.settings import GoldSettings
from smtflow.lib.formats.settings import ReadingSettings
from smtflow.lib.reading.outputs import require_apart

T = TypeVar("T")


@click.command("show", cls=GroupedCommand)
@bitext_options
@click.option("--links", required=True, metavar="FILE", help="The output of `smtflow align`.")
@click.option(
    "--line",
    type=click.IntRange(1),
    default=1,
    show_default=True,
    metavar="N",
    help="The pair to draw, from 1.",
)
@click.option("--svg", is_flag=True, help="Print SVG instead of text.")
@settings_options(GoldSettings, RawText, ReadingSettings)
def command(
    source: str | None,
    target: str | None,
    both: str | None,
    links: str,
    line: int,
    svg: bool,
    given: dict[str, Any],
) -> None:
    """Draw the alignment grid of one pair."""
    from smtflow.lib.align.inputs.splitting import splitters_for
    from smtflow.lib.align.links.pharaoh import read_links
    from smtflow.lib.evaluate.aer import load_gold
    from smtflow.lib.report.grids import AlignedPair, grid_svg, grid_text

    settings = GoldSettings.pick(given)
    splitters = splitters_for(given)
    pairs = Bitext(source, target, both, given).lines(splitters)
    require_apart([links, settings.gold])
    words = splitters.split(_nth(pairs, line, source or both or "-"))
    gold = load_gold(settings)[line - 1 : line] if settings.gold else []
    pair = AlignedPair(*words, _nth(read_links(links, settings.encoding), line, links), *gold)
    for file, found in [(links, pair.links), *((settings.gold, each.possible) for each in gold)]:
        if any(i >= len(pair.source) or j >= len(pair.target) for i, j in found):
            question = "are the sides swapped, or the positions counted from 1?"
            raise bad_input(file, f"a link of pair {line} passes its end; {question}")
    print(grid_svg(pair) if svg else grid_text(pair))


def _nth(items: Iterable[T], line: int, file: str) -> T:
    for item in itertools.islice(items, line - 1, line):
        return item
    raise bad_input(file, f"there is no line {line}")

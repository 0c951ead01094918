"""Draws the alignment grid of a pair, with source words down and target words across."""

import unicodedata
from collections.abc import Collection, Sequence
from typing import NamedTuple

from smtflow.lib.align.links.pharaoh import GoldPair, Link
from smtflow.lib.report.pages import render


class AlignedPair(NamedTuple):
    """The words of a sentence pair, with its links and, if known, its gold links."""

    source: Sequence[str]
    target: Sequence[str]
    links: Collection[Link]
    gold: GoldPair | None = None


def _printable(words: Sequence[str]) -> list[str]:
    """Replaces control characters, which would command a terminal and which XML forbids."""
    return ["".join("�" if unicodedata.category(c) == "Cc" else c for c in word) for word in words]


def grid_svg(pair: AlignedPair) -> str:
    """Draws a pair's alignment grid as SVG, with any sure and possible gold links."""
    from rich.cells import cell_len

    source, target = _printable(pair.source), _printable(pair.target)
    left, top = (16 + 8 * max(map(cell_len, words), default=0) for words in (source, target))
    gold = pair.gold or GoldPair(set(), set())
    return render(
        "grid.svg",
        source=source,
        target=target,
        left=left,
        top=top,
        links=sorted(pair.links),
        sure=sorted(gold.sure),
        possible=sorted(gold.possible - gold.sure),
    )


def grid_text(pair: AlignedPair) -> str:
    """Draws a pair's alignment grid as text for a terminal.

    Each word ends its line, so that wide and right-to-left scripts cannot shift the grid.
    """
    gold = pair.gold or GoldPair(set(), set())

    def cell(link: Link) -> str:
        symbol = "■" if link in pair.links else "·"
        return (
            f"[{symbol}]"
            if link in gold.sure
            else f"({symbol})"
            if link in gold.possible
            else f" {symbol} "
        )

    columns = range(len(pair.target))
    lines = [f"{' │ ' * j} ┌ {word}" for j, word in enumerate(_printable(pair.target))]
    for i, word in enumerate(_printable(pair.source)):
        lines.append("".join(cell((i, j)) for j in columns) + f" {word}")
    if pair.gold:
        lines.append("■ link   [ ] sure gold link   ( ) possible gold link")
    return "\n".join(lines)

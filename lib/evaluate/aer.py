"""Gold links, and the alignment error rate (Och and Ney 2003).

precision = |A & P| / |A|    recall = |A & S| / |S|    AER = 1 - (|A & S| + |A & P|) / (|A| + |S|)
"""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from smtflow.lib.align.links.pharaoh import GoldPair, Link, checked_link, parse_link_lines
from smtflow.lib.errors import bad_input
from smtflow.lib.evaluate.settings import GoldSettings
from smtflow.lib.progress import log
from smtflow.lib.reading.lines import read_lines
from smtflow.lib.reading.settings import AUTO

_NAACL = re.compile(r"\s*([0-9]{1,7})\s+([0-9]+)\s+([0-9]+)(?:\s+([SPsp]))?(?:\s+[0-9.]+)?\s*")
# Another reading of the gold links is pointed out only if it wins by this many points of AER.
_SUSPICIOUS = 10
# If this many links count from 0, one of them is all but sure to have a position 0.
_ENOUGH_LINKS = 10


def load_gold(settings: GoldSettings) -> list[GoldPair]:
    """Reads the gold links that the settings name."""
    return read_gold(settings.gold, settings.swap_gold, settings.encoding, settings.gold_from_one)


def read_gold(
    path: str | Path, swap: bool = False, encoding: str = AUTO, from_one: bool = False
) -> list[GoldPair]:
    """Reads gold links in Pharaoh, NAACL or GIZA++ format, with positions from 0 in the result.

    NAACL's format has one link to a line, `sentence position position [S|P]`, counted from 1.
    """
    lines = list(read_lines(path, encoding))
    while lines and not lines[-1].strip():
        lines.pop()
    first = next(filter(str.strip, lines), "")
    gold = _naacl(lines, path) if _NAACL.fullmatch(first) else list(parse_link_lines(lines, path))
    links = [link for pair in gold for link in pair.possible]
    if not links:
        raise bad_input(path, "there are no links in it")
    # NAACL and GIZA++ always count from 1, so only Pharaoh's format needs `from_one`.
    if not _NAACL.fullmatch(first) and not first.startswith("#"):
        has_zero = any(0 in link for link in links)
        if from_one and has_zero:
            log.warning("%s: with --gold-from-one, links to position 0 are dropped as NULL", path)
        elif not (from_one or has_zero) and len(links) >= _ENOUGH_LINKS:
            log.warning("%s has no position 0; if it counts from 1, add --gold-from-one", path)
        gold = shifted(gold, -from_one)
    return swapped(gold) if swap else gold


def swapped(gold: list[GoldPair]) -> list[GoldPair]:
    """Returns the gold links with their source and target positions exchanged."""
    return [GoldPair(*({(j, i) for i, j in links} for links in pair)) for pair in gold]


def shifted(gold: list[GoldPair], by: int) -> list[GoldPair]:
    """Adds `by` to every position. Links that would fall before the first word are dropped."""
    return [
        GoldPair(*({(i + by, j + by) for i, j in links if min(i, j) + by >= 0} for links in pair))
        for pair in gold
    ]


def other_conventions(gold: list[GoldPair], settings: GoldSettings) -> dict[str, list[GoldPair]]:
    """Returns the gold links as other flags would read them, keyed like "with --swap-gold"."""
    swap = f"{'without' if settings.swap_gold else 'with'} --swap-gold"
    start = f"{'without' if settings.gold_from_one else 'with'} --gold-from-one"
    if not settings.gold_from_one and any(0 in link for each in gold for link in each.possible):
        return {swap: swapped(gold)}
    moved = shifted(gold, 1 if settings.gold_from_one else -1)
    return {swap: swapped(gold), start: moved, f"{swap} and {start}": swapped(moved)}


def warn_of_convention(
    links: Sequence[Iterable[Link]], gold: list[GoldPair], settings: GoldSettings
) -> None:
    """Warns if the links would score far better with the sides swapped or the positions shifted."""
    rates = {
        flags: accuracy(links, other)["aer"]
        for flags, other in other_conventions(gold, settings).items()
    }
    flags, bar = min(rates, key=rates.__getitem__), accuracy(links, gold)["aer"] - _SUSPICIOUS
    if rates[flags] < bar:
        causes = ["name the sides in the other order"] * ("--swap-gold" in flags)
        causes += [f"count from {int(not settings.gold_from_one)}"] * ("--gold-from-one" in flags)
        cause = " and ".join(causes)
        log.warning("the gold links seem to %s: AER is %.2f %s", cause, rates[flags], flags)
    elif (rate := accuracy(links, shifted(gold, 1))["aer"]) < bar:
        log.warning("the links to score seem to count from 1: from 0, AER is %.2f", rate)


def _naacl(lines: list[str], path: str | Path) -> list[GoldPair]:
    gold: list[GoldPair] = []
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        match = _NAACL.fullmatch(line)
        if not match or not int(match[1]):
            raise bad_input(path, "expected `sentence position position S-or-P`, from 1", number)
        sentence, link = int(match[1]), checked_link(match[2], match[3], 1, path, number)
        gold += [GoldPair(set(), set()) for _ in range(sentence - len(gold))]
        if min(link) >= 0:  # Position 0 is NULL.
            gold[sentence - 1].possible.add(link)
            if match[4] not in ("P", "p"):
                gold[sentence - 1].sure.add(link)
    return gold


def accuracy(links: Iterable[Iterable[Link]], gold: Iterable[GoldPair]) -> dict[str, float]:
    """Returns precision, recall and AER in percent, over the pairs that `gold` covers.

    >>> gold = GoldPair(sure={(0, 0), (1, 1)}, possible={(0, 0), (1, 1)})
    >>> accuracy([[(0, 0), (1, 2)]], [gold])
    {'precision': 50.0, 'recall': 50.0, 'aer': 50.0}
    """
    found = sure = found_sure = found_possible = 0
    for own, wanted in zip(map(set, links), gold, strict=False):
        found, sure = found + len(own), sure + len(wanted.sure)
        found_sure += len(own & wanted.sure)
        found_possible += len(own & wanted.possible)
    return {
        "precision": 100 * found_possible / max(found, 1),
        "recall": 100 * found_sure / max(sure, 1),
        "aer": 100 - 100 * (found_sure + found_possible) / max(found + sure, 1),
    }

"""Gold links, and the alignment error rate (Och and Ney 2003).

precision = |A & P| / |A|    recall = |A & S| / |S|    AER = 1 - (|A & S| + |A & P|) / (|A| + |S|)
"""

import re
from collections.abc import Iterable
from pathlib import Path

from smtflow.lib.align.pharaoh import GoldPair, Link, checked_link, parse_links
from smtflow.lib.errors import bad_input
from smtflow.lib.reading.encodings.lines import read_lines
from smtflow.lib.reading.settings import AUTO

_NAACL = re.compile(r"\s*([0-9]{1,7})\s+([0-9]+)\s+([0-9]+)(?:\s+([SPsp]))?(?:\s+[0-9.]+)?\s*")


def read_gold(path: str | Path, swap: bool = False, encoding: str = AUTO) -> list[GoldPair]:
    """NAACL's format is `sentence position position [S|P]`, from 1, a link to a line."""
    lines = list(read_lines(path, encoding))
    while lines and not lines[-1].strip():
        lines.pop()
    if _NAACL.fullmatch(next(filter(str.strip, lines), "")):
        gold = _naacl(lines, path)
    else:
        gold = [parse_links(line, path, number) for number, line in enumerate(lines, 1)]
    if not any(pair.possible for pair in gold):
        raise bad_input(path, "there are no links in it")
    return swapped(gold) if swap else gold


def swapped(gold: list[GoldPair]) -> list[GoldPair]:
    return [GoldPair(*({(j, i) for i, j in links} for links in pair)) for pair in gold]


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
    """Percentages, over the pairs that have gold links."""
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

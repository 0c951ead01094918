"""Links as text: `source-target` from 0, a line for each pair."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, TypeAlias

from smtflow.lib.align.links import Links
from smtflow.lib.arrays import Array
from smtflow.lib.errors import bad_input
from smtflow.lib.reading.encodings.lines import read_lines
from smtflow.lib.reading.settings import AUTO

Link: TypeAlias = tuple[int, int]

# A possible link is written 1?2, 1p2 or 1-2-P. What our own options add may follow.
_LINK = re.compile(r"([0-9]+)([-?pP])([0-9]+)(?:-([sSpP]))?(?::[0-9.]+)?")
_SCORE = re.compile(r"\t[01]\.[0-9]+\s*$")
_LAST_POSITION = (1 << 15) - 1


class GoldPair(NamedTuple):
    sure: set[Link]
    possible: set[Link]  # includes the sure ones


def parse_links(line: str, file: str | Path, number: int) -> GoldPair:
    links = GoldPair(set(), set())
    for word in _SCORE.sub("", line).split():
        match = _LINK.fullmatch(word)
        if not match:
            raise bad_input(file, f"expected a link such as 3-4, not {word[:40]!r}", number)
        link = checked_link(match[1], match[3], 0, file, number)
        links.possible.add(link)
        if match[2] == "-" and match[4] not in ("p", "P"):
            links.sure.add(link)
    return links


def checked_link(source: str, target: str, first: int, file: str | Path, number: int) -> Link:
    if any(len(text) > 9 or int(text) > _LAST_POSITION for text in (source, target)):
        raise bad_input(file, f"a position is beyond the limit of {_LAST_POSITION}", number)
    return int(source) - first, int(target) - first


def read_links(path: str | Path, encoding: str = AUTO) -> Iterator[set[Link]]:
    for number, line in enumerate(read_lines(path, encoding), 1):
        yield parse_links(line, path, number).possible


def link_lines(links: Links, probabilities: Array | None = None) -> list[str]:
    words = list(map("{}-{}".format, links.source.tolist(), links.target.tolist()))
    if probabilities is not None:
        words = list(map("{}:{:.3f}".format, words, probabilities.tolist()))
    offsets = links.offsets.tolist()
    return [" ".join(words[start:end]) for start, end in itertools.pairwise(offsets)]

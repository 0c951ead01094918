"""Reads and writes links in the Pharaoh format, and reads GIZA++'s A3 files.

The Pharaoh format has a line for each pair, with links as `source-target` positions from 0.
"""

import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from smtflow.lib.align.links.link_arrays import Links
from smtflow.lib.arrays import Array
from smtflow.lib.errors import bad_input
from smtflow.lib.progress import log
from smtflow.lib.reading.lines import read_lines, split_tokens
from smtflow.lib.reading.settings import AUTO

Link: TypeAlias = tuple[int, int]

# A possible link is written 1?2, 1p2 or 1-2-P. Our own output may add a probability, as in 1-2:0.9.
_LINK = re.compile(r"([0-9]+)([-?pP])([0-9]+)(?:-([sSpP]))?(?::[0-9.]+)?")
# The pair's score follows a tab in our output, and ||| in that of `fast_align -s`.
_SCORE = re.compile(r"(?:\t[01]\.[0-9]+|\|\|\|\s*-?(?:[0-9.]+(?:e[-+]?[0-9]+)?|inf|nan))\s*$")
_PAIR_NUMBER = re.compile(r"\s*([0-9]{1,18})(?:\s+|$)")
_GIZA_HEADER = re.compile(r"# Sentence pair \(([0-9]{1,9})\)")
_GIZA_WORD = re.compile(r" *([^ ]+) \(\{((?: [0-9]+)*) \}\)")
# GIZA++ may drop a pair, but a gap of more pairs than this means that the file is damaged.
_LONGEST_GIZA_GAP = 100_000
_LAST_POSITION = (1 << 15) - 1


class GoldPair(NamedTuple):
    """The sure and the possible links of one sentence pair."""

    sure: set[Link]
    possible: set[Link]  # includes the sure ones


class LinkFile(NamedTuple):
    """An open file of links, which yields a set of links for each sentence pair."""

    links: Iterator[set[Link]]
    # In a file of GIZA++, the words of the first target sentence; else None.
    giza_target: list[str] | None


def open_links(path: str | Path, encoding: str = AUTO) -> LinkFile:
    """Opens a Pharaoh or GIZA++ file. Its possible links are read like the sure ones."""
    lines = read_lines(path, encoding)
    head = list(itertools.islice(lines, 2))
    is_giza = len(head) == 2 and _GIZA_HEADER.match(head[0])
    links = (pair.possible for pair in parse_link_lines(itertools.chain(head, lines), path))
    return LinkFile(links, split_tokens(head[1]) if is_giza else None)


def read_links(path: str | Path, encoding: str = AUTO) -> Iterator[set[Link]]:
    """Returns an iterator over each pair's links in a Pharaoh or GIZA++ file."""
    return open_links(path, encoding).links


def parse_link_lines(lines: Iterable[str], file: str | Path) -> Iterator[GoldPair]:
    """Yields each pair's links from the lines of a Pharaoh or GIZA++ file.

    A Pharaoh line may start with the pair's number, or with its two texts. `file` is the name for
    error messages.
    """
    numbered = enumerate(lines, 1)
    # Pairs may be numbered from 0 or from 1, but the same way throughout the file.
    offsets = {0, 1}
    for number, line in numbered:
        if number == 1 and _GIZA_HEADER.match(line):
            yield from _giza_pairs(itertools.chain([(1, line)], numbered), file)
            return
        line = _SCORE.sub("", line)
        if line.count("|||") == 2:
            line = line.rpartition("|||")[2]
        elif line.count("\t") == 2 and not all(map(_LINK.fullmatch, line.split("\t")[1].split())):
            line = line.rpartition("\t")[2]
        elif label := _PAIR_NUMBER.match(line):
            line = line[label.end() :]
            if offsets and not (offsets := offsets & {number - int(label[1])}):
                message = "%s, line %d: the pair is numbered %s, but pairs count by their lines"
                log.warning(message, file, number, label[1])
        yield parse_links(line, file, number)


def parse_links(line: str, file: str | Path, number: int) -> GoldPair:
    """Parses one line of links. `file` and the line's `number` are for error messages.

    >>> parse_links("0-0 1?2", "gold.txt", 1).sure
    {(0, 0)}
    """
    links = GoldPair(set(), set())
    for word in line.split():
        match = _LINK.fullmatch(word)
        if not match:
            raise bad_input(file, f"expected a link such as 3-4, not {word[:40]!r}", number)
        link = checked_link(match[1], match[3], 0, file, number)
        links.possible.add(link)
        if match[2] == "-" and match[4] not in ("p", "P"):
            links.sure.add(link)
    return links


def _giza_pairs(lines: Iterator[tuple[int, str]], file: str | Path) -> Iterator[GoldPair]:
    """Yields each pair's links from an A3 file, and no links for a pair that the file skips.

    A pair has three lines: a header, its target sentence, and each source word with its target
    positions from 1.
    """
    done = 0
    for number, line in lines:
        if not line.strip():
            continue
        header, rest = _GIZA_HEADER.match(line), [text for _, text in itertools.islice(lines, 2)]
        if not header or len(rest) < 2:
            raise bad_input(file, "expected `# Sentence pair (N)` and two more lines", number)
        if not 0 < int(header[1]) - done <= _LONGEST_GIZA_GAP:
            cause = f"pair {header[1]} follows pair {done}; merge the parts of MGIZA's output first"
            raise bad_input(file, cause, number)
        yield from (GoldPair(set(), set()) for _ in range(int(header[1]) - done - 1))
        done = int(header[1])
        links = _giza_links(rest[1].rstrip(" "), file, number + 2)
        yield GoldPair(links, set(links))


def _giza_links(line: str, file: str | Path, number: int) -> set[Link]:
    links: set[Link] = set()
    source, end = 0, 0
    while end < len(line) or not source:
        if not (word := _GIZA_WORD.match(line, end)):
            raise bad_input(file, "expected words with positions, as in `chat ({ 2 })`", number)
        # Word 0 is NULL.
        targets = [each for each in word[2].split() if source and each.strip("0")]
        links.update(checked_link(str(source), target, 1, file, number) for target in targets)
        source, end = source + 1, word.end()
    return links


def checked_link(source: str, target: str, first: int, file: str | Path, number: int) -> Link:
    """Converts two positions that count from `first` to a link, unless one is too large."""
    if any(len(text) > 9 or int(text) > _LAST_POSITION for text in (source, target)):
        raise bad_input(file, f"a position is beyond the limit of {_LAST_POSITION}", number)
    return int(source) - first, int(target) - first


def link_lines(links: Links, probabilities: Array | None = None) -> list[str]:
    """Returns a Pharaoh line for each pair. Given probabilities, a link is written `0-1:0.987`."""
    # Few links are distinct, and spelling one takes far longer than finding it again.
    codes = (links.source.astype(np.int32) << 16) | links.target
    distinct, places = np.unique(codes, return_inverse=True)
    spelt = [f"{link >> 16}-{link & 0xFFFF}" for link in distinct.tolist()]
    words = np.array(spelt, object)[places].tolist()
    if probabilities is not None:
        words = list(map("{}:{:.3f}".format, words, probabilities.tolist()))
    offsets = links.offsets.tolist()
    return [" ".join(words[start:end]) for start, end in itertools.pairwise(offsets)]

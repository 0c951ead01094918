"""Finds the paragraphs of running text, whether or not its lines are wrapped."""

import itertools
from collections.abc import Iterator, Sequence

import regex

_WIDEST_WRAP = 120
_FINISHED = regex.compile(r"[\p{Sentence_Terminal}…:;។།]\W{0,3}$")


def paragraphs(lines: Sequence[str]) -> Iterator[str]:
    """A line is a paragraph, unless the text is wrapped: then a blank line ends one."""
    lines = [line.strip() for line in lines]
    if not _is_wrapped(lines):
        return filter(None, lines)
    return (" ".join(group) for filled, group in itertools.groupby(lines, bool) if filled)


def _is_wrapped(lines: Sequence[str]) -> bool:
    neighbours = [pair for pair in itertools.pairwise(lines) if all(pair)]
    unfinished = [after for line, after in neighbours if not _FINISHED.search(line[-4:])]
    too_wide = sum(len(line) > _WIDEST_WRAP for line in lines)
    # A list of headings is unfinished too, but each of its lines starts with a capital.
    running_on = sum(not after[0].isupper() for after in unfinished)
    return 20 * too_wide <= len(lines) and 4 * running_on > len(neighbours)

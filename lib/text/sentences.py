"""Splitting running text into sentences, with Moses's lists of abbreviations."""

import functools
import itertools
import re
from collections.abc import Iterator, Sequence

from sacremoses.corpus import NonbreakingPrefixes

from smtflow.lib.text.languages import parse

_WIDEST_WRAP = 120
_BEFORE_NUMBERS = "#NUMERIC_ONLY#"
_OPENERS = "\"'“‘„«»‹([¿¡—–- \u00a0\u202f"
# French sets a space before its closing quotation mark; in German that mark opens.
_END = re.compile(
    r"(?P<stop>(?<![.!?…])[.!?…؟।]++)(?:[\"'”’“«»›)\]]|\s[»›](?!\w))*+\s+(?=\S)"
    r"|[。！？]++[」』”’）]*+\s*"
)
_FINISHED = re.compile(r"[.!?…:;。！？]\W{0,3}$")
# The languages that write an ordinal number with a full stop: am 3. Mai.
_DOTTED_ORDINALS = ("cs", "da", "de", "et", "fi", "hr", "hu", "lv", "no", "pl", "sk", "sl", "tr")


def split_sentences(lines: Sequence[str], language: str) -> list[str]:
    code = parse(language)[0]
    return [sentence for text in _paragraphs(lines) for sentence in _sentences(text, code)]


def _paragraphs(lines: Sequence[str]) -> Iterator[str]:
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


def _sentences(paragraph: str, language: str) -> Iterator[str]:
    start = 0
    for end in _END.finditer(paragraph):
        before = paragraph[max(start, end.start() - 40) : end.start()]
        following = paragraph[end.end() : end.end() + 8].lstrip(_OPENERS)[:1]
        if end["stop"] and following.islower():
            continue
        if end["stop"] == "." and _is_abbreviation(before, following, language):
            continue
        yield paragraph[start : end.end()].strip()
        start = end.end()
    if start < len(paragraph):
        yield paragraph[start:]


def _is_abbreviation(before: str, following: str, language: str) -> bool:
    word = re.split(r"[^\w.]", before)[-1]
    always, before_numbers = _abbreviations(language)
    if word.isdecimal():
        return word == before or (len(word) <= 2 and language in _DOTTED_ORDINALS)
    return (
        word in always
        or (word in before_numbers and following.isdecimal())
        or re.fullmatch(r"(?:[^\W\d]\.)+[^\W\d]", word) is not None
        or (len(word) == 1 and word.isupper())
    )


@functools.cache
def _abbreviations(language: str) -> tuple[set[str], set[str]]:
    entries = list(NonbreakingPrefixes().words(language))
    before_numbers = {entry.split()[0] for entry in entries if _BEFORE_NUMBERS in entry}
    return {entry for entry in entries if _BEFORE_NUMBERS not in entry}, before_numbers

"""A user's glossary: source terms whose translations are forced."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from smtflow.lib.corpus.preparation import tokenizers
from smtflow.lib.corpus.settings import TextSettings
from smtflow.lib.errors import bad_input
from smtflow.lib.reading.formats.tables import read_table


class Glossary:
    """Terms match whole tokens in any case; the longest wins, then one in the same case, then
    the one given last."""

    def __init__(self, terms: Iterable[tuple[str, str]], text: TextSettings) -> None:
        self._terms: dict[tuple[str, ...], dict[tuple[str, ...], str]] = {}
        for source, target in terms:
            tokens = tuple(tokenizers(text)[0](source))
            self._terms.setdefault(_folded(tokens), {})[tokens] = target
        self._longest = max(map(len, self._terms), default=0)

    def match(self, tokens: Sequence[str], start: int) -> tuple[int, str] | None:
        """The length and the translation of the term that begins here."""
        for length in range(min(self._longest, len(tokens) - start), 0, -1):
            span = tuple(tokens[start : start + length])
            if spellings := self._terms.get(_folded(span)):
                return length, spellings.get(span) or next(reversed(spellings.values()))
        return None


def _folded(tokens: Sequence[str]) -> tuple[str, ...]:
    return tuple(token.casefold() for token in tokens)


def read_terms(path: str | Path) -> list[tuple[str, str]]:
    terms = []
    for line, cells in read_table(path):
        cells = [" ".join(cell.split()) for cell in cells]
        if any(cells):
            if len(cells) < 2 or not all(cells[:2]):
                raise bad_input(path, "expected a source term, a tab and its translation", line)
            terms.append((cells[0], cells[1]))
    return terms

"""A user's glossary: source terms whose translations are forced."""

from collections.abc import Iterable, Sequence

from smtflow.lib.text.case import lower
from smtflow.lib.text.tokens import Tokenizer


class Glossary:
    """Source terms with their forced translations, which match whole tokens in any case.

    The longest term wins, then one in the same case, then the one given last.
    """

    def __init__(
        self, terms: Iterable[tuple[str, str]], tokenizer: Tokenizer, language: str
    ) -> None:
        self._language = language
        self._terms: dict[tuple[str, ...], dict[tuple[str, ...], str]] = {}
        for source, target in terms:
            tokens = tuple(tokenizer(source).texts)
            self._terms.setdefault(self._folded(tokens), {})[tokens] = target
        self._longest = max(map(len, self._terms), default=0)

    def __len__(self) -> int:
        return len(self._terms)

    def match(self, tokens: Sequence[str], start: int, end: int) -> tuple[int, str] | None:
        """Returns the length and the translation of the term at `start`, or None.

        The term must not reach beyond `end`.
        """
        for length in range(min(self._longest, end - start), 0, -1):
            span = tuple(tokens[start : start + length])
            if spellings := self._terms.get(self._folded(span)):
                return length, spellings.get(span) or next(reversed(spellings.values()))
        return None

    def _folded(self, tokens: Sequence[str]) -> tuple[str, ...]:
        return tuple(lower(token, self._language).casefold().replace("’", "'") for token in tokens)

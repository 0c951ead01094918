"""Splits lines into the words that the aligner links, and finds their character offsets."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from smtflow.lib.align.settings import RawText
from smtflow.lib.corpus.encoded import TokenPair
from smtflow.lib.reading.lines import split_tokens, token_offsets

# Where each token starts and ends, in characters.
Offsets: TypeAlias = Sequence[tuple[int, int]]


class WordSplitter:
    """Tokenises raw text by a language's rules, or at its spaces if no language is given."""

    def __init__(self, language: str = "") -> None:
        self.language, self._tokenizer = language, None
        if language:
            # The tokeniser is imported late, because its rules take a while to load.
            from smtflow.lib.text.tokenizers.unicode import UnicodeTokenizer

            self._tokenizer = UnicodeTokenizer(language)

    def __call__(self, line: str) -> list[str]:
        return self._tokenizer(line).texts if self._tokenizer else split_tokens(line)

    def offsets(self, line: str) -> Offsets:
        """Returns where each of the line's tokens starts and ends, in characters."""
        return self._tokenizer(line).offsets() if self._tokenizer else token_offsets(line)


class Splitters(NamedTuple):
    """The word splitters of the source and the target side."""

    source: WordSplitter
    target: WordSplitter

    @property
    def languages(self) -> tuple[str, ...]:
        """The two languages of tokenisation, or none for text that comes tokenised."""
        return tuple(side.language for side in self if side.language)

    def split(self, pair: Sequence[str]) -> TokenPair:
        """Returns the tokens of a source line and of its target line."""
        return self.source(pair[0]), self.target(pair[1])


def splitters_for(given: Mapping[str, Any], trained: Sequence[str] = ()) -> Splitters:
    """Returns the splitters that the given settings ask for.

    `trained` has the languages in which a model's text was tokenised; they are the defaults.
    """
    saved = dict(zip(("source_lang", "target_lang"), trained, strict=False))
    settings = RawText.pick({"tokenize": bool(trained), **saved, **given})
    return Splitters(*(WordSplitter(each * settings.tokenize) for each in settings.languages))


def between_spaces(line: str) -> Offsets:
    """Returns the offsets of the tokens that `str.split` finds, at any Unicode space."""
    return [match.span() for match in re.finditer(r"\S+", line)]


def joined(tokens: Sequence[str]) -> tuple[str, Offsets]:
    """Returns the tokens joined by spaces, and their character offsets in that line.

    >>> joined(["le", "chat"])
    ('le chat', [(0, 2), (3, 7)])
    """
    offsets, start = [], 0
    for token in tokens:
        offsets.append((start, start + len(token)))
        start += len(token) + 1
    return " ".join(tokens), offsets

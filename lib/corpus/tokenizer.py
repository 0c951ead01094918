"""Moses's tokenisation, without its escaping, and with verbatim text kept in one piece."""

import functools
import re
from typing import Any, NamedTuple

from smtflow.lib.corpus.verbatim import MARKUP, MAY_HOLD_MARKUP
from smtflow.lib.reading.encodings.lines import split_tokens

_REMEMBERED_WORDS = 1 << 20
_OPENING, _CLOSING = "([{¿¡«'’", ".,;:!?)]}»'’"
_APOSTROPHES = ("'", "’")
_CURLY_APOSTROPHE = re.compile(r"(?<=\w)’(?=\w)")


class Spacing(NamedTuple):
    """Whether a piece of markup touched its neighbours, other than by the rules of punctuation."""

    touches_before: bool
    touches_after: bool


def moses_language(code: str) -> str:
    return re.split("[-_]", code)[0].lower()


class Tokenizer:
    """Moses's rules look no further than a word and the first letter of the next, so each distinct
    word goes through them only once. That is some ten times faster than going line by line."""

    def __init__(self, language: str, tokenized: bool = False) -> None:
        self._language = moses_language(language)
        self._tokenized = tokenized
        self._split_word = functools.lru_cache(_REMEMBERED_WORDS)(self._apply_rules)

    def __call__(self, line: str) -> list[str]:
        return self.with_spacing(line)[0]

    def with_spacing(self, line: str) -> tuple[list[str], dict[int, Spacing]]:
        """The tokens, and the spacing of the markup among them, by position."""
        if self._tokenized:
            return split_tokens(line), {}
        tokens: list[str] = []
        spacing = {}
        done = 0
        for match in MARKUP.finditer(line) if MAY_HOLD_MARKUP.search(line) else ():
            start, end = match.span()
            tokens += self._split_piece(line, done, start)
            before, after = line[start - 1 : start].strip(), line[end : end + 1].strip()
            spacing[len(tokens)] = Spacing(before not in _OPENING, after not in _CLOSING)
            tokens.append(match[0])
            done = end
        return tokens + self._split_piece(line, done, len(line)), spacing

    def _split_piece(self, line: str, start: int, end: int) -> list[str]:
        """Markup counts as a word for an apostrophe next to it, as in l'%s or {name}'s."""
        text = line[start:end]
        left = start > 0 and text[:1] in _APOSTROPHES
        right = end < len(line) and text[-1:] in _APOSTROPHES
        if left or right:
            tokens = self._split("x" * left + text + "x" * right)
            if (not left or tokens[0] == "x") and (not right or tokens[-1] == "x"):
                return tokens[left : len(tokens) - right]
        return self._split(text)

    def _split(self, text: str) -> list[str]:
        tokens: list[str] = []
        words = text.split()
        for position, word in enumerate(words, 1):
            if word.isalpha() and word.isascii():
                tokens.append(word)
            else:
                following = words[position][0] if position < len(words) else ""
                tokens += self._split_word(word, _stand_in(following) if "." in word else "X")
        return tokens

    def _apply_rules(self, word: str, following: str) -> list[str]:
        text = f"X {_CURLY_APOSTROPHE.sub(chr(39), word)} {following}"
        tokens = self._moses.tokenize(text, escape=False)
        return tokens[1:-1] if following else tokens[1:]

    @functools.cached_property
    def _moses(self) -> Any:
        from sacremoses import MosesTokenizer

        return MosesTokenizer(self._language)


def _stand_in(letter: str) -> str:
    """Whether a full stop ends the sentence depends only on the kind of letter that follows."""
    return letter and ("x" if letter.islower() else "0" if letter in "0123456789" else "X")
